"""The rows that flows and stock obey. Numbers are the article's equations."""

import cvxpy as cp
import numpy as np

from planlib.arrays import Array, gather, spread
from planlib.instance.network import Network
from planlib.lp.compile import Constraints, at_most_where_finite, boxed, flat
from planlib.model.family import family


def period_before(matrix: cp.Expression) -> cp.Expression:
    """Return the matrix moved one period on: column d holds column d - 1, and the first is 0."""
    rows, periods = matrix.shape
    return cp.hstack([np.zeros((rows, 1)), matrix[:, :-1]]) if periods > 1 else 0 * matrix


class NetworkModel:
    """Flows y, levels z and ships' loads, with a column per period.

    `capacity` limits the flows and `top` the levels. With `lengths`, a column stands for so many
    periods, all with the same flows.
    """

    def __init__(
        self, network: Network, capacity: Array, top: Array, lengths: Array | None = None
    ) -> None:
        self.network = network
        self.stock = network.stock
        self.lengths = np.ones(capacity.shape[1]) if lengths is None else lengths
        # The rows that a compiled Program must find again.
        self.named: dict[str, cp.Constraint] = {}
        self.flow = boxed("flow", capacity)  # (13), (21)
        self.within_a_period = [
            self.assets_conserve(),
            self.equipment_is_shared(),
            self.outflow_splits(),
            self.blends_meet_grade(),
        ]
        self.across_periods = [self.ships_load()]
        if self.stock.names:
            self.level = boxed("level", top, self.stock.minimum)  # (8), (22)
            self.across_periods += [self.stock_balances(), self.stock_covers_outflow()]
        self.across_periods.append(self.berths_carry_loads())

    def _named(self, name: str, constraint: cp.Constraint) -> cp.Constraint:
        return self.named.setdefault(name, constraint)

    @family("(14) assets conserve", "inflow[n,d] = outflow[n,d]")
    def assets_conserve(self) -> Constraints:
        conservation = self.network.conservation
        return [conservation @ self.flow == 0] if conservation.shape[0] else []

    @family(
        "(16), (17) equipment is shared",
        "inflow[n,d] ≤ max_inflow[n,d];  Σ outflow[n,d] over a group ≤ capacity",
    )
    def equipment_is_shared(self) -> Constraints:
        if not self.network.shared.shape[0]:
            return []
        return at_most_where_finite(self.network.shared @ self.flow, self.network.shared_limit)

    @family("(18), (19) outflow splits", "Σ y[l,d] to a group of successors = share × outflow[n,d]")
    def outflow_splits(self) -> Constraints:
        return [self.network.splits @ self.flow == 0] if self.network.splits.shape[0] else []

    @family(
        "blends meet their grades",
        "Σ (grade[l] − min) × y[l,d] ≥ 0;  Σ (max − grade[l]) × y[l,d] ≥ 0",
    )
    def blends_meet_grade(self) -> Constraints:
        return [self.network.blends @ self.flow >= 0] if self.network.blends.shape[0] else []

    @family("(7) stock balances", "z[p,d] = z[p,d−1] + inflow[p,d] − outflow[p,d]")
    def stock_balances(self) -> Constraints:
        opening = cp.multiply(self.stock.carried, period_before(self.level)) + self.stock.opening
        net_rate = (self.stock.inflow - self.stock.outflow) @ self.flow
        net_inflow = cp.multiply(np.broadcast_to(self.lengths, net_rate.shape), net_rate)
        return [self._named("balance", self.level - opening - net_inflow == 0)]

    @family("(9) stock covers outflow", "outflow[p,d] ≤ z[p,d]")
    def stock_covers_outflow(self) -> Constraints:
        if not self.stock.covers_outflow:
            return []
        return [self._named("cover", self.stock.outflow @ self.flow - self.level <= 0)]

    @family("ships load their quantity at most", "Σ load[s,d] over its days ≤ quantity[s]")
    def ships_load(self) -> Constraints:
        ships = self.network.shipments
        ship, period = spread(ships.first, ships.stop)
        if not len(ship):
            return []
        self.load = boxed("load", ships.quantity[ship])
        self.loaded = gather(ship, len(ships.names), self.lengths[period]) @ self.load
        return [self._named("shipment", self.loaded <= ships.quantity)]

    @family("berths carry only loads", "y[l,d] = Σ load[s,d] over the link's ships")
    def berths_carry_loads(self) -> Constraints:
        ships = self.network.shipments
        periods = len(self.lengths)
        ship, period = spread(ships.first, ships.stop)
        if not len(ship):
            return []
        links, berth = np.unique(ships.link, return_inverse=True)
        at_berth = gather(berth[ship] * periods + period, len(links) * periods) @ self.load
        return [self._named("berth", at_berth - flat(self.flow[links]) == 0)]
