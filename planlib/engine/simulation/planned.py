"""A plan with its exact flows and dual prices, which is all that the operator knows in advance."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.evaluator import Evaluator
from planlib.engine.past import instance_under
from planlib.engine.simulation.rows import MomentRows, moment_rows
from planlib.errors import ConflictError
from planlib.instance.instance import Instance
from planlib.lp.program import Program
from planlib.results.terms import Terms
from planlib.site.site import Site


@dataclass(frozen=True)
class Planned:
    """Arrays are in the solvers' units. Those by period cover the horizon."""

    instance: Instance
    program: Program
    starts: Array
    objective: float  # in the user's unit
    rows: MomentRows
    today: int  # the first period that is simulated; those before it went as planned
    flow: Array
    level: Array
    load: Array  # by ship, and by period within its window
    lowest_level: Array  # of the best flows that keep the least stock
    # What one more unit would earn: in a pile, of a pile's cover for outflow, and of a ship's room.
    stock_price: Array
    cover_price: Array
    room_price: Array

    @staticmethod
    def of(site: Site, terms: Terms, starts: Array) -> "Planned":
        """Return the plan with these starts, priced. Raises ConflictError if no flow fits it."""
        # The operator follows one of many dual solutions, which must not depend on the units.
        instance = instance_under(site, terms, in_decades=False)
        evaluator = Evaluator(site, terms, instance)
        program = evaluator.lp.program
        price = evaluator.lp.price(starts, hurry=False)
        if price is None:
            reasons = map(str, evaluator.why_no_flow_fits(starts))
            raise ConflictError("This plan has no flows to forecast. Mend it first.", *reasons)

        x = evaluator.usual_flows()
        duals = price.flows.row_duals
        flow = program.columns["flow"][:, : site.periods]
        level = program.columns.get("level", flow[:0])[:, : site.periods]
        balance = program.rows.get("balance", level)[:, : site.periods]
        cover = program.rows.get("cover")
        cover_price = np.zeros(level.shape) if cover is None else duals[cover[:, : site.periods]]
        has_ships = "load" in program.columns
        own = instance.own_on_flows
        return Planned(
            instance=instance,
            program=program,
            starts=starts,
            objective=price.value * instance.scale.value,
            rows=moment_rows(program, own.taken_by(starts) if own else None),
            today=terms.periods_passed(site.horizon),
            flow=x[flow],
            level=x[level],
            load=x[program.columns["load"]] if has_ships else np.zeros(0),
            lowest_level=evaluator.flows_with_least_stock()[level],
            stock_price=duals[balance] - cover_price,
            cover_price=cover_price,
            room_price=duals[program.rows["shipment"]] if has_ships else np.zeros(0),
        )

    @property
    def periods(self) -> int:
        """The number of periods in the horizon."""
        return self.instance.horizon

    @property
    def opening(self) -> Array:
        """Each pile's level as today begins."""
        stock = self.instance.network.stock
        carried = stock.carried[:, self.today] * self.level[:, self.today - 1]
        return np.asarray(carried + stock.opening[:, self.today])
