"""The site as a diagram."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from planlib.report.figures.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    canvas,
    figure,
    legend,
    short,
    wrapped,
)
from planlib.site.rules.products import link_products
from planlib.site.site import Site

HALF_HEIGHT = 0.22  # of a box, where rows are 1 apart
_LANE = 0.3  # of a box's place in its row
_FILL = 0.88  # of its place, that a box takes
_WIDEST = 0.3  # of the page
_SIDE_BY_SIDE = 0.012  # of the page, between two products on one route
_SWEEPS = 8
Point = tuple[float, float]


@dataclass(frozen=True)
class Layout:
    """Where boxes and links go. The page runs from 0 to 1 across, and rows count down from 0."""

    centres: dict[str, Point]
    widths: dict[str, float]
    routes: dict[tuple[str, str], list[Point]]  # from one box's edge to the other's


def _depths(nodes: list[str], following: dict[str, list[str]]) -> dict[str, int]:
    """Return each node's row, by longest path. A link that closes a loop counts as reversed."""
    finished = []
    seen = set()
    for root in (node for node in nodes if node not in seen):
        seen.add(root)
        stack = [(root, iter(following[root]))]
        while stack:
            successor = next(stack[-1][1], None)
            if successor is None:
                finished.append(stack.pop()[0])
            elif successor not in seen:
                seen.add(successor)
                stack.append((successor, iter(following[successor])))
    rank = {node: position for position, node in enumerate(finished)}
    depth = dict.fromkeys(nodes, 0)
    for node in reversed(finished):
        for successor in (s for s in following[node] if rank[s] < rank[node]):
            depth[successor] = max(depth[successor], depth[node] + 1)
    return depth


def _across(
    rows: list[list[Hashable]], chains: list[list[Hashable]]
) -> tuple[dict[Hashable, float], list[float]]:
    """Return each place's centre, and each row's width for a box.

    Places drift towards their neighbours, which untangles the links.
    """
    neighbours = defaultdict(list)
    x = {place: 0.5 for row in rows for place in row}
    for one, other in (pair for chain in chains for pair in pairwise(chain)):
        neighbours[one].append(other)
        neighbours[other].append(one)
    units = [
        min(1 / sum(1 if isinstance(place, str) else _LANE for place in row), _WIDEST)
        for row in rows
    ]
    for _ in range(_SWEEPS):
        for row, unit in zip(rows, units, strict=True):
            row.sort(key=lambda place: np.mean([x[other] for other in neighbours[place]] or [0.5]))
            sizes = np.array([unit * (1 if isinstance(place, str) else _LANE) for place in row])
            x |= dict(zip(row, 0.5 + sizes.cumsum() - (sizes + sizes.sum()) / 2, strict=True))
    return x, units


def lay_out(site: Site) -> Layout:
    """Return a place for each node in rows, and a route for each link between them."""
    nodes = [row.name for row in sorted(site.tables.nodes, key=lambda row: row.kind != "source")]
    pairs = list(
        dict.fromkeys((row.from_, row.to) for row in site.tables.links if row.from_ != row.to)
    )
    following = defaultdict(list)
    for start, end in pairs:
        following[start].append(end)
    depth = _depths(nodes, following)
    level: dict[Hashable, int] = dict(depth.items())
    chains: dict[tuple[str, str], list[Hashable]] = {}
    for start, end in pairs:
        between = range(depth[start], depth[end], 1 if depth[end] > depth[start] else -1)[1:]
        level |= {(start, end, row): row for row in between}
        chains[start, end] = [start, *((start, end, row) for row in between), end]
    rows = [
        [place for place in level if level[place] == row] for row in range(max(depth.values()) + 1)
    ]
    x, units = _across(rows, list(chains.values()))
    widths = {node: _FILL * units[depth[node]] for node in nodes}
    # The links at one edge of a box spread along it, in the order of where they lead.
    ports = defaultdict(list)
    for pair, chain in chains.items():
        for node, next_place in ((chain[0], chain[1]), (chain[-1], chain[-2])):
            ports[node, level[next_place] - level[node]].append((x[next_place], pair))
    ends: dict[tuple[tuple[str, str], Hashable], Point] = {}
    for (node, side), links in ports.items():
        for k, (_, pair) in enumerate(sorted(links), 1):
            along = widths[str(node)] * (k / (len(links) + 1) - 0.5)
            ends[pair, node] = x[node] + along, level[node] + side * HALF_HEIGHT
    routes = {}
    for pair, (head, *lanes, tail) in chains.items():
        way = np.sign(level[tail] - level[head]) * HALF_HEIGHT
        through = [(x[lane], level[lane] + side) for lane in lanes for side in (-way, way)]
        routes[pair] = [ends[pair, head], *through, ends[pair, tail]]
    return Layout({node: (x[node], depth[node]) for node in nodes}, widths, routes)


_COLOURS = {"source": GREY, "asset": BLUE, "stockpile": ORANGE, "sink": GREEN, "waste": PINK}
_ROW_INCHES = 0.76
_TALLEST = 14.0
_LETTER = 0.63 / 72  # inches across, per point of size
_LINE = 1.25 / 72
_SIZES = (9, 8, 7, 6, 5, 4)


def _fitted(name: str, width: float, height: float) -> tuple[str, int]:
    """Return the name wrapped for a box of so many inches, and the largest type that splits no
    word.
    """
    for size in _SIZES:
        text = wrapped(
            name, max(int(width / (size * _LETTER)), 2), max(int(height / (size * _LINE)), 1)
        )
        if text.split() == name.split():
            break
    return text, size


def _draw_links(axes: Axes, site: Site, layout: Layout) -> list[Line2D]:
    """Draw an arrow for each product between two nodes, and return the key to their colours."""
    products = link_products(site.tables)
    colours = {name: f"C{k}" for k, name in enumerate(dict.fromkeys(filter(None, products)))}
    between = defaultdict[tuple[str, str], dict[str | None, None]](dict)
    for link, product in zip(site.tables.links, products, strict=True):
        between[link.from_, link.to][product] = None
    for pair, route in layout.routes.items():
        for position, product in enumerate(between[pair]):
            arrow = FancyArrowPatch(
                path=Path(np.add(route, (position * _SIDE_BY_SIDE, 0))),
                arrowstyle="-|>",
                mutation_scale=9,
                color=colours[product] if product else "#666666",
                linewidth=1.4 if product else 0.8,
            )
            axes.add_patch(arrow)
    return [Line2D([], [], color=colour, label=short(name)) for name, colour in colours.items()]


@figure
def network_diagram(site: Site) -> Figure:
    """Diagram of the network, from sources at the top to sinks at the bottom."""
    layout = lay_out(site)
    rows = 1 + max(y for _, y in layout.centres.values())
    pitch = min(_ROW_INCHES, _TALLEST / rows)
    drawn, (axes,) = canvas(pitch * rows + 0.4)
    for node in site.tables.nodes:
        x, y = layout.centres[node.name]
        width = layout.widths[node.name]
        colour = _COLOURS[node.kind]
        axes.add_patch(
            Rectangle(
                (x - width / 2, y - HALF_HEIGHT),
                width,
                2 * HALF_HEIGHT,
                facecolor=colour + "22",
                edgecolor=colour,
                linewidth=1.5,
            )
        )
        text, size = _fitted(
            node.name, 0.95 * width * drawn.get_figwidth(), 2 * HALF_HEIGHT * pitch
        )
        axes.text(x, y, text, ha="center", va="center", size=size, color=INK, clip_on=True)
    products = _draw_links(axes, site, layout)
    axes.set(xlim=(0, 1), ylim=(rows - 0.6, -0.4))
    axes.axis("off")
    kinds = [kind for kind in _COLOURS if any(node.kind == kind for node in site.tables.nodes)]
    key = [Patch(facecolor=_COLOURS[it] + "22", edgecolor=_COLOURS[it], label=it) for it in kinds]
    legend(drawn, [*key, *products])
    return drawn
