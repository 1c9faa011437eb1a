"""What each period can earn once stock and ships have fixed prices.

At any such prices the flow LP falls apart into sections and periods, whose optima sum to at least
its value. So a plan is worth no more than a year without shutdowns, less what each period loses.
"""

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.sections import Section, find_sections, period_kinds
from planlib.instance.tighten import TightRules
from planlib.lp.certify import Certifier
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.outage_states import free_directions, most_carried

_DIGITS = 8  # of a price's direction; beyond them lies the solver's noise
_PROJECTION_ERROR = 1e-12  # relative


class PricedSection:
    """A section whose links earn `prices`, which is links x periods.

    Periods are of one kind if their limits agree and their prices are in proportion.
    """

    def __init__(self, section: Section, capacity: Array, prices: Array) -> None:
        self.section = section
        self.capacity = capacity
        # Only the part along the flows that the equations allow matters, and it varies far less.
        free = free_directions(section.equations)
        along = free @ (free.T @ prices)
        self.size = abs(along).max(axis=0)
        self.size[self.size <= _PROJECTION_ERROR * abs(prices).max()] = 0
        self.direction = np.round(along / np.where(self.size > 0, self.size, np.inf), _DIGITS) + 0.0
        self.examples, self.kind = period_kinds(self.direction, capacity, section.limit)

        rounded_away = (along - self.size * self.direction).clip(min=0)
        rounded_away += _PROJECTION_ERROR * abs(prices).sum(axis=0)
        self._full = self._earned(np.zeros((1, len(section.links))))
        self.without_shutdowns = float(self._full.sum() + (rounded_away * capacity).sum())

    def _earned(self, losses: Array) -> Array:
        by_period = (self.direction, self.capacity, self.section.limit)
        direction, capacity, limit = (table.T[self.examples] for table in by_period)
        by_kind = most_carried(self.section, direction, capacity, limit, losses)
        return by_kind[:, self.kind] * self.size

    def lost(self, losses: Array) -> Array:
        """Return rows x periods: the least that is lost with each row of `losses` on the links."""
        return self._full - self._earned(losses)


def _evenly_derated(instance: Instance, tight: TightRules) -> Array:
    """Return the capacity that is left if each operation is spread evenly over its starts."""
    allowed = tight.rules.allowed
    started = allowed.cumsum(axis=1) / allowed.sum(axis=1, keepdims=True)
    earlier = np.arange(instance.periods) - tight.rules.duration[:, None]
    ended = np.take_along_axis(started, earlier.clip(min=0), axis=1) * (earlier >= 0)
    return instance.ceilings.flow * (1 - instance.losses.T @ (started - ended)).clip(min=0)


def at_steady_prices(
    instance: Instance, tight: TightRules, deadline: float
) -> tuple[float, list[PricedSection]] | None:
    """Return the most that a plan can be worth at steady prices, and the sections at those prices.

    The prices are those of evenly spread shutdowns. A real plan's would dip round each of its
    stops, and let the others hide there. It returns None if no flow fits, and raises TimeoutError
    at the deadline.
    """
    program = flow_program(instance, finite=True)
    pricer = Pricer(program)
    pricer.deadline = deadline
    flows = pricer.price(_evenly_derated(instance, tight)) or pricer.price(instance.ceilings.flow)
    if flows is None:
        return None

    flow = program.columns["flow"]
    is_stock_or_load = np.ones(len(program.gain))
    is_stock_or_load[flow] = 0
    duals = np.where(abs(program.matrix) @ is_stock_or_load > 0, flows.row_duals, 0.0)
    certifier = Certifier(program)
    prices = certifier.reduced_gains(duals)[flow]
    sections = [
        PricedSection(section, instance.ceilings.flow[section.links], prices[section.links])
        for section in find_sections(instance)
    ]
    worth = certifier.bound(duals, pricer.limits(np.zeros(flow.shape)))
    worth += sum(section.without_shutdowns for section in sections)
    return worth - instance.values.starts.least(instance.rules.allowed), sections
