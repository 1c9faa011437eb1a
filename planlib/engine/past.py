"""A site under the terms of a re-plan: what has begun is pinned, and stock is as measured."""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.network import Stock
from planlib.instance.rules import Alignment, Rules
from planlib.instance.scaling import in_solver_units
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.results.terms import Terms
from planlib.site.plan import plan_keys, start_indices
from planlib.site.site import Site, instance_of

_SURPLUS_WEIGHT = 1e-4  # beside a shortfall's 1: reaching a level comes before coming down to one
_DECIMALS = 10  # in the solvers' units; what lies beyond is noise
_REMEMBERED = 16  # pasts: the search for a conflict asks for the same few again and again
_remembered: dict[bytes, Stock] = {}

Levels = Mapping[int, float]  # by pile


def _frozen_alignment(rule: Alignment, booked: Array, today: int) -> Alignment:
    """Return the rule without what only the past could have met."""
    if booked[rule.operation] >= today:
        return rule
    first = booked[rule.operation] + rule.first
    last = booked[rule.operation] + rule.last
    so_far = sum(bool(first <= booked[other] <= min(last, today - 1)) for other in rule.others)
    return replace(
        rule, at_least=rule.at_least if last >= today else 0, at_most=max(rule.at_most, so_far)
    )


def _frozen(rules: Rules, today: int) -> Rules:
    """Return the rules with what has begun pinned, and none that only the past could have met."""
    booked = rules.booked
    ends = booked + rules.duration
    begun = booked < today
    period = np.arange(rules.allowed.shape[1])

    busy_until = np.zeros(len(booked), dtype=np.int64)  # by series: the past may be out of order
    np.maximum.at(busy_until, rules.series[begun], ends[begun])
    still_open = rules.allowed & (period >= today) & (period >= busy_until[rules.series, None])
    running = begun[:, None] & (period >= booked[:, None]) & (period < ends[:, None])
    return replace(
        rules,
        allowed=np.where(begun[:, None], period == booked[:, None], still_open),
        gaps=rules.gaps[~begun[rules.gaps[:, :2]].all(axis=1)],
        apart=rules.apart[~begun[rules.apart].all(axis=1)],
        alignments=tuple(_frozen_alignment(rule, booked, today) for rule in rules.alignments),
        crew_capacity=np.maximum(rules.crew_capacity, rules.crew_need @ running),
    )


def _widened(stock: Stock, today: int) -> Stock:
    """Return the stock with limits in the past that standing still would meet."""
    initial = stock.opening[:, :1]
    minimum = stock.minimum.copy()
    minimum[:, :today] = np.minimum(minimum[:, :today], initial)
    over = stock.over.copy()
    over[:, :today] = np.maximum(over[:, :today], initial - stock.live[:, :today])
    return replace(stock, minimum=minimum, over=over)


def _aimed_at(program: Program, columns: Array, targets: Array, free_rows: Array) -> Program:
    """Return the LP that brings these columns nearest to their targets, ignoring `free_rows`."""
    aimed = program.aimed_at(columns, targets)
    aimed.row_lower[free_rows] = -np.inf
    aimed.row_upper[free_rows] = np.inf
    aimed.gain[len(program.gain) + len(targets) :] *= _SURPLUS_WEIGHT
    return aimed


def _nearest_levels(instance: Instance, today: int, measured: Levels) -> Levels | None:
    """Return the levels nearest to those measured at which the past can end, if it can."""
    from planlib.model.flow import flow_program  # CVXPY takes seconds to import

    instance = in_solver_units(instance)
    program = flow_program(instance)
    closing = program.columns["level"][list(measured), today - 1]
    targets = np.array(list(measured.values())) / instance.scale.amount
    aimed = _aimed_at(program, closing, targets, free_rows=program.rows["balance"][:, today:])

    booked = instance.rules.booked
    own = instance.own_on_flows
    capacity = instance.capacity_under(booked)
    if not own:  # which may ask for flow in the future too
        capacity[:, today:] = 0
    flows = Pricer(aimed).price(capacity, own.taken_by(booked) if own else None)
    if flows is None:
        return None
    reached = flows.x[closing].round(_DECIMALS).clip(min=0) * instance.scale.amount
    return dict(zip(measured, reached, strict=True))


def _leading_to(
    stock: Stock, today: int, measured: Levels, reached: Levels, tolerance: float
) -> Stock:
    """Return the stock with each pile going on from its measured level.

    A pile that can end the past at that level must. Any other comes as near as it can, and is
    reset.
    """
    minimum = stock.minimum.copy()
    maximum = stock.maximum.copy()
    carried = stock.carried.copy()
    opening = stock.opening.copy()
    for pile, level in measured.items():
        if pile in reached and abs(reached[pile] - level) <= tolerance:
            minimum[pile, today - 1] = maximum[pile, today - 1] = reached[pile]
            continue
        if pile in reached:
            minimum[pile, today - 1] = max(minimum[pile, today - 1], min(level, reached[pile]))
        carried[pile, today : today + 1] = 0  # a slice, as the whole horizon may be past
        opening[pile, today : today + 1] = level
    return replace(stock, minimum=minimum, maximum=maximum, carried=carried, opening=opening)


def _stock_after(instance: Instance, today: int, measured: Levels, tolerance: float) -> Stock:
    """Return the stock limits of a re-plan. Those that the past cannot have met give way."""
    stock = instance.network.stock
    widened = _widened(stock, today)
    can_stand_still = (widened.minimum == stock.minimum).all() and (
        widened.over == stock.over
    ).all()
    if today == 0 or (can_stand_still and not measured):
        return _leading_to(stock, today, measured, {}, 0)
    for limits in (stock, widened):
        reached = _nearest_levels(instance.with_stock(limits), today, measured)
        if reached is not None:
            return _leading_to(limits, today, measured, reached, tolerance)
    if instance.own:
        return _stock_after(instance.with_own(None), today, measured, tolerance)
    return widened


def _with_past_stock(
    instance: Instance, today: int, measured: Levels, tolerance: float
) -> Instance:
    booked = instance.rules.booked
    own = (instance.own_on_flows.stamp, booked) if instance.own_on_flows else None
    past = (instance.network, instance.capacity_under(booked)[:, :today], measured, own)
    key = hashlib.sha256(pickle.dumps(past)).digest()
    stock = _remembered.get(key)
    if stock is None:
        if len(_remembered) >= _REMEMBERED:
            _remembered.clear()
        stock = _remembered[key] = _stock_after(instance, today, measured, tolerance)
    return instance.with_stock(stock)


def instance_under(site: Site, terms: Terms, in_decades: bool = True) -> Instance:
    """Return the site as the solvers see it under these terms. See `in_solver_units`."""
    instance = instance_of(site, terms.own)
    if terms.start is not None:
        # An added operation is booked past the horizon. It always moves, so the limit allows that.
        is_added = np.array([key in terms.start._added for key in plan_keys(site)], dtype=bool)
        booked = np.where(is_added, site.periods + 1, start_indices(site, terms.start))
        most = None if terms.max_moves is None else terms.max_moves + int(is_added.sum())
        rules = replace(instance.rules, booked=booked, max_moves=most)
        instance = replace(instance, rules=rules)
    if terms.published is not None and site.move_costs.any():
        starts = instance.values.starts.charging_moves(*terms.moves_charged(site))
        values = replace(instance.values, starts=starts)
        instance = replace(instance, values=values, rules=replace(instance.rules, moves_cost=True))
    if terms.freeze_until is not None:
        today = terms.periods_passed(site.horizon)
        instance = replace(instance, rules=_frozen(instance.rules, today))
        piles = site.network.stock.names
        if piles:
            measured = {piles.index(name): level for name, level in terms.levels.items()}
            instance = _with_past_stock(instance, today, measured, site.level_noise)
    return in_solver_units(instance, in_decades)
