"""The largest site and the largest files that planlib reads. docs/sites.md lists them."""

from typing import NamedTuple

MAX_DAYS = 3_660
MAX_OPERATIONS = 20_000
MAX_LINK_DAYS = 5_000_000  # links or nodes, times periods
MAX_STARTS = 75_000_000  # operations times periods
MAX_PAIRS = 25_000_000  # of operations that no_overlaps keep apart
MAX_BREAKDOWNS = 250_000  # a year
MAX_ROWS = 100_000
MAX_COLUMNS = 200
MAX_LIST_ROWS = 1_000_000  # of a plan, of actuals or of a log
MAX_LIST_CELLS = 32_000_000
MAX_YAML_VALUES = 2_000_000
MAX_NUMBER = 1e18


class FileLimits(NamedTuple):
    """The largest file of one kind, as it is saved and, for a workbook, unpacked."""

    saved_bytes: int
    unpacked_bytes: int


SITE_FILES = FileLimits(20_000_000, 100_000_000)
LIST_FILES = FileLimits(400_000_000, 1_000_000_000)
