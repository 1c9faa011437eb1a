"""`evaluate`: checking and pricing a given plan."""

import time
from dataclasses import replace
from datetime import date

from planlib.adapters.own_constraints import OwnConstraints, with_own_rows
from planlib.engine.evaluator import Evaluator, keep_warm
from planlib.files.plans.read import PlanLike, read_plan
from planlib.files.read_site import read_site
from planlib.files.read_terms import LevelsLike, read_terms
from planlib.folders import PathLike
from planlib.results.caveats import warn_of_caveats
from planlib.results.result import Result
from planlib.results.terms import Terms, Verdict
from planlib.site.plan import start_indices
from planlib.site.site import Site


def evaluate_under(site: Site, terms: Terms) -> Result:
    """Return the terms' start plan, checked and priced. A rule that the past breaks counts too."""
    assert terms.start is not None
    began = time.time()
    evaluator = Evaluator(site, terms)
    verdict = Verdict(terms.broken_rules(site, terms.start), past=[])
    result = evaluator.result(start_indices(site, terms.start), verdict)
    if result.outcome and (cost := evaluator.cover_cost(result.outcome.objective)):
        result = result.with_record(cover_cost=cost)
    keep_warm(evaluator)
    return replace(result, seconds=time.time() - began)


def evaluate(
    site: Site | PathLike,
    plan: PlanLike,
    *,
    freeze_until: float | date | str | None = None,
    stock_levels: LevelsLike | None = None,
    constraints: OwnConstraints | None = None,
) -> Result:
    """Check a plan against every rule, and price it by the exact flow LP.

    A plan that breaks rules is priced all the same. Its status is then infeasible, and
    `violations` lists the rules.

    Args:
        site: A Site, or the path of one.
        plan: A Plan, a mapping such as `{"reline#1": 20}`, or the path of a plan.
        freeze_until: The last day, or date, that has already passed.
        stock_levels: The levels measured at the end of that day, by stockpile, or their file.
        constraints: Your own constraints, as in `solve`.
    """
    site = read_site(site)
    terms = read_terms(
        site, read_plan(site, plan), freeze_until, stock_levels, constraints=constraints
    )
    result = evaluate_under(site, with_own_rows(site, terms))
    warn_of_caveats(result)
    return result
