"""What holds whatever the dates: series on different cycles can share only so many periods."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import cvxpy as cp
import numpy as np
from scipy.ndimage import maximum_filter1d

from planlib.arrays import Array, gather
from planlib.instance.tighten import TightRules
from planlib.lp.compile import Constraints, boxed
from planlib.model.outage_states import OutageStates

_MOST_PAIRS = 100  # per section; each takes some milliseconds


@dataclass(frozen=True, eq=False)
class Cycle:
    """Operations that run one after another within the horizon, each for at least `duration`."""

    ops: Array
    duration: int
    least: Array  # with `most`, the periods from each start to the next
    most: Array

    @property
    def periods(self) -> int:
        return self.duration * len(self.ops)


class Cycles:
    """The cycles of a site: each series' operations in each group of a section."""

    def __init__(self, tight: TightRules, sections: list[OutageStates]) -> None:
        self.tight = tight
        self.sections = sections
        rules = tight.rules
        self.gaps: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for first, second, least, most in rules.gaps.tolist():
            self.gaps.setdefault((first, second), []).append((least, most))
            self.gaps.setdefault((second, first), []).append((-most, -least))
        # The rule check allows for rounding, so this must too.
        self.most_crew = rules.crew_capacity.max(axis=1) * (1 + 1e-6)
        found: dict[bytes, Cycle | None] = {}
        self.group_of: list[dict[Cycle, int]] = [{} for _ in sections]
        for states, group_of in zip(sections, self.group_of, strict=True):
            for group, members in enumerate(states.groups.toarray() > 0):
                for series in np.unique(rules.series[members]):
                    ops = np.flatnonzero(members & (rules.series == series))
                    if ops.tobytes() not in found:
                        found[ops.tobytes()] = self._cycle(ops)
                    if cycle := found[ops.tobytes()]:
                        group_of[cycle] = group
        self.all = [cycle for cycle in found.values() if cycle]
        self.unions = [self._unions(*pair) for pair in zip(sections, self.group_of, strict=True)]

    def lags(self, op: int, other: int) -> tuple[int, int]:
        """Return the least and most periods from the start of `op` to the start of `other`."""
        tight = self.tight
        ranges = [(tight.first[other] - tight.last[op], tight.last[other] - tight.first[op])]
        ranges += self.gaps.get((op, other), [])
        if tight.root[op] == tight.root[other]:
            ranges.append((tight.offset[other] - tight.offset[op],) * 2)
        return int(max(least for least, _ in ranges)), int(min(most for _, most in ranges))

    def _cycle(self, ops: Array) -> Cycle | None:
        """Return these operations as a Cycle, without any that is out of order or may end late.

        Leaving an operation out only loosens a bound.
        """
        tight = self.tight
        duration = self.tight.rules.duration
        kept = list[int]()
        intervals = []
        closes = min(tight.rules.allowed.shape[1], tight.rules.left_out)
        for op in ops[tight.last[ops] + duration[ops] <= closes].tolist():
            if kept:
                interval = np.sum(
                    [self.lags(*pair) for pair in pairwise(range(kept[-1], op + 1))], axis=0
                )
                if interval[0] < duration[kept[-1]]:
                    continue
                intervals.append(interval)
            kept.append(op)
        least, most = np.array(intervals, dtype=int).reshape(-1, 2).T
        return Cycle(np.array(kept), int(duration[kept].min()), least, most) if kept else None

    def _apart(self, op: int, other: int) -> bool:
        """Return whether a rule, or a crew that cannot do both, keeps two operations apart."""
        if (op, other) in self.tight.exclusive:
            return True
        need = self.tight.rules.crew_need
        return op != other and (need[:, op] + need[:, other] > self.most_crew).any()

    def most_shared(self, one: Cycle, other: Cycle, phases: Array, counted: Array) -> Array:
        """Return, by row of `counted`, the most periods in which `other` runs at its phases.

        A phase is a period counted from a start of `one`. The phases are consecutive, and no more
        than its least interval. This is a dynamic programme over the lag between the two current
        operations, which advances whichever ends first.
        """
        duration = self.tight.rules.duration
        best = np.zeros(len(counted))
        total = np.pad(counted.cumsum(axis=1), ((0, 0), (1, 0)))
        # By pair of operations: each way to arrive there, as its least lag and its best by lag.
        arrivals: dict[tuple[int, int], list[tuple[int, Array]]] = {(0, 0): []}
        while arrivals:
            i, j = pair = min(arrivals)
            op = int(one.ops[i])
            other_op = int(other.ops[j])
            least, most = self.lags(op, other_op)
            lag = np.arange(least, most + 1)
            shared = np.full((len(counted), len(lag)), -np.inf if i or j else 0.0)
            for origin, before in arrivals.pop(pair):
                common = (lag >= origin) & (lag < origin + before.shape[1])
                shared[:, common] = np.maximum(shared[:, common], before[:, lag[common] - origin])
            if self._apart(op, other_op):
                shared[:, (lag < duration[op]) & (lag > -duration[other_op])] = -np.inf
            begins, ends = (
                (period - phases[0]).clip(0, len(phases)) for period in (lag, lag + other.duration)
            )
            shared += total[:, ends] - total[:, begins]
            possible = np.isfinite(shared[0])
            one_ends_first = phases[-1] < lag + other.duration
            for ours in (True, False):
                at = np.flatnonzero(possible & (one_ends_first == ours))
                if not len(at):
                    continue
                so_far = shared[:, at[0] : at[-1] + 1]
                cycle = one if ours else other
                k = i if ours else j
                if k + 1 == len(cycle.ops):
                    best = np.maximum(best, so_far.max(axis=1))
                    continue
                origin = lag[at[0]] + (-cycle.most[k] if ours else cycle.least[k])
                widened = _widened(so_far, cycle.most[k] - cycle.least[k])
                arrivals.setdefault((i + ours, j + (not ours)), []).append((origin, widened))
        return best

    def _unions(self, states: OutageStates, group_of: dict[Cycle, int]) -> tuple[Array, Array]:
        """Return rows x states, and by row the periods that those states must fill between them.

        A row stands for two cycles that cannot wholly coincide, and marks the states where either
        runs.
        """
        pairs = [
            (one, other)
            for one, other in combinations(group_of, 2)
            if group_of[one] != group_of[other]
        ]
        pairs.sort(key=lambda pair: -min(pair[0].periods, pair[1].periods))
        rows = []
        periods = []
        for one, other in pairs[:_MOST_PAIRS]:
            phases = np.arange(one.duration)
            (shared,) = self.most_shared(one, other, phases, counted=np.ones((1, one.duration)))
            if shared < min(one.periods, other.periods):
                rows.append(states.running[:, group_of[one]] | states.running[:, group_of[other]])
                periods.append(one.periods + other.periods - shared)
        return np.array(rows, dtype=bool).reshape(-1, len(states.running)), np.array(periods)


def fill_unions(
    unions: tuple[Array, Array], state: Array, share: cp.Expression, horizon: int
) -> Constraints:
    """Return the rows that make the states of each union fill its periods.

    `share[k]` is the periods spent in `state[k]`. Summing by state first keeps the rows short.
    """
    chosen, periods = unions
    if not len(periods):
        return []
    total = boxed("total", np.full(chosen.shape[1], float(horizon)))
    return [total == gather(state, total.size) @ share, chosen @ total >= periods]


def _widened(values: Array, by: int) -> Array:
    """Return rows in which entry k is the largest of the entries from k - by to k."""
    padded = np.full((len(values), values.shape[1] + by), -np.inf)
    padded[:, : values.shape[1]] = values
    return maximum_filter1d(padded, by + 1, axis=1, mode="constant", cval=-np.inf, origin=by // 2)
