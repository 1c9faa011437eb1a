"""The site as a diagram."""

from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from planlib.report.figures.network_layout import HALF_HEIGHT, lay_out
from planlib.report.figures.theme import BLUE, GREEN, GREY, INK, ORANGE, PINK, canvas, figure, legend, wrapped
from planlib.site.site import Site

_COLOURS = {"source": GREY, "asset": BLUE, "stockpile": ORANGE, "sink": GREEN, "waste": PINK}
_ROW_INCHES, _TALLEST = 0.76, 14.0
_LETTER = 0.63 / 72  # inches across, per point of size
_LINE = 1.25 / 72
_SIZES = (9, 8, 7, 6, 5, 4)


def _fitted(name: str, width: float, height: float) -> tuple[str, int]:
    """In the largest type that breaks no word, in a box of so many inches."""
    for size in _SIZES:
        text = wrapped(name, max(int(width / (size * _LETTER)), 2), max(int(height / (size * _LINE)), 1))
        if text.split() == name.split():
            break
    return text, size


@figure
def network_diagram(site: Site) -> Figure:
    """Diagram of the network, from sources at the top to sinks at the bottom."""
    layout = lay_out(site)
    rows = 1 + max(y for _, y in layout.centres.values())
    pitch = min(_ROW_INCHES, _TALLEST / rows)
    drawn, (axes,) = canvas(pitch * rows + 0.4)
    for node in site.tables["nodes"]:
        (x, y), width, colour = layout.centres[node["name"]], layout.widths[node["name"]], _COLOURS[node["kind"]]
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
        text, size = _fitted(node["name"], 0.95 * width * drawn.get_figwidth(), 2 * HALF_HEIGHT * pitch)
        axes.text(x, y, text, ha="center", va="center", size=size, color=INK, clip_on=True)
    for route in layout.routes.values():
        axes.add_patch(
            FancyArrowPatch(path=Path(route), arrowstyle="-|>", mutation_scale=9, color="#666666", linewidth=0.8)
        )
    axes.set(xlim=(0, 1), ylim=(rows - 0.6, -0.4))
    axes.axis("off")
    kinds = [kind for kind in _COLOURS if any(node["kind"] == kind for node in site.tables["nodes"])]
    legend(drawn, [Patch(facecolor=_COLOURS[kind] + "22", edgecolor=_COLOURS[kind], label=kind) for kind in kinds])
    return drawn
