"""Opening a site, or a single table, in any of the file forms."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from planlib.cells.clutter import remove_clutter
from planlib.cells.columns import Table
from planlib.cells.reading import as_key
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet, Source, header_score
from planlib.cells.typed_rows import typed_rows
from planlib.errors import InputError, Place, Problems, near_miss
from planlib.files.foreign import refuse_if_foreign
from planlib.files.grids import sheet_of
from planlib.files.outputs import cut_short, is_kept_copy
from planlib.files.read_grid import open_grid
from planlib.files.read_workbook import WORKBOOK_SUFFIXES, open_workbook
from planlib.files.read_yaml import open_yaml
from planlib.folders import PathLike, absolute
from planlib.limits import SITE_FILES
from planlib.site.site import Site, build_site
from planlib.tables.reading import extra_columns, typed_tables, warn_of_unknown
from planlib.tables.settings import Settings, stated_conventions, typed_settings
from planlib.tables.tables import TABLES

YAML_SUFFIXES = (".yaml", ".yml")


def read_sheet(path: Path, table: Table, problems: Problems, code_page: str | None) -> Sheet:
    """Return one table from a CSV file or a workbook."""
    score = partial(header_score, table=table)
    grid = open_grid(Place(str(path), table.name), score, problems, code_page, SITE_FILES)
    return sheet_of(grid, table, problems)


def _table_files(folder: Path, problems: Problems) -> list[Path]:
    """Return every CSV file, and each workbook that is named for a table which has none."""
    try:
        files = sorted(
            path
            for path in folder.iterdir()
            if path.is_file() and path.name[0] not in ".~" and not is_kept_copy(path)
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    chosen = [path for path in files if path.suffix.lower() == ".csv"]
    for path in (path for path in files if path.suffix.lower() != ".csv"):
        name = as_key(path.name.partition(".")[0])
        lacking = TABLES.keys() - {as_key(other.stem) for other in chosen}
        if path.suffix.lower() in WORKBOOK_SUFFIXES and as_key(path.stem) in lacking:
            chosen.append(path)
        elif meant := near_miss(re.sub(r"[_\W]*(\d+|copy)\W*$", "", name), TABLES, cutoff=0.82):
            problems.warn(
                Place(str(path)), f"is not read. If it holds the table, save it as {meant}.csv."
            )
    return chosen


def _open_folder(folder: Path, problems: Problems) -> dict[str, Source]:
    if trace := cut_short(folder):
        problems.warn(Place(str(folder)), trace)
    files = _table_files(folder, problems)
    code_page = None
    for path in files:
        if as_key(path.stem) == "settings":
            sheet = read_sheet(path, Settings.TABLE, Problems(), None)
            code_page = typed_settings(sheet, Problems()).encoding
    return {
        path.stem: Source(Place(str(path)), partial(read_sheet, path, code_page=code_page))
        for path in files
    }


def _open_site(path: Path, problems: Problems) -> dict[str, Source]:
    if path.is_dir():
        return _open_folder(path, problems)
    if path.exists():
        refuse_if_foreign(path)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        grids = open_workbook(path, SITE_FILES).items()
        return {title: Source(grid.place, partial(sheet_of, grid)) for title, grid in grids}
    if path.suffix.lower() in YAML_SUFFIXES:
        return open_yaml(path, problems)
    if path.exists():
        raise InputError(
            f"{path}: is not a site. Give a .yaml file, an .xlsx workbook or a folder of CSV files."
        )
    raise InputError(f"{path}: does not exist. Check the path.")


def read_site(source: Site | PathLike) -> Site:
    """Return the Site in a YAML file, an Excel workbook or a folder of CSV files.

    It raises InputError with every mistake that it finds.

    Args:
        source: The path. A Site is returned as it is.
    """
    if isinstance(source, Site):
        return source
    path = Path(source)
    problems = Problems()
    sources = _open_site(path, problems)
    site = build_site(typed_tables(str(path), sources, problems), problems)
    problems.issue_warnings()
    files = {source.place.file for name, source in sources.items() if as_key(name) in TABLES}
    return replace(site, sources=tuple(sorted(absolute(Path(file)) for file in files)))


def read_table(path: Path, table: Table, site: Site, problems: Problems) -> tuple[Row, ...]:
    """Return the typed rows of a table that goes with a site, such as its measured levels."""
    sheet = read_sheet(path, table, problems, site.settings.encoding)
    remove_clutter([(table, sheet)], problems, site.tables.names_in("shutdowns", "nodes"))
    rows = typed_rows(sheet, table, stated_conventions(site.settings), problems)
    warn_of_unknown(str(path), extra_columns(rows), problems)
    problems.issue_warnings()
    return rows
