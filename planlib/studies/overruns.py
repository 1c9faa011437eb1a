"""A Monte Carlo of shutdown durations, with every start held as planned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.errors import InputError
from planlib.files.read_terms import frozen_periods
from planlib.model.own import constrain
from planlib.site.plan import Plan, start_indices
from planlib.site.results.plan_table import in_days
from planlib.site.results.result import Result
from planlib.site.rules.kinds import TIMING_RULES, broken_rules
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import negligible
from planlib.studies.tasks import as_starts, past_in, price_cases, solving, terms_of


@dataclass(frozen=True)
class Estimates:
    """Shortest, likeliest and longest duration of each operation, in periods."""

    low: Array
    likely: Array
    high: Array

    @staticmethod
    def of(site: Site, low_factor: float, high_factor: float) -> "Estimates":
        """From duration_low and duration_high, or where they are empty from the factors."""
        if not 0 < low_factor <= 1 <= high_factor:
            raise InputError("parameters low_factor and high_factor: use 0 < low_factor <= 1 <= high_factor.")
        rows, likely = [site.tables["shutdowns"][op.series] for op in site.operations], site.rules.duration
        low, high = (
            likely * np.array([row[column] / row["duration"] if row[column] else factor for row in rows])
            for column, factor in (("duration_low", low_factor), ("duration_high", high_factor))
        )
        return Estimates(low, likely, high)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Draws x operations: independent triangular durations, rounded to whole periods."""
        spread = np.maximum(self.high, self.low + 1e-9)
        return (
            np.rint(random.triangular(self.low, self.likely, spread, (count, len(self.likely)))).clip(min=1).astype(int)
        )


def breach_chances(site: Site, plan: Plan, draws: Array) -> pd.DataFrame:
    """For each no-overlap row and each crew, the share of draws that break it."""
    counts: Counter[Any] = Counter()
    for durations in draws:
        counts.update(
            {
                violation.place
                for violation in broken_rules(site, plan, dict(zip(plan, durations.tolist(), strict=True)))
            }
        )
    rules = [pair for kind in TIMING_RULES for pair in kind.at_risk(site.tables)]
    table = pd.DataFrame([(text, counts[row.place] / len(draws)) for row, text in rules], columns=["rule", "chance"])
    return table.sort_values("chance", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class Overruns:
    planned: Result
    draws: pd.DataFrame  # objective and throughput of the planned plan, per fresh draw
    breaches: pd.DataFrame
    costliest: pd.DataFrame
    candidates: pd.DataFrame  # the first is the planned plan
    steadiest: Result
    advantage: tuple[float, float]  # of the steadiest over the planned plan on fresh draws, and its standard error


def _known_where_finished(estimates: Estimates, result: Result, freeze_until: Any) -> Estimates:
    """What has ended can no longer overrun, and what is under way cannot have ended."""
    site = result.site
    so_far = frozen_periods(site, freeze_until) - start_indices(site, result.require_plan())
    low = np.maximum(estimates.low, np.minimum(so_far, estimates.likely))
    return Estimates(low, estimates.likely, np.where(so_far >= estimates.likely, estimates.likely, estimates.high))


def _near_equals(
    result: Result, count: int, within: float, batch: Batch, seed: int, options: dict[str, Any]
) -> list[Result]:
    """Plans from other seeds whose objective is within that share of the best."""
    assert result.objective is not None
    others = batch.results(
        [solving(f"seed {seed + k}", result.site, seed=seed + k, **options) for k in range(1, count)]
    )
    found = [result]
    for other in others.values():
        close = other.objective is not None and other.objective >= result.objective - within * abs(result.objective)
        if close and all(other.plan != known.plan for known in found):
            found.append(other)
    return found


def _costliest(site: Site, result: Result, estimates: Estimates, batch: Batch, past: dict[str, Any]) -> pd.DataFrame:
    longest = np.rint(estimates.high).astype(int)
    assert result.plan is not None and result.objective is not None
    ops, starts = np.flatnonzero(longest > estimates.likely), as_starts(site, result.plan)
    cases = [(starts, np.where(np.arange(len(longest)) == op, longest, estimates.likely)) for op in ops]
    cost = result.objective - price_cases(batch, {"one overrun": (site, cases)}, **past)["one overrun"][:, 0]
    table = {
        "operation": [site.operations[op].label for op in ops],
        "days_over": in_days(site, longest - estimates.likely)[ops],
        "cost": np.where(abs(cost) <= negligible(result), 0, cost),
    }
    return pd.DataFrame(table).sort_values(
        "cost", ascending=False, kind="stable", na_position="first", ignore_index=True
    )


def study_overruns(
    result: Result,
    estimates: Estimates,
    batch: Batch,
    draws: int = 100,
    candidates: int = 3,
    within: float = 0.002,
    seed: int = 0,
    **options: Any,
) -> Overruns:
    """Choose among near-equal plans on one set of draws, and report on another, so that the choice flatters nothing."""
    if draws < 2:
        raise InputError(f"parameter draws is {draws}. Use at least 2.")
    options = terms_of(result, options)
    site, past = constrain(result.site, options["constraints"]), past_in(options)
    if past:
        estimates = _known_where_finished(estimates, result, past["freeze_until"])
        options |= {"start": result.plan, "settle": False}
    plans = _near_equals(result, candidates, within, batch, seed, options)
    choosing, fresh = (estimates.draw(draws, np.random.default_rng([seed, stream])) for stream in (0, 1))

    def priced(chosen: Sequence[int], durations: Array) -> list[Array]:
        groups = {
            f"plan {k + 1}": (site, [(as_starts(site, plans[k].plan or {}), row) for row in durations]) for k in chosen
        }
        return list(price_cases(batch, groups, **past).values())

    trial = priced(range(len(plans)), choosing) if len(plans) > 1 else [np.full((1, 2), result.objective)]
    # A plan that leaves the stock limits unmet in fewer draws comes first.
    best = max(range(len(plans)), key=lambda k: (-np.isnan(trial[k][:, 0]).sum(), np.nan_to_num(trial[k][:, 0]).mean()))
    tested = priced(range(len(plans)), fresh)
    gain = pd.Series(tested[best][:, 0] - tested[0][:, 0])
    table = pd.DataFrame(
        {
            "plan": [f"plan {k + 1}" for k in range(len(plans))],
            "objective": [plan.objective for plan in plans],
            "mean_on_fresh_draws": [pd.Series(prices[:, 0]).mean() for prices in tested],
            "p10_on_fresh_draws": [pd.Series(prices[:, 0]).quantile(0.1) for prices in tested],
            "chosen": [k == best for k in range(len(plans))],
        }
    )
    assert result.plan is not None
    outcomes = pd.DataFrame(tested[0], columns=["objective", "throughput"])
    breaches = breach_chances(site, result.plan, fresh)
    return Overruns(
        result,
        outcomes,
        breaches,
        _costliest(site, result, estimates, batch, past),
        table,
        plans[best],
        (gain.mean(), gain.sem()),
    )
