"""How much of its life each part uses, by a plan's own flows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.cells.lengths import Running
from planlib.site.rules.due_days import life_left
from planlib.site.rules.meters import meter_links
from planlib.site.site import Site
from planlib.tables.recurrence import ByMeter
from planlib.tables.shutdowns import Shutdown
from planlib.wording import first_few

_LISTED = 3
_SLIGHT = 1e-3  # of a life: no meter is read so finely
# Other stops rest a part now and then, so this much more of a life may go unused without remark.
_RESTED = 0.05


def wear_until(site: Site, meter: ByMeter, flow: Array) -> Array:
    """Return `Wear.until` for a meter under these flows."""
    per_period = np.ones(site.periods) / site.horizon.per_day
    if meter.at is not None and meter.rate:
        passed = flow[meter_links(meter, site.tables)].sum(axis=0) / meter.rate
        in_hours = isinstance(meter.life, Running)  # which cannot pass faster than the clock
        per_period = np.minimum(passed, per_period) if in_hours else passed
    return np.append(0, np.cumsum(per_period))


def part_changes(site: Site, name: str) -> Iterator[tuple[int, int | None]]:
    """Yield each of a shutdown's operations, with the one that fitted the part it changes."""
    turns = site.turns[name]
    for op, after in zip(turns, [None, *turns], strict=False):
        if site.operations[op].shutdown == name:
            yield op, after


@dataclass(frozen=True)
class Wear:
    """One shutdown's meter under a plan. Wear is in days at the expected rate."""

    site: Site
    row: Shutdown
    meter: ByMeter
    starts: Array
    until: Array  # by period, and one more: the wear from day 1 to its start

    @staticmethod
    def of(site: Site, row: Shutdown, starts: Array, flow: Array) -> "Wear":
        assert row.meter
        return Wear(site, row, row.meter, starts, wear_until(site, row.meter, flow))

    @property
    def life(self) -> float:
        return self.meter.life_in_days

    def _between(self, first: int, stop: int) -> float:
        first, stop = np.clip([first, max(first, stop)], 0, self.site.periods)
        return float(self.until[stop] - self.until[first])

    def at(self, period: int, after: int | None) -> float:
        """Return the wear by a period, on the part fitted by operation `after`, or before day 1."""
        if after is not None:
            return self._between(self.starts[after] + self.site.durations[after], period)
        since, left = life_left(self.row, self.meter, self.site.horizon)
        before_day_1 = self.life - left + self.site.horizon.in_days(max(-since, 0))
        return before_day_1 + self._between(since, period)

    def life_used(self, op: int, after: int | None) -> float:
        """Return the share of its life that a part has used when `op` changes it."""
        return round(self.at(self.starts[op], after) / self.life, 9)

    def pace(self, op: int, after: int | None) -> float:
        """Return how fast that part wears in the horizon, as a share of the expected rate."""
        if after is None:
            first = max(life_left(self.row, self.meter, self.site.horizon)[0], 0)
        else:
            first = self.starts[after] + self.site.durations[after]
        days = self.site.horizon.in_days(self.starts[op] - first)
        return self._between(first, self.starts[op]) / days if days > 0 else 0.0


def meters_of(site: Site, starts: Array, flow: Array) -> list[Wear]:
    """Return the wear of each shutdown that has a life."""
    rows = (row for row in site.tables.shutdowns if row.meter)
    return [Wear.of(site, row, starts, flow) for row in rows]


def life_used(site: Site, starts: Array, flow: Array) -> Array:
    """Return, by operation, the share of its life that the part has used. NaN where it has none."""
    shares = np.full(len(starts), np.nan)
    for wear in meters_of(site, starts, flow):
        for op, after in part_changes(site, wear.row.name):
            shares[op] = wear.life_used(op, after)
    return shares


def _beyond_tolerance(wear: Wear) -> list[tuple[int, int | None]]:
    """Return the changes that are too late or too early because the rate is not as expected."""
    row = wear.row
    early, late = row.tolerance
    if row.interval < wear.life:  # `every` comes first, so some life is meant to be left
        early = wear.life
    period = 1 / wear.site.horizon.per_day
    least = 1 - (early + period) / wear.life - _RESTED
    most = 1 + late / wear.life + _SLIGHT
    found = []
    for change in part_changes(wear.site, row.name):
        share = wear.life_used(*change)
        pace = wear.pace(*change)
        if (share > most and pace > 1 + _SLIGHT) or (share < least and 0 < pace < 1 - _RESTED):
            found.append(change)
    return found


def lives_beyond_tolerance(site: Site, starts: Array, flow: Array) -> Iterator[str]:
    """Yield a warning for each shutdown whose parts wear faster or slower than was expected."""
    for wear in meters_of(site, starts, flow):
        if wear.row.running_pace and site.has_breakdowns:
            continue  # its rate allows for breakdowns, which a plan's flows do not have
        rate = wear.meter.rate
        changes = _beyond_tolerance(wear)
        if not changes or not rate or isinstance(wear.meter.life, Running):
            continue
        each = [
            f"'{site.operations[op].label}' at {100 * wear.life_used(op, after):.0f}%"
            for op, after in changes
        ]
        cure = rate * max(wear.pace(*change) for change in changes)
        yield (
            f"{wear.row.place.in_file}: under this plan's flows, a part is changed beyond its "
            f"tolerance: {', '.join(first_few(each, _LISTED))} of its life. "
            f"'{wear.meter.at}' was expected to pass {rate:.6g} {site.unit} a day. "
            f"Set meter_rate to {cure:.6g}, and plan again."
        )
