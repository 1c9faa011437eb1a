"""Flow, stock and shipments: everything that remains once the plan is fixed. Numbers are the article's equations."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import gather, spread
from planlib.lp.compile import Constraints, at_most_where_finite, boxed, compile_program, flat
from planlib.lp.program import Program
from planlib.site.site import Site

_STRETCH = 366  # days
_LONG_HORIZON = 400  # days; up to here one simplex is quicker than stretches


def day_before(matrix: cp.Expression) -> cp.Expression:
    """Column d holds column d - 1, and the first holds zeros."""
    return matrix @ sp.eye_array(matrix.shape[1], k=1, format="csr")


class FlowModel:
    """Variables y, z and z-delta with (7) to (14), (16) to (19), (21) and (22), and the objective (1).

    With `finite`, unlimited links and piles take their ceilings, as linking rows and proved bounds need.
    """

    def __init__(self, site: Site, finite: bool = True) -> None:
        self.site, self.network, self.stock = site, site.network, site.network.stock
        self.flow = boxed("flow", site.ceilings.flow if finite else site.network.capacity)  # (13), (21)
        self.objective = self.worth(self.flow, site.values.link)
        self.priced: dict[str, cp.Constraint] = {}  # the rows that tie one day or section to another
        self.constraints = [*self.assets_conserve(), *self.equipment_is_shared(), *self.outflow_splits()]
        if self.stock.names:
            top = site.ceilings.stock if finite else np.maximum(self.stock.minimum, self.stock.live + self.stock.over)
            self.level = boxed("level", top, self.stock.minimum)  # (8), (22)
            self.overstock = boxed("overstock", self.site.overstock_room)  # (11)
            self.constraints += self.overstock_is_counted()
            self.stock_balances()
            self.stock_covers_outflow()
            self.stock_costs()
        if self.network.shipments.names:
            self.ships_load()
        self.constraints += self.priced.values()

    def worth(self, amount: cp.Expression, rate: np.ndarray) -> cp.Expression:
        return cp.sum(cp.multiply(rate.reshape(len(rate), -1) * self.site.values.discount, amount))

    def assets_conserve(self) -> Constraints:
        """(14): inflow = outflow."""
        return [self.network.conservation @ self.flow == 0] if self.network.conservation.shape[0] else []

    def equipment_is_shared(self) -> Constraints:
        """(16), (17): a node's inflow, or a group's outflow, is at most its limit."""
        if not self.network.shared.shape[0]:
            return []
        return at_most_where_finite(self.network.shared @ self.flow, self.network.shared_limit)

    def outflow_splits(self) -> Constraints:
        """(18), (19): flow to a group of successors = share * outflow."""
        return [self.network.splits @ self.flow == 0] if self.network.splits.shape[0] else []

    def stock_balances(self) -> None:
        """(7): z[d] = z[d-1] + inflow - outflow."""
        opening = cp.multiply(self.stock.carried, day_before(self.level)) + self.stock.opening
        self.priced["balance"] = self.level - opening - (self.stock.inflow - self.stock.outflow) @ self.flow == 0

    def stock_covers_outflow(self) -> None:
        """(9): outflow <= z."""
        if self.stock.covers_outflow:
            self.priced["cover"] = self.stock.outflow @ self.flow - self.level <= 0

    def overstock_is_counted(self) -> Constraints:
        """(10), as (12): z - overstock <= live capacity."""
        return at_most_where_finite(self.level - self.overstock, self.stock.live)

    def stock_costs(self) -> None:
        """Charge each day's overstock and stock, and each unit that enters overstock.

        Ore may lie in overstock while live stock is drawn down, so it is not charged for twice.
        """
        values = self.site.values
        self.objective -= self.worth(self.overstock, values.overstock) + self.worth(self.level, values.holding)
        if values.recovery.any():
            moved = boxed("moved", self.site.overstock_room)
            already = cp.multiply(self.stock.carried, day_before(self.overstock))
            already += (self.stock.opening - self.stock.live).clip(min=0)
            self.priced["moving"] = self.overstock - already - moved <= 0
            self.constraints.append(self.overstock <= self.level)
            self.objective -= self.worth(moved, values.recovery)

    def ships_load(self) -> None:
        """A link's flow is its shipments' loads; each loads at most its quantity and pays for the rest."""
        ships, days, penalty = self.network.shipments, self.site.days, self.site.values.shortfall
        self.objective -= self.site.values.shortfall_due
        ship, day = spread(ships.first, ships.stop)
        if len(ship):
            links, berth = np.unique(ships.link, return_inverse=True)
            load = boxed("load", ships.quantity[ship])
            loaded = gather(ship, len(ships.names)) @ load
            self.priced["berth"] = (
                gather(berth[ship] * days + day, len(links) * days) @ load - flat(self.flow[links]) == 0
            )
            self.priced["shipment"] = loaded <= ships.quantity
            self.objective += penalty @ loaded


def flow_program(site: Site, finite: bool = False) -> Program:
    """The LP (29). A plan enters through the upper bounds of `flow`.

    Without the rows named "seams", a long horizon falls apart into stretches.
    """
    model = FlowModel(site, finite)
    program, ships = compile_program(model.objective, model.constraints, model.priced), site.network.shipments
    if site.days <= _LONG_HORIZON:
        return program
    rows, none = program.rows, np.zeros(0, dtype=int)
    seams = [rows[name][:, _STRETCH::_STRETCH].ravel() for name in ("balance", "moving") if name in rows]
    seams += [rows["shipment"][ships.first // _STRETCH < (ships.stop - 1) // _STRETCH]] if "shipment" in rows else []
    return replace(program, rows=rows | {"seams": np.concatenate([none, *seams])})
