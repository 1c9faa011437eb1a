"""What holds whatever the dates are: two series of different rhythms can share only so many days."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import cvxpy as cp
import numpy as np
from scipy.ndimage import maximum_filter1d

from planlib.arrays import Array, gather
from planlib.lp.compile import Constraints, boxed
from planlib.model.outage_states import OutageStates
from planlib.site.instance.tighten import Tight

_MOST_PAIRS = 100  # per section; each takes some milliseconds


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Operations that run one after another, each for `duration` days at least, within the horizon."""

    ops: Array
    duration: int
    least: Array  # with `most`, the days from each start to the next
    most: Array

    @property
    def days(self) -> int:
        return self.duration * len(self.ops)


class Rhythms:
    """The rhythms of a site: each series' operations in each channel of a section."""

    def __init__(self, tight: Tight, sections: list[OutageStates]) -> None:
        self.tight = tight
        self.sections = sections
        rules = tight.rules
        self.gaps: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for first, second, least, most in rules.gaps.tolist():
            self.gaps.setdefault((first, second), []).append((least, most))
            self.gaps.setdefault((second, first), []).append((-most, -least))
        # As the rule check allows for rounding.
        self.most_crew = rules.crew_capacity.max(axis=1) * (1 + 1e-6)
        found: dict[bytes, Rhythm | None] = {}
        self.channel_of: list[dict[Rhythm, int]] = [{} for _ in sections]
        for states, channel_of in zip(sections, self.channel_of, strict=True):
            for channel, members in enumerate(states.channels.toarray() > 0):
                for series in np.unique(rules.series[members]):
                    ops = np.flatnonzero(members & (rules.series == series))
                    if ops.tobytes() not in found:
                        found[ops.tobytes()] = self._rhythm(ops)
                    if rhythm := found[ops.tobytes()]:
                        channel_of[rhythm] = channel
        self.all = [rhythm for rhythm in found.values() if rhythm]
        self.unions = [self._unions(*pair) for pair in zip(sections, self.channel_of, strict=True)]

    def lags(self, op: int, other: int) -> tuple[int, int]:
        """The range of `other`'s start less `op`'s, by their windows and the gaps between the two."""
        tight = self.tight
        ranges = [(tight.first[other] - tight.last[op], tight.last[other] - tight.first[op])]
        ranges += self.gaps.get((op, other), [])
        if tight.root[op] == tight.root[other]:
            ranges.append((tight.offset[other] - tight.offset[op],) * 2)
        return int(max(least for least, _ in ranges)), int(min(most for _, most in ranges))

    def _rhythm(self, ops: Array) -> Rhythm | None:
        """Leaving an operation out only loosens a bound. A frozen one may be out of order."""
        tight = self.tight
        duration = self.tight.rules.duration
        kept = list[int]()
        intervals = []
        for op in ops[tight.last[ops] + duration[ops] <= tight.rules.allowed.shape[1]].tolist():
            if kept:
                interval = np.sum(
                    [self.lags(*pair) for pair in pairwise(range(kept[-1], op + 1))], axis=0
                )
                if interval[0] < duration[kept[-1]]:
                    continue
                intervals.append(interval)
            kept.append(op)
        least, most = np.array(intervals, dtype=int).reshape(-1, 2).T
        return Rhythm(np.array(kept), int(duration[kept].min()), least, most) if kept else None

    def _apart(self, op: int, other: int) -> bool:
        need = self.tight.rules.crew_need
        return (op, other) in self.tight.exclusive or (
            op != other and (need[:, op] + need[:, other] > self.most_crew).any()
        )

    def most_shared(self, one: Rhythm, other: Rhythm, phases: Array, counted: Array) -> Array:
        """For each row of `counted`: the most days on which `other` runs at the phases of `one`
        that it marks.

        A phase is a day counted from a start of `one`; they are consecutive, and no more than its
        least interval. This is a dynamic programme over the lag between the two current operations,
        advancing whichever ends first.
        """
        duration = self.tight.rules.duration
        best = np.zeros(len(counted))
        total = np.pad(counted.cumsum(axis=1), ((0, 0), (1, 0)))
        # (least lag, best so far by lag).
        arrivals: dict[tuple[int, int], list[tuple[int, Array]]] = {(0, 0): []}
        while arrivals:
            i, j = pair = min(arrivals)
            op = int(one.ops[i])
            rival = int(other.ops[j])
            least, most = self.lags(op, rival)
            lag = np.arange(least, most + 1)
            shared = np.full((len(counted), len(lag)), -np.inf if i or j else 0.0)
            for origin, before in arrivals.pop(pair):
                common = (lag >= origin) & (lag < origin + before.shape[1])
                shared[:, common] = np.maximum(shared[:, common], before[:, lag[common] - origin])
            if self._apart(op, rival):
                shared[:, (lag < duration[op]) & (lag > -duration[rival])] = -np.inf
            begins, ends = (
                (day - phases[0]).clip(0, len(phases)) for day in (lag, lag + other.duration)
            )
            shared += total[:, ends] - total[:, begins]
            possible = np.isfinite(shared[0])
            one_ends_first = phases[-1] < lag + other.duration
            for ours in (True, False):
                if not len(at := np.flatnonzero(possible & (one_ends_first == ours))):
                    continue
                so_far = shared[:, at[0] : at[-1] + 1]
                rhythm = one if ours else other
                k = i if ours else j
                if k + 1 == len(rhythm.ops):
                    best = np.maximum(best, so_far.max(axis=1))
                    continue
                origin = lag[at[0]] + (-rhythm.most[k] if ours else rhythm.least[k])
                widened = _widened(so_far, rhythm.most[k] - rhythm.least[k])
                arrivals.setdefault((i + ours, j + (not ours)), []).append((origin, widened))
        return best

    def _unions(self, states: OutageStates, channel_of: dict[Rhythm, int]) -> tuple[Array, Array]:
        """Rows x states, and by row the days that those states must fill between them."""
        pairs = [
            pair
            for pair in combinations(channel_of, 2)
            if channel_of[pair[0]] != channel_of[pair[1]]
        ]
        rows = []
        days = []
        for one, other in sorted(pairs, key=lambda pair: -min(pair[0].days, pair[1].days))[
            :_MOST_PAIRS
        ]:
            shared = self.most_shared(
                one, other, np.arange(one.duration), np.ones((1, one.duration))
            )[0]
            if shared < min(one.days, other.days):
                rows.append(
                    states.running[:, channel_of[one]] | states.running[:, channel_of[other]]
                )
                days.append(one.days + other.days - shared)
        return np.array(rows, dtype=bool).reshape(-1, len(states.running)), np.array(days)


def fill_unions(
    unions: tuple[Array, Array], state: Array, share: cp.Expression, horizon: int
) -> Constraints:
    """`share[k]` is days spent in `state[k]`. Going by each state's total keeps the rows short."""
    chosen, days = unions
    if not len(days):
        return []
    total = boxed("total", np.full(chosen.shape[1], float(horizon)))
    return [total == gather(state, total.size) @ share, chosen @ total >= days]


def _widened(values: Array, by: int) -> Array:
    """Entry k is the largest of the entries from k - by to k."""
    padded = np.full((len(values), values.shape[1] + by), -np.inf)
    padded[:, : values.shape[1]] = values
    return maximum_filter1d(padded, by + 1, axis=1, mode="constant", cval=-np.inf, origin=by // 2)
