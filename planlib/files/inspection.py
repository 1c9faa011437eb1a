"""`inspect`: how a plan, a list of actuals or a log is read, as tables."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from planlib.conveniences import Displayed
from planlib.errors import CellError, InputError, Problems
from planlib.files.actuals.read import actuals_in
from planlib.files.lists.columns import ListColumn
from planlib.files.lists.mappings import Suggestion, as_yaml
from planlib.files.lists.reading import PURPOSES, Purpose, Reading, open_list
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.suggestions import role_of, suggested_mappings
from planlib.files.lists.value_words import Sureness
from planlib.files.outputs import drafting_folder
from planlib.files.plans.read import check_plan
from planlib.files.read_site import read_site
from planlib.files.stop_log.rates import rates_in
from planlib.files.stop_log.stops import logged_span
from planlib.files.writing import write_csv
from planlib.folders import PathLike, absolute
from planlib.site.cells.reading import as_plain, as_text
from planlib.site.horizon import FURTHEST
from planlib.site.roll.history import History
from planlib.site.roll.progress import progress_of
from planlib.site.site import Site

_SOURCES = {
    Sureness.DOUBTFUL: "not known",
    Sureness.GUESSED: "a guess",
    Sureness.IMPLIED: "known",
    Sureness.KNOWN: "known",
    Sureness.STATED: "mappings",
}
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
        rows = self.mappings.astype(object).where(self.mappings.notna(), None)
        return "\n\n".join(parts) + "\n" + as_yaml(rows.itertuples(index=False))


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
    history = History(today, actuals, {}, {}, None)
    index_of = {number: index for index, number in enumerate(reading.listing.numbers)}
    for progress in progress_of(site, history, reading.problems).values():
        for job, why in progress.not_counted:
            reading.skipped[index_of[job.place.row]] = why
            del reading.taken[index_of[job.place.row]]


_READERS = {"plan": check_plan, "actuals": _check_actuals, "log": rates_in}


def _hours(row: Row) -> float:
    """Return how long a row lasts, by its actual dates if it has them. NaN if that is unknown."""
    with suppress(CellError):
        start, end, _ = row.completed(row.span("actual "), row.duration_if_readable())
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


def _described(reading: Reading, rows: Rows, column: ListColumn) -> tuple[str, str, str]:
    role = role_of(rows, column)
    if column.is_stated:
        return column.header, role or "not read", "mappings"
    by_header = "its header" if column.role in role or role in column.role else "its cells"
    return (
        column.header,
        role or "not read",
        (by_header if column.role else "its cells") if role else "",
    )


def _values(rows: Rows, hours: list[float]) -> Iterator[tuple[Any, ...]]:
    """Yield each value of each column of categories, those with a meaning and many rows first."""
    roles = rows.categories.roles
    for column in rows.reading.columns:
        is_text = not column.holds_dates and not column.largest >= 0 and bool(column.sample)
        is_unread = column not in rows.reading.read and not column.is_stated
        if column not in roles and not (
            is_unread and is_text and len(column.counts) <= _FEW_VALUES
        ):
            continue
        totals: dict[Any, list[float]] = defaultdict(list)
        for cell, length in zip(column.cells, hours, strict=True):
            totals[cell].append(length)
        found = []
        for cell, lengths in totals.items():
            means = source = ""
            if column in roles:
                word, sureness, names, _ = rows.categories.reader(column, roles[column])(cell)
                means = "; ".join(names) or word
                source = _SOURCES.get(sureness, "")
            known = [length for length in lengths if not math.isnan(length)]
            text = "(empty)" if cell is None else as_text(cell)
            found.append(
                (
                    column.header,
                    text,
                    len(lengths),
                    sum(known) if known else math.nan,
                    means,
                    source,
                )
            )
        yield from sorted(found, key=lambda value: (not value[4], -value[2]))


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
    warnings = reading.problems
    problems: tuple[str, ...] = ()
    try:
        _READERS[kind](rows)
    except InputError as error:
        problems = error.problems[:-1] if reading.remedies else error.problems
    said = tuple(warnings.warnings_by_kind())

    indices = range(len(reading.listing.numbers))
    hours = [_hours(Row(rows, index)) for index in indices]
    outcomes = pd.DataFrame(
        [_outcome(Row(rows, index)) for index in indices], columns=["read_as", "why"]
    )
    totals = outcomes.assign(hours=hours).groupby("read_as", as_index=False)
    own = {
        f"own_{header}" if header in outcomes else header: list(map(as_plain, cells))
        for header, cells in reading.listing.columns.items()
    }
    table = pd.concat([pd.DataFrame(own, dtype=object), outcomes], axis=1)
    return Inspection(
        file=str(path),
        kind=kind,
        columns=pd.DataFrame(
            [_described(reading, rows, column) for column in reading.columns],
            columns=["column", "role", "source"],
        ),
        values=pd.DataFrame(
            _values(rows, hours), columns=["column", "value", "rows", "hours", "means", "source"]
        ),
        totals=totals.agg(rows=("why", "size"), hours=("hours", lambda it: it.sum(min_count=1))),
        rows=table.set_axis(pd.Index(reading.listing.numbers, name="row")),
        mappings=pd.DataFrame(suggested_mappings(rows), columns=Suggestion._fields),
        problems=problems,
        warnings=said,
        _inputs=(*site.sources, absolute(path)),
    )
