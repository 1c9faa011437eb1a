"""Figures that compare scenarios."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from planlib.report.figures.theme import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    canvas,
    figure,
    legend,
    legend_above,
    on_phone,
    short,
    thousands,
    wrapped,
)
from planlib.report.formatting import number, to_two_digits
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.sweeps import Sweep

_METHOD_STYLES: dict[str, Any] = {"auto": (BLUE, "-"), "bld": (ORANGE, "--"), "milp": (GREEN, ":")}
# As shares of the axes. Points that are nearer share a label, since two would overlap.
_LABEL_WIDTH = 0.1
_LABEL_HEIGHT = 0.07


@figure
def worth_by_budget(table: pd.DataFrame, site: Site) -> Figure:
    """What the best plan found is worth at each budget, and the most that any could be."""
    drawn, (axes,) = canvas(2.8)
    axes.plot(table.budget, table.objective, "o-", color=BLUE, label="best plan")
    axes.plot(table.budget, table.bound, "_--", color=RED, label="no plan is above this")
    axes.set(xlabel=f"Budget ({site.settings.currency})", ylabel=f"Worth ({site.objective_unit})")
    thousands(axes.xaxis)
    thousands(axes.yaxis)
    legend_above(drawn, axes, 2)
    return drawn


@figure
def intervals(table: pd.DataFrame, unit: str) -> Figure:
    """Each scenario's best plan and proved bound. Its optimum lies between them."""
    drawn, (axes,) = canvas(1.3 + 0.36 * len(table))
    y = np.arange(len(table))
    if np.isfinite(table.objective[0] + table.bound[0]):
        axes.axvspan(
            table.objective[0],
            table.bound[0],
            color="#e3e3e3",
            label=f"range of '{short(table.scenario[0])}'",
        )
    axes.hlines(y, table.objective, table.bound, color=GREY, linewidth=3)
    axes.plot(table.objective, y, "o", color=BLUE, label="best plan")
    axes.plot(
        table.bound, y, "|", color=RED, markersize=13, markeredgewidth=2, label="proved bound"
    )
    axes.set_yticks(y, [wrapped(name, 26, 2) for name in table.scenario])
    axes.set(xlabel=f"Objective ({unit})", ylim=(len(table) - 0.5, -0.5))
    thousands(axes.xaxis)
    legend_above(drawn, axes)
    return drawn


def lay_out_bars(axes: Axes, labels: pd.Series, axis_title: str, margin: float) -> None:
    """Label a chart of horizontal bars. `margin` is the room for the figures at their ends."""
    room = (30, 2) if on_phone() else (64, 1)  # letters and lines
    axes.set_yticks(np.arange(len(labels)), [wrapped(str(name), *room) for name in labels])
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.45 if on_phone() else margin)
    axes.set(xlabel=axis_title, ylim=(len(labels) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    thousands(axes.xaxis)


def _bars(labels: pd.Series, values: pd.Series, axis_title: str) -> Figure | None:
    if labels.empty:
        return None
    drawn, (axes,) = canvas(0.7 + (0.42 if on_phone() else 0.28) * len(labels))
    y = np.arange(len(labels))
    lengths = values.fillna(0)
    shown = axes.barh(y, lengths, color=np.where(lengths < 0, ORANGE, BLUE))
    axes.bar_label(shown, [number(value) for value in values], padding=3)
    lay_out_bars(axes, labels, axis_title, margin=0.1)
    if lengths.any():
        axes.set_xlim(None if lengths.min() < 0 else 0, None if lengths.max() > 0 else 0)
    return drawn


@figure
def bars(labels: pd.Series, values: pd.Series, axis_title: str) -> Figure | None:
    """A bar for each item."""
    return None if (values == 0).all() else _bars(labels, values, axis_title)


@figure
def rough_bars(labels: pd.Series, values: pd.Series, axis_title: str) -> Figure | None:
    """A bar for each item, with its rounded figure.

    The bars are rounded too, so that those with one figure have one length.
    """
    return _bars(labels, values.map(to_two_digits), axis_title)


@figure
def fair_changes(table: pd.DataFrame, unit: str) -> Figure:
    """Each scenario's change in the horizon, beside its change like for like."""
    drawn, (axes,) = canvas(1.3 + 0.62 * len(table))
    y = np.arange(len(table))
    for column, offset, colour, label in (
        ("objective_change", -0.19, GREY, "in the horizon alone"),
        ("like_for_like_change", 0.19, BLUE, "like for like"),
    ):
        shown = axes.barh(y + offset, table[column], 0.36, color=colour, label=label)
        labels = [
            number(value, signed=True, beside=table.objective.max()) for value in table[column]
        ]
        axes.bar_label(shown, labels, padding=3)
    lay_out_bars(axes, table.scenario, f"Change from the present strategy ({unit})", margin=0.12)
    legend_above(drawn, axes)
    return drawn


def _steps(values: pd.Series) -> pd.Series:
    """Return how far each value lies from the one before, as a share of their range."""
    whole = values.round(3)  # so that noise has no range
    return whole.diff().abs() / (whole.max() - whole.min())


@figure
def trade_off(table: pd.DataFrame, penalties: Sequence[float], unit: str) -> Figure:
    """Throughput against overstock, a point for each penalty."""
    drawn, (axes,) = canvas(3.1)
    sns.lineplot(
        table,
        x="overstock",
        y="throughput",
        marker="o",
        estimator=None,
        sort=False,
        color=BLUE,
        ax=axes,
    )
    least = max(table.overstock[table.overstock > 0].min(), 1) if table.overstock.any() else 1
    least = 10 ** np.floor(np.log10(least))  # so that no tick falls in the short stretch from 0
    axes.set_xscale("symlog", linthresh=least, linscale=0.3)
    axes.locator_params("x", numticks=4 if on_phone() else 8)
    across = pd.Series(axes.xaxis.get_transform().transform(table.overstock), table.index)
    is_apart = _steps(across) > _LABEL_WIDTH * (2 if on_phone() else 1)
    is_apart |= _steps(table.throughput) > _LABEL_HEIGHT
    for _, same in table.groupby(is_apart.cumsum()):
        label = "penalty " + ", ".join(f"{penalties[row]:g}" for row in same.index)
        axes.annotate(
            label,
            (same.overstock.iloc[0], same.throughput.iloc[0]),
            xytext=(6, -11),
            textcoords="offset points",
            size=8.5,
        )
    axes.margins(0.14)
    axes.set_xlim(left=-0.1 * least)
    axes.set(xlabel=f"Overstock ({unit}-days, logarithmic)", ylabel=f"Shipped ({unit})")
    for axis in (axes.xaxis, axes.yaxis):
        thousands(axis)
    return drawn


@figure
def races(results: Mapping[tuple[str, str], Result], best_bounds: pd.Series) -> Figure:
    """Each method's best plan over time, as a share of the scenario's best bound."""
    names = list(dict.fromkeys(name for name, _ in results))
    columns = min(len(names), 5)
    rows = math.ceil(len(names) / columns)
    drawn, panels = canvas(0.9 + 2 * rows, rows, columns, sharex=True, sharey=True)
    for (name, method), result in results.items():
        axes = panels[names.index(name)]
        colour, style = _METHOD_STYLES[method]
        share = 100 * result.progress.objective / abs(best_bounds[name])
        axes.step(
            result.progress.seconds,
            share,
            where="post",
            color=colour,
            linestyle=style,
            marker="o",
            markevery=[-1] if len(share) else None,
            markersize=4,
        )
        axes.set(title=name)
    for axes in panels[len(names) :]:
        axes.remove()
    panels[0].set_xlim(left=0)
    drawn.supxlabel("Time (seconds)", size=10)
    drawn.supylabel("Objective (% of the best bound)", size=10)
    methods = dict.fromkeys(method for _, method in results)
    key = [
        Line2D([], [], color=_METHOD_STYLES[m][0], linestyle=_METHOD_STYLES[m][1], label=m)
        for m in methods
    ]
    legend(drawn, key)
    return drawn


@figure
def spread(totals: pd.Series, planned: float, label: str) -> Figure:
    """How a total is spread over the draws, with its percentiles and the planned figure."""
    drawn, (axes,) = canvas(2.7)
    sns.histplot(x=totals.dropna().round(6), bins=20, color=BLUE, ax=axes)
    for share, style, meaning in (
        (0.1, ":", "one year in ten is below"),
        (0.5, "--", "median"),
        (0.9, "-.", "one year in ten is above"),
    ):
        axes.axvline(
            totals.quantile(share),
            color=INK,
            linestyle=style,
            linewidth=1,
            label=meaning,
        )
    axes.axvline(planned, color=RED, label="planned")
    axes.set(xlabel=label, ylabel="Simulated runs")
    thousands(axes.xaxis)
    legend_above(drawn, axes)
    return drawn


@figure
def sweep_figure(sweep: Sweep) -> Figure:
    """The best plan and the proved bound at each value. The optimum lies between them."""
    numeric = sweep.table.value.dtype.kind in "iuf" and sweep.table.value.map(np.isfinite).all()
    rows = sweep.table.sort_values("value") if numeric else sweep.table
    x = rows.value.to_numpy() if numeric else np.arange(len(rows))
    drawn, (axes,) = canvas(3.4)
    axes.vlines(x, rows.objective, rows.bound, color=GREY, linewidth=3)
    axes.plot(
        x, rows.objective, "o-" if numeric else "o", color=BLUE, linewidth=1, label="best plan"
    )
    axes.plot(x, rows.bound, "_", color=RED, markersize=14, markeredgewidth=2, label="proved bound")
    axes.set_xticks(
        x,
        [
            f"{short(name, 16)}\n(no plan)" if pd.isna(value) else short(name, 16)
            for name, value in zip(rows.scenario, rows.objective, strict=True)
        ],
    )
    axes.set(
        xlabel=short(sweep.cell, 80),
        ylabel=f"Objective ({sweep.results[sweep.baseline].site.objective_unit})",
    )
    thousands(axes.yaxis)
    legend_above(drawn, axes)
    return drawn


def progress_until(result: Result, seconds: float) -> pd.DataFrame:
    """Return the run's progress, held level up to that moment."""
    rows = result.progress[result.progress.seconds <= seconds]
    return pd.concat([rows, rows.tail(1).assign(seconds=seconds)])


@figure
def methods_over_time(results: Mapping[str, Result], seconds: float) -> Figure:
    """Each method's best plan and proved bound over time."""
    drawn, panels = canvas(3.6, columns=2, sharey=True)
    for (name, result), colour, style in zip(
        results.items(), PALETTE, ("-", "--", "-.", ":") * 3, strict=False
    ):
        rows = progress_until(result, seconds)
        label = f"{name} (no plan)" if rows.objective.isna().all() else name
        for axes, column in zip(panels, ("objective", "bound"), strict=True):
            axes.step(
                rows.seconds,
                rows[column],
                style,
                where="post",
                color=colour,
                linewidth=1.8,
                label=label,
            )
    for axes, title in zip(panels, ("Best plan", "Proved bound"), strict=True):
        axes.set(title=title, xlabel="Time (seconds)", xlim=(0, seconds))
    panels[0].set_ylabel(f"Objective ({next(iter(results.values())).site.objective_unit})")
    thousands(panels[0].yaxis)
    legend_above(drawn, panels[0])
    return drawn
