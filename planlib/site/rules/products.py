"""Products: what each link carries, so that one machine can pass several and keep them apart."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from planlib.errors import Problems, suggest
from planlib.site.rules.base import FlowRule
from planlib.site.rules.flow_rows import FlowRows
from planlib.tables.names import Names
from planlib.tables.plant import Split
from planlib.tables.tables import Tables
from planlib.wording import listed

Carried = set[str | None]  # None is material that has no product


class Stream(NamedTuple):
    """A share of one link's flow into an asset, and the links by which it may leave."""

    link: int
    share: float
    ways_out: frozenset[int]


def _product_names(tables: Tables) -> Names:
    """Return the finder of each product's first spelling."""
    spellings = {row.product.casefold(): row.product for row in tables.links[::-1] if row.product}
    return Names(spellings.values(), "the products of links")


def _passed_on(tables: Tables, known: dict[int, Carried]) -> list[Carried]:
    """Return what each link carries. One that is not `known` takes all that enters its node."""
    links = tables.links
    carried = [set(known.get(k, ())) for k in range(len(links))]
    leaving = defaultdict(list)
    for k, link in enumerate(links):
        if k not in known:
            leaving[link.from_].append(k)
    pending = list(known)
    while pending:
        k = pending.pop()
        for following in leaving[links[k].to]:
            if not carried[k] <= carried[following]:
                carried[following] |= carried[k]
                pending.append(following)
    return carried


def carried_by_links(tables: Tables) -> list[Carried]:
    """Return the products on each link. More than one means that it mixes them."""
    links = tables.links
    names = _product_names(tables)
    fed = {link.to for link in links}
    known: dict[int, Carried] = {
        k: {link.product and names.find(link.product)}
        for k, link in enumerate(links)
        if link.product or link.from_ not in fed
    }
    split = {row.node for row in tables.splits}
    for k, products in enumerate(_passed_on(tables, known)):
        if len(products) > 1 and links[k].from_ in split:  # which makes something new of them
            known[k] = {None}
    return _passed_on(tables, known)


def link_products(tables: Tables) -> list[str | None]:
    """Return each link's product, or None where it has none or mixes several."""
    return [next(iter(each)) if len(each) == 1 else None for each in carried_by_links(tables)]


def sorting_assets(tables: Tables) -> set[str]:
    """Return the assets that take in a product, and say where it goes or what it becomes."""
    carried = zip(tables.links, carried_by_links(tables), strict=True)
    taking = {link.to for link, products in carried if products - {None}}
    saying = {link.from_ for link in tables.links if link.product}
    saying |= {row.node for row in tables.splits if row.product}
    return {row.name for row in tables.nodes if row.kind == "asset"} & taking & saying


def _in_words(products: Carried) -> str:
    return listed(sorted(f"'{name}'" if name else "material with no product" for name in products))


class _Routing:
    """Follows each product through the plant, and reports where it cannot go."""

    def __init__(self, tables: Tables, problems: Problems) -> None:
        self.tables = tables
        self.problems = problems
        self.links = tables.links
        self.carried = carried_by_links(tables)
        self.product = link_products(tables)
        self.entering = defaultdict(list)
        self.leaving = defaultdict(list)
        for k, link in enumerate(self.links):
            self.entering[link.to].append(k)
            self.leaving[link.from_].append(k)
        self.splits: dict[tuple[str, str | None], list[Split]] = defaultdict(list)
        names = _product_names(tables)
        for row in tables.splits:
            self.splits[row.node, row.product and (names.get(row.product) or row.product)].append(
                row
            )

    def _rows(self, links: list[int]) -> str:
        return listed([str(self.links[k].place.row) for k in links])

    def check_splits(self, assets: set[str]) -> None:
        for (node, product), rows in self.splits.items():
            arriving = {self.product[k] or "" for k in self.entering[node] if node in assets}
            if product and product not in arriving:
                advice = suggest(product, arriving, "Only an asset's inflow is split by product.")
                self.problems.add(
                    rows[0].place, f"no link brings '{product}' to '{node}'. {advice}"
                )

    def check_pile(self, name: str) -> None:
        entering = self.entering[name]
        held = set[str | None]().union(*(self.carried[k] for k in entering))
        others = [k for k in self.leaving[name] if self.carried[k] != held]
        if len(held) > 1:
            self.problems.add(
                self.links[entering[-1]].place,
                f"'{name}' can hold one product, but is given {_in_words(held)} "
                f"(links, rows {self._rows(entering)}). "
                "Give each a stockpile of its own, or give these links one product.",
            )
        elif held - {None} and others:
            self.problems.add(
                self.links[others[0]].place,
                f"'{name}' holds {_in_words(held)} (links, rows {self._rows(entering)}), "
                "and can give nothing else. Correct this product, or add an asset that makes it.",
            )

    def streams(self, k: int) -> Iterator[Stream]:
        """Yield the ways in which one link's flow leaves the asset that it enters."""
        node = self.links[k].to
        product = self.product[k]
        leaving = self.leaving[node]
        as_itself = {out for out in leaving if self.product[out] == product}
        unnamed = {out for out in leaving if not self.links[out].product}
        rows = self.splits.get((node, product)) or self.splits.get((node, None), [])
        for row in rows:
            ways = {out for out in leaving if self.links[out].to in row.to}
            if product and ways & as_itself:
                ways &= as_itself | unnamed
            yield Stream(k, row.share / sum(each.share for each in rows), frozenset(ways))
        if not rows:
            yield Stream(k, 1.0, frozenset(as_itself | unnamed if product else leaving))

    def check_asset(self, node: str, streams: list[Stream]) -> None:
        for k in (k for k in self.entering[node] if len(self.carried[k]) > 1):
            self.problems.add(
                self.links[k].place,
                f"mixes {_in_words(self.carried[k])}, so '{node}' cannot tell them apart. "
                "Write one link for each product.",
            )
        for out in set(self.leaving[node]).difference(*(each.ways_out for each in streams)):
            self.problems.warn(
                self.links[out].place,
                f"can carry nothing, as nothing that enters '{node}' leaves this way. "
                "Check its product, or add a row to splits.",
            )

    def check_outlets(self, streams: list[Stream]) -> None:
        """Report each product that is stuck in an asset, or that can end nowhere."""
        onward = {k: set(self.leaving[link.to]) for k, link in enumerate(self.links)}
        onward |= {each.link: set() for each in streams}
        for each in streams:
            onward[each.link] |= each.ways_out
        ends = {row.name for row in self.tables.nodes if row.kind in ("sink", "waste")}
        reaching = {k for k, link in enumerate(self.links) if link.to in ends}
        while more := {k for k in onward.keys() - reaching if onward[k] & reaching}:
            reaching |= more
        for product in dict.fromkeys(filter(None, self.product)):
            own = [k for k in onward if self.product[k] == product]
            stuck = [each.link for each in streams if each.link in own and not each.ways_out]
            at_fault = stuck if reaching.intersection(own) else own
            if at_fault:
                self.problems.add(
                    self.links[at_fault[0]].place,
                    f"'{product}' can reach no sink (links, rows {self._rows(at_fault)}). "
                    "Add a link for it, or say in splits what it becomes.",
                )


def _joined_ways(streams: list[Stream]) -> list[frozenset[int]]:
    """Return each stream's ways out, and every union of those that share a link."""
    found = list(dict.fromkeys(each.ways_out for each in streams))
    for ways in found:  # which grows as it goes
        unions = (ways | each.ways_out for each in streams if ways & each.ways_out)
        found += dict.fromkeys(union for union in unions if union not in found)
    return found


def _lower_asset(rows: FlowRows, streams: list[Stream], leaving: list[int]) -> None:
    """Let each set of links carry at least the streams that have no other way out.

    Where no other stream can use them, they carry just that. These rows are all that it takes for
    the flows to be shared out among the streams.
    """
    used = frozenset[int]().union(*(each.ways_out for each in streams))
    groups = [*(frozenset([out]) for out in leaving if out not in used), *_joined_ways(streams)]
    terms = np.zeros((len(groups), rows.zero.shape[1]))
    is_shared = np.zeros(len(groups), dtype=bool)
    for position, ways in enumerate(groups):
        terms[position, list(ways)] = 1
        for each in streams:
            if each.ways_out <= ways:
                terms[position, each.link] -= each.share
            elif each.ways_out & ways:
                is_shared[position] = True
    rows.at_least_zero(sp.csr_array(terms[is_shared]))
    rows.equal_zero(sp.csr_array(terms[~is_shared][:-1]))  # the asset's balance implies the last


class Products(FlowRule):
    """Reads the column `product` of links and of splits."""

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        tables = rows.tables
        if not any(row["product"] for row in (*tables.links, *tables.splits)):
            return
        routing = _Routing(tables, problems)
        assets = sorting_assets(tables)
        routing.check_splits(assets)
        for pile in tables.piles:
            routing.check_pile(pile.name)
        every_stream = []
        for node in sorted(assets):
            streams = [each for k in routing.entering[node] for each in routing.streams(k)]
            routing.check_asset(node, streams)
            _lower_asset(rows, streams, routing.leaving[node])
            every_stream += streams
        routing.check_outlets(every_stream)
