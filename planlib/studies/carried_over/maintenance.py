"""How far each series is through its interval at the horizon's ends, and what a stop costs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.results.result import Result
from planlib.results.wear import Wear
from planlib.site.operations import ends_under_way, has_run, last_stop, periods_of, replacers
from planlib.site.rules.due_days import first_due, step_after, step_by_every, step_by_life
from planlib.site.rules.impacts import links_at
from planlib.site.site import Site
from planlib.studies.what_if.explain import OthersHeld
from planlib.tables.shutdowns import Shutdown


class StopCost(NamedTuple):
    """What a series' operations cost on average, in the objective's unit."""

    whole: float  # of one operation, with its own cost and its lateness
    per_period: float  # of its impacts alone


def _periods_until_due(result: Result, row: Shutdown, starts: Array) -> float:
    """Return how long after the horizon's end the series is next due. It may be negative."""
    site = result.site
    horizon = site.horizon
    turns = site.turns[row.name]
    if row.keeps_due_days or not turns:
        return site.series[row.name].next_due - site.periods
    last = turns[-1]
    duration = int(site.durations[last])
    waits: list[float] = []
    if every := row.from_last_job:
        waits.append(
            starts[last] + step_by_every(row, every, duration, horizon).period - site.periods
        )
    if meter := row.meter:
        worn = Wear.of(site, row, starts, result.priced.flow).at(site.periods, after=last)
        overhang = max(starts[last] + duration - site.periods, 0)
        waits.append(
            overhang + step_by_life(row, meter, 0, horizon).period - worn * horizon.per_day
        )
    return min(waits)


def _is_spared_at_first(site: Site, row: Shutdown, starts: Array) -> bool:
    """Return whether a larger job replaces or covers the series' first turn in the horizon."""
    first = site.turns[row.name][:1]
    return any(
        site.operations[op].shutdown != row.name or site.leaves_out(starts)[op] for op in first
    )


def _is_spared_next(result: Result, row: Shutdown, starts: Array) -> bool:
    """Return whether a larger job is due to replace or cover its first turn after the horizon."""
    site = result.site
    horizon = site.horizon
    due = _periods_until_due(result, row, starts)
    interval = row.interval * horizon.per_day
    early, late = map(horizon.rounded_down, row.tolerance)

    def lags(larger: Iterable[Shutdown]) -> Iterator[tuple[Shutdown, float]]:
        for other in (other for other in larger if other.recurs and other.count):
            yield other, _periods_until_due(result, other, starts) - due

    replacing = replacers(site.tables).get(row.name, ())
    covering = [site.shutdown(name) for name in site.covered_by.get(row.name, ())]
    return (
        any(-interval < lag <= interval / 2 for _, lag in lags(replacing))
        or any(
            -early - periods_of(it.duration, horizon) < lag <= late for it, lag in lags(covering)
        )
        or any(periods_under_way(site, it, starts)[1] > max(due - early, 0) for it in covering)
    )


def ages(result: Result, row: Shutdown, starts: Array) -> tuple[float, float]:
    """Return a series' age at each end of the horizon: 0 as an operation starts, 1 as it is due.

    Overdue work opens at 1, since one catch-up clears it however late it is. A turn that a
    larger job takes costs nothing, so the age before it counts as 0.
    """
    site = result.site
    horizon = site.horizon
    if row.keeps_due_days:
        cycle = row.interval * horizon.per_day
    else:
        cycle = step_after(row, periods_of(row.duration, horizon), horizon).period
    first = 0 if site.series[row.name].overdue else first_due(row, horizon).period
    last = _periods_until_due(result, row, starts)
    is_spared_next = _is_spared_next(result, row, starts)
    is_spared = _is_spared_at_first(site, row, starts) if site.turns[row.name] else is_spared_next
    opening = 0.0 if is_spared else max(1 - first / cycle, 0.0)
    closing = 0.0 if is_spared_next else max(1 - last / cycle, 0.0)
    return opening, closing


def periods_under_way(site: Site, row: Shutdown, starts: Array) -> tuple[int, int]:
    """Return how long the shutdown still has to run at each end of the horizon."""
    opening = 0
    if has_run(row) and last_stop(row, site.horizon) > 0:
        opening = ends_under_way(site.tables, site.horizon).get(row.name, 0)
    stops = (starts + site.durations * ~site.leaves_out(starts))[site.named[row.name]]
    return opening, max(int(stops.max(initial=opening)) - site.periods, 0)


def _cost_if_planned(held: OthersHeld, row: Shutdown) -> StopCost:
    """Return the cost of one operation that stands alone, midway through the time that is left."""
    evaluator = held.evaluator
    site = evaluator.site
    today = min(evaluator.terms.periods_passed(site.horizon), site.periods - 1)
    duration = periods_of(row.duration, site.horizon)
    inside = min(duration, site.periods - today)
    first = (today + site.periods - inside) // 2

    full = evaluator.instance.network.capacity
    kept = np.ones_like(full)
    at = links_at(site.tables)
    for impact in (each for each in site.tables.impacts if each.shutdown == row.name):
        cells = [link for place in impact.at for link in at[place]], slice(first, first + inside)
        kept[cells] = np.minimum(kept[cells], 1 - impact.loss)
    without = evaluator.lp.price_at(full, held.starts)
    stopped = evaluator.lp.price_at(np.where(kept > 0, full, 0.0) * kept, held.starts)
    lost = without.value - stopped.value if without and stopped else 0.0
    per_period = held.cleaned(lost * evaluator.instance.scale.value) / inside
    return StopCost(per_period * duration + (row.cost if site.in_money else 0.0), per_period)


def mean_cost(held: OthersHeld, row: Shutdown) -> StopCost:
    """Return the mean of what `explain` gives as the cost of a shutdown's operations.

    One that runs past the horizon counts at its full length. With none, one is tried.
    """
    site = held.evaluator.site
    ops = [op for op in site.named[row.name] if not held.is_left_out(op)]
    durations = site.durations[ops]
    starts = held.starts[ops]
    inside = (np.minimum(starts + durations, site.periods) - starts.clip(min=0)).clip(min=0).sum()
    if not inside:
        return _cost_if_planned(held, row)
    per_period = sum(map(held.impact, ops)) / inside
    charges = site.values.starts.of(held.starts)[ops]
    return StopCost(float(per_period * durations.mean() + charges.mean()), float(per_period))
