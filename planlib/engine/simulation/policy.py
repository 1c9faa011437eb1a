"""The operator's LP: the model's rows for one moment, with the worth and the limits of stock."""

import numpy as np
import scipy.linalg

from planlib.arrays import Array, spread
from planlib.engine.operating_policy import stock_worth
from planlib.engine.simulation.corridor import Corridor, corridor
from planlib.engine.simulation.kernel import UNLIMITED, Policy
from planlib.engine.simulation.planned import Planned
from planlib.engine.simulation.rows import MomentRows
from planlib.engine.simulation.stops import Losses
from planlib.site.rules.plant import source_links
from planlib.site.site import Site

# Shares of the way from a pile's floor to its aim. Stock is worth a little less above each, so
# that of two piles side by side the fuller is drawn first.
_MARKS = (1 / 3, 2 / 3, 1.0)
_FORCED = 1e3  # times the best price: the worth of keeping to a floor or a top
# Times the smallest difference in worth: a cost on all movement, so that nothing moves idly.
_FRICTION = 1e-3
_LEAST_FRICTION = 1e-11
_ZERO = 1e-11


def _free_links(equations: Array) -> tuple[Array, Array]:
    """Return the links whose rates settle all others, and links x those: how they do.

    Leaving the equations out in this way makes the LP several times smaller.
    """
    links = equations.shape[1]
    if not len(equations):
        return np.arange(links), np.eye(links)
    triangle, order = scipy.linalg.qr(equations, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _ZERO).sum())
    settled = np.zeros((links, links - rank))
    settled[order[rank:]] = np.eye(links - rank)
    settled[order[:rank]] = -scipy.linalg.solve_triangular(
        triangle[:rank, :rank], triangle[:rank, rank:]
    )
    return order[rank:], np.where(abs(settled) > _ZERO, settled, 0.0)


def _layout(planned: Planned, rows: MomentRows) -> tuple[Array, dict[str, Array]]:
    """Return the LP's matrix, and where each quantity is among its columns and then its rows."""
    stock = planned.instance.network.stock
    free, settled = _free_links(rows.equations)
    others = np.setdiff1d(np.arange(len(settled)), free)
    net = (stock.inflow - stock.outflow).toarray()
    cover = net - stock.outflow.toarray() if stock.covers_outflow else net[:0]
    # A row's value may not be negative, so one that could be gets a column to top it up.
    signed = np.flatnonzero((rows.capped < 0).any(axis=1))

    columns = {"free": free, "draw": net, "rise": net, "fall": net}
    columns |= {"cover_draw": cover, "spare": signed}
    activities = {"others": others, "fill": net, "cover_fill": cover, "capped": rows.capped}
    where = {}
    first = 0
    for name, members in (columns | activities).items():
        where[name] = np.arange(first, first + len(members))
        first += len(members)
    width = sum(map(len, columns.values()))
    matrix = np.zeros((sum(map(len, activities.values())), width))
    matrix[:, : len(free)] = np.vstack(
        [settled[others], np.vstack([net, cover, rows.capped]) @ settled]
    )
    for row, column, sign in (
        (where["fill"], "draw", 1),
        (where["fill"], "fall", 1),
        (where["fill"], "rise", -1),
        (where["cover_fill"], "cover_draw", 1),
        (where["capped"][signed], "spare", 1),
    ):
        matrix[row - width, where[column]] = sign
    where["link"] = np.append(where["free"], where["others"])[np.argsort(np.append(free, others))]
    return np.where(abs(matrix) > _ZERO, matrix, 0.0), where


def _ships_in_turn(planned: Planned) -> tuple[Array, Array]:
    """Return `Policy.waiting_from` and `waiting`. The ship that must leave first loads first."""
    ships = planned.instance.network.shipments
    ship, period = spread(ships.first, ships.stop)
    order = np.lexsort((-planned.instance.values.shortfall[ship], ships.stop[ship], period))
    return np.searchsorted(period[order], np.arange(planned.periods + 1)), ship[order]


def _zones(levels: Corridor, worth: Array, step: float) -> tuple[Array, Array]:
    """Return `Policy.marks` and `Policy.worth`. Above its aim, stock is worth nothing."""
    floor = levels.floor[:, 1:].T[:, :, None]
    aim = np.maximum(levels.aim[:, 1:].T[:, :, None], floor)
    shares = np.array(_MARKS)
    falling = np.append(1 - step / 2 * (shares - shares[0]), 0)
    return floor + shares * (aim - floor), worth.T[:, :, None] * falling


def build_policy(
    site: Site, planned: Planned, rows: MomentRows, losses: Losses
) -> tuple[Policy, Array]:
    """Return the operator's policy for this plan, and the matrix of its LP."""
    instance = planned.instance
    network = instance.network
    periods = planned.periods
    matrix, where = _layout(planned, rows)

    worth, step = stock_worth(instance, planned.flow, rows.equations, source_links(site.tables))
    levels = corridor(planned, rows, site.in_money)
    marks, zone_worth = _zones(levels, worth, step)

    ceiling = instance.ceilings.flow.max(axis=1)
    through = (network.stock.inflow + 2 * network.stock.outflow) @ ceiling
    reach = abs(rows.capped) @ ceiling
    upper = np.zeros(sum(matrix.shape))
    upper[where["link"]] = ceiling
    upper[where["fill"]] = through
    upper[where["cover_fill"]] = upper[where["cover_draw"]] = through[: len(where["cover_fill"])]
    upper[where["spare"]] = reach[(rows.capped < 0).any(axis=1)]

    friction = _FRICTION * step * worth[worth > _ZERO].min(initial=1) / len(upper)
    gain = -max(friction, _LEAST_FRICTION) * np.linspace(1, 2, len(upper))
    for name in ("capped", "spare"):
        gain[where[name]] = 0
    best = max(abs(instance.values.link).max() + instance.values.shortfall.max(initial=0), 1)
    gain[where["rise"]] = gain[where["fall"]] = _FORCED * best

    waiting_from, waiting = _ships_in_turn(planned)
    policy = Policy(
        **{name: where[name] for name in Policy._fields if name in where},
        upper=upper,
        gain=gain,
        # The instance has lost any huge limit, of which a partial loss may leave little.
        capacity=np.minimum(site.network.capacity / instance.scale.amount, UNLIMITED).T,
        price=instance.values.link[:, :periods].T,
        caps=np.minimum(rows.caps[:, :periods].T, reach),
        floor=levels.floor.T,
        top=levels.top.T,
        cover=levels.cover.T,
        marks=marks,
        worth=zone_worth,
        berth=np.unique(network.shipments.link),
        ship_link=network.shipments.link,
        ship_gain=instance.values.shortfall,
        waiting_from=waiting_from,
        waiting=waiting,
        losses_from=np.searchsorted(losses.link, np.arange(len(ceiling) + 1)),
        loss=losses.share,
        loss_link=losses.link,
        is_planned=losses.is_planned,
    )
    return Policy(*map(np.ascontiguousarray, policy)), matrix
