"""The plan in use beside better ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planlib.report.html import Html, advising
from planlib.report.pages.headline import (
    SLIGHT,
    Advice,
    Proof,
    advice_on,
    chosen_among,
    more_shipped,
    name_of,
    proof_of,
)
from planlib.report.pages.moves import FewMoves, few_moves_of
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.studies.differences import results_table
from planlib.studies.overruns import CrewRisk, crews_at_risk
from planlib.studies.replanning import gives_most, what_moved


@dataclass(frozen=True)
class BesidePlanInUse:
    in_use: Result
    best: Result
    advice: Advice
    proof: Proof
    gain: float | None
    more_shipped: float | None
    is_worth_moving: bool
    few: FewMoves | None
    crews_at_risk: list[CrewRisk]
    moved: pd.DataFrame  # from the plan in use to the best
    by_limit: pd.DataFrame  # a row for each limit on moves


def _few_moves(in_use: Result, results: Mapping[str, Result]) -> FewMoves | None:
    """Return the plan under the strictest limit that gives most of the gain, with fewer moves."""
    *limited, best = results.values()
    enough = (each for each in limited if gives_most(each, in_use, best))
    found = (few_moves_of(each, in_use, best) for each in enough)
    return next((few for few in found if len(few.shifts) < few.of), None)


def comparison(own: Result, results: Mapping[str, Result]) -> Html:
    """Return the plan in use beside better ones: its broken rules, and the gain by moves allowed.

    Args:
        own: The plan in use, evaluated.
        results: From `studies.solve_by_moves`.
    """
    site = own.site
    before = own.require_plan()
    *_, best = results.values()
    by_limit = results_table(dict(results))
    by_limit["gain"] = by_limit.objective - (np.nan if own.objective is None else own.objective)
    by_limit["moved"] = [
        len(what_moved(site, before, result.plan)) if result.plan else np.nan
        for result in results.values()
    ]
    gain = best.priced.objective - (own.objective or 0)
    is_worth_moving = own.status == "infeasible" or gain > SLIGHT * abs(best.priced.objective)
    few = _few_moves(own, results)
    advised = chosen_among(best, own, few.result if few else None)
    found = BesidePlanInUse(
        in_use=own,
        best=best,
        advice=advice_on(best, own),
        proof=proof_of(best),
        gain=None if own.objective is None else gain,
        more_shipped=more_shipped(advised, own),
        is_worth_moving=is_worth_moving,
        few=few,
        crews_at_risk=crews_at_risk(advised),
        moved=what_moved(site, before, best.require_plan()),
        by_limit=by_limit,
    )
    name = name_of(advised, own, few, "the plan in use")
    return advising(render("compare.answer", found), name, advised)
