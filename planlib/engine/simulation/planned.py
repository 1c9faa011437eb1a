"""A plan with its exact flows, which is all that the operator knows in advance."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.evaluator import Evaluator
from planlib.engine.past import instance_under
from planlib.errors import ConflictError
from planlib.instance.instance import Instance
from planlib.lp.program import Program
from planlib.results.terms import Terms
from planlib.site.plan import start_indices
from planlib.site.site import Site


@dataclass(frozen=True)
class Planned:
    """Arrays are in the solvers' units, and may have idle periods after the horizon."""

    instance: Instance
    program: Program
    starts: Array
    objective: float  # in the user's unit
    capacity: Array  # links x periods, that the plan leaves
    taken: Array | None  # of the analyst's own rows
    today: int  # the first period that is simulated; those before it went as planned
    flow: Array
    level: Array
    loaded: Array  # by shipment, before today

    @staticmethod
    def of(site: Site, terms: Terms) -> "Planned":
        """Return the terms' start plan, priced. Raises ConflictError if no flow fits it."""
        assert terms.start is not None
        # The operator follows one of many best flows, which must not depend on the site's units.
        instance = instance_under(site, terms, in_decades=False)
        evaluator = Evaluator(site, terms, instance)
        program = evaluator.lp.program
        starts = start_indices(site, terms.start)
        objective = evaluator.value(starts)
        if np.isnan(objective):
            reasons = map(str, evaluator.why_no_flow_fits(starts))
            raise ConflictError("This plan has no flows to forecast. Mend it first.", *reasons)
        x = evaluator.usual_flows()
        today = terms.periods_passed(site.horizon)
        flow = program.columns["flow"]
        ships = instance.network.shipments
        ship, period = spread(ships.first, ships.stop)
        load = x[program.columns.get("load", ship)]
        own = instance.own_on_flows
        return Planned(
            instance=instance,
            program=program,
            starts=starts,
            objective=objective,
            capacity=instance.capacity_under(starts),
            taken=own.taken_by(starts) if own else None,
            today=today,
            flow=x[flow],
            level=x[program.columns.get("level", flow[:0])],
            loaded=np.bincount(ship, load * (period < today), len(ships.names)).astype(float),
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
