"""What would raise a forecast: fewer breakdowns, larger piles, or other intervals."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from planlib.errors import InputError
from planlib.site.plan import start_indices
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import negligible
from planlib.studies.forecast.draws import Gain, Trial, run_trials
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.variants import Limit, scaled
from planlib.tables.plant import Stockpile
from planlib.wording import listed

_AS_IT_IS = "as it is"


def _require_share(name: str, share: object, most: float) -> None:
    if not isinstance(share, int | float) or not 0 < share <= most:
        raise InputError(f"{name} is {share!r}. Use a share above 0, and at most {most:g}.")


def _limited_piles(site: Site) -> list[Stockpile]:
    live = site.network.stock.live
    is_limited = np.isfinite(live) & (live > 0)
    return [row for pile, row in enumerate(site.tables.piles) if is_limited[pile].any()]


def rank_improvements(
    forecast: Forecast,
    batch: Batch | None = None,
    fewer: float = 0.5,
    larger: float = 0.5,
    draws: int | None = None,
) -> pd.DataFrame:
    """Return what each asset's reliability and each pile's size is worth, the most first.

    The plan is held, and each change meets the forecast's draws. A row has the `gain` in the
    objective, its standard `error`, the `throughput_gain`, and the `planned_gain` by the exact LP.

    Args:
        forecast: From `Result.simulate`.
        batch: Runs the draws.
        fewer: The share of an asset's breakdowns that is taken away.
        larger: The share that is added to a pile's live capacity.
        draws: For each change. By default, as many as the forecast has.
    """
    _require_share("fewer", fewer, most=1)
    _require_share("larger", larger, most=100)
    result = forecast.result
    site = result.site
    trial = Trial.of(result)
    places = [sorted(row.at) for row in site.tables.breakdowns]
    changes = {}
    for place in places:
        frequency = [1 - fewer if each == place else 1.0 for each in places]
        name = "reliability", listed(place), f"{fewer:.0%} fewer breakdowns"
        changes[name] = replace(trial, frequency=frequency)
    for row in _limited_piles(site):
        bigger = scaled(site, [Limit("stockpiles", row, ("live_capacity",))], 1 + larger)
        changes["stockpile", row.name, f"{larger:.0%} more live capacity"] = trial.on(bigger)

    trials = {_AS_IT_IS: trial} | {", ".join(name): each for name, each in changes.items()}
    found = run_trials(batch or Batch(), trials, draws or len(forecast.draws), forecast.seed)
    base, *others = found.values()
    rows = [
        (
            *name,
            *Gain.of(other.objective - base.objective),
            np.mean(other.throughput - base.throughput),
            other.planned[0] - base.planned[0],
        )
        for name, other in zip(changes, others, strict=True)
    ]
    figures = ["gain", "error", "throughput_gain", "planned_gain"]
    table = pd.DataFrame(rows, columns=["kind", "item", "change", *figures])
    table[figures] = (
        table[figures].mask(table[figures].abs() <= negligible(result), 0).astype(float)
    )
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)


def _wearing(site: Site) -> dict[tuple[str, ...], list[int]]:
    """Return the rows of breakdowns that wear, by the series with intervals that renew them."""
    periodic = {row.name for row in site.tables.shutdowns if row.recurs}
    rows = defaultdict(list)
    for position, row in enumerate(site.tables.breakdowns):
        series = tuple(sorted(periodic.intersection(row.renewed_by or ())))
        if row.shape != 1 and any(site.named[name] for name in series):
            rows[series].append(position)
    return rows


def longer_intervals(
    forecast: Forecast, batch: Batch | None = None, longer: float = 0.2, draws: int | None = None
) -> pd.DataFrame:
    """Return, for the shutdowns that renew what wears, what longer intervals would do.

    This estimate holds the plan, where `sweep` plans each interval afresh. `more_breakdowns` is
    what the extra wear would lose. `fewer_stops` is what the longer interval would save of these
    shutdowns' cost. `net` is the difference, with its standard `error`.

    Args:
        forecast: From `Result.simulate`.
        batch: Runs the simulations, and keeps their results.
        longer: The share by which each interval grows.
        draws: How many times to simulate each.
    """
    _require_share("longer", longer, most=10)
    result = forecast.result
    site = result.site
    trial = Trial.of(result)
    wearing = _wearing(site)
    operations = {series: [op for name in series for op in site.named[name]] for series in wearing}
    trials = {_AS_IT_IS: trial}
    for series, positions in wearing.items():
        frequency = [
            (1 + longer) ** (row.shape - 1) if position in positions else 1.0
            for position, row in enumerate(site.tables.breakdowns)
        ]
        trials[f"{series} later"] = replace(trial, frequency=frequency)
        trials[f"{series} in no time"] = replace(trial, without=operations[series])
    found = run_trials(batch or Batch(), trials, draws or len(forecast.draws), forecast.seed)

    base = found[_AS_IT_IS].objective
    starts = start_indices(site, result.require_plan())
    costs = site.charges.costs(starts)
    rows = []
    for series, ops in operations.items():
        lost = base - found[f"{series} later"].objective
        whole_cost = found[f"{series} in no time"].objective - base + costs[ops].sum()
        saved = whole_cost * longer / (1 + longer)
        net = Gain.of(saved - lost)
        rows.append((listed(series), longer, lost.mean(), saved.mean(), *net))
    columns = ["shutdown", "longer", "more_breakdowns", "fewer_stops", "net", "error"]
    return pd.DataFrame(rows, columns=columns)
