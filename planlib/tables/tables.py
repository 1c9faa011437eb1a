"""Every table of a site. Validation, workbooks and the reference page derive from this."""

from planlib.site.rules.kinds import KINDS
from planlib.tables.settings import SETTINGS

TABLES = {SETTINGS.name: SETTINGS} | {table.name: table for kind in KINDS for table in kind.tables}
