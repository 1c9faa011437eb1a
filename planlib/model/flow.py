"""Flow, stock and shipments: everything that remains once the plan is fixed.

Numbers are the article's equations.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from planlib.arrays import gather, spread
from planlib.instance.instance import Instance
from planlib.lp.compile import Constraints, at_most_where_finite, boxed, compile_program, flat
from planlib.lp.program import Program
from planlib.model.family import family, flattened

_STRETCH = 366  # days
_MOST_PERIODS = 1464  # in a stretch: with short periods, this halves the time that whole years take
_LONG_HORIZON = 400  # days; up to here one simplex is quicker than stretches


def period_before(matrix: cp.Expression) -> cp.Expression:
    """Return the matrix moved one period on: column d holds column d - 1, and the first is 0."""
    rows, periods = matrix.shape
    return cp.hstack([np.zeros((rows, 1)), matrix[:, :-1]]) if periods > 1 else 0 * matrix


class FlowModel:
    """Flows y, levels z and overstock o, a column per period, with the objective (1).

    With `finite`, unlimited links and piles take their ceilings, as linking rows and proved bounds
    need.
    """

    def __init__(self, instance: Instance, finite: bool = True) -> None:
        self.instance = instance
        self.network = instance.network
        self.stock = instance.network.stock
        # The rows that a compiled Program must find again.
        self.named: dict[str, cp.Constraint] = {}
        self.rates = instance.values.rates
        capacity = instance.ceilings.flow if finite else instance.network.capacity
        self.flow = boxed("flow", capacity)  # (13), (21)
        self.objective = self.worth(self.flow) - instance.values.shortfall_due
        self.families = [
            self.assets_conserve(),
            self.equipment_is_shared(),
            self.outflow_splits(),
            self.blends_meet_grade(),
        ]
        coupling = []
        if self.stock.names:
            stated = np.maximum(self.stock.minimum, self.stock.top)
            top = instance.ceilings.stock if finite else stated
            self.level = boxed("level", top, self.stock.minimum)  # (8), (22)
            self.overstock = boxed("overstock", instance.overstock_room)  # (11)
            self.objective += self.worth(self.overstock)
            self.objective += self.worth(self.level)
            self.families.append(self.overstock_is_counted())
            coupling = [
                self.stock_balances(),
                self.stock_covers_outflow(),
                self.recovery_is_charged(),
            ]
        self.families += [
            self.ships_load(),
            *coupling,
            self.berths_carry_loads(),
            self.own_rules_on_flow(),
        ]

    def worth(self, variable: cp.Variable) -> cp.Expression:
        """Return a variable's term of the objective."""
        return cp.sum(cp.multiply(self.rates[variable.name()], variable))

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
        net_inflow = (self.stock.inflow - self.stock.outflow) @ self.flow
        return [self._named("balance", self.level - opening - net_inflow == 0)]

    @family("(9) stock covers outflow", "outflow[p,d] ≤ z[p,d]")
    def stock_covers_outflow(self) -> Constraints:
        if not self.stock.covers_outflow:
            return []
        return [self._named("cover", self.stock.outflow @ self.flow - self.level <= 0)]

    @family("(10), (12) overstock is counted", "z[p,d] − o[p,d] ≤ live_capacity[p,d]")
    def overstock_is_counted(self) -> Constraints:
        return at_most_where_finite(self.level - self.overstock, self.stock.live)

    @family("recovery is charged", "moved[p,d] ≥ o[p,d] − o[p,d−1];  o[p,d] ≤ z[p,d]")
    def recovery_is_charged(self) -> Constraints:
        """Charge for ore as it enters overstock. It may lie there while live stock is drawn."""
        if not self.instance.values.recovery.any():
            return []
        moved = boxed("moved", self.instance.overstock_room)
        already = cp.multiply(self.stock.carried, period_before(self.overstock))
        already += (self.stock.opening - self.stock.live).clip(min=0)
        self.objective += self.worth(moved)
        return [
            self.overstock <= self.level,
            self._named("moving", self.overstock - already - moved <= 0),
        ]

    @family("ships load their quantity at most", "Σ load[s,d] over its days ≤ quantity[s]")
    def ships_load(self) -> Constraints:
        """The objective charges every shortfall, and each unit loaded earns its penalty back."""
        ships = self.network.shipments
        ship, _ = spread(ships.first, ships.stop)
        if not len(ship):
            return []
        self.load = boxed("load", ships.quantity[ship])
        loaded = gather(ship, len(ships.names)) @ self.load
        self.objective += self.instance.values.shortfall @ loaded
        return [self._named("shipment", loaded <= ships.quantity)]

    @family("berths carry only loads", "y[l,d] = Σ load[s,d] over the link's ships")
    def berths_carry_loads(self) -> Constraints:
        ships = self.network.shipments
        periods = self.instance.periods
        ship, period = spread(ships.first, ships.stop)
        if not len(ship):
            return []
        links, berth = np.unique(ships.link, return_inverse=True)
        at_berth = gather(berth[ship] * periods + period, len(links) * periods) @ self.load
        return [self._named("berth", at_berth - flat(self.flow[links]) == 0)]

    @family("own constraints on flow and stock", "a·y + b·z + taken ≤ limit")
    def own_rules_on_flow(self) -> Constraints:
        """`taken` is each row's terms in the starts. A plan fixes it, like the capacities."""
        own = self.instance.own_on_flows
        if not own:
            return []
        least, most = own.range_taken()
        self.taken = boxed("taken", most, least)
        stock = own.level @ flat(self.level) if self.stock.names else 0
        return [self._named("own", own.flow @ flat(self.flow) + stock + self.taken <= own.limit)]


def flow_program(instance: Instance, finite: bool = False) -> Program:
    """Return the flow LP (29). A plan enters through the bounds of `flow` and `taken`.

    Without the rows named "seams", a long horizon falls apart into stretches.
    """
    # Own rules could ask for any flow at all.
    model = FlowModel(instance, finite or bool(instance.own_on_flows))
    program = compile_program(model.objective, flattened(model.families), model.named)
    if instance.horizon <= _LONG_HORIZON * instance.per_day:
        return program
    rows = program.rows
    ships = instance.network.shipments
    stretch = min(_STRETCH * instance.per_day, _MOST_PERIODS)
    seams = [
        rows[name][:, stretch::stretch].ravel() for name in ("balance", "moving") if name in rows
    ]
    if "shipment" in rows:
        crosses = ships.first // stretch < (ships.stop - 1) // stretch
        seams.append(rows["shipment"][crosses])
    return replace(program, rows=rows | {"seams": np.concatenate([np.zeros(0, dtype=int), *seams])})
