"""How much of each life is used by today: by its newest reading, and by what has run since.

Times are periods from day 1. Wear is in days at the expected rate.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.cells.lengths import Running
from planlib.errors import Place, Problems
from planlib.instance.ceilings import most_by_period
from planlib.instance.instance import Instance
from planlib.site.operations import Workload
from planlib.site.past.jobs import cuts_by_job
from planlib.site.past.turns import RECORDED, Done
from planlib.site.rules.due_days import life_left
from planlib.site.rules.meters import meter_links
from planlib.tables.shutdowns import Shutdown
from planlib.wording import rounded

_SLIGHT = 1e-3  # of a life: no meter is read so finely
_ABOVE_NAMEPLATE = 1.1  # a plant may run a little faster than its site says
_TRUSTED_DAYS = 14  # of readings, which count as much as the estimate: one bad week is no trend


class MeterReading(NamedTuple):
    """How much of its life a part had used."""

    value: float | Running
    place: Place
    taken: int | None = None  # None if its row has no date
    began: int | None = None  # the start of the work in its own row


class Known(NamedTuple):
    """The wear on the part now in place at one time."""

    period: int
    worn: float


def tidied(amount: float) -> float:
    """Return an amount without the digits that are only the solvers' rounding."""
    return float(f"{amount:.10g}")


class Meter:
    """The part that one shutdown now has in place. `last` is the job that fitted it, if known."""

    def __init__(
        self, work: Workload, instance: Instance, row: Shutdown, last: Done | None, today: int
    ) -> None:
        assert row.meter
        self.work = work
        self.horizon = work.horizon
        self.instance = instance
        self.row = row
        self.meter = row.meter
        self.days = row.meter.days_of
        self.last = last
        self.today = today
        self.is_new = bool(last and (last.key[1] != RECORDED or row.meter.used is None))
        since, left = life_left(row, row.meter, work.horizon)
        self.before = Known(since, row.meter.life_in_days - left)
        if last and self.is_new:
            self.before = Known(last.stop, 0.0)

    def _most(self, reading: MeterReading, stop: int) -> float:
        """Return the wear by a period if the part never rested."""
        fastest: float | Running = Running(1.0)
        if not isinstance(reading.value, Running):
            flow = self.instance.ceilings.flow[meter_links(self.meter, self.work.tables)]
            fastest = float(flow.sum(axis=0).max()) * self.horizon.per_day
        elapsed = self.horizon.in_days(max(stop - self.before.period, 0))
        return self.before.worn + elapsed * self.days(fastest)

    def _in_words(self, reading: MeterReading, days: float) -> str:
        """Return wear in the unit of a reading."""
        if isinstance(reading.value, Running):
            return f"{rounded(days / self.days(Running(1 / 24)), 6)} h"
        return f"{rounded(days / self.days(1.0), 6)} {self.work.settings.unit}"

    def when(self, reading: MeterReading) -> int:
        """Return when a reading was taken.

        One with no date is today's. In a job's own row it may instead be of the part that came out.
        """
        if reading.taken is not None:
            return reading.taken
        if reading.began is not None and self.last and self.is_new:
            is_possible = 0 < self.days(reading.value) <= self._most(reading, self.today)
            if reading.began < self.last.start or not is_possible:
                return reading.began
        return self.today

    def _question(self, reading: MeterReading, earlier: list[float], problems: Problems) -> None:
        """Report a reading that cannot be right.

        Where only the site's own `used` speaks against it, which may have been an estimate, it
        counts with a warning.
        """
        worn = self.days(reading.value)
        least = max([self.before.worn, *earlier])
        most = self._most(reading, min(self.when(reading) + self.horizon.per_day, self.today))
        life = self.meter.life_in_days
        if least - _SLIGHT * life <= worn <= most + _SLIGHT * life:
            return
        low, high = (self._in_words(reading, it) for it in (min(least, most), most))
        doubt = (
            f"{self._named(reading)} cannot be right: at least {low} and at most {high} is possible"
        )
        is_past_belief = self.is_new or worn > life + self.row.tolerance.late
        if worn > _ABOVE_NAMEPLATE * most and is_past_belief:
            advice = "Give what the part now in place has used, and not the meter's total."
            problems.add(reading.place, f"{doubt}. {advice}")
        else:
            advice = "It counts all the same. Check it."
            problems.warn(reading.place, f"{doubt}, by what was known before. {advice}")

    def _named(self, reading: MeterReading) -> str:
        value = self._in_words(reading, self.days(reading.value))
        return f"the reading of {value} for '{self.row.name}'"

    def newest(self, readings: Sequence[MeterReading], problems: Problems) -> Known | None:
        """Return the newest reading of the part now in place, or None if it has none."""
        if not readings:
            return None
        *earlier, reading = sorted(readings, key=self.when)
        taken = self.when(reading)
        worn = self.days(reading.value)
        if taken >= self.before.period:
            own = [self.days(it.value) for it in earlier if self.when(it) >= self.before.period]
            self._question(reading, own, problems)
            return Known(min(taken, self.today), worn)
        if worn:
            possible = self._in_words(reading, self._most(reading, self.today))
            since = "the part now in place was fitted" if self.is_new else "day 1"
            problems.warn(
                reading.place,
                f"{self._named(reading)} is from before {since}, so it is not used. "
                f"By now at most {possible} is possible.",
            )
        return None

    def rest_by_period(self, since: int, capacity: Array) -> Array:
        """Return the wear that the part was spared in each period up to today, by this capacity.

        With no meter, it rests while all that its shutdown stops is down. A rate that allows
        for planned stops is passed between them, which counts as less than no rest.
        """
        meter = self.meter
        links = meter_links(meter, self.work.tables)
        if meter.at is None:
            cuts = cuts_by_job(self.work, [self.row.name], 0, 0)
            links = [link for cut in cuts for link in cut.links]
        periods = np.arange(max(since, 0), min(self.today, self.horizon.periods))
        rest = np.zeros(self.today)
        pace = self.row.running_pace or 1
        if links and len(periods):
            most = most_by_period(self.instance.network, links, capacity, periods)
            running = most > 0
            if not isinstance(meter.life, Running):
                running = np.minimum(most * self.horizon.per_day / (meter.rate or 1), pace)
            rest[periods] = (1.0 - running) / self.horizon.per_day
        return rest

    def corrected_rate(self, reading: Known, capacity: Array) -> float:
        """Return the estimated rate, moved towards what the meter had passed by a reading."""
        rest = self.rest_by_period(self.before.period, capacity)[: reading.period]
        expected = self.horizon.in_days(reading.period - self.before.period) - max(rest.sum(), 0)
        passed = max(reading.worn - self.before.worn, 0)
        share = (_TRUSTED_DAYS + passed) / (_TRUSTED_DAYS + max(expected, 0))
        return tidied(share * (self.meter.rate or 0))

    def used(self, known: Known, rested: float) -> Any:
        """Return the cell `used` for today, given how much wear the part was spared."""
        elapsed = self.horizon.in_days(max(self.today - known.period, 0))
        days = max(known.worn + elapsed - max(rested, 0), 0.0)
        if isinstance(self.meter.life, Running):
            return Running(tidied(days * self.meter.running))
        return tidied(days * (self.meter.rate or 0))
