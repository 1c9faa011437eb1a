"""The operator: the model's rows for one moment, with the worth and the limits of its stores."""

import numpy as np

from planlib.arrays import Array
from planlib.engine.operating_policy import by_name, stock_worth
from planlib.engine.search.kernels.simplex import Tableaus, tableaus_for
from planlib.engine.simulation.corridor import corridor
from planlib.engine.simulation.kernel import ABSENT, UNLIMITED, Policy, State
from planlib.engine.simulation.layout import lay_out
from planlib.engine.simulation.planned import Planned
from planlib.engine.simulation.stops import Losses
from planlib.engine.simulation.stores import LEAN, Stores, covers, holds, piles, places_at_berth
from planlib.lp.jit.numba_internals import by_address
from planlib.site.rules.plant import source_links
from planlib.site.site import Site

_FORCED = 1e3  # times the best price: the worth of keeping to a floor or a top
# Times the smallest difference in worth: a cost on all movement, so that nothing moves idly.
_FRICTION = 1e-3
_LEAST_FRICTION = 1e-11


class Operator:
    """How a plan is run. One that `is_wary` knows that things go wrong; see `corridor` too."""

    def __init__(
        self, site: Site, losses: Losses, is_wary: bool, caution: float, planned: Planned
    ) -> None:
        instance = planned.instance
        rows = planned.rows
        values = instance.values
        periods = planned.periods
        habit = stock_worth(instance, planned.flow, rows.equations, source_links(site.tables))
        forced = _FORCED * max(abs(values.link).max() + values.shortfall.max(initial=0), 1)
        kinds = [piles(planned, corridor(planned, caution), habit, forced, is_wary)]
        if instance.network.stock.covers_outflow:
            kinds.append(covers(planned, kinds[0], caution))
        drawable = sum(len(kind.net) for kind in kinds)
        kinds.append(holds(planned, drawable))
        stores = Stores(*(np.concatenate(each, axis=-2) for each in zip(*kinds, strict=True)))
        layout = lay_out(rows, stores, drawable)

        ceiling = instance.ceilings.flow.max(axis=1)
        reach = abs(rows.capped) @ ceiling
        upper = np.zeros(sum(layout.matrix.shape))
        upper[layout.link] = ceiling
        upper[layout.spare[layout.spare != ABSENT]] = reach[layout.spare != ABSENT]
        links = instance.network.links
        friction = max(_FRICTION * LEAN * habit.least_step / len(links), _LEAST_FRICTION)
        gain = np.zeros_like(upper)
        gain[layout.link[: len(links)]] = -friction * (1 + by_name(links))
        gain[layout.draw[:drawable]] = 2 * forced

        policy = Policy(
            link=layout.link,
            capped=layout.capped,
            draw=layout.draw,
            zone=layout.zone,
            upper=upper,
            gain=gain,
            # The instance has lost any huge limit, of which a partial loss may leave little.
            capacity=np.minimum(site.network.capacity / instance.scale.amount, UNLIMITED).T,
            price=values.rates["flow"][:, :periods].T,
            caps=np.minimum(rows.caps[:, :periods].T, reach),
            fastest_draw=(-stores.net).clip(min=0) @ ceiling,
            fastest_fill=stores.net.clip(min=0) @ ceiling,
            opens_as=stores.opens_as.T,
            mark=stores.opening_marks.T,
            slope=(stores.closing_marks - stores.opening_marks).T,
            worth=stores.worth.T,
            losses_from=np.searchsorted(losses.link, np.arange(len(ceiling) + 1)),
            loss=losses.share,
            loss_link=losses.link,
            is_planned=losses.is_planned,
        )
        self.policy = by_address(Policy(*map(np.ascontiguousarray, policy)))
        self.planned = planned
        self.matrix = layout.matrix
        self.planned_levels = stores.planned
        self.hold = drawable + places_at_berth(planned)  # by ship: its store

    def at_the_start(self) -> tuple[State, Tableaus]:
        """Return the state of a new draw as today begins, and its LP."""
        planned = self.planned
        policy = self.policy
        is_past = (np.arange(planned.periods) < planned.today)[:, None]
        closing = np.ascontiguousarray(self.planned_levels.T * is_past)
        level = closing[planned.today - 1].copy()
        level[: len(planned.level)] = planned.opening
        state = State(
            level=level,
            net=np.zeros_like(level),
            in_force=np.zeros(len(policy.loss), dtype=np.int64),
            kept=np.ones(len(policy.link)),
            wanted=policy.gain.copy(),
            rate=np.zeros_like(policy.gain),
            flow=np.ascontiguousarray(planned.flow.T * is_past),
            closing=closing,
        )
        lp = tableaus_for([self.matrix])
        lp.upper[0] = policy.upper
        return by_address(state), by_address(lp)

    def loaded(self, state: State) -> Array:
        """Return what each ship has loaded by the end of a draw."""
        ships = self.planned.instance.network.shipments
        last = np.minimum(ships.stop, self.planned.periods) - 1
        return np.where(last >= ships.first, state.closing[last, self.hold], 0.0)
