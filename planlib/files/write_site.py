"""Writing a site as YAML, a workbook or a folder of CSV files."""

import io
import re
from datetime import date, datetime
from pathlib import Path
from typing import Any

import yaml

from planlib.cells.columns import Column, Table
from planlib.cells.reading import as_key, join_names
from planlib.errors import InputError
from planlib.files.outputs import drafting_folder, write_output
from planlib.files.provenance import BLANK_SEAL
from planlib.files.read_site import YAML_SUFFIXES, read_site
from planlib.files.writing import write_csv
from planlib.folders import PathLike
from planlib.site.site import Site
from planlib.tables.formats import schema_of
from planlib.tables.tables import TABLES

CLOCK_FORMAT = "yyyy-mm-dd hh:mm"
_PREPARED_ROWS = 500  # rows of a sheet that get drop-downs


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _plain(value: Any, decimal_mark: str | None) -> Any:
    """Return a value as a text file holds it. No fraction has three decimals, like a thousand."""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(":00")
    if not isinstance(value, float):
        return value if isinstance(value, str | int | date | list | None) else str(value)
    if value.is_integer():
        return int(value)
    ambiguous = re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value))
    return f"{value!r}0" if ambiguous and decimal_mark == "comma" else value


def table_as_yaml(name: str, rows: list[dict[str, Any]], mark: str | None) -> str:
    """Return one table, a row to a line. `mark` is the site's decimal_mark."""
    return f"{name}:" + ("".join(f"\n  - {row_as_yaml(row, mark)}" for row in rows) or " []")


def row_as_yaml(row: dict[str, Any], mark: str | None) -> str:
    """Return one row on one line."""
    plain = {name: _plain(value, mark) for name, value in row.items()}
    text = yaml.dump(
        plain,
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=10**6,
    )
    return str(text).strip()


def site_as_yaml(site: Site) -> str:
    mark = site.settings.decimal_mark
    tables = site.to_dict()
    parts = [f"format: {tables.pop('format')}"]
    parts.append(f"settings: {row_as_yaml(tables.pop('settings'), mark)}")
    parts += [table_as_yaml(name, rows, mark) for name, rows in tables.items()]
    return "\n\n".join(parts) + "\n"


def _folded(table: Table, tables: dict[str, Any]) -> list[str]:
    """Return the rarely needed columns that this site leaves empty. Format 1 keeps its layout."""
    if not table.folded or tables["format"] == 1:
        return []
    used = {column for row in tables.get(table.name, ()) for column in row}
    return [name for name in table.folded if name not in used]


def _grid(table: Table, tables: dict[str, Any]) -> tuple[list[str], list[list[Any]]]:
    """Return a table's header and rows: planlib's columns, the user's own, and then the folded."""
    if table.is_settings:
        given = {"format": tables["format"]} | tables["settings"]
        return ["setting", "value"], [[key, value] for key, value in given.items()]
    rows = tables.get(table.name, ())
    folded = _folded(table, tables)
    every = dict.fromkeys([*table.columns, *(column for row in rows for column in row)])
    header = [*(column for column in every if column not in folded), *folded]

    def cell(row: dict[str, Any], column: str) -> Any:
        is_a_list = column in table.columns and isinstance(row.get(column), list)
        return join_names(row[column]) if is_a_list else row.get(column)

    return header, [[cell(row, column) for column in header] for row in rows]


def _write_folder(site: Site, folder: Path, inputs: tuple[Path, ...]) -> None:
    tables = site.to_dict()
    present = {as_key(path.stem): path.name for path in folder.glob("*.[cC][sS][vV]")}
    workbooks = [
        path.name for path in folder.glob("*.[xX][lL][sS][xXmM]") if as_key(path.stem) in TABLES
    ]
    with drafting_folder(folder, inputs, retired=workbooks) as draft:
        for name, table in schema_of(site.tables).items():
            # A table that the folder holds from before is emptied, or it would join this site.
            if site.tables[name] or table.required or name in present:
                header, rows = _grid(table, tables)
                cells = ([_plain(cell, site.settings.decimal_mark) for cell in row] for row in rows)
                write_csv(draft / present.get(name, f"{name}.csv"), header, cells)


def new_workbook(content: io.BytesIO) -> Any:
    """Return a workbook in which text is never taken for a formula, a link or a number."""
    import xlsxwriter

    options = {
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    book = xlsxwriter.Workbook(content, options | {"in_memory": True})
    book.set_custom_property("planlib", BLANK_SEAL)
    return book


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if isinstance(value, str | list | dict):
        # `write` would take {=...} for an array formula.
        sheet.write_string(row, column, str(value), style)
    elif value is not None:
        sheet.write(row, column, value, style)


def _guide(sheet: Any, cells: tuple[int, int, int, int], column: Column) -> None:
    """Give these cells a hint when they are selected, and a drop-down where there is a choice."""
    rule: dict[str, Any] = {
        "validate": "any",
        "input_title": column.name,
        "input_message": column.about,
    }
    if column.kind in ("choice", "flag"):
        rule |= {"validate": "list", "source": list(column.choices or ("TRUE", "FALSE"))}
    elif column.kind == "text" and len(column.refers) == 1:
        names = "ABCDEFGH"[list(TABLES[column.refers[0]].columns).index("name")]
        source = f"={column.refers[0]}!${names}$2:${names}${_PREPARED_ROWS}"
        rule |= {"validate": "list", "source": source, "show_error": False}  # name#2 is allowed too
    sheet.data_validation(*cells, rule)


def _settings_rows(sheet: Any, table: Table, given: dict[str, Any]) -> list[list[Any]]:
    """Return a row for every setting, with its description, and guide each value's cell."""
    for number, column in enumerate(table.columns.values(), 1):
        _guide(sheet, (number, 1, number, 1), column)
    ours = [[name, given.get(name), column.about] for name, column in table.columns.items()]
    return ours + [[name, value] for name, value in given.items() if name not in table.columns]


def _write_sheet(sheet: Any, table: Table, tables: dict[str, Any], styles: dict[str, Any]) -> None:
    header, rows = _grid(table, tables)
    if table.is_settings:
        header = [*header, "description"]
        rows = _settings_rows(sheet, table, dict(map(tuple, rows)))

    folded = _folded(table, tables)
    for position, title in enumerate(header):
        column = None if table.is_settings else table.columns.get(title)
        texts = [title, *(str(row[position] or "") for row in rows if position < len(row))]
        width = min(max(max(map(len, texts)) + 3, 12), 70)
        is_name = column and column.kind in ("text", "list", "months", "clocks")
        outline = {"level": 1, "hidden": True} if title in folded else {}
        sheet.set_column(position, position, width, styles["text"] if is_name else None, outline)
        heading = "required" if column and column.required else "optional"
        write_cell(sheet, 0, position, title, styles[heading])
        if column:
            default = "" if column.default is None else f" Default: {column.default}."
            sheet.write_comment(0, position, column.about + default, {"x_scale": 2})
            _guide(sheet, (1, position, max(_PREPARED_ROWS, len(rows)), position), column)

    if folded:
        sheet.set_column(len(header), len(header), 46, None, {"collapsed": True})
        hint = {"width": 320, "height": 20, "line": {"none": True}, "font": {"size": 9}}
        sheet.insert_textbox(0, len(header), "More columns: press the + above this one.", hint)

    for number, row in enumerate(rows, 1):
        for position, cell in enumerate(row):
            style = styles["clock"] if isinstance(cell, datetime) else None
            write_cell(sheet, number, position, cell, style)
    sheet.freeze_panes(1, 0)


def site_as_workbook(site: Site) -> bytes:
    """Return the site as an Excel workbook, with a hint on every column and lists to pick from."""
    content = io.BytesIO()
    tables = site.to_dict()
    heading = {"bold": True, "font_color": "white", "bottom": 1}
    with new_workbook(content) as book:
        styles = {
            "required": book.add_format(heading | {"bg_color": "#0B4F7C"}),
            "optional": book.add_format(heading | {"bg_color": "#5F7D95"}),
            "text": book.add_format({"num_format": "@"}),
            "clock": book.add_format({"num_format": CLOCK_FORMAT}),
        }
        for name, table in schema_of(site.tables).items():
            _write_sheet(book.add_worksheet(name), table, tables, styles)
    return content.getvalue()


def write_site(site: Site, path: Path, inputs: tuple[Path, ...]) -> None:
    """Write a site in the form that the path's suffix asks for, but never over an input."""
    suffix = path.suffix.lower()
    if path.is_dir() or not suffix:
        _write_folder(site, path, inputs)
    elif suffix in YAML_SUFFIXES:
        write_output(path, f"{site_as_yaml(site)}\n# {BLANK_SEAL}\n".encode(), inputs)
    elif suffix == ".xlsx":
        write_output(path, site_as_workbook(site), inputs)
    else:
        raise InputError(
            f"{path}: planlib cannot write '{suffix}'. End it in .yaml or .xlsx, or name a folder."
        )


def convert(site: Site | PathLike, target: PathLike) -> None:
    """Write a site as .yaml, as .xlsx or, for a path without a suffix, as a folder of CSV files.

    Args:
        site: A Site, or the path of one.
        target: The file or folder to write.
    """
    path = Path(target)
    if not isinstance(site, Site) and path.exists() and Path(site).exists() and path.samefile(site):
        raise InputError(
            f"{path}: is the site itself, whose comments and layout would be lost. "
            "Choose another name."
        )
    # A Site in memory may have been edited, and saving it over its own file is what the caller
    # wants.
    in_memory = isinstance(site, Site)
    site = read_site(site)
    write_site(site, path, () if in_memory else site.sources)
