"""What overruns do to a plan, which rules they put at risk, and which plan is steadiest."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.engine.simulation.durations import Estimates
from planlib.engine.workers.stopping import stoppable
from planlib.errors import InputError, Place
from planlib.results.plan_table import in_days
from planlib.results.result import Result
from planlib.site.plan import Plan, plan_keys, start_indices
from planlib.site.rules.crews import Crews
from planlib.site.rules.kinds import TIMING_RULES, broken_rules
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import negligible
from planlib.studies.forecast.draws import Gain, Trial, run_trials
from planlib.studies.forecast.forecast import causes_of, losses_by_cause
from planlib.studies.tasks import Case, inherited, price_cases, pricing_terms, solving

_HIGH_CHANCE = 0.2  # of breaking a crew's limit: a manager would want to hear of it first
_CREW_DRAWS = 200


def breach_chances(site: Site, plan: Plan, draws: Array) -> pd.DataFrame:
    """Return, for each rule that an overrun could break, the share of draws that do.

    `usually_at` is the operation whose start most often breaks it.
    """
    labels = {key: op.label for key, op in zip(plan_keys(site), site.operations, strict=True)}
    counts: Counter[Place] = Counter()
    latecomers = defaultdict[Place, Counter[str]](Counter)
    for durations in draws:
        broken = broken_rules(site, plan, dict(zip(labels, durations.tolist(), strict=True)))
        counts.update({violation.place for violation in broken})
        for violation in broken:
            if violation.operations:
                last = max(violation.operations, key=lambda key: plan.get(key, 0))
                latecomers[violation.place][labels[last]] += 1
    usually_at = {place: seen.most_common(1)[0][0] for place, seen in latecomers.items()}
    rules = [pair for kind in TIMING_RULES for pair in kind.at_risk(site.tables)]
    table = pd.DataFrame(
        [(text, counts[row.place] / len(draws), usually_at.get(row.place)) for row, text in rules],
        columns=["rule", "chance", "usually_at"],
    )
    return table.sort_values("chance", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class Overruns:
    """How a plan fares when its shutdowns overrun, and the steadiest of the plans tried."""

    planned: Result
    draws: pd.DataFrame  # objective and throughput of the planned plan, per fresh draw
    breaches: pd.DataFrame
    costliest: pd.DataFrame  # each operation alone at its longest, foreseen and with starts held
    candidates: pd.DataFrame  # the first is the planned plan
    steadiest: Result
    # What the steadiest gains over the planned plan on fresh draws, and its standard error.
    advantage: tuple[float, float]
    losses: pd.DataFrame | None = None  # as a Forecast has them
    costliest_simulated: pd.DataFrame | None = None  # not foreseen, and with the jobs it delays
    assumed: int = 0  # operations that may overrun here, though the site states no such range


def _known_where_finished(estimates: Estimates, result: Result, today: int) -> Estimates:
    """Return estimates in which what has ended cannot overrun, nor what is under way be over."""
    so_far = today - start_indices(result.site, result.require_plan())
    low = np.maximum(estimates.low, np.minimum(so_far, estimates.likely))
    high = np.where(so_far >= estimates.likely, estimates.likely, estimates.high)
    return Estimates(low, estimates.likely, high)


def _usual_draws(estimates: Estimates) -> Array:
    """Return the durations from which every report works out a rule's risk, so that all agree."""
    return estimates.draw(_CREW_DRAWS, np.random.default_rng(0))


class CrewRisk(NamedTuple):
    """A crew's chance of running short, and the job at whose start it most often does."""

    crew: str
    chance: float
    shutdown: str
    start: int


def crews_at_risk(result: Result, breaches: pd.DataFrame | None = None) -> list[CrewRisk]:
    """Return each crew whose limit overruns have a high chance of breaking, the likeliest first.

    Without `breaches`, from `breach_chances`, it draws from the site's own ranges of durations.
    """
    site = result.site
    names = {rule: row["name"] for row, rule in Crews().at_risk(site.tables)}
    if breaches is None:
        today = result.terms.periods_passed(site.horizon)
        estimates = _known_where_finished(Estimates.of(site, 1, 1), result, today)
        if result.violations or not names or not (estimates.high > estimates.likely).any():
            return []
        breaches = breach_chances(site, result.require_plan(), _usual_draws(estimates))
    likely = breaches[breaches.rule.isin(names) & (breaches.chance >= _HIGH_CHANCE)]
    starts = start_indices(site, result.require_plan()).tolist()
    jobs = {op.label: (op.shutdown, at) for op, at in zip(site.operations, starts, strict=True)}
    return [
        CrewRisk(names[rule], chance, *jobs[label])
        for rule, chance, label in likely.dropna().itertuples(index=False)
    ]


def _near_equals(
    result: Result, count: int, within: float, batch: Batch, seed: int, options: dict[str, Any]
) -> list[Result]:
    """Return the result, and the different plans from other seeds that are nearly as good."""
    assert result.objective is not None
    others = batch.results(
        [
            solving(f"seed {seed + k}", result.site, seed=seed + k, **options)
            for k in range(1, count)
        ]
    )
    least = result.objective - within * abs(result.objective)
    found = [result]
    for other in others.values():
        close = other.objective is not None and other.objective >= least
        if close and all(other.plan != known.plan for known in found):
            found.append(other)
    return found


def _costliest(
    result: Result, trial: Trial, estimates: Estimates, batch: Batch, options: dict[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return what each operation loses if it alone takes its longest: foreseen, and simulated."""
    site = result.site
    longest = np.rint(estimates.high).astype(int)
    ops = np.flatnonzero(longest > estimates.likely)
    singly = np.where(np.arange(len(longest)) == ops[:, None], longest, estimates.likely)
    cases = [Case(result.require_plan(), durations) for durations in singly]
    prices = price_cases(batch, {"one overrun": (site, cases)}, options)["one overrun"]
    runs = replace(trial.without_breakdowns, durations=np.vstack([estimates.likely, singly]))
    simulated = run_trials(batch, {"one overrun": runs}, draws=1, seed=0)["one overrun"].objective

    def ranked(cost: Array) -> pd.DataFrame:
        table = pd.DataFrame(
            {
                "operation": [site.operations[op].label for op in ops],
                "days_over": in_days(site, longest - estimates.likely)[ops],
                "cost": np.where(abs(cost) <= negligible(result), 0, cost),
            }
        )
        return table.sort_values(
            "cost", ascending=False, kind="stable", na_position="first", ignore_index=True
        )

    return ranked(result.priced.objective - prices), ranked(simulated[0] - simulated[1:])


@stoppable()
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
    """Return how a plan fares when its shutdowns overrun, and whether another would fare better.

    Each draw is simulated as in `Result.simulate`, with any breakdowns that the site has.
    The steadiest plan is chosen on one set of draws and reported on another, so that the choice
    flatters nothing.

    Args:
        result: The plan to study.
        estimates: The range of each operation's duration, from `Estimates.of`.
        batch: Runs the draws and the solves.
        draws: How many sets of durations to try.
        candidates: How many plans to choose among, this one included.
        within: The share of the objective by which a candidate may fall short.
        seed: For the draws. The candidates take the seeds after it.
        **options: For the candidates' solves, as in `planlib.solve`.
    """
    if draws < 2:
        raise InputError(f"parameter draws is {draws}. Use at least 2.")
    site = result.site
    plan = result.require_plan()
    options = inherited(result, options)
    if "freeze_until" in options:
        today = pricing_terms(site, plan, options).periods_passed(site.horizon)
        estimates = _known_where_finished(estimates, result, today)
        options |= {"start": plan, "settle": False}
    results = _near_equals(result, candidates, within, batch, seed, options)
    names = [f"plan {number}" for number in range(1, len(results) + 1)]

    trials = {
        name: Trial(site, pricing_terms(site, each.require_plan(), options))
        for name, each in zip(names, results, strict=True)
    }
    own = trials[names[0]].checked()

    def lasting(durations: Array) -> dict[str, Trial]:
        return {name: replace(trial, durations=durations) for name, trial in trials.items()}

    choosing, fresh = (
        estimates.draw(draws, np.random.default_rng([seed, stream])) for stream in (0, 1)
    )
    best = 0
    if len(results) > 1:
        first_draws = run_trials(batch, lasting(choosing), draws, seed + 1)
        best = int(np.argmax([each.objective.mean() for each in first_draws.values()]))
    tested = run_trials(
        batch, lasting(fresh) | causes_of(replace(own, durations=fresh)), draws, seed
    )
    objectives = [pd.Series(tested[name].objective) for name in names]
    table = pd.DataFrame(
        {
            "plan": names,
            "objective": [each.objective for each in results],
            "mean_on_fresh_draws": [each.mean() for each in objectives],
            "p10_on_fresh_draws": [each.quantile(0.1) for each in objectives],
            "chosen": [name == names[best] for name in names],
        }
    )
    stated = _known_where_finished(
        Estimates.of(site, 1, 1), result, own.terms.periods_passed(site.horizon)
    )
    assumed = int((estimates.high > stated.high).sum())
    foreseen, simulated = _costliest(result, own, estimates, batch, options)
    return Overruns(
        planned=result,
        draws=pd.DataFrame({"objective": objectives[0], "throughput": tested["plan"].throughput}),
        breaches=breach_chances(site, plan, _usual_draws(estimates if assumed else stated)),
        costliest=foreseen,
        assumed=assumed,
        candidates=table,
        steadiest=results[best],
        advantage=Gain.of((objectives[best] - objectives[0]).to_numpy()),
        losses=losses_by_cause(result, tested),
        costliest_simulated=simulated,
    )
