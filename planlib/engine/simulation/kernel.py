"""The compiled loop that runs one draw, from event to event.

Between events every rate is constant. An event is a change of capacity, the end of a period, a ship
that is full, or a level that reaches a mark. A small LP then gives the new rates. Time is in
periods, and amounts are in the solvers' units.
"""

from typing import NamedTuple

from planlib.arrays import Array
from planlib.engine.search.kernels.simplex import Tableaus, solve_section
from planlib.lp.jit.compiled import kernel, threaded_kernel

UNLIMITED = 1e30
_AT = 1e-8  # a level this near to a mark has reached it
_BROKEN = 1e-5  # rates that miss a limit by more are no solution
_NO_SHIP = -1
# Events for each pile, with no change from outside. Levels that spiral towards their marks could
# take endless events, so after this many they are held still until something else happens.
_PATIENCE = 50


class Policy(NamedTuple):
    """The operator's LP, and how it changes with the period and the levels."""

    # Where each quantity is among the LP's variables.
    link: Array
    fill: Array  # by pile
    draw: Array
    rise: Array  # filling that a floor forces
    fall: Array  # drawing that a top forces
    cover_fill: Array  # the same for a pile's level less this period's outflow, if it must cover it
    cover_draw: Array
    capped: Array

    upper: Array  # by variable, when nothing holds it
    gain: Array  # by variable, before any price

    capacity: Array  # periods x links
    price: Array  # periods x links
    caps: Array  # periods x capped rows
    floor: Array  # (periods + 1) x piles
    top: Array
    cover: Array  # periods x piles: what a pile keeps back of its cover, to spend evenly
    marks: Array  # periods x piles x marks, rising
    worth: Array  # periods x piles x (marks + 1): of a unit below, between and above the marks

    berth: Array  # the links that load ships
    ship_link: Array
    ship_gain: Array
    # The ships of period d are `waiting[waiting_from[d] : waiting_from[d + 1]]`, in turn.
    waiting_from: Array
    waiting: Array

    # Link l's losses are those from `losses_from[l]` to `losses_from[l + 1]`.
    losses_from: Array
    loss: Array
    loss_link: Array
    is_planned: Array


class State(NamedTuple):
    """All that changes in a draw."""

    level: Array
    cover: Array
    left: Array  # to load, by ship
    loading: Array  # by link: its ship
    in_force: Array  # by loss: how many stops cause it now
    kept: Array  # by link: the share of capacity that is left
    wanted: Array  # by variable: its gain now
    rate: Array  # by variable
    flow: Array  # periods x links: the totals so far
    closing: Array  # periods x piles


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
def _set_links(policy: Policy, state: State, upper: Array, period: int) -> None:
    """Set what each link can carry now, and what it earns."""
    for link in range(len(policy.link)):
        variable = policy.link[link]
        most = policy.capacity[period, link] * state.kept[link]
        upper[variable] = min(most, policy.upper[variable])
        state.wanted[variable] = policy.gain[variable] + policy.price[period, link]
    for row in range(len(policy.capped)):
        upper[policy.capped[row]] = policy.caps[period, row]

    for link in policy.berth:
        state.loading[link] = _NO_SHIP
    for turn in range(policy.waiting_from[period], policy.waiting_from[period + 1]):
        ship = policy.waiting[turn]
        link = policy.ship_link[ship]
        if state.loading[link] == _NO_SHIP and state.left[ship] > _AT:
            state.loading[link] = ship
            state.wanted[policy.link[link]] += policy.ship_gain[ship]
    for link in policy.berth:
        if state.loading[link] == _NO_SHIP:
            upper[policy.link[link]] = 0.0


@kernel
def _near(level: float) -> float:
    return _AT + 1e-13 * abs(level)


@kernel
def _set_pile(
    policy: Policy, state: State, upper: Array, period: int, part: float, pile: int
) -> None:
    """Set how fast a pile may fill or be drawn, and what that is worth. `part` is of the period."""
    level = state.level[pile]
    near = _near(level)
    above = 0
    below = 0
    for mark in range(policy.marks.shape[2]):
        above += level >= policy.marks[period, pile, mark] - near
        below += level > policy.marks[period, pile, mark] + near
    fill = policy.fill[pile]
    draw = policy.draw[pile]
    state.wanted[fill] = policy.gain[fill] + policy.worth[period, pile, above]
    state.wanted[draw] = policy.gain[draw] - policy.worth[period, pile, below]

    floor_slope = policy.floor[period + 1, pile] - policy.floor[period, pile]
    top_slope = policy.top[period + 1, pile] - policy.top[period, pile]
    over_floor = level - policy.floor[period, pile] - part * floor_slope
    under_top = policy.top[period, pile] + part * top_slope - level
    most_fill = most_draw = policy.upper[fill]
    rise = fall = 0.0
    if over_floor < -near:
        most_draw = 0.0
        rise = policy.upper[fill]
    elif over_floor <= near:
        most_draw = max(-floor_slope, 0.0)
        rise = max(floor_slope, 0.0)
    if under_top < -near:
        most_fill = 0.0
        fall = policy.upper[fill]
    elif under_top <= near:
        most_fill = max(top_slope, 0.0)
        fall = max(-top_slope, 0.0)
    rise = min(rise, most_fill)
    fall = min(fall, most_draw)
    upper[policy.rise[pile]] = rise
    upper[policy.fall[pile]] = fall
    upper[fill] = most_fill - rise
    upper[draw] = most_draw - fall


@kernel
def _set_piles(policy: Policy, state: State, upper: Array, period: int, part: float) -> None:
    for pile in range(len(state.level)):
        _set_pile(policy, state, upper, period, part, pile)
    for pile in range(len(policy.cover_draw)):
        variable = policy.cover_draw[pile]
        near = _near(state.level[pile])
        upper[variable] = policy.upper[variable]
        if state.cover[pile] <= near:
            upper[variable] = 0.0
        elif state.cover[pile] <= (1 - part) * policy.cover[period, pile] + near:
            upper[variable] = policy.cover[period, pile]


@kernel
def _hold_piles_still(policy: Policy, upper: Array) -> None:
    for pile in range(len(policy.fill)):
        upper[policy.fill[pile]] = upper[policy.draw[pile]] = 0.0
        upper[policy.rise[pile]] = upper[policy.fall[pile]] = 0.0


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
def _net(policy: Policy, state: State, pile: int) -> float:
    filling = state.rate[policy.fill[pile]] + state.rate[policy.rise[pile]]
    return filling - state.rate[policy.draw[pile]] - state.rate[policy.fall[pile]]


@kernel
def _cover_net(policy: Policy, state: State, pile: int) -> float:
    return state.rate[policy.cover_fill[pile]] - state.rate[policy.cover_draw[pile]]


@kernel
def _sooner(wait: float, distance: float, speed: float, near: float) -> float:
    """Return the time that it takes to cover a signed distance, if that is less than `wait`."""
    if abs(distance) > near and distance * speed > 0 and abs(distance) < wait * abs(speed):
        return distance / speed
    return wait


@kernel
def _until_a_mark(policy: Policy, state: State, period: int, part: float, wait: float) -> float:
    """Return the time until a level reaches a mark, or else `wait`."""
    for pile in range(len(state.level)):
        level = state.level[pile]
        near = _near(level)
        net = _net(policy, state, pile)
        for mark in range(policy.marks.shape[2]):
            wait = _sooner(wait, policy.marks[period, pile, mark] - level, net, near)
        slope = policy.floor[period + 1, pile] - policy.floor[period, pile]
        wait = _sooner(wait, policy.floor[period, pile] + part * slope - level, net - slope, near)
        slope = policy.top[period + 1, pile] - policy.top[period, pile]
        wait = _sooner(wait, policy.top[period, pile] + part * slope - level, net - slope, near)
    for pile in range(len(policy.cover_draw)):
        pace = policy.cover[period, pile]
        distance = (1 - part) * pace - state.cover[pile]
        speed = _cover_net(policy, state, pile) + pace
        wait = _sooner(wait, distance, speed, _near(state.level[pile]))
    return wait


@kernel
def _until_used_up(policy: Policy, state: State, wait: float) -> float:
    """Return the time until a ship is full or a pile's cover is spent, or else `wait`."""
    for pile in range(len(policy.cover_draw)):
        near = _near(state.level[pile])
        wait = _sooner(wait, -max(state.cover[pile], 0.0), _cover_net(policy, state, pile), near)
    for link in policy.berth:
        if state.loading[link] != _NO_SHIP:
            wait = _sooner(
                wait, state.left[state.loading[link]], state.rate[policy.link[link]], _AT
            )
    return wait


@kernel
def _advance(policy: Policy, state: State, period: int, time: float) -> None:
    for link in range(len(policy.link)):
        state.flow[period, link] += time * state.rate[policy.link[link]]
    for pile in range(len(state.level)):
        state.level[pile] += time * _net(policy, state, pile)
    for pile in range(len(policy.cover_draw)):
        state.cover[pile] += time * _cover_net(policy, state, pile)
    for link in policy.berth:
        if state.loading[link] != _NO_SHIP:
            state.left[state.loading[link]] -= time * state.rate[policy.link[link]]


@threaded_kernel
def run_draw(
    policy: Policy, state: State, lp: Tableaus, today: int, time: Array, loss: Array, change: Array
) -> float:
    """Fill in the state's flows and levels from period `today`, and return the time stalled.

    At each `time`, in order, a `loss` begins (`change` 1) or ends (-1). The last time is unlimited.
    """
    upper = lp.upper[0]
    patience = _PATIENCE * (1 + len(state.level)) + len(state.left)
    stalled = 0.0
    due = 0
    for period in range(today, len(policy.capacity)):
        for pile in range(len(state.level)):
            state.cover[pile] = state.level[pile]
        part = 0.0
        while part < 1:
            while time[due] - period <= part:
                _apply(policy, state, loss[due], change[due])
                due += 1
            until = min(time[due] - period, 1.0)
            for step in range(2 * patience):
                _set_links(policy, state, upper, period)
                _set_piles(policy, state, upper, period, part)
                if step >= patience:
                    _hold_piles_still(policy, upper)
                is_solved = _solve(lp, state)
                wait = _until_used_up(policy, state, until - part)
                if step < patience:
                    wait = _until_a_mark(policy, state, period, part, wait)
                _advance(policy, state, period, wait)
                if step >= patience or not is_solved:
                    stalled += wait
                if wait == until - part:
                    break
                part += wait
            part = until
        for pile in range(len(state.level)):
            state.closing[period, pile] = state.level[pile]
    return stalled
