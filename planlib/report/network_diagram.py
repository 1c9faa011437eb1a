"""The site as a diagram, flowing down the page."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from planlib.report.theme import BLUE, GREEN, GREY, INK, ORANGE, PINK, canvas, figure, wrapped
from planlib.site.site import Site

_KINDS = {
    "source": (GREY, "round"),
    "asset": (BLUE, "square"),
    "stockpile": (ORANGE, "round4"),
    "sink": (GREEN, "round"),
    "waste": (PINK, "round"),
}


def _layers(nodes: list[str], following: dict[str, list[str]]) -> dict[str, int]:
    """Longest-path depth, ignoring the links that close a loop."""
    finished, seen = [], set()
    for root in (node for node in nodes if node not in seen):
        seen.add(root)
        stack = [(root, iter(following[root]))]
        while stack:
            if (successor := next(stack[-1][1], None)) is None:
                finished.append(stack.pop()[0])
            elif successor not in seen:
                seen.add(successor)
                stack.append((successor, iter(following[successor])))
    rank, depth = {node: position for position, node in enumerate(finished)}, dict.fromkeys(nodes, 0)
    for node in reversed(finished):
        for successor in (s for s in following[node] if rank[s] < rank[node]):
            depth[successor] = max(depth[successor], depth[node] + 1)
    return depth


def _positions(site: Site) -> dict[str, tuple[float, float]]:
    nodes = [row["name"] for row in sorted(site.tables["nodes"], key=lambda row: row["kind"] != "source")]
    following, neighbours = defaultdict(list), defaultdict(list)
    for link in site.tables["links"]:
        following[link["from"]].append(link["to"])
        neighbours[link["from"]].append(link["to"])
        neighbours[link["to"]].append(link["from"])
    depth, x = _layers(nodes, following), dict.fromkeys(nodes, 0.5)
    layers = [[node for node in nodes if depth[node] == level] for level in range(max(depth.values()) + 1)]
    for _ in range(8):  # each node drifts towards its neighbours, which untangles most links
        for layer in layers:
            wish = {node: float(np.mean([x[other] for other in neighbours[node]] or [0.5])) for node in layer}
            layer.sort(key=wish.__getitem__)
            x |= {node: (position + 0.5) / len(layer) for position, node in enumerate(layer)}
    return {node: (x[node], -depth[node]) for node in nodes}


@figure
def network_diagram(site: Site) -> Figure:
    """Diagram of the network, from sources at the top to sinks at the bottom."""
    at = _positions(site)
    levels = [y for _, y in at.values()]
    crowd = max(levels.count(level) for level in set(levels))
    drawn, (axes,) = canvas(min(0.6 * (1 - min(levels)) + 0.6, 12))
    boxes = {}
    for node in site.tables["nodes"]:
        colour, shape = _KINDS[node["kind"]]
        box = {"boxstyle": f"{shape},pad=0.4", "facecolor": "white", "edgecolor": colour, "linewidth": 2}
        label, size = wrapped(node["name"], max(8, 110 // crowd)), 9 if crowd <= 8 else 6
        boxes[node["name"]] = axes.text(
            *at[node["name"]], label, ha="center", va="center", size=size, color=INK, bbox=box, zorder=3
        )
    pairs = dict.fromkeys((link["from"], link["to"]) for link in site.tables["links"])
    for start, end in pairs:
        (x0, y0), (x1, y1) = at[start], at[end]
        bend = 0.5 if (end, start) in pairs or y1 > y0 else 0.25 * (y0 - y1 > 1 and abs(x0 - x1) < 0.05)
        ends: dict[str, Any] = {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
        axes.add_patch(
            FancyArrowPatch(
                at[start],
                at[end],
                arrowstyle="-|>",
                mutation_scale=11,
                color="#666666",
                linewidth=0.8,
                connectionstyle=f"arc3,rad={bend}",
                **ends,
            )
        )
    axes.set(xlim=(0, 1), ylim=(min(levels) - 0.5, 0.5))
    axes.axis("off")
    kinds = {kind: style for kind, style in _KINDS.items() if any(n["kind"] == kind for n in site.tables["nodes"])}
    key = [
        Line2D(
            [], [], marker="s", linestyle="", color="white", markeredgecolor=colour, markeredgewidth=2, markersize=10
        )
        for colour, _ in kinds.values()
    ]
    drawn.legend(key, list(kinds), loc="outside upper center", ncols=5)
    drawn.draw_without_rendering()  # arrows stop at the boxes, whose sizes are known only once drawn
    return drawn
