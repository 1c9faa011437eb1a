"""Reading the stops in a log. Times are day numbers."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from planlib.errors import CellError, InputError, Place, Problems, near_miss
from planlib.files.plans.actual_columns import is_empty
from planlib.files.plans.lists import named_rows, without_rules
from planlib.files.plans.matching import shutdown_in
from planlib.files.plans.rows import PlanRow, within_reach
from planlib.files.read_site import read_sheet
from planlib.files.stop_log.columns import STOPS, choose_log_columns
from planlib.site.cells.headers import words_of
from planlib.site.cells.reading import FLAGS, as_key, as_text, read_cell
from planlib.site.horizon import Horizon
from planlib.site.names import Names
from planlib.site.rules.impacts import links_at
from planlib.site.site import Site
from planlib.wording import first_few, plural

_ANY_DATE = date(2000, 1, 1)  # day 1, where the site has no calendar
_UNPLANNED = "unplanned unscheduled not un non breakdown failure fault corrective cm forced trip"
# An asset that waits for another has not failed: the simulation finds that time for itself.
_NO_FAILURE = "planned scheduled preventive preventative pm shutdown service inspection geplant"
_NO_FAILURE += " idle standby starved blocked"
_HOURS_AND_MINUTES = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
_DISAGREEMENT = 0.1  # of a stop's length, between its end and its duration
_LISTED = 10
REASONS_LISTED = 20


class Stop(NamedTuple):
    """A time for which one asset was down."""

    start: float
    end: float
    place: Place | None = None


@dataclass
class Log:
    """What a log holds, by the name of each node or link."""

    calendar: Horizon
    unplanned: dict[tuple[str, float], list[Stop]] = field(
        default_factory=lambda: defaultdict(list)
    )
    planned: dict[str, list[Stop]] = field(default_factory=lambda: defaultdict(list))
    stops: list[Stop] = field(default_factory=list)  # every one that was read
    # The numbers of the rows that give no breakdown, by the reason.
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))


def rows_in_words(numbers: list[int]) -> str:
    """Return "rows 2, 5, and 3 more"."""
    return f"{plural('row', len(numbers))} {', '.join(first_few([*map(str, numbers)], _LISTED))}"


def stopped_by(site: Site, shutdown: str) -> list[str]:
    """Return the nodes and links that a shutdown, or one of its operations, stops altogether."""
    names = shutdown, shutdown.rpartition("#")[0]
    impacts = (row for row in site.tables["impacts"] if row["shutdown"] in names)
    return [name for row in impacts if row["loss"] == 1 for name in row["at"]]


class _Reader:
    """Sorts a log's rows into planned and unplanned stops."""

    def __init__(self, site: Site, calendar: Horizon) -> None:
        self.site = site
        self.log = Log(calendar)
        self.places = Names(links_at(site.tables), "nodes or links")
        self.shutdowns = site.shutdown_names
        self.has_clock = False
        self.unknown = {"": "no asset"}  # why each name is not counted
        self.odd_types: dict[str, None] = {}
        self.disagreeing: list[int] = []
        self.has_bare_durations = False

    def place_in(self, cell: object) -> str | None:
        return self.places.get(as_text(cell))

    def is_known(self, cell: object) -> bool:
        return bool(self.place_in(cell) or shutdown_in(self.shutdowns, cell))

    def _figure(self, row: PlanRow, column: str) -> Any:
        conventions = replace(row.conventions, header_unit=row.units.get(column, ""))
        try:
            return read_cell(
                row.cells[column], replace(STOPS.columns[column], required=True), conventions
            )
        except CellError as error:
            raise CellError(f"{column}: {error}") from None

    def _duration(self, row: PlanRow) -> float | None:
        cell = row.cells.get("duration")
        if is_empty(cell) and cell != 0:
            return None
        if isinstance(cell, timedelta):
            return cell / timedelta(days=1)
        if match := _HOURS_AND_MINUTES.fullmatch(str(cell).strip()):
            hours, minutes, seconds = (int(part or 0) for part in match.groups())
            return timedelta(hours=hours, minutes=minutes, seconds=seconds) / timedelta(days=1)
        return float(self._figure(row, "duration"))

    def _end(self, row: PlanRow, start: float) -> float | None:
        """Return when the stop ended, by its end alone."""
        is_same_day = "end_date" not in row.cells and row.cells.keys() >= {"start_date", "end_time"}
        if is_same_day:
            row = replace(row, cells=row.cells | {"end_date": row.cells["start_date"]})
        moment = row.moment("end")
        if moment is None:
            return None
        end = within_reach(row.horizon.day(moment), moment)
        if row.horizon.is_whole_day(moment) and not self.has_clock:
            return end + 1  # in a log of whole days, the last counts in full
        is_past_midnight = is_same_day and end < start
        if is_past_midnight or str(row.cells.get("end_time")).startswith("24:"):
            end += 1
        if end < start:
            raise CellError(f"it ends on {moment}, before it starts. Correct one.")
        return end

    def _stop(self, row: PlanRow) -> Stop | None:
        began = row.moment("start")
        if began is None:
            raise CellError("has no start. Fill that in, or remove the row.")
        start = within_reach(row.horizon.day(began), began)
        end = self._end(row, start)
        days = self._duration(row)
        has_unit = re.search("[a-z:]", str(row.cells.get("duration")).casefold())
        is_bare = not (has_unit or row.units.get("duration"))
        # A duration is the more exact where the ends are only dates.
        if days is not None and (end is None or not (self.has_clock or is_bare)):
            self.has_bare_durations |= is_bare
            return Stop(start, within_reach(start + days, "its end"), row.place)
        if end is None:
            return None
        if days is not None and not is_bare and abs(end - start - days) > _DISAGREEMENT * days:
            self.disagreeing.append(row.place.row)
        return Stop(start, end, row.place)

    def _is_planned(self, row: PlanRow) -> bool:
        flag = as_key(str(row.cells.get("planned")))
        if flag in FLAGS:
            return FLAGS[flag]
        written = " ".join(
            as_text(row.cells[name]) for name in ("type", "planned") if name in row.cells
        )
        words = set(words_of(written))
        if words.intersection(_UNPLANNED.split()):
            return False
        if words.intersection(_NO_FAILURE.split()):
            return True
        if shutdown_in(self.shutdowns, row.cells.get("description", "")):
            return True
        if words:
            self.odd_types[written] = None
        return False

    def _pass_over(self, row: PlanRow, name: str) -> None:
        """Note a row on no known asset. Its times still show that the log was being kept."""
        with suppress(CellError):
            self.log.stops += filter(None, [self._stop(row)])
        if name not in self.unknown:
            is_listed = len(self.unknown) < REASONS_LISTED  # looking for a near miss is slow
            near = near_miss(name, self.places.exact, cutoff=0.6) if is_listed else None
            hint = f". Did you mean '{near}'?" if near else ""
            self.unknown[name] = f"'{name}' is no node or named link{hint}"
        self.log.left_out[self.unknown[name]].append(row.place.row)

    def take(self, row: PlanRow) -> None:
        log = self.log
        written = as_text(row.cells.get("asset", ""))
        place = self.place_in(written)
        shutdown = shutdown_in(self.shutdowns, written)
        if not place and not shutdown:
            self._pass_over(row, written)
            return
        stop = self._stop(row)
        if stop is None or stop.end == stop.start:
            log.left_out["no end" if stop is None else "no length"].append(row.place.row)
            return
        log.stops.append(stop)
        if not place or self._is_planned(row):
            log.left_out["planned or idle"].append(row.place.row)
            for name in [place] if place else stopped_by(self.site, str(shutdown)):
                log.planned[name].append(stop)
        else:
            loss = self._figure(row, "loss") if "loss" in row.cells else 1.0
            log.unplanned[place, loss].append(stop)

    def warn_of_doubts(self, file: Place, problems: Problems) -> None:
        if self.has_bare_durations:
            problems.warn(
                file, "durations with no unit are read as days. For hours, write 'duration (h)'."
            )
        if self.disagreeing:
            rows = rows_in_words(self.disagreeing)
            problems.warn(file, f"end and duration disagree in {rows}. The end counts.")
        if self.odd_types:
            types = ", ".join(first_few([*self.odd_types], _LISTED))
            problems.warn(
                file,
                f"these types count as breakdowns: {types}. To leave one out, call it planned.",
            )


def _shows_a_clock(row: PlanRow) -> bool:
    try:
        moments = [row.moment(side) for side in ("start", "end")]
    except CellError:  # it is reported when the row is read
        return False
    has_column = row.cells.keys() & {"start_time", "end_time"}
    timed = (isinstance(it, datetime) or (isinstance(it, float) and it % 1) for it in moments)
    return bool(has_column or any(timed))


def read_log(site: Site, path: Path, problems: Problems) -> Log:
    """Return the stops that a file lists. Raises InputError with every mistake in it."""
    sheet = without_rules(read_sheet(path, STOPS, problems, site.settings["encoding"]))
    if not sheet.rows:
        raise InputError(f"{path}: lists no stops. Give a row for each: asset, start and end.")
    # A log keeps the time of day, whenever the site's production day begins.
    calendar = Horizon(site.days, site.horizon.start_date or _ANY_DATE)
    reader = _Reader(site, calendar)
    columns = choose_log_columns(sheet, reader.is_known, problems)
    # With no calendar, as the horizon says nothing of how a log of the past writes its dates.
    named = named_rows(site, sheet, columns, Horizon(site.days, None), problems)
    rows = [
        replace(
            row,
            cells={name: it for name, it in row.cells.items() if it == 0 or not is_empty(it)},
            horizon=calendar,
        )
        for row in named
    ]
    reader.has_clock = any(map(_shows_a_clock, rows))
    for row in rows:
        try:
            reader.take(row)
        except CellError as error:
            problems.add(row.place, re.sub(r"^(start|end)_(date|day)", r"\1", str(error)))
    problems.raise_any()
    reader.warn_of_doubts(Place(str(path)), problems)
    return reader.log
