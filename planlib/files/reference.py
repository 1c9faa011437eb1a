"""The reference page of tables: `python -m planlib.files.reference > docs/tables.md`."""

from planlib.cells.columns import Column
from planlib.tables.tables import TABLES


def _row(column: Column) -> str:
    kind = ", ".join(f"`{choice}`" for choice in column.choices) or column.kind
    default = f"{column.default:g}" if isinstance(column.default, float) else str(column.default)
    shown = "" if column.default is None else default
    if column.required:
        shown = "required"
    return f"| `{column.name}` | {kind} | {shown} | {column.about} |"


def tables_as_markdown() -> str:
    lines = [
        "# Tables and columns",
        "",
        (
            "Written by `python -m planlib.files.reference`. "
            "[Sites](sites.md) explains the file forms."
        ),
    ]
    for table in TABLES.values():
        title = f"{table.name} (required)" if table.required else table.name
        lines += ["", f"## {title}", "", table.about, ""]
        lines += [
            "| column | type | default | meaning |",
            "| --- | --- | --- | --- |",
            *map(_row, table.columns.values()),
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(tables_as_markdown(), end="")
