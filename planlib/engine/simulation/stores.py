"""What the operator keeps count of: piles, their cover for a period's outflow, and ships' holds.

Each such store has the four marks of a `Corridor`, which move steadily within a period. A unit is
worth a little more than the plan's dual price below the middle marks, and a little less above.
While nothing goes wrong, no rates then earn more than the plan's own.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.operating_policy import StockWorth
from planlib.engine.simulation.corridor import Corridor
from planlib.engine.simulation.kernel import ABSENT, UNLIMITED
from planlib.engine.simulation.planned import Planned

# Of a unit's worth: how far the operator leans from a dual price. It must outweigh a few weeks of
# holding costs, by which the plan's prices are off once a draw has fallen behind.
LEAN = 0.01
_LEAST_WORTH = 0.01  # of the best price: what a unit that sells for nothing is taken to be worth
# Times `best_to_come`, which is a little low. A dearer pile is for more than its own sale: it makes
# up a blend, say, or a minimum.
_FOR_SALE = 1.02


class Stores(NamedTuple):
    """Some stores. The arrays by period are stores x periods, after any axis of marks or zones."""

    net: Array  # stores x links: how the flows fill it. Ships at one berth have the same row.
    opens_as: Array
    opening_marks: Array
    closing_marks: Array
    worth: Array
    planned: Array  # its level as each period closes, in the plan


def piles(
    planned: Planned, levels: Corridor, habit: StockWorth, forced: float, is_wary: bool
) -> Stores:
    """Return the piles as stores. `forced` is the worth of keeping to a floor or a top."""
    stock = planned.instance.network.stock
    price = planned.stock_price
    lean = LEAN * np.maximum(habit.best_to_come, abs(price)).clip(min=_LEAST_WORTH)
    within = price + LEAN / 2 * (habit.usual - price)
    short = price + lean
    if is_wary:  # a sale now is sure, so stock is not held back for a sale that is no better
        is_for_sale = (habit.best_to_come <= price) & (price <= _FOR_SALE * habit.best_to_come)
        is_for_sale &= ~levels.is_building
        short = np.where(is_for_sale, within, short)
    short = np.maximum(short, habit.usual)
    spare = np.minimum(price - lean, habit.usual)
    return Stores(
        net=(stock.inflow - stock.outflow).toarray(),
        opens_as=np.broadcast_to(np.arange(len(price))[:, None], price.shape),
        opening_marks=levels.marks[..., :-1],
        closing_marks=levels.marks[..., 1:],
        worth=np.stack(np.broadcast_arrays(forced, short, within, spare, -forced)),
        planned=planned.level,
    )


def covers(planned: Planned, of_piles: Stores, caution: float) -> Stores:
    """Return each pile's level less this period's outflow, which (9) keeps from going below 0.

    It is spent as evenly as in the plan, or sooner with `caution`, before anything breaks down.
    """
    net = of_piles.net - planned.instance.network.stock.outflow.toarray()
    spent = (1 - caution) * (-net @ planned.flow).clip(min=0)
    none = np.zeros_like(spent)
    return Stores(
        net=net,
        opens_as=of_piles.opens_as,
        opening_marks=np.stack([none, none, spent, none + UNLIMITED]),
        closing_marks=np.stack([none, none, none, none + UNLIMITED]),
        worth=np.stack([none, none, planned.cover_price, none, none]),
        planned=none,
    )


def places_at_berth(planned: Planned) -> Array:
    """Return each ship's place. A place is at one berth, and has one ship at a time."""
    ships = planned.instance.network.shipments
    place = np.zeros(len(ships.names), dtype=int)
    last_ship: dict[int, int] = {}
    for ship in np.argsort(ships.first, kind="stable"):
        free = (
            each
            for each, last in last_ship.items()
            if ships.link[last] == ships.link[ship] and ships.stop[last] <= ships.first[ship]
        )
        place[ship] = next(free, len(last_ship))
        last_ship[place[ship]] = ship
    return place


def holds(planned: Planned, first_store: int) -> Stores:
    """Return the places at the berths as stores, which hold what their ship has loaded."""
    instance = planned.instance
    ships = instance.network.shipments
    ship, period = spread(ships.first, ships.stop)
    place = places_at_berth(planned)
    net = np.zeros((place.max(initial=-1) + 1, len(planned.flow)))
    net[place, ships.link] = 1

    def by_place(values: Array, otherwise: int = 0) -> Array:
        placed = np.full((len(net), instance.periods), otherwise, dtype=values.dtype)
        placed[place[ship], period] = values
        return placed[:, : planned.periods]

    so_far = np.cumsum(planned.load)
    loaded = so_far - (so_far - planned.load)[np.searchsorted(ship, ship)]
    none = by_place(0 * loaded)
    full = by_place(ships.quantity[ship])
    turn = np.argsort(np.argsort(ships.stop, kind="stable"))  # the first to leave loads first
    lean = LEAN * (2 - turn[ship] / len(turn))
    behind = instance.values.shortfall[ship] + lean
    ahead = instance.values.shortfall[ship] - planned.room_price[ship] - lean
    stays = period > ships.first[ship]
    return Stores(
        net=net,
        opens_as=by_place(np.where(stays, first_store + place[ship], ABSENT), ABSENT),
        opening_marks=np.stack([none, none, by_place(loaded - planned.load), full]),
        closing_marks=np.stack([none, none, by_place(loaded), full]),
        worth=np.stack([none, none, by_place(behind), by_place(ahead), none]),
        planned=by_place(loaded),
    )
