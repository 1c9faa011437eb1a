"""Ramp-ups and work under way as the solvers see them: dummy operations that only take capacity.

Each is pinned, or tied rigidly to the operation that it follows. Where several losses apply the
largest counts, so a dummy reaches back over whatever loses as much as it does. In a falling ramp-up
each therefore starts with its operation, and never after the horizon.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.rules import NO_OPERATION, Rules
from planlib.instance.start_costs import StartCosts


@dataclass(frozen=True)
class _Dummy:
    leader: int
    offset: int  # from the leader's start, or from the horizon's
    duration: int
    losses: dict[int, float]  # by link


def _kinds(instance: Instance) -> list[list[_Dummy]]:
    """Return the dummies, grouped by the series that they follow and their place in its ramp-up."""
    extra_losses = instance.extra_losses
    rules = instance.rules
    profiles = defaultdict[tuple[int, int], dict[int, float]](dict)
    # A first of None is the leader's start.
    spells = defaultdict[tuple[int, int | None, int], dict[int, float]](dict)
    columns = (
        extra_losses.op,
        extra_losses.link,
        extra_losses.first,
        extra_losses.stop,
        extra_losses.loss,
    )
    for op, link, first, stop, loss in zip(*(column.tolist() for column in columns), strict=True):
        if op == NO_OPERATION:
            spells[op, first, stop][link] = loss
        else:
            profiles[op, link][first] = loss
    day = instance.per_day
    for (op, link), ramp in profiles.items():
        for first, loss in ramp.items():
            stop = first + day
            while ramp.get(stop, 0) >= loss:
                stop += day
            while ramp.get(first - day, 0) >= loss:
                first -= day
            reaches_start = first == 0 and instance.losses[op, link] >= loss
            losses = spells[op, None if reaches_start else first, stop]
            losses[link] = max(loss, losses.get(link, 0))
    kinds = defaultdict[tuple[int, int | None, int], list[_Dummy]](list)
    for (op, begins, stop), losses in sorted(spells.items(), key=lambda spell: spell[0][0]):
        series = op if op == NO_OPERATION else rules.series[op]
        ends = 0 if op == NO_OPERATION else int(rules.duration[op])
        offset = 0 if begins is None else ends + begins
        kinds[series, begins, stop].append(_Dummy(op, offset, ends + stop - offset, losses))
    return list(kinds.values())


def _widened(array: Array, by: int, fill: float | None = None) -> Array:
    """Return the array with `by` more columns, which hold `fill` or else repeat the last."""
    widths = [(0, 0)] * (array.ndim - 1) + [(0, by)]
    if fill is None:
        return np.pad(array, widths, mode="edge")
    return np.pad(array, widths, constant_values=fill)


def _with_idle_periods(instance: Instance, more: int) -> Instance:
    """Return the instance with so many more periods after the horizon in its flows.

    Nothing flows there, and nothing is in stock.
    """
    network = instance.network
    stock = instance.network.stock
    values = instance.values
    ceilings = instance.ceilings
    rules = instance.rules
    unruled = instance.periods + more - rules.allowed.shape[1]
    emptied: dict[str, Any] = {
        name: _widened(getattr(stock, name), more, 0) for name in ("carried", "opening", "minimum")
    }
    emptied["maximum"] = _widened(stock.maximum, more, np.inf)
    return replace(
        instance,
        network=replace(
            network,
            capacity=_widened(network.capacity, more, 0),
            shared_limit=_widened(network.shared_limit, more),
            stock=replace(
                stock, live=_widened(stock.live, more), over=_widened(stock.over, more), **emptied
            ),
        ),
        values=replace(
            values,
            discount=_widened(values.discount, more),
            link=_widened(values.link, more),
            starts=replace(
                values.starts,
                curves=_widened(values.starts.curves, more),
                elapsed=_widened(values.starts.elapsed, more),
            ),
        ),
        ceilings=replace(
            ceilings, flow=_widened(ceilings.flow, more, 0), stock=_widened(ceilings.stock, more)
        ),
        rules=replace(
            rules,
            allowed=_widened(rules.allowed, unruled, 0),
            crew_capacity=_widened(rules.crew_capacity, unruled, np.inf),
        ),
    )


def _rules(rules: Rules, kinds: list[list[_Dummy]]) -> Rules:
    """Return the rules with the dummies added.

    Dummies of one kind form a series for as long as they cannot overlap, which the bounds use.
    """
    dummies = [dummy for kind in kinds for dummy in kind]
    periods = rules.allowed.shape[1]
    soonest = rules.allowed.argmax(axis=1)
    latest = periods - 1 - rules.allowed[:, ::-1].argmax(axis=1)
    steps = {
        (first, second): (least, most) for first, second, least, most in rules.gaps[::-1].tolist()
    }
    allowed = np.zeros((len(dummies), periods), dtype=bool)
    ties = []
    gaps = []
    for row, dummy in enumerate(dummies):
        if dummy.leader == NO_OPERATION:
            allowed[row, dummy.offset] = True
        else:
            allowed[row] = np.roll(rules.allowed[dummy.leader], dummy.offset)
            ties.append((dummy.leader, len(rules.duration) + row, dummy.offset, dummy.offset))
    series = rules.series.tolist()
    for kind in kinds:
        series.append(series[-1] + 1 if series else 0)
        for one, other in pairwise(kind):
            least, most = steps.get((one.leader, other.leader), (-periods, periods))
            least = max(least, soonest[other.leader] - latest[one.leader])
            shift = other.offset - one.offset
            in_turn = least + shift >= one.duration
            if in_turn:
                gaps.append((len(series) - 1, len(series), least + shift, most + shift))
            series.append(series[-1] if in_turn else series[-1] + 1)
    return replace(
        rules,
        duration=np.append(rules.duration, [dummy.duration for dummy in dummies]),
        series=np.array(series, dtype=np.int64),
        allowed=np.vstack([rules.allowed, allowed]),
        gaps=np.vstack([rules.gaps, np.array(ties + gaps, dtype=np.int64).reshape(-1, 4)]),
        crew_need=_widened(rules.crew_need, len(dummies), 0),
    )


def _free(instance: Instance, dummies: int) -> StartCosts:
    """Return the start costs with so many more operations, which cost nothing."""
    costs = instance.values.starts
    return StartCosts(
        curves=np.pad(costs.curves, ((0, 1), (0, 0))),
        curve=_widened(costs.curve, dummies, len(costs.curves)),
        delay=_widened(costs.delay, dummies, 0),
        follows=_widened(costs.follows, dummies, NO_OPERATION),
        interval=_widened(costs.interval, dummies, 0),
        elapsed=costs.elapsed,
    )


def with_room_to_leave_out(instance: Instance) -> Instance:
    """Return the instance with an idle period for `Rules.left_out`, if it has that start."""
    more = instance.rules.allowed.shape[1] - instance.periods
    return _with_idle_periods(instance, more) if more else instance


def with_dummies(instance: Instance) -> Instance:
    """Return the instance with its ramp-ups and work under way as dummy operations.

    The user's operations come first. Plans and `rules.booked` hold those alone.
    """
    instance = with_room_to_leave_out(instance)
    kinds = _kinds(instance)
    dummies = [dummy for kind in kinds for dummy in kind]
    if not dummies:
        return instance
    room = instance.rules.allowed[:, ::-1].argmax(axis=1)  # after each operation's last start
    following = (dummy for dummy in dummies if dummy.leader != NO_OPERATION)
    overrun = max((dummy.offset - int(room[dummy.leader]) for dummy in following), default=0)
    if overrun > 0:
        instance = _with_idle_periods(instance, overrun)
    losses = sp.lil_array((len(dummies), instance.losses.shape[1]))
    for row, dummy in enumerate(dummies):
        losses[row, list(dummy.losses)] = list(dummy.losses.values())
    rules = _rules(instance.rules, kinds)
    extended = replace(
        instance,
        losses=sp.vstack([instance.losses, losses], format="csr"),
        rules=rules,
        values=replace(instance.values, starts=_free(instance, len(dummies))),
    )
    return extended.with_own(
        instance.own.widened(len(rules.duration), instance.periods) if instance.own else None
    )
