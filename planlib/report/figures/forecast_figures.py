"""Figures of a forecast."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from planlib.report.figures.study_figures import lay_out_bars
from planlib.report.figures.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    canvas,
    figure,
    legend_above,
    on_phone,
    short,
    thousands,
)
from planlib.report.formatting import number
from planlib.results.monthly_sums import month_in_words

_LABELS = 12  # months that an axis names, at most


@figure
def fan(months: pd.DataFrame, titles: dict[str, tuple[str, str]]) -> Figure:
    """Each month's planned amount, beside its mean and its range. Each title has its unit."""
    columns = min(len(titles), 2)
    rows = math.ceil(len(titles) / columns)
    drawn, panels = canvas(0.8 + 2.5 * rows, rows, columns)
    names = [month_in_words(month) for month in months.month.unique()]
    x = np.arange(len(names))
    step = math.ceil(len(x) / (4 if on_phone() else _LABELS // columns))
    for axes, (item, (title, unit)) in zip(panels, titles.items(), strict=False):
        own = months[months["item"] == item]
        if len(x) > 1:
            axes.fill_between(
                x, own.low, own.high, color=SKY, alpha=0.45, lw=0, label="eight years in ten"
            )
        else:
            axes.bar(x, own.high - own.low, 0.2, own.low, color=SKY, label="eight years in ten")
        axes.plot(x, own["mean"], "o-", color=BLUE, markersize=4, label="mean")
        axes.plot(x, own.planned, ".--", color=INK, linewidth=1, label="planned")
        axes.set_xticks(x[::step], [name.replace(" ", "\n") for name in names[::step]])
        axes.set(
            title=short(title, 60),
            ylabel=f"{unit} in the month",
            ylim=(min(0, own.low.min()), None),
        )
        axes.set_ylim(top=1.05 * axes.get_ylim()[1])
        thousands(axes.yaxis)
    for axes in panels[len(titles) :]:
        axes.remove()
    legend_above(drawn, panels[0])
    return drawn


@figure
def waterfall(causes: pd.Series, losses: pd.Series, mean: float, title: str) -> Figure | None:
    """The total with no shutdowns, and what each cause takes from it, down to the forecast."""
    lost = losses.to_numpy()
    if not np.isfinite(lost).all():
        return None
    after = mean + lost.sum() - np.cumsum(lost)
    ends = [mean + lost.sum(), mean]
    labels = pd.Series(["With no shutdowns", *causes.str.capitalize(), "Forecast"])
    drawn, (axes,) = canvas(0.9 + 0.42 * len(labels))
    y = 1 + np.arange(len(lost))
    left = np.minimum(after, after + lost)
    shown = axes.barh(y, abs(lost), 0.6, left, color=np.where(lost < 0, GREEN, ORANGE), lw=0)
    axes.bar_label(shown, [number(-each, signed=True, beside=mean) for each in lost], padding=3)
    axes.vlines([ends[0], *after], np.append(0, y), np.append(y, len(y) + 1), color=GREY, lw=0.8)
    # Marks, since bars that do not start at 0 would mislead.
    axes.plot(ends, [0, len(y) + 1], "D", color=BLUE)
    for amount, row in zip(ends, (0, len(y) + 1), strict=True):
        axes.annotate(
            number(amount),
            (amount, row),
            (7, 0),
            textcoords="offset points",
            va="center",
            weight="bold",
        )
    axes.use_sticky_edges = False
    axes.margins(x=0.3 if on_phone() else 0.1)
    limits = axes.get_xlim()
    lay_out_bars(axes, labels, title, margin=0.1)
    axes.set_xlim(limits)
    return drawn


@figure
def improvements(table: pd.DataFrame, unit: str) -> Figure:
    """What each change gains in the forecast, with two standard errors either side."""
    drawn, (axes,) = canvas(1.3 + 0.36 * len(table))
    y = np.arange(len(table))
    for kind, colour in (("reliability", BLUE), ("stockpile", ORANGE)):
        own = (table.kind == kind).to_numpy()
        if own.any():
            rows = table[own]
            whiskers = 2 * rows.error.fillna(0)
            shown = axes.barh(
                y[own], rows.gain, xerr=whiskers, color=colour, label=rows.change.iloc[0]
            )
            axes.bar_label(shown, [number(gain) for gain in rows.gain], padding=3)
    lay_out_bars(axes, table["item"], f"Gain ({unit})", margin=0.1)
    axes.set_xlim(left=min(0, (table.gain - 2 * table.error.fillna(0)).min()))
    legend_above(drawn, axes)
    return drawn
