"""One colour-blind-safe look for every figure, and turning a figure into HTML."""

import base64
import io
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
import seaborn as sns
from markupsafe import escape
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from planlib.arrays import Array
from planlib.report.html import Html
from planlib.site.site import Site

PALETTE = sns.color_palette("colorblind").as_hex()
BLUE, ORANGE, GREEN, RED, PINK, _, _, GREY, _, SKY = PALETTE
INK = "#222222"
_WIDTH = 10.0  # inches
_PHONE_WIDTH = 4.4
_PHONE = "screen and (max-width: 600px)"
_PHONE_LETTERS = 16  # a longer name gets half the room that it has on a wide screen
_TIP_WIDTH = 0.008  # of the figure, at least
_for_phone = ContextVar("for_phone", default=False)
_FONT = "DejaVu Sans"
_DOTS_PER_INCH = 130
_STYLE = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("notebook", font_scale=0.85),
    "axes.prop_cycle": cycler("color", PALETTE),
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.family": _FONT,
    "svg.fonttype": "none",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "text.parse_math": False,  # a name such as $a$ stays text
    "figure.constrained_layout.use": True,
}

Arguments = ParamSpec("Arguments")


def _picture(drawn: Figure) -> tuple[str, bytes]:
    """Return the figure's format and content.

    It is a PNG, unless our font lacks a name's letters. It is then an SVG, whose text the reader's
    browser sets in its own fonts.
    """
    picture = io.BytesIO()
    known = get_font(findfont(_FONT)).get_charmap()
    drawn.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    if all(
        ord(letter) in known or letter.isspace()
        for text in drawn.findobj(Text)
        for letter in text.get_text()
    ):
        return "png", picture.getvalue()
    picture = io.BytesIO()
    drawn.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return "svg+xml", picture.getvalue().replace(
        f"'{_FONT}'".encode(), f"'{_FONT}', Verdana, sans-serif".encode()
    )


def _source(drawn: Figure) -> str:
    kind, picture = _picture(drawn)
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def tip(artist: Artist, text: str) -> None:
    """Show this text when the pointer rests on the artist."""
    vars(artist)["tip"] = text


def _tips(drawn: Figure) -> str:
    """Return empty boxes over the picture that show its tips. They need no script."""
    spans = []
    artists = drawn.findobj(lambda artist: "tip" in vars(artist))
    if artists:
        drawn.draw_without_rendering()
    for artist in artists:
        box = artist.get_window_extent().transformed(drawn.transFigure.inverted())
        if 0 <= box.x0 <= 1:
            width = min(max(box.width, _TIP_WIDTH), 1 - box.x0)
            where = (
                f"left:{box.x0:.2%};top:{1 - box.y1:.2%};width:{width:.2%};height:{box.height:.2%}"
            )
            spans.append(
                f'<span class="tip" style="position:absolute;{where}" '
                f'title="{escape(vars(artist)["tip"])}"></span>'
            )
    return "".join(spans)


def _fit_to_phone(drawn: Figure) -> Figure:
    for axes in drawn.axes:
        axes.set_xlabel(textwrap.fill(axes.get_xlabel(), 30))
        if isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
            axes.locator_params("x", nbins=3)
    return drawn


def figure(draw: Callable[Arguments, Figure | None]) -> Callable[Arguments, Html]:
    """Return a function that draws in the theme, once wide and once for a phone, as HTML.

    The first paragraph of `draw`'s docstring describes the picture to readers who cannot see it. If
    `draw` returns None, there is no picture.
    """

    @wraps(draw)
    def embedded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Html:
        with mpl.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            drawn = draw(*args, **kwargs)
            if drawn is None:
                return Html("")
            wide = _source(drawn)
            tips = _tips(drawn)
            earlier = _for_phone.set(True)
            try:
                narrow = _source(_fit_to_phone(draw(*args, **kwargs) or drawn))
            finally:
                _for_phone.reset(earlier)
        description = escape(" ".join((draw.__doc__ or "").partition("\n\n")[0].split()))
        image = f'<img alt="{description}" style="display:block;max-width:100%" src="{wide}">'
        return Html(
            '<div class="figure" style="position:relative;width:fit-content">'
            f'<picture><source media="{_PHONE}" srcset="{narrow}">{image}</picture>{tips}</div>'
        )

    return embedded


def on_phone() -> bool:
    return _for_phone.get()


def canvas(
    height: float, rows: int = 1, columns: int = 1, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels. On a phone, panels that stood side by side are stacked."""
    if on_phone():
        fewer = 2 if columns > 2 else 1
        stacked = math.ceil(rows * columns / fewer)
        height = height * stacked / rows + 0.3
        rows = stacked
        columns = fewer
    drawn = Figure(figsize=(_PHONE_WIDTH if on_phone() else _WIDTH, height))
    return drawn, list(drawn.subplots(rows, columns, squeeze=False, **shared).ravel())


def _letters(name: str, width: int) -> int:
    """Return how many of this name's letters fit in the room of `width` Latin ones."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in name)
    return max(round(width * len(name) / (len(name) + wide)), 2) if wide else width


def short(name: str, width: int = 38) -> str:
    """Return the name, cut with an ellipsis if it is wider than so many letters."""
    width = _letters(name, max(width // 2, min(width, _PHONE_LETTERS)) if on_phone() else width)
    return name if len(name) <= width else name[: width - 1] + "…"


def wrapped(name: str, width: int, lines: int = 3) -> str:
    return "\n".join(textwrap.wrap(name, _letters(name, width), max_lines=lines, placeholder="…"))


def on_calendar(site: Site, days: Any) -> Array:
    """Return the positions of these day numbers on a time axis."""
    origin = 0.0
    if site.horizon.start_date:
        origin = mdates.date2num(site.horizon.moment(0)) - site.horizon.day_at(0)
    return np.asarray(days) + origin


def every_period(site: Site) -> Array:
    return on_calendar(
        site, site.horizon.day_at(0) + np.arange(site.periods) / site.horizon.per_day
    )


def time_axis(axes: Axes, site: Site, label: bool = True, ticks: int = 14) -> None:
    axes.set_xlim(*on_calendar(site, [site.horizon.day_at(0), site.days + 1]))
    if site.horizon.start_date:
        locator = mdates.AutoDateLocator(
            minticks=3, maxticks=min(ticks, 7) if on_phone() else ticks
        )
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=False))
    if label:
        axes.set_xlabel(
            f"Date (from {site.horizon.moment(0):%d %b %Y})"
            if site.horizon.start_date
            else "Time (day of the horizon)"
        )


def thousands(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value + 0:,.10g}"))


def legend(drawn: Figure, handles: Sequence[Artist], columns: int = 5) -> None:
    if on_phone():
        columns = 2 if max(len(str(handle.get_label())) for handle in handles) <= 22 else 1
    drawn.legend(handles=handles, loc="outside upper center", ncols=columns)


def legend_above(drawn: Figure, axes: Axes, columns: int = 5) -> None:
    handles, _ = axes.get_legend_handles_labels()
    if axes.get_legend():
        axes.get_legend().remove()  # type: ignore[union-attr]
    if handles:
        legend(drawn, handles, columns)
