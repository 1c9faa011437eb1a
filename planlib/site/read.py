"""Opening a site, or a single table, in any of the file forms."""

import warnings
from pathlib import Path

from planlib.errors import InputError, InputWarning, Place, Problems
from planlib.files import PathLike
from planlib.site.cells import as_key
from planlib.site.read_text import read_csv
from planlib.site.read_workbook import WORKBOOK_SUFFIXES, read_workbook
from planlib.site.read_yaml import read_yaml
from planlib.site.schema import SETTINGS, TABLES, Table
from planlib.site.sheets import Sheet
from planlib.site.site import Site, build_site
from planlib.site.tables import Row, stated_habits, typed_rows, typed_settings, typed_tables, warn_of_extras

YAML_SUFFIXES = (".yaml", ".yml")


def _read_folder(folder: Path, problems: Problems) -> dict[str, Sheet]:
    files = sorted(p for p in folder.iterdir() if p.suffix.lower() == ".csv" and p.name[0] not in ".~")
    code_page = None
    for path in files:
        if as_key(path.stem) == "settings":
            code_page = typed_settings(read_csv(path, SETTINGS, Problems(), "latin-1"), Problems())["encoding"]
    return {
        path.stem: read_csv(path, table, problems, code_page)
        if (table := TABLES.get(as_key(path.stem)))
        else Sheet(Place(str(path)))
        for path in files
    }


def _issue_warnings(problems: Problems) -> None:
    for message in problems.warnings:
        warnings.warn(message, InputWarning, stacklevel=3)


def read_site(source: Site | PathLike) -> Site:
    """Read and validate a YAML file, an Excel workbook or a folder of CSV files.

    Raises InputError with every mistake found.
    """
    if isinstance(source, Site):
        return source
    path, problems = Path(source), Problems()
    if path.is_dir():
        sheets = _read_folder(path, problems)
    elif path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = read_workbook(path, lambda name: TABLES.get(as_key(name)), problems)
    elif path.suffix.lower() in YAML_SUFFIXES:
        sheets = read_yaml(path, set(TABLES), problems)
    elif path.exists():
        raise InputError(f"{path}: is not a site. Give a .yaml file, an .xlsx workbook or a folder of CSV files.")
    else:
        raise InputError(f"{path}: does not exist. Check the path.")
    site = build_site(typed_tables(str(path), sheets, problems), problems)
    _issue_warnings(problems)
    return site


def _table_in_workbook(path: Path, table: Table, problems: Problems) -> Sheet:
    sheets = read_workbook(path, lambda name: table if as_key(name) == table.name else None, problems)
    title = next((name for name in sheets if as_key(name) == table.name), None)
    if title is None:
        title = next(iter(sheets))
        sheets = read_workbook(path, {title: table}.get, problems)
    return sheets[title]


def read_table(path: Path, table: Table, site: Site, problems: Problems) -> tuple[Row, ...]:
    """One table from a CSV file, or from a workbook's sheet of that name (else its first)."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheet = _table_in_workbook(path, table, problems)
    else:
        sheet = read_csv(path, table, problems, site.settings["encoding"])
    rows = typed_rows(sheet, table, stated_habits(site.settings), problems)
    warn_of_extras(str(path), rows, (), problems)
    _issue_warnings(problems)
    return rows
