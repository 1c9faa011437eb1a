"""Where a history leaves each row: a series' last job and next due day, a pile's level, and so on.

Each row keeps its cells, and gains the values that its fields have by today. Times are periods
from day 1.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.cells.columns import ALL
from planlib.cells.lengths import Running
from planlib.errors import Problems
from planlib.instance.instance import Instance
from planlib.site.operations import Key, Workload, ends_under_way, label_of, periods_of
from planlib.site.past.jobs import (
    Job,
    UnplannedStop,
    capacity_left,
    cut_by_breakdown,
    cuts_by_job,
    events_of,
)
from planlib.site.past.meters import Meter, MeterReading, tidied
from planlib.site.past.turns import RECORDED, Done, Progress, due_day, progress_of
from planlib.site.rules.budget import BUDGETS, spending
from planlib.site.rules.due_days import (
    anchor_of,
    counts_from_due,
    first_due,
    first_origin,
    fixed_due_days,
    is_anchored,
)
from planlib.site.rules.history import item_of
from planlib.tables.history import CANCELLED, PLANNED, SKIPPED, Event
from planlib.tables.plant import Node, Shipment
from planlib.tables.settings import Settings
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables

_COMPARED = 50  # due days: enough to pass a leap day, or for the rounding of an interval to show


class GivenUp(NamedTuple):
    """An operation that will not be done."""

    is_skipped: bool  # or else the horizon or a larger job has left no place for it
    start: int  # when it was due, as a period from today


class Standing:
    """A site as it was written, and what its history and readings make of it by period `today`."""

    def __init__(self, work: Workload, instance: Instance, today: int, problems: Problems) -> None:
        self.work = work
        self.horizon = work.horizon
        self.instance = instance
        self.today = today
        self.problems = problems
        self.events = events_of(work, today)
        self.breakdowns = [each for each in self.events if isinstance(each, UnplannedStop)]
        self.readings: dict[str, list[MeterReading]] = defaultdict(list)  # by item, in order
        for row in sorted(work.tables.readings, key=lambda row: self.horizon.index(row.day, today)):
            reading = MeterReading(row.value, row.place, self.horizon.index(row.day, today))
            self.readings[item_of(row, work.tables)].append(reading)
        self._refuse_the_future()
        jobs = [each for each in self.events if isinstance(each, Job)]
        self.progress = progress_of(work, jobs, today, {}, problems)

    def _refuse_the_future(self) -> None:
        tomorrow = self.today + self.horizon.per_day
        for row, event in zip(self.work.tables.history, self.events, strict=True):
            if event.start >= tomorrow and row.status not in (SKIPPED, CANCELLED, PLANNED):
                self.problems.add(row.place, f"start ({row.start}) is after today. Correct one.")
        for reading in (each for own in self.readings.values() for each in own):
            if (reading.taken or 0) >= tomorrow:
                self.problems.add(reading.place, "the reading is dated after today. Correct it.")
        self.problems.raise_any()

    @property
    def done(self) -> list[Done]:
        """Every job that has begun since day 1, or that the history corrects."""
        return [done for progress in self.progress.values() for done in progress.own.values()]

    def _dates(self, start: int, stop: int) -> tuple[Any, Any]:
        return self.horizon.start_as_cell(start), self.horizon.end_as_cell(stop)

    def _with_last(self, row: Shutdown, progress: Progress) -> Shutdown:
        """Return the row with the start and the end of its last job."""
        last = progress.last
        if last is None:
            return row
        start, end = self._dates(last.start, last.stop)
        row = row.standing_at(last_start=start, last_end=end)
        if last.key[1] == RECORDED:
            return row
        if not row.recurs:
            return row.standing_at(due=None, delay_cost=0.0) if row.count else row
        if not row.keeps_due_days:
            row = row.standing_at(due=None, counted_from=None)
        return row.standing_at(concession=None)

    def _due_days_after(self, row: Shutdown, period: int) -> list[int]:
        return list(islice(fixed_due_days(row, self.horizon, period + 1), _COMPARED))

    def _with_next_due_day(self, written: Shutdown, row: Shutdown, progress: Progress) -> Shutdown:
        """Return the row with its next fixed due day, and the later ones where they were."""
        horizon = self.horizon
        series = self.work.series[row.name]
        due = due_day(self.work, written, progress.passed + 1)
        if series.overdue and not progress.passed:  # its catch-up serves some due days too
            second = due_day(self.work, written, 2)
            due = max([0, *takewhile(second.__gt__, fixed_due_days(written, horizon, 0))])
        anchor = horizon.start_as_cell(anchor_of(written, horizon))
        if not (progress.last or progress.passed) and due == first_due(written, horizon).period:
            unmoved = row if is_anchored(written) else row.standing_at(counted_from=anchor)
            if first_due(unmoved, horizon).period == due:
                return unmoved
        plain = row.standing_at(due=horizon.start_as_cell(due), counted_from=None)
        if progress.passed:
            plain = plain.standing_at(concession=None)
        anchored = plain.standing_at(counted_from=anchor)
        is_the_same = self._due_days_after(plain, due) == self._due_days_after(anchored, due)
        return plain if is_the_same else anchored

    def _with_wear(self, written: Shutdown, row: Shutdown, capacity: Array) -> Shutdown:
        """Return the row with the life that it has used.

        A plan takes no account of the rest that other jobs give a part. So with no reading, it may
        still be changed as soon as it could have been without that rest.
        """
        horizon = self.horizon
        meter = Meter(self.work, self.instance, written, self.progress[row.name].last, self.today)
        reading = meter.newest(self.readings[row.name], self.problems)
        known = reading or meter.before
        rest = meter.rest_by_period(known.period, capacity)
        broken_down = np.zeros(len(rest), dtype=bool)
        for stop in self.breakdowns:
            broken_down[max(stop.start, 0) : max(stop.stop, 0)] = True
        row = row.standing_at(used=meter.used(known, rest.sum()))
        if reading and written.running_pace:
            row = row.standing_at(meter_rate=meter.corrected_rate(reading, capacity))
        expected = row.standing_at(used=meter.used(known, rest[broken_down].clip(min=0).sum()))
        from_today = replace(horizon, days_past=self.today // horizon.per_day)
        soonest = first_due(expected, from_today).soonest
        if reading is None and soonest < first_due(row, from_today).soonest > 0:
            soonest = min(soonest, from_today.index(row.concession, soonest))
            return row.standing_at(concession=from_today.start_as_cell(soonest))
        return row

    def _with_count(self, row: Shutdown, progress: Progress) -> Shutdown:
        """Return the row with the turns that it has left, and what replaces each of them."""
        series = self.work.series[row.name]
        skipped = frozenset(turn for turn in progress.skipped if turn > progress.passed)
        last = max(series.count, row.turns_kept)
        left = [turn for turn in range(progress.passed + 1, last + 1) if turn not in skipped]
        pairing = {turn: series.replaced.get(turn, (row.name, turn)) for turn in left}
        row = row.standing_at(passed=progress.passed, skipped=skipped, pairing=pairing)
        if row.count != ALL:
            return row.standing_at(count=len(left))
        return row if row.keeps_due_days else row.standing_at(planned_count=len(left))

    def _series(self, written: Shutdown, capacity: Array) -> Shutdown:
        horizon = self.horizon
        progress = self.progress[written.name]
        series = self.work.series[written.name]
        row = self._with_count(self._with_last(written, progress), progress)
        if written.keeps_due_days:
            row = self._with_next_due_day(written, row, progress)
        elif written.from_last_job and row.last_start is None and not counts_from_due(written):
            origin = first_origin(written, written.from_last_job, horizon)
            row = row.standing_at(counted_from=horizon.start_as_cell(origin))
        if series.overdue and series.first_window and not (progress.passed or progress.last):
            row = row.standing_at(concession=horizon.start_as_cell(series.first_window[1]))
        return self._with_wear(written, row, capacity) if written.meter else row

    def _event(self, row: Event, event: Job | UnplannedStop) -> Event:
        """Return a row of the history with its operation and its dates worked out."""
        if isinstance(event, UnplannedStop):
            return row.standing_at(job=event.at, is_breakdown=event.stop > self.today)
        name = event.shutdown
        progress = self.progress[name]
        if event in progress.turns_of:
            return row.standing_at(job=label_of((name, progress.turns_of[event])))
        done = progress.own.get(event)
        number = event.number
        if done and done.key[1] != RECORDED:
            number = done.key[1]
        elif row.status in (SKIPPED, CANCELLED, PLANNED):
            return row
        elif row.start is None:
            done = progress.recorded
        elif event in progress.not_counted or number is not None:
            usual = event.start + periods_of(self.work.shutdown(name).duration, self.horizon)
            done = Done((name, RECORDED), event.start, usual if event.stop is None else event.stop)
        else:
            return row
        if done is None:
            return row
        start, end = self._dates(done.start, done.stop)
        return row.standing_at(begun=(name, number), start=start, end=end)

    def _node(self, row: Node) -> Node:
        """Return a stockpile's node with its newest level."""
        if row.kind != "stockpile":
            return row
        newest = self.readings[row.name][-1:]
        if (newest[0].taken or 0 if newest else 0) < self.today:
            self.problems.warn(
                row.place,
                f"'{row.name}' has no reading for today, so its last known level is taken. "
                "Add one to readings.",
            )
        return row.standing_at(level_today=newest[0].value) if newest else row

    def _ship(self, row: Shipment) -> Shipment:
        """Return a ship with what it has left to load. With no reading, it loaded evenly."""
        first, stop = self.horizon.range(row.earliest, row.latest)
        if stop <= self.today and self.today:
            return row.standing_at(has_sailed=True)
        first = max(first, 0)
        loaded = row.quantity * max(self.today - first, 0) / max(stop - first, 1)
        if self.readings[row.name]:
            value = self.readings[row.name][-1].value
            assert not isinstance(value, Running)
            loaded = value
        elif loaded:
            self.problems.warn(
                row.place,
                f"'{row.name}' is taken to have loaded {loaded:.6g} of {row.quantity:g}, at an "
                "even rate. If you know better, give it a reading, or a row with a column loaded.",
            )
        return row.standing_at(quantity=tidied(max(row.quantity - loaded, 0.0)))

    def _spent(self, budget: str) -> float:
        """Return what the jobs that have begun since day 1 took from a budget."""
        work = self.work
        spends = spending(work, budget)
        total = 0.0
        for key, start, _ in (done for done in self.done if done.key[1] != RECORDED):
            row = work.shutdown(key[0])
            usual = row.cost if budget == "cost_budget" else row.resources * (row.kind != "major")
            ops = work.named[label_of(key)]
            total += spends[ops[0], np.clip(start, 0, self.horizon.periods - 1)] if ops else usual
        return total

    def _settings(self, row: Settings) -> Settings:
        stated = (budget for budget in BUDGETS if row[budget] is not None)
        return row.standing_at(**{it: max(tidied(row[it] - self._spent(it)), 0.0) for it in stated})

    def tables(self) -> Tables:
        """Return the site's tables as they stand today."""
        work = self.work
        tables = work.tables
        cuts = [cut_by_breakdown(work, stop) for stop in self.breakdowns]
        ran_itself = ends_under_way(tables, self.horizon)
        recorded = (each.recorded for name, each in self.progress.items() if name in ran_itself)
        for key, start, stop in [*self.done, *filter(None, recorded)]:
            cuts += cuts_by_job(work, (key[0], label_of(key)), start, stop)
        capacity = capacity_left(self.instance.network.capacity, cuts)
        standing = tables.changed(
            settings=[self._settings(tables.settings)],
            nodes=map(self._node, tables.nodes),
            shutdowns=[self._series(row, capacity) for row in tables.shutdowns],
            shipments=map(self._ship, tables.shipments),
            history=map(self._event, tables.history, self.events),
        )
        self.problems.raise_any()
        return standing


def given_up(standing: Standing, to_come: Workload) -> dict[Key, GivenUp]:
    """Return the operations that the site had, and that are neither begun nor to come."""
    found = {}
    for operation in standing.work.operations:
        name, number = operation.key
        progress = standing.progress[name]
        is_over = number in progress.skipped or number <= progress.passed
        due = standing.work.series[name].on_time[number - 1 :] or (standing.today,)
        found[name, number] = GivenUp(
            is_over and number not in progress.served, due[0] - standing.today
        )
    for event in standing.events:
        if isinstance(event, Job) and event.status in (SKIPPED, CANCELLED):
            turn = standing.progress[event.shutdown].turns_of.get(event, event.number)
            if turn is not None:
                known = found.get((event.shutdown, turn))
                is_skipped = known.is_skipped if known else event.status == SKIPPED
                found[event.shutdown, turn] = GivenUp(is_skipped, event.start - standing.today)
    left = (key for key in found if key not in to_come.begun and not to_come.named[label_of(key)])
    return {key: found[key] for key in left}
