"""The tables that describe the work: shutdowns, single operations, and what they stop."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, Self

from planlib.cells.columns import ABOVE_ZERO, ALL
from planlib.cells.lengths import Moment, Months, Running, usual_days
from planlib.cells.rows import Row
from planlib.limits import MAX_OPERATIONS
from planlib.tables.columns import ROLL_NOTE, SHUTDOWN, cell, choice, length, name_column, reference
from planlib.tables.recurrence import ByMeter, FixedDueDays, FromLastJob, Recurrence, Tolerance


def _leeway(about: str, default: int | None = None) -> Any:
    return length(about, default, least=0, takes_portion=True)


def _usage(about: str, measure: str = "amount", least: float = 0) -> Any:
    return cell("number", about, least=least, measure=measure, takes_running=True)


_RANGES = (
    ("earliest", "latest"),
    ("last_start", "last_end"),
    ("duration_low", "duration"),
    ("duration", "duration_high"),
)
METER_COLUMNS = ("meter", "life", "used", "meter_rate")
_FOLDED = (
    *("early", "late", "start_on", "months"),
    *("every_from", "due", "last_end", "replaces"),
    *METER_COLUMNS,
    *("resources", "delay_cost", "duration_low", "duration_high"),
    *("concession", "counted_from", "planned_count", "roll_note"),
    *("notice", "move_cost", "turns_before"),
    *("skip_cost", "covers", "start_at"),
)


class Shutdown(Row, table="shutdowns", required=True, ranges=_RANGES, folded=_FOLDED):
    """Each is a series of operations that run in order and never overlap one another."""

    # The private fields are read through `recurrence` and `tolerance`.
    name: str = name_column("Unique among shutdowns.")
    duration: float = length("Of each operation, such as 3 or 36h.", required=True)
    kind: str = choice(
        "Majors stand outside the resource budget.", "modular", "major", default="modular"
    )
    count: int | Literal["all"] = cell(
        "whole",
        "Number of operations; all for one per due day; 0 for none.",
        1,
        most=MAX_OPERATIONS,
        choices=(ALL,),
    )
    _every: float | Months | None = length(
        "The interval between operations, such as 42, 6 weeks, 3 months or 1 year.",
        takes_months=True,
    )
    _tolerance: float = _leeway(
        "By how much a start may be early or late. 10% is that share of the interval.", 0
    )
    earliest: Moment | None = cell("day", "No operation starts before this day.")
    latest: Moment | None = cell("day", "No operation starts after this day.")
    resources: float = cell("number", "Counted against the budget, per operation.", 0.0)
    last_start: Moment | None = cell(
        "day", "Start of the last operation before the horizon (day 0 or earlier)."
    )
    cost: float = cell(
        "number", "Money per operation, paid on its first day.", 0.0, measure="money"
    )
    delay_cost: float = cell(
        "number",
        "Money per day that an operation starts after it is due.",
        0.0,
        measure="money per day",
    )
    due: Moment | None = cell(
        "day", "When the first operation is due. Empty is last_start plus every."
    )
    duration_low: float | None = length(
        "Shortest likely duration, for the forecast and the study of overruns."
    )
    duration_high: float | None = length(
        "Longest likely duration, for the forecast and the study of overruns."
    )
    _every_from: str = choice(
        "Measure each interval from the last start, or from the last end (format 2), "
        "or keep to fixed due days.",
        "start",
        "due",
        "end",
        default="start",
    )
    start_on: tuple[str, ...] | None = cell(
        "weekdays", "The weekdays on which an operation may start, such as Mon; Tue or Mon-Thu."
    )
    _early: float | None = _leeway("By how much a start may be early, in place of tolerance.")
    _late: float | None = _leeway(
        "By how much a start may be late, in place of tolerance. 0 is never."
    )
    last_end: Moment | None = cell(
        "day",
        "When the operation of last_start ended or will end, if not after its usual duration.",
    )
    _months: tuple[str, ...] | None = cell(
        "months", "Such as Sep-May. Due days in other months are skipped."
    )
    _meter: str | None = cell(
        "text", "The link or node whose flow wears it.", refers=("nodes", "links")
    )
    _life: float | Running | None = _usage(
        "It is due once this much has passed the meter since the last operation, "
        "or after hours of running, such as 4000h.",
        least=ABOVE_ZERO,
    )
    _used: float | Running | None = _usage("How much of that life has passed before day 1.")
    _meter_rate: float | Running | None = _usage(
        "What the meter is expected to pass per day. Empty is an estimate, which from format 3 "
        "allows for the other stops and the breakdowns. "
        "For a life in hours, the hours run per day, such as 20h.",
        "rate",
        ABOVE_ZERO,
    )
    replaces: tuple[str, ...] | None = cell(
        "list",
        "Other shutdowns. Each operation takes the place of the one of theirs that is due nearest.",
        refers=("shutdowns",),
    )
    concession: Moment | None = cell(
        "day",
        "A start that the first operation is allowed, though outside its tolerance. "
        "So is every start between the two.",
    )
    counted_from: Moment | None = cell(
        "day",
        "The day that fixed due days count from, if not due or last_start. "
        "With no last_start, a first interval counts from it too.",
    )
    planned_count: int | None = cell(
        "whole",
        "With count: all, the number of operations, as long as that many can cover the horizon.",
        most=MAX_OPERATIONS,
    )
    roll_note: str | None = ROLL_NOTE
    notice: float | None = length("In place of the notice in settings.", least=0)
    move_cost: float | None = cell("number", "In place of the move_cost in settings.")
    turns_before: int | None = cell(
        "whole",
        "How many turns roll has taken off its numbers. Those are now name#0, name#-1 and so on.",
        most=1e6,
    )
    skip_cost: float | None = cell(
        "number", "Makes a single job optional. The objective is charged this if it is left out."
    )
    covers: tuple[str, ...] | None = cell(
        "list",
        "Series on fixed due days. Any operation of theirs that could start while this job runs "
        "may be left out at no charge.",
        refers=("shutdowns",),
    )
    start_at: tuple[str, ...] | None = cell(
        "clocks", "The clock times at which an operation may start, such as 06:00."
    )

    # These come from a site's history. Turns go by their numbers.
    passed: int | None = None  # the last turn that is over
    skipped: frozenset[int] = frozenset()  # the later turns that are given up
    pairing: Mapping[int, tuple[str, int]] | None = None  # in place of each `replaced_by`
    most_turns: int | None = None  # that the horizon has room for

    @property
    def is_carried_on(self) -> bool:
        """Whether it goes on from a history, so that overdue work keeps the day that it was due."""
        return self.passed is not None or self.turns_before is not None

    @property
    def turns_kept(self) -> int:
        """How many turns a roll has left it. Without its history, fewer may seem to fit."""
        return (self.planned_count or 0) if self.turns_before is not None else 0

    @property
    def turn_numbers(self) -> Iterator[int]:
        """The numbers of its turns to come, without end."""
        numbers = itertools.count((self.passed or 0) + 1)
        return (number for number in numbers if number not in self.skipped)

    def skipped_after(self, number: int) -> int:
        """Return how many skipped turns come straight after this one."""
        return next(k for k in itertools.count() if number + k + 1 not in self.skipped)

    @cached_property
    def recurrence(self) -> Recurrence | None:
        """How it falls due again and again, if it does."""
        from_last_job = None
        if self._every is not None:
            from_last_job = FromLastJob(usual_days(self._every), self._every_from == "end")
        if self._life is not None:
            stated = self._meter_rate
            running = stated.days if isinstance(stated, Running) else 1.0
            rate = self.derived.get("meter_rate") if isinstance(stated, Running) else stated
            return ByMeter(self._meter, self._life, self._used, rate, running, from_last_job)
        by_calendar = self._every_from == "due" or isinstance(self._every, Months) or self._months
        if self._every is not None and by_calendar:
            return FixedDueDays(self._every, self._months)
        return from_last_job

    @property
    def recurs(self) -> bool:
        return self.recurrence is not None

    @property
    def keeps_due_days(self) -> bool:
        """Whether a late operation leaves the later due days where they were."""
        return isinstance(self.recurrence, FixedDueDays)

    @property
    def meter(self) -> ByMeter | None:
        """Its recurrence, if that is by a meter."""
        return self.recurrence if isinstance(self.recurrence, ByMeter) else None

    def with_rate_stated(self) -> Self:
        """Return the row with the amount a day that was worked out for it written into its cell."""
        if not self.meter or "meter_rate" in self.given or isinstance(self._life, Running):
            return self
        return self.changed(meter_rate=self["meter_rate"])

    @property
    def running_pace(self) -> float | None:
        """How many times its expected rate the meter passes between planned stops.

        It is None unless planlib estimated that rate, allowing for those stops.
        """
        is_estimate = self["meter_rate"] == self.derived.get("meter_rate")
        return self.derived.get("pace") if is_estimate else None

    @property
    def from_last_job(self) -> FromLastJob | None:
        """The interval that counts from the operation before, alone or beside a meter."""
        if isinstance(self.recurrence, FromLastJob):
            return self.recurrence
        return self.meter.or_sooner if self.meter else None

    @property
    def interval(self) -> float:
        """The usual days from one due day to the next. It is infinite with no recurrence."""
        return self.recurrence.interval if self.recurrence else math.inf

    @property
    def tolerance(self) -> Tolerance:
        early = self._tolerance if self._early is None else self._early
        late = self._tolerance if self._late is None else self._late
        return Tolerance(early, late)


class Occurrence(Row, table="occurrences"):
    """Overrides for one operation."""

    shutdown: str = reference("The operation, as name#2.", "shutdowns")
    duration: float | None = length("Its own duration.")
    resources: float | None = cell("number", "Its own resources.")
    start: Moment | None = cell("day", "Pins its start.")
    replaced_by: str | None = cell(
        "text",
        "The larger operation that takes its place, if not the one that is due nearest. "
        "Its own name keeps it.",
        refers=("shutdowns",),
    )
    roll_note: str | None = ROLL_NOTE


class Impact(Row, table="impacts"):
    """Capacity lost while a shutdown runs.

    Where several apply to a link, the largest loss counts.
    """

    shutdown: str = SHUTDOWN
    at: tuple[str, ...] = reference(
        "Links, or nodes (meaning every link into them, and their max_inflow).",
        "nodes",
        "links",
        kind="list",
    )
    loss: float = cell(
        "number", "Share of capacity lost: 1 is a full stop.", 1.0, most=1, measure="share"
    )
    ramp_up: tuple[float, ...] | None = cell(
        "shares",
        "Losses on the days after it ends, one a day, such as 60%; 20%.",
        most=1,
        measure="share",
    )
