"""Opening a site, or a single table, in any of the file forms."""

import re
from dataclasses import replace
from pathlib import Path

from planlib.errors import InputError, Place, Problems, near_miss
from planlib.formats.files import PathLike
from planlib.formats.outputs import is_kept_copy
from planlib.formats.read_text import read_csv
from planlib.formats.read_workbook import WORKBOOK_SUFFIXES, read_workbook
from planlib.formats.read_yaml import read_yaml
from planlib.site.site import Site, build_site
from planlib.tables.cells import as_key
from planlib.tables.clutter import remove_clutter
from planlib.tables.rows import Row
from planlib.tables.schema import SETTINGS, TABLES, Table
from planlib.tables.sheets import Sheet
from planlib.tables.typed import stated_habits, typed_rows, typed_settings, typed_tables, warn_of_extras

YAML_SUFFIXES = (".yaml", ".yml")


def read_sheet(path: Path, table: Table, problems: Problems, code_page: str | None) -> Sheet:
    """From a CSV file, or from a workbook's sheet of the table's name (else its first)."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return read_csv(path, table, problems, code_page)
    titles = list(read_workbook(path, lambda name: None, problems))
    title = next((name for name in titles if as_key(name) == table.name), titles[0])
    if table.name in TABLES and len(titles) > 1:
        problems.warn(Place(str(path)), f"only its sheet '{title}' is read.")
    return read_workbook(path, {title: table}.get, problems)[title]


def _table_files(folder: Path, problems: Problems) -> list[Path]:
    """Every CSV file, and each workbook that is named for a table which has none."""
    try:
        files = sorted(p for p in folder.iterdir() if p.is_file() and p.name[0] not in ".~" and not is_kept_copy(p))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    chosen = [path for path in files if path.suffix.lower() == ".csv"]
    for path in (path for path in files if path.suffix.lower() != ".csv"):
        name = as_key(path.name.partition(".")[0])
        if path.suffix.lower() in WORKBOOK_SUFFIXES and as_key(path.stem) in TABLES.keys() - {
            as_key(p.stem) for p in chosen
        }:
            chosen.append(path)
        elif meant := near_miss(re.sub(r"[_\W]*(\d+|copy)\W*$", "", name), TABLES, cutoff=0.82):
            problems.warn(Place(str(path)), f"is not read. If it holds the table, save it as {meant}.csv.")
    return chosen


def _read_folder(folder: Path, problems: Problems) -> dict[str, Sheet]:
    files, code_page = _table_files(folder, problems), None
    for path in files:
        if as_key(path.stem) == "settings":
            code_page = typed_settings(read_sheet(path, SETTINGS, Problems(), "latin-1"), Problems())["encoding"]
    return {
        path.stem: read_sheet(path, table, problems, code_page)
        if (table := TABLES.get(as_key(path.stem)))
        else Sheet(Place(str(path)))
        for path in files
    }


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
    problems.issue_warnings()
    files = {sheet.place.file for name, sheet in sheets.items() if as_key(name) in TABLES}
    return replace(site, sources=tuple(sorted(Path(file).absolute() for file in files)))


def read_table(path: Path, table: Table, site: Site, problems: Problems) -> tuple[Row, ...]:
    """One table from a CSV file, or from a workbook's sheet of that name (else its first)."""
    sheet = read_sheet(path, table, problems, site.settings["encoding"])
    remove_clutter(
        [(table, sheet)], problems, [row["name"] for row in (*site.tables["shutdowns"], *site.tables["nodes"])]
    )
    rows = typed_rows(sheet, table, stated_habits(site.settings), problems)
    warn_of_extras(str(path), rows, (), problems)
    problems.issue_warnings()
    return rows
