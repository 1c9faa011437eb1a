"""A site as the optimisers see it in a re-plan, where the past must lead to the levels that were measured."""

import hashlib
import pickle
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.site.ceilings import find_ceilings
from planlib.site.instance.scaling import in_solver_units
from planlib.site.network import Stock
from planlib.site.replan import Replan
from planlib.site.site import Site
from planlib.site.values import earning_links

_SURPLUS_WEIGHT = 1e-4  # beside a shortfall's 1: reaching a level comes before coming down to one
_DECIMALS = 10  # in the solvers' units; what lies beyond is noise
_REMEMBERED = 16  # pasts: the search for a conflict asks for the same few again and again
_remembered: dict[bytes, Stock] = {}

Levels = Mapping[int, float]  # by pile


def _with_stock(site: Site, stock: Stock) -> Site:
    network = replace(site.network, stock=stock)
    ceilings = find_ceilings(network, site.losses, site.extra_losses, earning_links(network, site.values))
    return replace(site, network=network, ceilings=ceilings)


def _widened(stock: Stock, today: int) -> Stock:
    """With limits in the past that standing still would meet."""
    minimum, over, initial = stock.minimum.copy(), stock.over.copy(), stock.opening[:, :1]
    minimum[:, :today] = np.minimum(minimum[:, :today], initial)
    over[:, :today] = np.maximum(over[:, :today], initial - stock.live[:, :today])
    return replace(stock, minimum=minimum, over=over)


def _aimed_at(program: Program, columns: Array, targets: Array, free_rows: Array) -> Program:
    """The LP that brings these columns as near to their targets as it can, with no regard to `free_rows`."""
    lower, upper = np.append(program.row_lower, targets), np.append(program.row_upper, targets)
    lower[free_rows], upper[free_rows] = -np.inf, np.inf
    matrix = sp.vstack([program.matrix, gather(columns, len(program.gain)).T], format="csr")
    aimed = replace(program.without_objective(), matrix=matrix, row_lower=lower, row_upper=upper)
    aimed = aimed.elastic(len(program.row_lower) + np.arange(len(targets)), price=1.0)
    aimed.gain[len(program.gain) + len(targets) :] *= _SURPLUS_WEIGHT
    return aimed


def _nearest_levels(site: Site, today: int, measured: Levels) -> Levels | None:
    """The levels nearest to those measured at which the past can end. None if no flow meets its limits."""
    from planlib.model.flow import flow_program  # CVXPY takes seconds to import

    scaled = in_solver_units(site)
    program, own, booked = flow_program(scaled), scaled.own_on_flows, scaled.rules.booked
    closing = program.columns["level"][list(measured), today - 1]
    targets = np.array(list(measured.values())) / scaled.scale.amount
    aimed = _aimed_at(program, closing, targets, free_rows=program.rows["balance"][:, today:])
    capacity = scaled.capacity_under(booked)
    if not own:  # which may ask for flow in the future too
        capacity[:, today:] = 0
    flows = Pricer(aimed).price(capacity, own.taken_by(booked) if own else None)
    if flows is None:
        return None
    return dict(zip(measured, flows.x[closing].round(_DECIMALS).clip(min=0) * scaled.scale.amount, strict=True))


def _leading_to(stock: Stock, today: int, measured: Levels, reached: Levels, tolerance: float) -> Stock:
    """A pile that can end the past at its measured level must. Any other comes as near as it can, and is reset."""
    minimum, maximum, carried, opening = (
        a.copy() for a in (stock.minimum, stock.maximum, stock.carried, stock.opening)
    )
    for pile, level in measured.items():
        if pile in reached and abs(reached[pile] - level) <= tolerance:
            minimum[pile, today - 1] = maximum[pile, today - 1] = reached[pile]
            continue
        if pile in reached:
            minimum[pile, today - 1] = max(minimum[pile, today - 1], min(level, reached[pile]))
        carried[pile, today : today + 1], opening[pile, today : today + 1] = 0, level
    return replace(stock, minimum=minimum, maximum=maximum, carried=carried, opening=opening)


def _stock_after(site: Site, today: int, measured: Levels) -> Stock:
    """Past days cannot be mended, so where they cannot have met their limits, those give way."""
    stock, widened = site.network.stock, _widened(site.network.stock, today)
    stood_still = (widened.minimum == stock.minimum).all() and (widened.over == stock.over).all()
    if today == 0 or (stood_still and not measured):
        return _leading_to(stock, today, measured, {}, 0)
    for limits in (stock, widened):
        if (reached := _nearest_levels(_with_stock(site, limits), today, measured)) is not None:
            return _leading_to(limits, today, measured, reached, site.level_noise)
    return _stock_after(site.with_own(None), today, measured) if site.own else widened


def restrict(site: Site, replan: Replan) -> Site:
    """The site within the limits of a re-plan, in the solvers' units."""
    site, today = replan.with_timing_limits(site), replan.frozen
    if today is None or not site.network.stock.names:
        return in_solver_units(site)
    measured = {site.network.stock.names.index(name): level for name, level in replan.levels.items()}
    past = site.capacity_under(site.rules.booked)[:, :today]
    own = site.own_on_flows and (site.own_on_flows.fingerprint, site.rules.booked)
    key = hashlib.sha256(pickle.dumps((site.network, past, measured, own))).digest()
    if (stock := _remembered.get(key)) is None:
        if len(_remembered) >= _REMEMBERED:
            _remembered.clear()
        stock = _remembered[key] = _stock_after(site, today, measured)
    return in_solver_units(_with_stock(site, stock))
