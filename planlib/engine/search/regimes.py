"""Price regimes: the duals that tie one period's flows to stock and ships.

Give each period any such prices, and the flow LP falls apart into sections and piles whose optima
sum to at least its value. The search keeps a pool of regimes from exact solutions, and takes the
cheapest path through them.
"""

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.sections import period_kinds
from planlib.lp.program import Program

_MEMORY = 0.7  # of a regime's use, from one exact solution to the next


class PriceSpace:
    """What a regime's prices mean for one instance.

    A regime holds, for each pile, the duals of its balance, its cover and its moving into
    overstock. Then it holds one for each berth.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        stock = instance.network.stock
        ships = instance.network.shipments
        periods = instance.periods
        self.piles = len(stock.names)
        berths, self.berth = np.unique(ships.link, return_inverse=True)
        loading = sp.eye_array(len(instance.network.capacity), format="csr")[berths]
        self.on_links = sp.vstack(
            [stock.inflow - stock.outflow, -stock.outflow, 0 * stock.outflow, loading], format="csr"
        )

        def before(by_period: Array) -> Array:
            return np.pad(by_period, ((0, 0), (1, 0)))

        def after(by_period: Array) -> Array:
            return np.pad(by_period, ((0, 0), (0, 1)))

        # Each of these has a column per boundary between periods, counting those around the
        # horizon.
        top = instance.ceilings.stock
        self.minimum, self.top, self.live, self.room = map(
            before, (stock.minimum, top, np.minimum(stock.live, top), instance.overstock_room)
        )
        self.carried = after(stock.carried)
        self.opening = after(stock.opening)
        self.opening_over = after((stock.opening - stock.live).clip(min=0))
        self.weight = np.append(instance.values.discount, instance.values.discount[-1])
        self.growth = np.round(np.append(1, self.weight[:-1]) / self.weight, 12)
        boundary = np.arange(periods + 1)
        self.arrives = (boundary == ships.first[:, None]) & (ships.stop > ships.first)[:, None]
        self.stays = (boundary > ships.first[:, None]) & (boundary < ships.stop[:, None])
        self.penalty = instance.values.shortfall / self.weight[(ships.stop - 1).clip(min=0)]
        alike, ship_kind = period_kinds(
            np.vstack([self.berth, ships.quantity, np.round(self.penalty, 9)])
        )
        at_berth = (ship_kind == np.arange(len(alike))[:, None]).astype(float)
        self.examples, self.boundary_kind = period_kinds(
            self.minimum,
            self.top,
            self.live,
            self.room,
            self.carried,
            self.opening,
            self.opening_over,
            self.growth[None],
            at_berth @ self.arrives,
            at_berth @ self.stays,
        )
        traffic = abs(self.on_links) @ instance.ceilings.flow.mean(axis=1)
        traffic[2 * self.piles : 3 * self.piles] = traffic[: self.piles]
        self.scale = np.minimum(
            traffic, 4 * np.median(traffic[traffic > 0]) if traffic.any() else 0
        )

    @property
    def size(self) -> int:
        return int(self.on_links.shape[0])

    def regimes_of(self, program: Program, row_duals: Array) -> Array:
        """Return periods x prices: the regimes in a solution of the flow LP."""
        periods = self.instance.periods
        counts = {
            "balance": self.piles,
            "cover": self.piles,
            "moving": self.piles,
            "berth": self.size - 3 * self.piles,
        }
        parts = [
            row_duals[program.rows[name]].reshape(count, periods)
            if name in program.rows
            else np.zeros((count, periods))
            for name, count in counts.items()
        ]
        regimes = (np.vstack(parts) / self.instance.values.discount).T
        of_inequalities = slice(self.piles, 3 * self.piles)
        regimes[:, of_inequalities] = regimes[:, of_inequalities].clip(min=0)
        return regimes

    def switch_costs(self, regimes: Array, boundary: int) -> Array:
        """Return the most that stock and ships can gain across this boundary.

        The answer has a row for each regime before it, and a column for each regime after.
        """
        values = self.instance.values
        piles = self.piles
        growth = self.growth[boundary]
        balance, cover, moving, berth = np.split(regimes.T, [piles, 2 * piles, 3 * piles])
        cost = np.zeros((len(regimes), len(regimes)))
        cost += self.opening[:, boundary] @ balance + self.opening_over[:, boundary] @ moving
        for p in range(piles if boundary else 0):
            live = self.live[p, boundary]
            top = self.top[p, boundary]
            least = self.minimum[p, boundary]
            room = self.room[p, boundary]
            per_level = (
                self.carried[p, boundary] * balance[p]
                + growth * (cover[p] - balance[p] - values.holding[p])[:, None]
            )
            per_overstock = (
                self.carried[p, boundary] * moving[p]
                - growth * (moving[p] + values.overstock[p])[:, None]
            )
            corners = {(level, max(level - live, 0)) for level in (least, max(least, live), top)}
            if values.recovery.any():
                corners |= {
                    (level, min(level, room)) for level in (least, max(least, min(room, top)), top)
                }
            cost += np.max(
                [level * per_level + over * per_overstock for level, over in corners], axis=0
            )
        for ship in np.flatnonzero(self.arrives[:, boundary] | self.stays[:, boundary]):
            margin = (self.penalty[ship] - berth[self.berth[ship]]).clip(min=0)
            gain = self.instance.network.shipments.quantity[ship] * margin
            cost += gain if self.arrives[ship, boundary] else (gain - gain[:, None]).clip(min=0)
        return cost


class RegimePool:
    """A fixed number of regimes, kept for how many periods of recent solutions each stands for."""

    def __init__(self, space: PriceSpace, slots: int) -> None:
        self.space = space
        self.regimes = np.zeros((slots, space.size))
        self.use = np.zeros(slots)

    def add_duals(self, by_period: Array) -> Array:
        """Take in one solution's regimes, and return the places in the pool that changed."""
        scale = self.space.scale
        slots = len(self.use)
        fresh, periods = np.unique(np.round(by_period, 7), axis=0, return_counts=True)
        candidates = np.vstack([self.regimes, fresh])
        use = np.append(self.use * _MEMORY, periods**0.5)
        distance = cdist(candidates * scale, candidates * scale, "cityblock")
        np.fill_diagonal(distance, np.inf)
        # Drop, one by one, the regime that its nearest neighbour would replace at the least cost.
        alive = np.ones(len(use), dtype=bool)
        nearest = distance.argmin(axis=1)
        everyone = np.arange(len(use))
        for _ in range(len(fresh)):
            harm = np.where(alive, distance[everyone, nearest] * use, np.inf)
            dropped = len(harm) - 1 - harm[::-1].argmin()
            use[nearest[dropped]] += use[dropped]
            alive[dropped] = False
            distance[:, dropped] = np.inf
            stale = np.flatnonzero(nearest == dropped)
            nearest[stale] = distance[stale].argmin(axis=1)
        vacated = np.flatnonzero(~alive[:slots])
        newcomers = slots + np.flatnonzero(alive[slots:])
        self.use = use[:slots]
        self.regimes[vacated] = candidates[newcomers]
        self.use[vacated] = use[newcomers]
        return vacated
