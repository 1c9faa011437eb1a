"""The rate that a meter is expected to pass, given the other planned stops and the breakdowns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.errors import Problems
from planlib.instance.mean_capacity import Stop, shares_kept
from planlib.instance.network import Network
from planlib.site.operations import Workload
from planlib.site.relative import with_tolerances
from planlib.site.rules.breakdowns import days_up
from planlib.site.rules.due_days import life_left
from planlib.site.rules.impacts import build_losses, link_count, links_at
from planlib.site.rules.meters import meter_links
from planlib.tables.formats import EXPECTED_RATES_FROM
from planlib.tables.shutdowns import Shutdown
from planlib.wording import rounded

_BREAKDOWN = ""  # in place of the name of a shutdown


def _planned_stops(work: Workload) -> dict[str, Stop]:
    """Return the stops of each shutdown that must be done."""
    losses = build_losses(work)
    stops = {}
    for row in work.tables.shutdowns:
        ops = work.named[row.name]
        if ops and row.skip_cost is None:
            periods = work.durations[ops]
            share = min(periods.sum() / work.horizon.periods, 1)
            stops[row.name] = Stop(periods @ losses[ops] / periods.sum(), share, periods.mean())
    return stops


def _breakdowns(work: Workload) -> Iterator[Stop]:
    at = links_at(work.tables)
    for row in work.tables.breakdowns:
        renewing = (each for each in work.tables.shutdowns if each.name in (row.renewed_by or ()))
        age = min((each.interval for each in renewing if each.recurs), default=work.horizon.days)
        with np.errstate(over="ignore"):
            odds = row.mttr * np.power(age / days_up(row), row.shape) / age
        loss = np.zeros(link_count(work.tables))
        loss[[link for name in row.at for link in at[name]]] = row.loss
        yield Stop(loss, 1 - 1 / (1 + odds), row.mttr * work.horizon.per_day)


def _warn_if_due_later(row: Shutdown, work: Workload, rate: float, problems: Problems) -> None:
    assert row.meter and row.meter.rate
    days = life_left(row, row.meter, work.horizon)[1]
    if work.series[row.name].count > 1:
        days = max(days, row.meter.life_in_days)
    later = days * (row.meter.rate / rate - 1)
    if row.interval == row.meter.life_in_days and later > row.tolerance.late + 1:
        unit = work.settings.unit
        problems.warn(
            row.place,
            f"'{row.name}' is planned at {rounded(row.meter.rate, 4)} {unit} a day, as if nothing "
            f"else stopped. With the other stops and any breakdowns, expect {rounded(rate, 4)}, "
            f"which makes it due about {later:.0f} days later. Write that in meter_rate, "
            f"or set format to {EXPECTED_RATES_FROM}.",
        )


def with_expected_rates(
    work: Workload, network: Network, rows: list[Shutdown], problems: Problems
) -> list[Shutdown]:
    """Return these rows, whose meters have the rate with no stops, with the rate to plan on.

    In an earlier format that stays as it is, with a warning where that misplaces the work.
    """
    from planlib.model.mean_flows import mean_flows  # CVXPY takes seconds to import

    planned = _planned_stops(work)
    most, kept = shares_kept(network, [*planned.values(), *_breakdowns(work)])
    causes = np.array([*planned, *[_BREAKDOWN] * len(work.tables.breakdowns)], dtype=str)

    def rate_through(is_counted: Array, row: Shutdown) -> float:
        assert row.meter and row.meter.rate
        share = kept[is_counted].prod(axis=0)[:, None]
        if (share == 1).all():
            return row.meter.rate
        capacity = np.minimum(network.capacity, most[:, None]) * share
        links = meter_links(row.meter, work.tables)
        flow = mean_flows(replace(network, capacity=capacity), [links])[0]
        return flow * work.horizon.per_day if flow > 0 else row.meter.rate

    rated = []
    for row in rows:
        rate = rate_through(causes != row.name, row)
        if work.settings.format < EXPECTED_RATES_FROM:
            _warn_if_due_later(row, work, rate, problems)
        else:
            pace = max(rate_through(causes == _BREAKDOWN, row) / rate, 1.0)
            row = replace(row, derived=row.derived | {"meter_rate": rate, "pace": pace})
        rated.append(with_tolerances(row, problems))
    return rated
