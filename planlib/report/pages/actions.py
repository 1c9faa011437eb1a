"""What a manager acts on: the next weeks, the costliest outages, and the dates that are free."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planlib.report.html import Html
from planlib.report.pages.why import explanation
from planlib.report.templating import render, say
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.studies.what_if.review import REACH, Review


@dataclass(frozen=True)
class Coverage:
    """How many of a plan's stops there was time to look at."""

    reached: int
    stops: int
    operations: int


def _coverage(result: Result, review: Review, reached: int) -> Coverage:
    site = result.site
    stops = review.stops[~site.leaves_out(start_indices(site, result.require_plan()))]
    return Coverage(reached, len(set(stops.tolist())), len(stops))


def _tied_to(review: Review, stop: int) -> int:
    """Return how many other operations move as one with this one."""
    return int((review.stops == stop).sum()) - 1


def next_days(result: Result, days: int = 90) -> Html:
    """Return the shutdowns of the next so many days, from day 1 or from the day of a re-plan.

    Args:
        result: From `solve` or `evaluate`.
        days: How far to look ahead.
    """
    site = result.site
    per_day = site.horizon.per_day
    starts = start_indices(site, result.require_plan())
    today = result.terms.periods_passed(site.horizon)
    days = min(days, math.ceil((site.periods - today) / per_day))
    is_soon = (starts + site.durations > today) & (starts < today + days * per_day)
    by_start = defaultdict(list)
    for op in np.flatnonzero(is_soon):
        by_start[starts[op]].append(site.operations[op])
    rows = pd.DataFrame(sorted(by_start.items()), columns=["start", "operations"])
    return render("actions.next_days", site, days, rows)


def _outages(review: Review) -> pd.DataFrame:
    """Return the costliest outages in order of date, each with a label and its cost."""
    rows = []
    for reasons in review.costliest:
        site = reasons.result.site
        start = int(start_indices(site, reasons.result.require_plan())[reasons.op])
        others = len(reasons.outage.ops) - 1
        label = say("actions.outage", site, start, site.operations[reasons.op], others)
        rows.append((start, label, reasons.outage.cost))
    return pd.DataFrame(sorted(rows), columns=["start", "label", "cost"])


def costliest(result: Result, review: Review) -> Html:
    """Return the costliest outages, each with why it falls when it does.

    Args:
        result: From `solve` or `evaluate`.
        review: From `studies.review`.
    """
    found = [explanation(reasons) for reasons in review.costliest]
    return render(
        "actions.costliest", found, _outages(review), _coverage(result, review, len(review.costs))
    )


def free_dates(result: Result, review: Review) -> Html:
    """Return the stops that can move at no loss, and how far.

    Args:
        result: From `solve` or `evaluate`.
        review: From `studies.review`.
    """
    site = result.site
    starts = start_indices(site, result.require_plan())
    free = [
        (site.operations[op].label, _tied_to(review, op), starts[op], first, last)
        for op, (first, last) in review.free.items()
        if first < last
    ]
    rows = pd.DataFrame(free, columns=["label", "tied", "start", "first", "last"])
    return render(
        "actions.free_dates", site, rows, _coverage(result, review, len(review.free)), REACH
    )


def cost_notes(result: Result, review: Review | None) -> list[str]:
    """Return, by operation, its cost in words where the review has it."""
    if review is None:
        return []
    notes = {
        stop: " "
        + say("actions.cost_note", cost, result.site.objective_unit, _tied_to(review, stop))
        for stop, cost in review.costs.items()
    }
    return [notes.get(stop, "") for stop in review.stops.tolist()]
