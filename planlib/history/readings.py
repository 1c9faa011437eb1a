"""Judging a meter's readings by their dates, and by what the part can have used by then."""

from typing import NamedTuple

from planlib.cells.lengths import Running
from planlib.errors import Problems
from planlib.history.actuals import MeterReading
from planlib.history.new_site import NewSite
from planlib.site.rules.meters import meter_links
from planlib.tables.recurrence import ByMeter
from planlib.tables.shutdowns import Shutdown
from planlib.wording import rounded

_SLIGHT = 1e-3  # of a life: no meter is read so finely
_ABOVE_NAMEPLATE = 1.1  # a plant may run a little faster than its site says


class Known(NamedTuple):
    """The wear on the part now in place at one time, in days at the expected rate."""

    period: int
    worn: float
    is_new: bool = False  # whether it was fitted then, so that its wear is certain
    value: float | Running = 0.0  # the reading, if it comes from one


class _Judge:
    """Sets the readings of one shutdown against what was known of its part before."""

    def __init__(self, new: NewSite, old: Shutdown, meter: ByMeter, before: Known) -> None:
        self.site = new.old
        self.today = new.history.today
        self.meter = meter
        self.days = meter.days_of
        self.before = before
        self.last_job = new.progress[old.name].last

    def most(self, reading: MeterReading, stop: int) -> float:
        """Return the wear by a period if the part never rested."""
        horizon = self.site.horizon
        fastest: float | Running = Running(1.0)
        if not isinstance(reading.value, Running):
            flow = self.site.ceilings.flow[meter_links(self.meter, self.site.tables)]
            fastest = float(flow.sum(axis=0).max()) * horizon.per_day
        elapsed = horizon.in_days(max(stop - self.before.period, 0))
        return self.before.worn + elapsed * self.days(fastest)

    def in_words(self, reading: MeterReading, days: float) -> str:
        """Return wear in the unit of a reading."""
        if isinstance(reading.value, Running):
            return f"{rounded(days / self.days(Running(1 / 24)), 6)} h"
        return f"{rounded(days / self.days(1.0), 6)} {self.site.unit}"

    def when(self, reading: MeterReading) -> tuple[int, int]:
        """Return the periods between which a reading was taken.

        One with no date is today's. In a job's own row it may instead be of the part that came out.
        """
        if reading.taken:
            return reading.taken
        if reading.began is not None:
            is_earlier = self.last_job and reading.began < self.last_job.start
            is_possible = 0 < self.days(reading.value) <= self.most(reading, self.today)
            if self.before.is_new and (is_earlier or not is_possible):
                return reading.began, reading.began
        return self.today, self.today


def latest_reading(
    new: NewSite, old: Shutdown, meter: ByMeter, before: Known, problems: Problems
) -> Known | None:
    """Return the newest reading of the part now in place, or None if it has none.

    A reading that cannot be right is a mistake. Where only the site's own `used` speaks against
    it, which may have been an estimate, it counts with a warning.
    """
    judge = _Judge(new, old, meter, before)
    name = old.name
    readings = sorted(new.history.actuals.readings.get(name, ()), key=judge.when)
    if not readings:
        return None
    *earlier, reading = readings
    first, stop = judge.when(reading)
    worn = judge.days(reading.value)
    said = f"the reading of {judge.in_words(reading, worn)} for '{name}'"
    if first >= judge.today + new.horizon.per_day:
        problems.add(reading.place, f"{said} is dated after the new day 1. Correct its date.")
        return None
    if first < before.period:
        possible = judge.in_words(reading, judge.most(reading, judge.today))
        since = "the part now in place was fitted" if before.is_new else "day 1"
        if worn:
            problems.warn(
                reading.place,
                f"{said} is from before {since}, so it is not used. "
                f"By now at most {possible} is possible.",
            )
        return None

    own = [it for it in earlier if judge.when(it)[0] >= before.period]
    least = max([before.worn, *(judge.days(it.value) for it in own)])
    most = judge.most(reading, stop)
    life = meter.life_in_days
    if not least - _SLIGHT * life <= worn <= most + _SLIGHT * life:
        low, high = (judge.in_words(reading, it) for it in (min(least, most), most))
        doubt = f"{said} cannot be right: at least {low} and at most {high} is possible"
        is_past_belief = before.is_new or worn > life + old.tolerance.late
        if worn > _ABOVE_NAMEPLATE * most and is_past_belief:
            problems.add(
                reading.place,
                f"{doubt}. Give what the part now in place has used, and not the meter's total.",
            )
        else:
            problems.warn(
                reading.place,
                f"{doubt}, by what was known before. It counts all the same. Check it.",
            )
    return Known(min(first, judge.today), worn, value=reading.value)
