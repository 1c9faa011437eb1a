"""Why one operation is where it is."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.conveniences import WhyConveniences
from planlib.engine.evaluator import evaluator_for
from planlib.site.instance.tighten import tighten
from planlib.site.plan import start_indices
from planlib.site.results.plan_table import dates, in_days
from planlib.site.results.result import Result
from planlib.site.rules.timeline import Violation
from planlib.studies.what_if.explain import OthersHeld
from planlib.studies.what_if.move import find_operation

_MARGIN = 3  # days shown beyond the window, so that the rules which close it appear
_MOST_NEIGHBOURS = 12  # that are tried as shelter, the longest overlaps first
_AT_LIMIT = 1e-6  # of a pile's highest level
_SWING = 0.1  # likewise


@dataclass(frozen=True)
class Reasons:
    """The facts about one operation. Starts are periods, and amounts are of the objective."""

    result: Result
    op: int
    members: tuple[int, ...]  # itself, and any that move with it
    cost: float
    shelters: tuple[int, ...]  # the operations without which it would lose more
    sheltered: float  # how much more
    full: tuple[str, ...]  # the piles that fill while it runs
    empty: tuple[str, ...]
    run: tuple[int, int] | None  # of valid starts round its own
    # The rules at each end of that run; or, with no run, those that it breaks.
    before: tuple[Violation, ...]
    after: tuple[Violation, ...]
    changes: dict[int, float]  # by start


@dataclass(frozen=True, repr=False)
class Why(WhyConveniences):
    """Why one operation is where it is.

    `table` has a row per start in the operation's window, with the objective and any rule that
    forbids that start.
    """

    reasons: Reasons
    table: pd.DataFrame


def _shelter(held: OthersHeld, op: int) -> tuple[tuple[int, ...], float]:
    """Return the operations that shelter this one, and how much they save.

    Each is tried as the only neighbour, since of two that both shelter it neither would be missed.
    """
    own = list(held.members(op))
    stops = held.starts + held.evaluator.site.rules.duration
    shared = (
        np.minimum.outer(stops[own], stops) - np.maximum.outer(held.starts[own], held.starts)
    ).max(axis=0)
    near = [
        k for k in np.argsort(-shared, kind="stable").tolist() if k not in own and shared[k] > 0
    ][:_MOST_NEIGHBOURS]
    alone = held.impact(op, tuple(near))
    saved = held.cleaned(alone - held.impact(op))
    if not saved > 0:
        return (), 0.0
    savings = {k: held.cleaned(alone - held.impact(op, tuple(set(near) - {k}))) for k in near}
    return tuple(sorted((k for k in near if savings[k] > 0), key=lambda k: -savings[k])), saved


def _piles(result: Result, first: int, stop: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the piles that fill in these periods, and those that fall as far as they may.

    The largest swing comes first, and a pile that was all but there already is left out.
    """
    stock = result.site.network.stock
    span = slice(max(first, 0), max(stop, 0))
    if result.outcome is None:
        return (), ()
    level = result.outcome.level
    opening = (stock.opening + stock.carried * np.roll(level, 1, axis=1))[:, span][:, :1]
    floor = np.maximum(stock.minimum, stock.covers_outflow * (stock.outflow @ result.outcome.flow))
    top = level.max(axis=1, keepdims=True, initial=0)
    slack = _AT_LIMIT * top + result.site.noise
    rise, fall = (
        (way * (level[:, span] - opening) * at_limit[:, span]).max(axis=1, initial=0)
        for way, at_limit in ((1, level >= stock.live - slack), (-1, level <= floor + slack))
    )
    least = (_SWING * top + slack).ravel()
    full, empty = (
        tuple(
            stock.names[pile]
            for pile in np.argsort(-swing)
            if swing[pile] > max(least[pile], other[pile])
        )
        for swing, other in ((rise, fall), (fall, rise))
    )
    return full, empty


def reasons(result: Result, held: OthersHeld, op: int, tried: range) -> Reasons:
    """Return the facts about one operation, with the objective at each of the `tried` starts."""
    start = int(held.starts[op])
    run = held.run(op)
    own = held.members(op)
    before, after = (
        tuple(held.barred_by(op, edge))
        for edge in ((run[0] - 1, run[1] + 1) if run else (start, start))
    )
    changes = {period: held.change(op, period) for period in tried}
    stops = held.starts + result.site.rules.duration
    full, empty = _piles(result, held.starts[list(own)].min(), stops[list(own)].max())
    return Reasons(
        result,
        op,
        own,
        held.cost(op),
        *_shelter(held, op),
        full,
        empty,
        run,
        before,
        after,
        changes,
    )


def _window(held: OthersHeld, op: int) -> range:
    """Return the starts that any plan could give the operation, and a few more."""
    site = held.evaluator.site
    tight = tighten(site.rules)
    margin = _MARGIN * site.horizon.per_day
    own = np.flatnonzero(held.evaluator.free_starts(held.starts, op))
    periods = [held.starts[op], *own, *((tight.first[op], tight.last[op]) if tight else ())]
    return range(max(min(periods) - margin, 0), min(max(periods) + margin + 1, site.periods))


def why(result: Result, operation: Any) -> Why:
    """Return why an operation is where it is. See `Result.explain`."""
    site = result.site
    op = find_operation(result.site, operation)
    with evaluator_for(result) as evaluator:
        held = OthersHeld(evaluator, start_indices(site, result.require_plan()))
        window = _window(held, op)
        found = reasons(result, held, op, window)
        barred = [held.barred_by(op, period) for period in window]
    periods = np.array(window)
    change = np.array([found.changes[period] for period in window])
    table = {"start_day": in_days(site, periods) + 1} | (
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
