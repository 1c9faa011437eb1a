"""`inspect`: how a plan, a list of actuals or a log is read, as tables."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from planlib.cells.reading import as_plain, as_text
from planlib.conveniences import Displayed
from planlib.errors import CellError, InputError, Problems
from planlib.files.actuals.read import actuals_in
from planlib.files.lists.columns import CATEGORIES, ListColumn
from planlib.files.lists.header_words import read_header
from planlib.files.lists.mappings import Suggestion, as_yaml
from planlib.files.lists.reading import PURPOSES, Purpose, open_list
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.spans import logged_span, span_of
from planlib.files.lists.suggestions import role_of, suggested_mappings
from planlib.files.lists.value_words import Meaning, Sureness
from planlib.files.outputs import drafting_folder
from planlib.files.plans.read import check_plan
from planlib.files.read_site import read_site
from planlib.files.stop_log.rates import rates_in
from planlib.files.writing import write_csv
from planlib.folders import PathLike, absolute
from planlib.site.horizon import FURTHEST
from planlib.site.past.turns import progress_of
from planlib.site.site import Site

_SOURCES = {
    Sureness.DOUBTFUL: "not known",
    Sureness.GUESSED: "a guess",
    Sureness.IMPLIED: "known words",
    Sureness.KNOWN: "known words",
    Sureness.STATED: "mappings",
}
_VALUE_COLUMNS = ["column", "value", "rows", "hours", "means", "source"]
_EMPTY = "(empty)"
_FEW_VALUES = 20  # a column that is not read, and has no more, may be one of categories
_NAMES_PRINTED = 30  # of a column of names or assets; its table has them all


@dataclass(frozen=True, repr=False)
class Inspection(Displayed):
    """How a list is read. See `inspect`.

    Attributes:
        file: The list's path.
        kind: "plan", "actuals" or "log".
        columns: Each `column` with its `role`, and the `source` of that.
        values: Each `value` in a `column` of categories, with its `rows` and `hours`, what it
            `means`, and the `source` of that.
        totals: The `rows` and `hours` of each thing that rows are `read_as`.
        rows: The file's own rows by their numbers, with `read_as` and `why` added.
        mappings: Rows for the site's `mappings`, each with a `note` for whoever checks it.
        problems: Why the reader would refuse the file. It is empty if it would not.
        warnings: What the reader would warn of.
    """

    file: str
    kind: str
    columns: pd.DataFrame
    values: pd.DataFrame
    totals: pd.DataFrame
    rows: pd.DataFrame
    mappings: pd.DataFrame
    problems: tuple[str, ...]
    warnings: tuple[str, ...]
    _inputs: tuple[Path, ...] = field(default=())

    def save(self, target: PathLike) -> None:
        """Write `rows` as a CSV file, but never over the list or the site."""
        path = Path(target)
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: planlib writes these rows as CSV. End the name in .csv.")
        with drafting_folder(path.parent, self._inputs) as draft:
            write_csv(draft / path.name, list(self.rows), self.rows.itertuples(index=False))

    def __repr__(self) -> str:
        parts = [f"{self.file}, read as {self.kind}", _in_lines(self.columns)]
        roles = dict(zip(self.columns["column"], self.columns.role, strict=True))
        for header, values in self.values.groupby("column", sort=False):
            shown = values.head(_NAMES_PRINTED) if roles[header] in ("name", "asset") else values
            more = f"\nand {len(values) - len(shown):,} more" if len(shown) < len(values) else ""
            parts.append(
                _in_lines(shown.drop(columns="column").rename(columns={"value": header})) + more
            )
        parts.append(_in_lines(self.totals))
        parts += [f"Warning: {warning}" for warning in self.warnings]
        if self.problems:
            parts.append("\n".join(["The file would be refused:", *self.problems]))
        parts.append("# Check these rows, and paste them into a site of format 3.")
        return "\n\n".join(parts) + "\n" + as_yaml(self.mappings.itertuples(index=False))


def _in_lines(table: pd.DataFrame) -> str:
    """Return a table as text, with its words to the left and its figures to the right."""
    columns = []
    for name, column in table.items():
        is_figure = column.dtype.kind in "if"
        form = "{:,.1f}" if column.dtype.kind == "f" else "{:,}" if is_figure else "{}"
        cells = [str(name), *("" if pd.isna(cell) else form.format(cell) for cell in column)]
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_figure else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _check_actuals(rows: Rows) -> None:
    """Read a list of actuals, and give each job its turn, as a roll past all of them would."""
    reading = rows.reading
    site = reading.site
    actuals = actuals_in(rows, FURTHEST * site.horizon.per_day)
    today = max((job.stop or job.start + 1 for job in actuals.jobs), default=0)
    index_of = {number: index for index, number in enumerate(reading.listing.numbers)}
    for progress in progress_of(site, actuals.jobs, today, {}, reading.problems).values():
        for job, why in progress.not_counted.items():
            reading.skip(index_of[job.place.row], why)


_READERS = {"plan": check_plan, "actuals": _check_actuals, "log": rates_in}


def _hours(row: Row) -> float:
    """Return how long a row lasts, by its actual dates if it has them. NaN if that is unknown."""
    with suppress(CellError):
        start, end, _ = span_of(row, "actual ").completed(row.duration_if_readable())
        if start is None:
            start, end, _ = logged_span(row)
        if start is not None and end is not None:
            return round(24 * (end - start), 6)
    return math.nan


def _outcome(row: Row) -> tuple[str, str]:
    """Return what a row is read as, and why."""
    reading = row.reading
    if row.index in reading.refused:
        return "refused", reading.refused[row.index]
    if row.index not in reading.taken:
        why = reading.skipped.get(row.index)
        return ("not counted", why) if why else ("not read", "the file is refused before its rows")
    job, place, *_ = row.sense
    meanings = {it.header: it for it in (job, place, row.deciding) if it.word}
    reasons = [
        f"{header} '{row.text_under(header)}' is {'; '.join(names) or word} ({_SOURCES[sureness]})"
        for word, sureness, names, header in meanings.values()
    ]
    if reading.purpose == "log" and not row.deciding.word:
        reasons.append("nothing gives its type")
    return reading.taken[row.index], ", and ".join(reasons)


def _described(rows: Rows, column: ListColumn) -> tuple[str, str, str]:
    """Return a column's header, its role, and where that comes from."""
    role = role_of(rows, column)
    if not role:
        return column.header, "not read", ""
    if column.is_stated:
        return column.header, role, "mappings"
    is_by_cells = role in CATEGORIES and role != read_header(column.header).role
    return column.header, role, "its cells" if is_by_cells and not column.flag else "its header"


def _is_listed(rows: Rows, column: ListColumn) -> bool:
    """Return whether a column is one of categories, or is not read and could be one."""
    if column in rows.reading.read or column.is_stated:
        return column in rows.categories.roles
    is_text = not column.holds_dates and math.isnan(column.largest)
    return is_text and 0 < len(column.sample) <= _FEW_VALUES


def _values(rows: Rows, column: ListColumn, hours: list[float]) -> pd.DataFrame:
    """Return a column's values: first those with a meaning, and then those with the most rows."""
    role = rows.categories.roles.get(column)
    cells = pd.Series(
        [as_text(_EMPTY if cell is None else cell) for cell in column.cells], dtype=object
    )
    table = _tally(cells.rename("value"), hours)
    as_written = dict(zip(cells, column.cells, strict=True))
    meanings = [
        rows.categories.reader(column, role)(as_written[value]) if role else Meaning()
        for value in table.value
    ]
    table["means"] = ["; ".join(meaning.names) or meaning.word for meaning in meanings]
    table["source"] = [_SOURCES.get(meaning.sureness, "") for meaning in meanings]
    table = table.sort_values("rows", ascending=False, kind="stable")
    return table.sort_values("means", key=lambda means: means == "", kind="stable")


def _tally(keys: pd.Series, hours: list[float]) -> pd.DataFrame:
    """Return the rows and the hours that each key has."""
    groups = pd.Series(hours, dtype=float).groupby(keys, sort=False)
    return pd.DataFrame({"rows": groups.size(), "hours": groups.sum(min_count=1)}).reset_index()


def inspect(site: Site | PathLike, file: PathLike, kind: Purpose) -> Inspection:
    """Return how a list is read: each column's role, each category's meaning, and each row's fate.

    It works on a file that the reader would refuse, and ends with rows for the site's `mappings`.

    Args:
        site: A Site, or the path of one.
        file: A list in CSV or Excel, or Project XML.
        kind: What to read it as: "plan", "actuals" or "log".
    """
    if kind not in PURPOSES:
        raise InputError(f"kind: '{kind}' is no kind of list. Use {', '.join(PURPOSES)}.")
    site = read_site(site)
    path = Path(file) / "plan.csv" if Path(file).is_dir() else Path(file)
    reading = open_list(site, path, kind, Problems())
    rows = Rows(reading)
    problems: tuple[str, ...] = ()
    try:
        _READERS[kind](rows)
    except InputError as error:
        problems = error.problems[:-1] if reading.remedies else error.problems
    said = tuple(reading.problems.warnings_by_kind())  # before the rows that are not read add any

    indices = range(len(reading.listing.numbers))
    hours = [_hours(Row(rows, index)) for index in indices]
    outcomes = pd.DataFrame(
        [_outcome(Row(rows, index)) for index in indices], columns=["read_as", "why"]
    )
    values = [
        _values(rows, column, hours).assign(column=column.header)
        for column in reading.columns
        if _is_listed(rows, column)
    ]
    own = {
        f"own_{header}" if header in outcomes else header: list(map(as_plain, cells))
        for header, cells in reading.listing.columns.items()
    }
    table = pd.concat([pd.DataFrame(own, dtype=object), outcomes], axis=1)
    return Inspection(
        file=str(path),
        kind=kind,
        columns=pd.DataFrame(
            [_described(rows, column) for column in reading.columns],
            columns=["column", "role", "source"],
        ),
        values=pd.concat(values or [pd.DataFrame()], ignore_index=True).reindex(
            columns=_VALUE_COLUMNS
        ),
        totals=_tally(outcomes.read_as, hours),
        rows=table.set_axis(pd.Index(reading.listing.numbers, name="row")),
        mappings=pd.DataFrame(suggested_mappings(rows), columns=Suggestion._fields, dtype=object),
        problems=problems,
        warnings=said,
        _inputs=(*site.sources, absolute(path)),
    )
