"""Impacts: the capacity that a shutdown takes while it runs, and in its ramp-up."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import scipy.sparse as sp

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.instance.network import ExtraLosses
from planlib.instance.rules import NO_OPERATION
from planlib.site.horizon import Horizon
from planlib.site.operations import Workload, ends_under_way
from planlib.site.rules.base import Draft, RuleKind
from planlib.site.rules.profiles import by_period
from planlib.tables.history import Event
from planlib.tables.plant import Breakdown, Node, link_labels
from planlib.tables.shutdowns import Impact
from planlib.tables.tables import Tables


class Impacts(RuleKind):
    tables = ("impacts",)

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.impacts):
            warn_of_sources(row, draft, problems)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()


def warn_of_sources(row: Impact | Breakdown, draft: Draft, problems: Problems) -> None:
    """Warn of each source in a row's `at`."""
    kinds = draft.node_kinds
    for name in row.at:
        if kinds.get(name) == "source":
            problems.warn(
                row.place,
                f"no link enters '{name}', so nothing is lost there. Name a link out of it.",
            )


def partial_losses(row: Impact | Breakdown) -> list[float]:
    """Return the losses of an impact or a breakdown that are not full stops, ramp-up included."""
    losses = (row.loss, *(row.given.get("ramp_up") or ()))
    return [loss for loss in losses if 0 < loss < 1]


def breakdown_impacts(tables: Tables) -> list[tuple[Event, Impact]]:
    """Return each breakdown of the history, with what it takes from the plant."""
    return [
        (row, Impact.of({"at": (row.job,), "loss": row.loss}, row.place))
        for row in tables.history
        if row.is_breakdown
    ]


def _partial_stops(tables: Tables) -> list[Impact | Breakdown]:
    stops: list[Impact | Breakdown] = [*tables.impacts, *tables.breakdowns]
    stops += [impact for _, impact in breakdown_impacts(tables)]
    return list(filter(partial_losses, stops))


def intake_nodes(tables: Tables) -> tuple[Node, ...]:
    """Return the nodes whose max_inflow a partial loss cuts.

    A loss acts on links, so each of these nodes gets one more link, its intake, for its limit.
    """
    cut = {name for row in _partial_stops(tables) for name in row.at}
    limited = {row.item for row in tables.profiles if row.attribute == "max_inflow"}
    limited |= {row.name for row in tables.nodes if row.max_inflow is not None}
    return tuple(row for row in tables.nodes if row.name in cut & limited and row.kind != "source")


def link_count(tables: Tables) -> int:
    """Return the number of the user's links and the intakes together."""
    return len(tables.links) + len(intake_nodes(tables))


def links_at(tables: Tables) -> dict[str, list[int]]:
    """Return the links that an impact at each node or named link acts on."""
    found: dict[str, list[int]] = {row.name: [] for row in tables.nodes}
    for position, link in enumerate(tables.links):
        found[link.to].append(position)
        if link.name:
            found[link.name] = [position]
    for position, node in enumerate(intake_nodes(tables), len(tables.links)):
        found[node.name].append(position)
    return found


def links_stopped_at(tables: Tables) -> dict[str, list[int]]:
    """Return `links_at`, but a breakdown may also be at a source, or at a link with no name."""
    found = links_at(tables) | {label: [k] for k, label in enumerate(link_labels(tables.links))}
    sources = {row.name for row in tables.nodes if row.kind == "source"}
    for position, link in enumerate(tables.links):
        if link.from_ in sources:
            found[link.from_].append(position)
    return found


def build_losses(work: Workload) -> sp.csr_array:
    """Return operations x links: the share of capacity lost while each operation runs."""
    at = links_at(work.tables)
    losses: dict[tuple[int, int], float] = {}
    for row in work.tables.impacts:
        links = [link for name in row.at for link in at[name]]
        for key in product(work.named[row.shutdown], links):
            if row.loss > losses.get(key, 0):
                losses[key] = row.loss
    where = np.array(list(losses), dtype=int).reshape(-1, 2).T
    values = np.array(list(losses.values()), dtype=float)
    return sp.csr_array(
        (values, tuple(where)), shape=(len(work.operations), link_count(work.tables))
    )


def build_extra_losses(work: Workload) -> ExtraLosses:
    """Return the capacity lost in ramp-ups, and to the jobs that are under way on day 1."""
    under_way = ends_under_way(work.tables, work.horizon)
    at = links_at(work.tables)
    per_day = work.horizon.per_day
    losses: dict[tuple[int, int, int, int], float] = {}
    for row in work.tables.impacts:
        ramp = [(k * per_day, (k + 1) * per_day, loss) for k, loss in enumerate(row.ramp_up or ())]
        spells = [(op, *step) for op in work.named[row.shutdown] for step in ramp]
        if row.shutdown in under_way:
            ends = under_way[row.shutdown]
            spells.append((NO_OPERATION, 0, ends, row.loss))
            spells += [
                (NO_OPERATION, max(ends + first, 0), ends + stop, loss)
                for first, stop, loss in ramp
            ]
        links = [link for name in row.at for link in at[name]]
        for (op, first, stop, loss), link in product(spells, links):
            key = (op, link, first, stop)
            if first < min(stop, work.horizon.periods) and loss > losses.get(key, 0):
                losses[key] = loss
    for event, impact in breakdown_impacts(work.tables):
        first, stop = work.horizon.range(event.start, event.end)
        for link in links_stopped_at(work.tables)[event.job] if stop > 0 else ():
            key = (NO_OPERATION, link, max(first, 0), stop)
            losses[key] = max(impact.loss, losses.get(key, 0))
    ops, links_hit, firsts, stops = np.array(list(losses), dtype=np.int64).reshape(-1, 4).T
    return ExtraLosses(ops, links_hit, firsts, stops, np.array(list(losses.values()), dtype=float))


def refuse_shares_of_unlimited(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    """Report each partial loss on a link that has no limit to take a share of."""
    links = tables.links
    nodes = {row.name: row for row in tables.nodes}
    unlimited = np.isinf(by_period(tables, horizon, links, "capacity"))
    at = links_stopped_at(tables)
    for row in _partial_stops(tables):
        for name in row.at:
            node_is_unlimited = np.ones(horizon.periods, dtype=bool)
            if name in nodes:
                node_is_unlimited = np.isinf(
                    by_period(tables, horizon, [nodes[name]], "max_inflow")
                )
            for link in at[name]:
                if link < len(links) and (unlimited[link] & node_is_unlimited).any():
                    problems.add(
                        row.place,
                        f"a partial loss of {partial_losses(row)[0]:g} means nothing on "
                        "the unlimited link in "
                        f"{links[link].place.in_file}. "
                        "Give that link a capacity, or make the loss 1.",
                    )
