"""The compiled loop that runs one draw, from event to event.

Between events every rate is constant. An event is a change of capacity, the end of a period, or a
store that reaches a mark. A small LP then gives the new rates. Time is in periods, and amounts are
in the solvers' units. `stores.py` says what a store and its marks are.
"""

from typing import NamedTuple

from planlib.arrays import Array
from planlib.engine.search.kernels.simplex import Tableaus, solve_section
from planlib.lp.jit.compiled import kernel, threaded_kernel

UNLIMITED = 1e30
MARKS = 4
ABSENT = -1  # in place of a variable that a store does not need
_AT = 1e-8  # a level this near to a mark has reached it
_BROKEN = 1e-5  # rates that miss a limit by more are no solution
# Events for each store, with no change from outside. Levels that spiral towards their marks could
# take endless events, so after this many they are held still until something else happens.
_PATIENCE = 50


class Policy(NamedTuple):
    """The operator's LP, and how it changes with the period and the levels.

    A store's `draw` always runs at its limit. Its zones then make that good and fill it, the zone
    with the highest worth first.
    """

    # Where each quantity is among the LP's variables.
    link: Array
    capped: Array
    draw: Array  # by store
    zone: Array  # stores x (MARKS + 1): below, between and above its marks

    upper: Array  # by variable, when nothing holds it
    gain: Array  # by variable, before any price

    capacity: Array  # periods x links
    price: Array  # periods x links
    caps: Array  # periods x capped rows

    fastest_draw: Array  # by store
    fastest_fill: Array
    opens_as: Array  # periods x stores: the store whose level it takes, or ABSENT for none
    mark: Array  # periods x stores x MARKS, rising, as the period opens
    slope: Array  # how far each moves in the period
    worth: Array  # periods x stores x (MARKS + 1): of a unit in each zone

    # Link l's losses are those from `losses_from[l]` to `losses_from[l + 1]`.
    losses_from: Array
    loss: Array
    loss_link: Array
    is_planned: Array


class State(NamedTuple):
    """All that changes in a draw."""

    level: Array  # by store
    net: Array  # by store: how fast it fills
    in_force: Array  # by loss: how many stops cause it now
    kept: Array  # by link: the share of capacity that is left
    wanted: Array  # by variable: its gain now
    rate: Array  # by variable
    flow: Array  # periods x links: the totals so far
    closing: Array  # periods x stores


@kernel
def _apply(policy: Policy, state: State, loss: int, change: int) -> None:
    """Begin or end a loss. Of the planned ones the largest counts, and the others multiply."""
    state.in_force[loss] += change
    link = policy.loss_link[loss]
    planned = 0.0
    kept = 1.0
    for each in range(policy.losses_from[link], policy.losses_from[link + 1]):
        if state.in_force[each] > 0:
            if policy.is_planned[each]:
                planned = max(planned, policy.loss[each])
            else:
                kept *= 1 - policy.loss[each]
    state.kept[link] = kept * (1 - planned)


@kernel
def _open_period(policy: Policy, state: State, upper: Array, period: int) -> None:
    """Set the levels that the period opens with, and its prices and caps."""
    for store in range(len(state.level)):
        source = policy.opens_as[period, store]
        state.level[store] = 0.0 if source == ABSENT else state.level[source]
        for zone in range(MARKS + 1):
            if policy.zone[store, zone] != ABSENT:
                state.wanted[policy.zone[store, zone]] = policy.worth[period, store, zone]
    for link in range(len(policy.link)):
        variable = policy.link[link]
        state.wanted[variable] = policy.gain[variable] + policy.price[period, link]
    for row in range(len(policy.capped)):
        upper[policy.capped[row]] = policy.caps[period, row]


@kernel
def _limit_links(policy: Policy, state: State, upper: Array, period: int) -> None:
    for link in range(len(policy.link)):
        variable = policy.link[link]
        most = policy.capacity[period, link] * state.kept[link]
        upper[variable] = min(most, policy.upper[variable])


@kernel
def _near(level: float) -> float:
    return _AT + 1e-13 * abs(level)


@kernel
def _distance(
    policy: Policy, state: State, period: int, part: float, store: int, mark: int
) -> float:
    """Return how far a mark is above its store's level. `part` is of the period."""
    moved = part * policy.slope[period, store, mark]
    return float(policy.mark[period, store, mark] + moved - state.level[store])


@kernel
def _rate_to_keep_under(
    policy: Policy, state: State, period: int, part: float, store: int, mark: int
) -> float:
    """Return the fastest that a store can fill now, and not be above a mark a moment later."""
    distance = _distance(policy, state, period, part, store, mark)
    if abs(distance) <= _near(state.level[store]):
        return float(policy.slope[period, store, mark])
    return float(policy.fastest_fill[store] if distance > 0 else -policy.fastest_draw[store])


@kernel
def _limit_store(
    policy: Policy, state: State, upper: Array, period: int, part: float, store: int
) -> None:
    """Share out a store's range of rates among its zones. It may always stand still."""
    edge = min(_rate_to_keep_under(policy, state, period, part, store, 0), 0.0)
    edge = max(edge, -policy.fastest_draw[store])
    if policy.draw[store] != ABSENT:
        upper[policy.draw[store]] = -edge
    for zone in range(MARKS + 1):
        if policy.zone[store, zone] != ABSENT:
            limit = 0.0
            if zone < MARKS:
                limit = _rate_to_keep_under(policy, state, period, part, store, zone)
            upper[policy.zone[store, zone]] = max(limit - edge, 0.0)
            edge = max(edge, limit)


@kernel
def _hold_still(policy: Policy, upper: Array, store: int) -> None:
    if policy.draw[store] != ABSENT:
        upper[policy.draw[store]] = 0.0
    for variable in policy.zone[store]:
        if variable != ABSENT:
            upper[variable] = 0.0


@kernel
def _change_gains(lp: Tableaus, wanted: Array) -> None:
    """Give the LP these gains. Few change at an event, so only those are worked through."""
    gain = lp.gain[0]
    columns = lp.link_count[0]
    for j in range(columns):
        variable = lp.nonbasic[0, j]
        lp.reduced[0, j] += wanted[variable] - gain[variable]
        gain[variable] = wanted[variable]
    for i in range(lp.row_count[0]):
        variable = lp.basic[0, i]
        change = wanted[variable] - gain[variable]
        if change != 0:
            gain[variable] = wanted[variable]
            for j in range(columns):
                lp.reduced[0, j] += change * lp.tableau[0, j, i]


@kernel
def _solve(lp: Tableaus, state: State) -> bool:
    """Find the rates, and return whether that worked. If not, everything stands still."""
    for _ in range(2):
        if lp.age[0] == 0:
            for variable in range(len(state.wanted)):
                lp.gain[0, variable] = state.wanted[variable]
        else:
            _change_gains(lp, state.wanted)
        solve_section(lp, 0, False)
        for j in range(lp.link_count[0]):
            state.rate[lp.nonbasic[0, j]] = lp.nonbasic_value[0, j]
        missed = 0.0
        for i in range(lp.row_count[0]):
            variable = lp.basic[0, i]
            rate = lp.basic_value[0, i]
            missed = max(missed, -rate, rate - lp.upper[0, variable])
            state.rate[variable] = rate
        if missed <= _BROKEN:
            return True
        lp.age[0] = 0
    for variable in range(len(state.rate)):
        state.rate[variable] = 0.0
    return False


@kernel
def _net(policy: Policy, state: State, store: int) -> float:
    net = 0.0 if policy.draw[store] == ABSENT else -state.rate[policy.draw[store]]
    for variable in policy.zone[store]:
        if variable != ABSENT:
            net += state.rate[variable]
    return net


@kernel
def _until_a_mark(policy: Policy, state: State, period: int, part: float, wait: float) -> float:
    """Return the time until a store reaches a mark, if that is less than `wait`."""
    for store in range(len(state.level)):
        near = _near(state.level[store])
        for mark in range(MARKS):
            distance = _distance(policy, state, period, part, store, mark)
            speed = state.net[store] - policy.slope[period, store, mark]
            if abs(distance) > near and distance * speed > 0 and abs(distance) < wait * abs(speed):
                wait = distance / speed
    return wait


@kernel
def _advance(policy: Policy, state: State, period: int, time: float) -> None:
    for link in range(len(policy.link)):
        state.flow[period, link] += time * state.rate[policy.link[link]]
    for store in range(len(state.level)):
        state.level[store] += time * state.net[store]


@kernel
def _run_until(
    policy: Policy, state: State, lp: Tableaus, period: int, part: float, until: float
) -> float:
    """Run from one part of a period to another with no change of capacity. See `run_periods`."""
    upper = lp.upper[0]
    patience = _PATIENCE * (1 + len(state.level))
    stalled = 0.0
    _limit_links(policy, state, upper, period)
    for step in range(patience + 1):
        for store in range(len(state.level)):
            _limit_store(policy, state, upper, period, part, store)
            if step == patience:
                _hold_still(policy, upper, store)
        is_solved = _solve(lp, state)
        for store in range(len(state.level)):
            state.net[store] = _net(policy, state, store)
        wait = until - part
        if step < patience:
            wait = _until_a_mark(policy, state, period, part, wait)
        _advance(policy, state, period, wait)
        if step == patience or not is_solved:
            stalled += wait
        if wait == until - part:
            break
        part += wait
    return stalled


@threaded_kernel
def run_periods(
    policy: Policy,
    state: State,
    lp: Tableaus,
    first: int,
    stop: int,
    time: Array,
    loss: Array,
    change: Array,
) -> float:
    """Fill in the state's flows and levels for these periods, and return the time stalled.

    At each `time`, in order, a `loss` begins (`change` 1) or ends (-1). The last time is unlimited.
    """
    for each in range(len(state.in_force)):
        _apply(policy, state, each, -state.in_force[each])
    stalled = 0.0
    due = 0
    for period in range(first, stop):
        _open_period(policy, state, lp.upper[0], period)
        part = 0.0
        while part < 1:
            while time[due] - period <= part:
                _apply(policy, state, loss[due], change[due])
                due += 1
            until = min(time[due] - period, 1.0)
            stalled += _run_until(policy, state, lp, period, part, until)
            part = until
        for store in range(len(state.level)):
            state.closing[period, store] = state.level[store]
    return stalled
