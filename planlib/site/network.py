"""The flow side of a site as arrays. Daily arrays have a column per period, and rates are per period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon


@dataclass(frozen=True)
class Stock:
    """A row per stockpile."""

    names: tuple[str, ...]
    inflow: sp.csr_array  # piles x links
    outflow: sp.csr_array
    carried: Array  # 1 where a day opens with the day before's level...
    opening: Array  # ...and otherwise the level that it opens with
    minimum: Array
    maximum: Array  # unlimited, except where a level was measured
    live: Array
    over: Array
    covers_outflow: bool

    @property
    def top(self) -> Array:
        """The highest level allowed."""
        return np.minimum(self.live + self.over, self.maximum)


@dataclass(frozen=True)
class Shipments:
    names: tuple[str, ...]
    link: Array
    first: Array  # day index
    stop: Array  # one past the last day index
    quantity: Array


@dataclass(frozen=True)
class Network:
    """After the user's links, its arrays have one more for each of `intake_nodes`: all that enters there."""

    links: tuple[str, ...]  # the user's: the link's name, or "from → to"
    intakes: sp.csr_array  # intakes x the user's links
    capacity: Array
    into_sink: Array
    conservation: sp.csr_array  # (14): rows x links, equal to 0
    splits: sp.csr_array  # (18), (19): rows x links, equal to 0
    shared: sp.csr_array  # (16), (17): rows x links, at most `shared_limit`
    shared_limit: Array
    blends: sp.csr_array  # rows x links, at least 0
    stock: Stock
    shipments: Shipments


def daily(tables: Tables, horizon: Horizon, rows: tuple[Row, ...], attribute: str) -> Array:
    """An attribute of each row in each period, after profiles. Empty is unlimited."""
    usual = np.array([np.inf if row[attribute] is None else row[attribute] for row in rows], dtype=float)
    values = np.repeat(usual[:, None], horizon.periods, axis=1)
    index = {row["name"]: position for position, row in enumerate(rows)}
    for profile in tables["profiles"]:
        if profile["attribute"] == attribute and profile["item"] in index:
            value = np.inf if profile["value"] is None else profile["value"]
            values[index[profile["item"]], horizon.span(profile["from"], profile["to"])] = value
    return values


def pile_rows(tables: Tables) -> tuple[Row, ...]:
    """A row for every stockpile node; one that the stockpiles table omits has the defaults."""
    listed = {row["name"]: row for row in tables["stockpiles"]}
    return tuple(
        listed.get(node["name"], Row("stockpiles", {"name": node["name"]}, node.place))
        for node in tables["nodes"]
        if node["kind"] == "stockpile"
    )


def partial_losses(impact: Row) -> list[float]:
    return [loss for loss in (impact["loss"], *(impact["ramp_up"] or ())) if 0 < loss < 1]


def intake_nodes(tables: Tables) -> tuple[Row, ...]:
    """The nodes whose max_inflow a partial loss cuts. A loss acts on links, so each of these gets one for its limit."""
    cut = {name for row in tables["impacts"] if partial_losses(row) for name in row["at"]}
    limited = {row["item"] for row in tables["profiles"] if row["attribute"] == "max_inflow"}
    limited |= {row["name"] for row in tables["nodes"] if row["max_inflow"] is not None}
    return tuple(row for row in tables["nodes"] if row["name"] in cut & limited and row["kind"] != "source")


def link_count(tables: Tables) -> int:
    """With the intakes."""
    return len(tables["links"]) + len(intake_nodes(tables))


def link_labels(links: tuple[Row, ...]) -> tuple[str, ...]:
    labels: list[str] = []
    taken = {row["name"] for row in links}
    for number, row in enumerate(links, 1):
        label = row["name"] or f"{row['from']} → {row['to']}"
        if not row["name"] and label in taken:
            label += f" ({number})"
        taken.add(label)
        labels.append(label)
    return tuple(labels)


def _shipments(tables: Tables, horizon: Horizon) -> Shipments:
    rows = tables["shipments"]
    index = {row["name"]: position for position, row in enumerate(tables["links"])}
    spans = [horizon.span(row["earliest"], row["latest"]).indices(horizon.periods) for row in rows]
    return Shipments(
        names=tuple(row["name"] for row in rows),
        link=np.array([index[row["link"]] for row in rows], dtype=int),
        first=np.array([span[0] for span in spans], dtype=int),
        stop=np.array([max(span[:2]) for span in spans], dtype=int),
        quantity=np.array([row["quantity"] for row in rows], dtype=float),
    )


def _stock(tables: Tables, horizon: Horizon, inflow: sp.csr_array, outflow: sp.csr_array) -> Stock:
    piles = pile_rows(tables)
    minimum = daily(tables, horizon, piles, "minimum")
    minimum[:, -1] = np.maximum(minimum[:, -1], [row["final_minimum"] or 0 for row in piles])
    carried, opening = np.ones_like(minimum), np.zeros_like(minimum)
    carried[:, 0], opening[:, 0] = 0, [row["initial"] for row in piles]
    return Stock(
        tuple(row["name"] for row in piles),
        inflow,
        outflow,
        carried,
        opening,
        minimum,
        maximum=np.full_like(minimum, np.inf),
        live=daily(tables, horizon, piles, "live_capacity"),
        over=daily(tables, horizon, piles, "overstock_capacity"),
        covers_outflow=tables["settings"][0]["stock_covers_outflow"],
    )


def build_network(tables: Tables, horizon: Horizon, blends: sp.csr_array) -> Network:
    nodes, links = tables["nodes"], tables["links"]
    index = {row["name"]: position for position, row in enumerate(nodes)}
    kind = np.array([row["kind"] for row in nodes])

    def incidence(members: Sequence[tuple[str, ...]]) -> sp.csr_array:
        entries = [(position, index[name]) for position, names in enumerate(members) for name in names]
        where = np.array(entries, dtype=int).reshape(-1, 2).T
        return sp.csr_array((np.ones(len(entries)), tuple(where)), shape=(len(members), len(nodes)))

    intakes = intake_nodes(tables)
    into, out_of = (incidence([(row[end],) for row in links] + [()] * len(intakes)).T.tocsr() for end in ("to", "from"))
    entering = incidence([(row["name"],) for row in intakes]) @ into
    is_intake = sp.eye_array(len(intakes), into.shape[1], k=len(links), format="csr")

    splits = tables["splits"]
    leaving = incidence([(row["node"],) for row in splits]) @ out_of
    taking = leaving.multiply(incidence([row["to"] for row in splits]) @ into)
    # Shares that sum to 0.9999999 would admit only zero flow, so each node's last row is left implied.
    last_rows = {row["node"]: position for position, row in enumerate(splits)}.values()
    kept = np.setdiff1d(np.arange(len(splits)), list(last_rows)).astype(int)
    shares = np.array([row["share"] for row in splits], dtype=float)

    groups = tables["shared_outflows"]
    shared = sp.vstack([into, incidence([row["nodes"] for row in groups]) @ out_of], format="csr")
    group_limit = np.array([np.inf if row["capacity"] is None else row["capacity"] for row in groups])
    limit = np.vstack([daily(tables, horizon, nodes, "max_inflow"), np.outer(group_limit, np.ones(horizon.periods))])
    limited = np.flatnonzero(np.isfinite(limit).any(axis=1))

    capacity = np.vstack([daily(tables, horizon, links, "capacity"), daily(tables, horizon, intakes, "max_inflow")])
    shipments = _shipments(tables, horizon)
    loading = np.ones_like(capacity, dtype=bool)
    loading[shipments.link] = False
    for link, first, stop in zip(shipments.link, shipments.first, shipments.stop, strict=True):
        loading[link, first:stop] = True

    piles = np.flatnonzero(kind == "stockpile")
    return Network(
        links=link_labels(links),
        intakes=entering[:, : len(links)],
        capacity=np.where(loading, capacity, 0.0) / horizon.per_day,
        into_sink=into[np.flatnonzero(kind == "sink")].sum(axis=0) > 0,
        conservation=sp.vstack([(into - out_of)[np.flatnonzero(kind == "asset")], entering - is_intake], format="csr"),
        splits=sp.csr_array(taking - leaving.multiply(shares[:, None]))[kept],
        shared=shared[limited],
        shared_limit=limit[limited] / horizon.per_day,
        blends=blends,
        stock=_stock(tables, horizon, into[piles], out_of[piles]),
        shipments=shipments,
    )
