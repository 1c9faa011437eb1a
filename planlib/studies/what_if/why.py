"""Why one operation is where it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import runs
from planlib.conveniences import WhyConveniences
from planlib.engine.evaluator import evaluator_for
from planlib.instance.tighten import tighten
from planlib.results.plan_table import dates, day_numbers
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.rules.timeline import Violation
from planlib.studies.what_if.explain import Choice, OthersHeld
from planlib.studies.what_if.move import find_operation
from planlib.studies.what_if.outages import Outage, outage_of, with_piles_to_blame

_MARGIN = 3  # days shown beyond the window, so that the rules which close it appear


@dataclass(frozen=True)
class Reasons:
    """The facts about one operation. Starts are periods, and amounts are of the objective."""

    result: Result
    op: int
    members: tuple[int, ...]  # itself, and any that move with it
    cost: float  # with all the others in place
    outage: Outage
    spells: list[tuple[int, int]]  # of valid starts, first and last; none if its own is not valid
    # The rules before the first spell and after the last; or, with none, those that it breaks.
    before: tuple[Violation, ...]
    after: tuple[Violation, ...]
    slight: float  # a start that changes the objective by no more is as good
    changes: dict[int, float]  # by start
    choice: Choice | None  # to leave it out, or to take it in


@dataclass(frozen=True, repr=False)
class Why(WhyConveniences):
    """Why one operation is where it is.

    `table` has a row per start in the operation's window, with the objective and any rule that
    forbids that start.
    """

    reasons: Reasons
    table: pd.DataFrame


def reasons(
    result: Result, held: OthersHeld, op: int, outage: Outage, tried: Iterable[int]
) -> Reasons:
    """Return the facts about one operation, with the objective at each of the `tried` starts."""
    start = int(held.starts[op])
    spells = []
    edges = [start, start]
    if held.run(op):
        spells = [(first, stop - 1) for first, stop in runs(held.free_starts(op))]
        edges = [spells[0][0] - 1, spells[-1][1] + 1]
    before, after = (tuple(held.barred_by(op, edge)) for edge in edges)
    return Reasons(
        result=result,
        op=op,
        members=held.members(op),
        cost=held.cost(op),
        outage=outage,
        spells=spells,
        before=before,
        after=after,
        slight=held.slight,
        changes={period: held.change(op, period) for period in tried},
        choice=held.other_choice(op),
    )


def _window(held: OthersHeld, op: int) -> range:
    """Return the starts that any plan could give the operation, and a few more."""
    site = held.evaluator.site
    tight = tighten(site.rules)
    margin = _MARGIN * site.horizon.per_day
    own = np.flatnonzero(held.free_starts(op))
    periods = [*own, *((tight.first[op], tight.last_inside[op]) if tight else ())]
    if not (periods and held.is_left_out(op)):
        periods.append(held.starts[op])
    return range(max(min(periods) - margin, 0), min(max(periods) + margin + 1, site.periods))


def why(result: Result, operation: Any) -> Why:
    """Return why an operation is where it is. See `Result.explain`."""
    site = result.site
    op = find_operation(result.site, operation)
    with evaluator_for(result) as evaluator:
        held = OthersHeld(evaluator, start_indices(site, result.require_plan()))
        window = _window(held, op)
        (outage,) = with_piles_to_blame(result, held, [outage_of(held, op)])
        found = reasons(result, held, op, outage, window)
        barred = [held.barred_by(op, period) for period in window]
    periods = np.array(window)
    change = np.array([found.changes[period] for period in window])
    table = {"start_day": day_numbers(site, periods)} | (
        {"start_date": dates(site, periods)} if site.horizon.start_date else {}
    )
    return Why(
        found,
        pd.DataFrame(table).assign(
            objective=held.objective + change,
            change=change,
            rule=[broken[0].place.in_file if broken else "" for broken in barred],
            broken=[" ".join(map(str, broken)) for broken in barred],
        ),
    )
