"""When the work in a row of actuals ran, by its dates and its status. Times are periods."""

import re
from contextlib import suppress

from planlib.errors import CellError
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.spans import Span, span_of, start_of
from planlib.files.lists.value_words import Sureness

_MARKED_ACTUAL = re.compile(r".*[\dM] A ?\*?")  # as Primavera marks an actual date
_ONLY_PLANNED = re.compile("original|planned|normal|estimated|at completion", re.IGNORECASE)
_BEGUN = ("done", "under way")
_NO_SPAN = Span(None, None)


def _is_marked(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MARKED_ACTUAL.fullmatch(cell.strip()))


def is_a_breakdown(row: Row) -> bool:
    """Return whether a row that names no job plainly says that it is a breakdown."""
    word, sureness, *_ = row.sense.type
    return word == "breakdown" and sureness >= Sureness.IMPLIED and not row.sense.job.word


class Runs:
    """Finds the start and stop of each row's work, as it stands in period `today`."""

    def __init__(self, rows: Rows, today: int) -> None:
        self.reading = rows.reading
        self.calendar = rows.times.calendar
        self.today = today
        chosen = self.reading.chosen
        self.has_actual_dates = bool(chosen.keys() & {"actual start", "actual end"})
        self.has_marks = "start" in chosen and any(map(_is_marked, chosen["start"].counts))

    def planned(self, row: Row) -> tuple[int | None, int | None]:
        """Return a row's planned start and stop. They are hints, so unreadable ones are none."""
        start = end = None
        with suppress(CellError):
            start = start_of(row)
            end = span_of(row).end
        return (
            None if start is None else self.calendar.index(start),
            None if end is None else self.calendar.rounded_up(end - 1),
        )

    def _by_plain_dates(self, row: Row) -> Span:
        """Return as much of a row's plain dates as its marks, type or status show to be actual."""
        if self.has_marks:
            if not _is_marked(row.cell("start")):
                return _NO_SPAN
            return span_of(row) if _is_marked(row.cell("end")) else Span(start_of(row), None)
        status = row.status.word
        if status not in _BEGUN:
            return span_of(row) if is_a_breakdown(row) and not status else _NO_SPAN
        span = span_of(row) if status == "done" else Span(start_of(row), None)
        now = self.calendar.day_at(self.today)
        if self.has_actual_dates and (span.start is None or span.start > now):
            return _NO_SPAN
        self.reading.problems.warn(
            self.reading.file,
            "work that has begun by its status takes its planned dates, if it has no actual ones.",
        )
        return span if span.end is None else span._replace(end=min(span.end, now))

    def _days_taken(self, row: Row) -> float | None:
        """Return a row's duration, unless that is only a plan or is still growing."""
        column = self.reading.chosen.get("duration")
        if not column or row.status.word == "under way":
            return None
        is_beside_plans = self.has_actual_dates and "start" in self.reading.chosen
        is_a_plan = is_beside_plans or _ONLY_PLANNED.search(column.header)
        if is_a_plan and not column.is_stated and "act" not in column.header.casefold():
            return None
        if row.has_bare_duration:
            self.reading.warn_of_bare_durations()
        return row.duration_if_readable() or None

    def _span(self, row: Row, usual_days: float | None) -> Span:
        span = span_of(row, "actual ")
        if span.start is None and span.end is None:
            span = self._by_plain_dates(row)
        if (span.start is None) != (span.end is None):
            span = span.completed(self._days_taken(row))
        # A finish alone may be a slip, unless the list gives no starts or the status bears it out.
        is_over = row.status.word == "done" or "actual start" not in self.reading.chosen
        return span.completed(usual_days) if span.start is None and is_over else span

    def _note_not_begun(self, row: Row, span: Span) -> None:
        word, sureness, _, header = row.status
        if span.end is not None or word in _BEGUN:
            row.skip("it has no actual start, so it is taken as not begun")
        elif sureness == Sureness.DOUBTFUL and not (self.has_actual_dates or self.has_marks):
            row.skip(f"its status, {row.text_under(header)}, is unknown, so it has not begun")
        else:
            row.take("not begun")

    def _query_its_status(self, row: Row, span: Span) -> None:
        """Stop if a row is over by its dates, and has not begun by its status."""
        word, sureness, _, header = row.status
        is_over = span.end is not None and span.end <= self.calendar.day_at(self.today)
        if is_over and (word, sureness) == ("not begun", Sureness.KNOWN):
            self.reading.query(
                row.index,
                f"'{header}' says {row.text_under(header)}, but the row has an actual finish.",
                Suggestion(header, None, "ignore", "or map the value, to believe it"),
            )

    def of(self, row: Row, usual_days: float | None = None) -> tuple[int, int | None] | None:
        """Return a row's actual start and stop. If it has not begun, note that and return None."""
        word, sureness, *_ = row.status
        if word in ("cancelled", "skipped"):
            row.skip(f"{word}, so not done")
            return None
        span = self._span(row, usual_days)
        if span.start is None:
            self._note_not_begun(row, span)
            return None
        if (word, sureness) == ("not begun", Sureness.STATED):
            row.skip("it has an actual start, but mappings says that it has not begun")
            return None
        self._query_its_status(row, span)
        start = self.calendar.index(span.start)
        if start >= self.today + self.calendar.per_day:
            raise CellError(
                f"its actual start, {row.cell('actual start') or self.calendar.describe(start)}, "
                f"is in the future: today is {self.calendar.describe(self.today)}. "
                "Correct it, or clear it if it is only planned."
            )
        if span.end is None:
            return start, None
        stop = max(self.calendar.rounded_up(span.end - 1), start + 1)
        # A database may put 00:00 after every date, and its last day then seems to be missing.
        lacks_a_day = span.is_timed and span.end - span.start + 1 == usual_days
        if lacks_a_day and row.times.has_only_midnights:
            stop += self.calendar.per_day
        return start, stop
