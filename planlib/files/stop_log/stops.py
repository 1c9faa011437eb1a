"""Reading the stops in a log. Times are day numbers."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from planlib.errors import CellError, InputError
from planlib.files.lists.date_columns import PROGRAMS
from planlib.files.lists.equipment import stopped_by
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading, rows_in_words
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.spans import logged_span
from planlib.files.lists.value_words import Sureness
from planlib.site.horizon import Horizon

Places = tuple[str, ...]  # nodes and links that stop together

_DISAGREEMENT = 0.1  # of a stop's length, between its end and its duration
_MINUTE = 1 / 1440
_ASSETS_NAMED = 5  # of those that the site does not have
_NO_STOP = "no stop"
_ENDS = {"end", "end day", "end time"}


class Stop(NamedTuple):
    """A time for which something was down. One that is still open ends at infinity."""

    start: float
    end: float
    is_timed: bool = True  # whether it has a time of day
    row: int = -1  # its index in the list


@dataclass
class Log:
    """What a log holds."""

    reading: Reading
    calendar: Horizon
    breakdowns: dict[tuple[Places, float], list[Stop]] = field(  # by places and loss
        default_factory=lambda: defaultdict(list)
    )
    planned: dict[Places, list[Stop]] = field(default_factory=lambda: defaultdict(list))
    stops: list[Stop] = field(default_factory=list)  # all, which show when the log was being kept


class _Reader:
    """Sorts a log's rows into planned stops and breakdowns."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.reading = rows.reading
        self.log = Log(rows.reading, rows.times.calendar)
        dates = [it for role, it in self.reading.chosen.items() if role in ("start", "end")]
        kinds = {"actual" if column.is_actual else column.dates.kind for column in dates}
        self.has_actual_dates = not kinds.isdisjoint(("actual", "stop"))
        self.has_planned_dates = not kinds.isdisjoint((*PROGRAMS, "superseded"))
        self.codes: dict[str, dict[str, int]] = defaultdict(dict)  # by header, each with a row
        self.strangers: dict[str, str] = {"": "no asset"}  # why each is not counted
        self.disagreeing: list[int] = []
        self.last_start: dict[Places, float] = defaultdict(lambda: -math.inf)
        self.open: list[tuple[Row, Places, Stop]] = []

    def pass_over(self, row: Row) -> None:
        with suppress(CellError):
            start, end, _ = logged_span(row)
            if start is not None:
                self.log.stops.append(Stop(start, start if end is None else end, row=row.index))
        written = row.text("asset")
        if written not in self.strangers:
            near = self.rows.near_miss(written, "asset")
            hint = f". Did you mean '{near}'?" if near else ""
            why = f"'{written}' is no node or named link{hint}"
            is_named = near or len(self.strangers) <= _ASSETS_NAMED
            self.strangers[written] = why if is_named else "other equipment"
        row.skip(self.strangers[written])

    def _has_not_happened(self, row: Row) -> bool:
        """Return whether a row is only an order for work, and note that if so."""
        word, sureness, *_ = row.status
        is_undated = all(row.cell(role) is None for role in ("start", "start day", *_ENDS))
        # Beside a stop's own dates, such a status is that of its repair.
        is_plain = sureness == Sureness.KNOWN and not self.has_actual_dates
        is_ahead = is_plain or sureness == Sureness.STATED or self.has_planned_dates or is_undated
        if word in ("cancelled", "skipped") or (word == "not begun" and is_ahead):
            row.skip(word)
        elif is_undated and self.has_actual_dates:
            row.skip("no actual start")
        return row.index in self.reading.skipped

    def _stop(self, row: Row) -> Stop:
        start, end, is_timed = logged_span(row)
        if start is None:
            raise CellError("has no start. Fill that in, or remove the row.")
        days = row.duration_if_readable()
        if end is not None and days is not None:
            is_unused = row.has_bare_duration and not math.isclose(end - start, days)
            if row.has_bare_duration and not is_unused:
                self.reading.warn_of_bare_durations()
            if not is_unused and abs(end - start - days) > _DISAGREEMENT * days + _MINUTE:
                self.disagreeing.append(row.place.row)
        return Stop(start, math.inf if end is None else end, is_timed, row.index)

    def _type(self, row: Row) -> str:
        word, sureness, _, header = row.type
        if sureness == Sureness.DOUBTFUL and word == "breakdown":
            self.codes[header].setdefault(row.text_under(header), row.index)
        elif sureness == Sureness.DOUBTFUL:
            self.reading.query(
                row.index,
                f"'{header}' reads as if some stops were no breakdowns, and nothing else says.",
                Suggestion(header, row.text_under(header), word, "or breakdown"),
                Suggestion(header, "*", "breakdown", "all other stops"),
            )
        return word or "breakdown"

    def query_codes(self) -> None:
        """Stop where the plant's own codes tell stops apart, and nothing says what they mean."""
        for header, codes in self.codes.items():
            for code, index in codes.items() if len(codes) > 1 else ():
                self.reading.query(
                    index,
                    f"'{header}' has the plant's own codes, which do not show what is a breakdown.",
                    Suggestion(header, code, "breakdown", "or planned, or idle"),
                )

    def _file(self, row: Row, places: Places, stop: Stop) -> None:
        kind = self._type(row)
        read_as = _NO_STOP if kind == "ignore" else kind
        if kind == "breakdown":
            self.log.breakdowns[places, row.loss()].append(stop)
        else:
            row.skip(read_as)
        if kind == "planned":
            self.log.planned[places].append(stop)
        row.take(read_as)

    def take(self, row: Row) -> None:
        job, place, *_ = row.sense
        # Another machine's row may still describe its work by the name of one of our shutdowns.
        is_only_described = job.sureness == Sureness.IMPLIED and row.text("asset")
        if is_only_described and not place.names:
            self.pass_over(row)
            return
        if self._has_not_happened(row):
            return
        places = tuple(sorted(place.names or stopped_by(self.reading.site, job.names[0])))
        stop = self._stop(row)
        if stop.end == math.inf and row.type.word == "ignore":  # a notice that is still open
            row.skip(_NO_STOP)
            return
        self.last_start[places] = max(self.last_start[places], stop.start)
        self.log.stops.append(stop if stop.end < math.inf else stop._replace(end=stop.start))
        if stop.end == math.inf:
            self.open.append((row, places, stop))
        elif stop.end == stop.start:
            row.skip("no length")
        else:
            self._file(row, places, stop)

    def settle_open_stops(self) -> None:
        """Let each stop with no end run on, unless it is plain that only its end was left out."""
        for row, places, stop in self.open:
            could_have_an_end = stop.is_timed or self.reading.chosen.keys() & _ENDS
            is_over = row.status.word == "done" or stop.start < self.last_start[places]
            if is_over or not could_have_an_end:
                row.skip("no end")
                continue
            with row.noting_mistakes():
                self._file(row, places, stop)
            self.reading.problems.warn(row.place, "has no end, so it runs to the end of the log.")


def read_log(rows: Rows) -> Log:
    """Return the stops in a log's rows. Raises InputError with its mistakes."""
    reading = rows.reading
    if not reading.listing.numbers:
        raise InputError(
            f"{reading.file}: lists no stops. Give a row for each: asset, start and end."
        )
    starts = {"start", "start day"}
    reading.require({"asset"}, "assets", "Call it asset or equipment")
    if not (_ENDS & reading.chosen.keys() and "duration" in reading.chosen):
        reading.require(starts, "starts", "Call it start")
        reading.require(_ENDS | {"duration"}, "ends or durations", "Call it end or duration")
    if reading.problems.errors:
        reading.raise_any()
    reader = _Reader(rows)
    rows.read_each(reader.take, reader.pass_over)
    reader.settle_open_stops()
    reader.query_codes()
    reading.raise_any()
    rows.warn_of_guesses()
    if reader.disagreeing:
        numbers = rows_in_words(reader.disagreeing)
        reading.problems.warn(
            reading.file, f"end and duration disagree in {numbers}. The end counts."
        )
    return reader.log
