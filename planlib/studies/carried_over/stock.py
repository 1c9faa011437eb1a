"""What a unit of each pile's stock is worth."""

from planlib.engine.yields import best_use
from planlib.results.result import Result

_TRICKLE = 1e-3  # of a typical flow: the rate at which an idle pile is taken to be drawn


def unit_worth(result: Result, pile: int) -> float:
    """Return what a unit of the pile adds to the objective on its way to the sinks.

    It takes the best routes that can carry the pile's mean outflow, through every split, and at the
    horizon's mean prices. Stock that cannot be shipped, or only at a loss, is worth nothing.
    """
    site = result.site
    drawn = float((site.network.stock.outflow[[pile]] @ result.priced.flow).mean())
    amount = max(drawn, _TRICKLE * site.ceilings.typical_flow)
    room = site.ceilings.flow.max(axis=1) / amount
    prices = site.values.link.mean(axis=1)
    return best_use(site, pile, prices, room) * float(site.values.discount[-1])
