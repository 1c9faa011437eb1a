"""Seeded instances that are built from arrays, and their plans' values without planlib's model.

Link 0 feeds a pile, and links 1 and 2 ship from it.
"""

import itertools
from functools import cache

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from planlib.instance.ceilings import find_ceilings
from planlib.instance.instance import Instance
from planlib.instance.network import ExtraLosses, Network, Shipments, Stock
from planlib.instance.rules import NO_OPERATION, Alignment, Budget, Rules
from planlib.instance.start_costs import StartCosts
from planlib.instance.values import Values

PERIODS = 7
OPERATIONS = 3
NONE = np.zeros(0, dtype=int)


def _network(rng):
    def by_period(value):
        return np.full((1, PERIODS), float(value))

    no_rows = sp.csr_array((0, 3))
    is_first = np.eye(1, PERIODS)
    stock = Stock(
        names=("pile",),
        inflow=sp.csr_array([[1.0, 0, 0]]),
        outflow=sp.csr_array([[0, 1.0, 1.0]]),
        carried=1 - is_first,
        opening=is_first * rng.integers(0, 30),
        minimum=by_period(0),
        maximum=by_period(np.inf),
        live=by_period(30),
        over=by_period(rng.integers(0, 40)),
        covers_outflow=False,
    )
    return Network(
        links=("feed", "a", "b"),
        intakes=no_rows,
        capacity=rng.integers(20, 60, (3, PERIODS)).astype(float),
        into_sink=np.array([False, True, True]),
        conservation=no_rows,
        splits=no_rows,
        shared=sp.csr_array([[0, 1.0, 1.0]]),
        shared_limit=by_period(70),
        blends=no_rows,
        stock=stock,
        shipments=Shipments((), NONE, NONE, NONE, np.zeros(0)),
    )


def _rules(rng):
    duration = rng.integers(1, 3, OPERATIONS)
    ends_in_time = np.arange(PERIODS) + duration[:, None] <= PERIODS
    return Rules(
        duration=duration,
        series=np.arange(OPERATIONS),
        allowed=ends_in_time & (rng.random((OPERATIONS, PERIODS)) < 0.85),
        gaps=np.array([[0, 1, 1, 4]]),
        apart=np.array([[1, 2]]),
        alignments=(Alignment(0, (2,), -3, 3, 1, 1),),
        crew_need=np.array([[2.0, 0, 2.0]]),
        crew_capacity=rng.integers(3, 6, (1, PERIODS)).astype(float),
        budget=Budget(),
        booked=NONE,
    )


def _values(rng):
    """Operation 1 is due two periods after operation 0 starts."""
    starts = StartCosts(
        curves=rng.integers(0, 20, (OPERATIONS, PERIODS + 1)).astype(float),
        curve=np.arange(OPERATIONS),
        delay=np.array([0, 3.0, 0]),
        follows=np.array([NO_OPERATION, 0, NO_OPERATION]),
        interval=np.array([0, 2, 0]),
        elapsed=np.arange(PERIODS + 1.0),
    )
    return Values(
        discount=np.ones(PERIODS),
        link=np.outer([0, 1.0, 2.0], np.ones(PERIODS)),
        overstock=np.array([0.25]),
        holding=np.zeros(1),
        recovery=np.zeros(1),
        shortfall=np.zeros(0),
        shortfall_due=np.zeros(0),
        starts=starts,
    )


@cache
def instance(seed):
    rng = np.random.default_rng(seed)
    network = _network(rng)
    losses = sp.csr_array([[1.0, 0, 0], [0, 1.0, 0.5], [0.4, 0, 1.0]])
    no_more = ExtraLosses(NONE, NONE, NONE, NONE, np.zeros(0))
    ceilings = find_ceilings(network, losses, no_more, network.into_sink)
    rules = _rules(rng)
    return Instance(PERIODS, OPERATIONS, network, losses, no_more, rules, _values(rng), ceilings)


def _is_valid(rules, starts):
    runs = [set(range(a, a + length)) for a, length in zip(starts, rules.duration, strict=True)]
    return (
        all(rules.allowed[op, start] for op, start in enumerate(starts))
        and 1 <= starts[1] - starts[0] <= 4
        and abs(starts[2] - starts[0]) <= 3
        and not runs[1] & runs[2]
        and all(rules.crew_capacity[0, period] >= 4 for period in runs[0] & runs[2])
    )


def _value(problem, starts):
    """The columns are the three flows, and then the overstock."""
    network = problem.network
    capacity = network.capacity.copy()
    for op, start in enumerate(starts):
        run = slice(start, start + problem.rules.duration[op])
        left = network.capacity[:, run] * (1 - problem.losses.toarray()[op, :, None])
        capacity[:, run] = np.minimum(capacity[:, run], left)
    so_far = np.tri(PERIODS)
    each = np.eye(PERIODS)
    level = np.hstack([so_far, -so_far, -so_far, 0 * each])
    overstock = np.hstack([0 * each, 0 * each, 0 * each, each])
    shipped = np.hstack([0 * each, each, each, 0 * each])
    opening = network.stock.opening[0, 0]
    best = linprog(
        np.repeat([0, -1, -2, 0.25], PERIODS),
        np.vstack([-level, level - overstock, shipped]),
        np.repeat([opening, 30 - opening, 70], PERIODS),
        bounds=[(0, most) for most in np.append(capacity, network.stock.over)],
    )
    costs = problem.values.starts.curves[np.arange(OPERATIONS), starts].sum()
    return -best.fun - costs - 3 * max(starts[1] - starts[0] - 2, 0)


@cache
def valid_plans(seed):
    """The value of every valid plan, by its starts."""
    problem = instance(seed)
    plans = itertools.product(range(PERIODS), repeat=OPERATIONS)
    return {plan: _value(problem, plan) for plan in plans if _is_valid(problem.rules, plan)}
