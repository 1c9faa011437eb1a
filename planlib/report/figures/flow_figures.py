"""Figures of a result's flows, stock, ships and convergence."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from planlib.errors import CellError, InputError
from planlib.report.figures.theme import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    RED,
    canvas,
    every_period,
    figure,
    legend_above,
    on_phone,
    short,
    thousands,
    time_axis,
)
from planlib.results.monthly_sums import MonthlySums, month_in_words
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.tables.names import Names

_MAX_PRODUCTS = 6
MAX_PILES = 24


def _last_branching(site: Site) -> list[int]:
    """Return the links into sinks, followed upstream for as long as there is only one."""
    rows = site.tables.links
    kinds = {row.name: row.kind for row in site.tables.nodes}
    links = np.flatnonzero(site.network.into_sink).tolist()
    seen = set()
    while len(links) == 1:
        node = rows[links[0]].from_
        branches = sum(row.from_ == node for row in rows) > 1
        if kinds[node] != "asset" or node in seen or branches:
            break
        seen.add(node)
        links = [position for position, row in enumerate(rows) if row.to == node]
    return links if len(links) > 1 else np.flatnonzero(site.network.into_sink).tolist()


def product_flows(result: Result, products: Sequence[str] | None = None) -> pd.DataFrame:
    """Return periods x products: the flow on each named link.

    By default those are the last links that bring different products together.
    """
    labels = result.site.network.links
    names = Names(labels, "links")
    try:
        links = [labels.index(names.find(str(name))) for name in products or ()]
    except CellError as error:
        raise InputError(f"parameter products: {error}") from None
    links = links or _last_branching(result.site)
    flows = pd.DataFrame(result.priced.flow[links].T, columns=[labels[link] for link in links])
    if len(links) > _MAX_PRODUCTS:
        small = flows.sum().nsmallest(len(links) - _MAX_PRODUCTS + 1).index
        flows = flows.drop(columns=small).assign(**{"all others": flows[small].sum(axis=1)})
    return flows


@figure
def daily_shipments(
    results: Mapping[str, Result], products: Sequence[str] | None = None, cap: float | None = None
) -> Figure:
    """Daily shipments, stacked by product."""
    drawn, panels = canvas(0.7 + 2.3 * len(results), rows=len(results), sharex=True, sharey=True)
    for axes, (title, result) in zip(panels, results.items(), strict=True):
        site = result.site
        flows = product_flows(result, products)
        # A label that starts with an underscore would be left out of the legend.
        axes.stackplot(
            every_period(site),
            flows.T * site.horizon.per_day,
            labels=[f" {short(name)}" for name in flows],
            step="post",
            colors=PALETTE,
            linewidth=0,
        )
        if cap is not None:
            axes.axhline(cap, color=INK, linestyle="--", linewidth=1, label="common limit")
        axes.set(title=title, ylabel=f"Shipped ({site.unit} per day)")
        thousands(axes.yaxis)
        time_axis(axes, site, label=axes is panels[-1])
    legend_above(drawn, panels[0], 4)
    return drawn


@figure
def monthly_shipments(results: Mapping[str, Result]) -> Figure:
    """What is shipped in each month."""
    site = next(iter(results.values())).site
    monthly = MonthlySums(site)
    names = [month_in_words(month).replace(" ", "\n") for month in monthly.months]
    drawn, (axes,) = canvas(1.8 + 0.4 * len(results))
    width = 0.8 / len(results)
    for position, (name, result) in enumerate(results.items()):
        left = np.arange(len(names)) - 0.4 + position * width
        axes.bar(left, monthly(result.priced.flow)[0], width, align="edge", label=name)
    legend_above(drawn, axes)
    step = math.ceil(len(names) / (5 if on_phone() else 13))
    axes.set_xticks(range(0, len(names), step), names[::step])
    axes.set(ylabel=f"Shipped ({site.unit})")
    axes.grid(axis="x", visible=False)
    thousands(axes.yaxis)
    return drawn


@figure
def best_days_first(daily: pd.DataFrame, unit: str) -> Figure:
    """What each scenario ships in a day, with its days sorted from the best to the worst."""
    drawn, (axes,) = canvas(2.9)
    for (name, own), style in zip(daily.groupby("scenario", sort=False), cycle(("-", "--"))):
        axes.plot(
            1 + np.arange(len(own)), np.sort(own.total)[::-1], style, label=short(str(name), 60)
        )
    axes.set(xlabel="Days, from the best to the worst", ylabel=f"Shipped ({unit} a day)")
    axes.set_ylim(bottom=0)
    thousands(axes.yaxis)
    legend_above(drawn, axes)
    return drawn


@figure
def stock_levels(result: Result) -> Figure:
    """Level of each stockpile against its minimum, live capacity and overstock limit."""
    site = result.site
    stock = result.site.network.stock
    count = min(len(stock.names), MAX_PILES)
    days = every_period(site)
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    drawn, panels = canvas(0.7 + 1.8 * rows, rows, columns)
    for pile, axes in enumerate(panels[:count]):
        level = result.priced.level[pile]
        live = stock.live[pile]
        axes.plot(days, level, color=BLUE, linewidth=1.1, label="level", zorder=3)
        axes.plot(days, live, color=ORANGE, linestyle="--", linewidth=1, label="live capacity")
        axes.plot(
            days,
            live + stock.over[pile],
            color=RED,
            linestyle="-.",
            linewidth=1,
            label="overstock limit",
        )
        axes.plot(days, stock.minimum[pile], color=GREY, linestyle=":", label="minimum")
        axes.fill_between(
            days,
            np.minimum(live, level),
            level,
            color=ORANGE,
            alpha=0.6,
            linewidth=0,
            label="overstock",
        )
        axes.set(title=short(stock.names[pile], 50), ylabel=f"Stock ({site.unit})", ylim=(0, None))
        thousands(axes.yaxis)
        time_axis(axes, site, label=pile >= count - columns, ticks=7)
    for axes in panels[count:]:
        axes.remove()
    legend_above(drawn, panels[0])
    return drawn


@figure
def blend_grades(result: Result) -> Figure:
    """Grade of each blend against its limits."""
    site = result.site
    table = result.blends
    count = min(len(site.blends), MAX_PILES)
    days = every_period(site)
    drawn, panels = canvas(0.7 + 1.7 * count, rows=count, sharex=True)
    for position, (axes, blend) in enumerate(zip(panels, site.blends, strict=False)):
        row = blend.row
        grade = table.grade[position :: len(site.blends)].round(6)
        axes.step(
            days,
            grade,
            where="post",
            color=BLUE,
            linewidth=1.4,
            label="grade of the feed",
            zorder=3,
        )
        limits = [row[end] for end in ("min", "max") if row[end] is not None]
        for limit, label in zip(limits, ("limit", ""), strict=False):
            axes.axhline(limit, color=RED, linestyle="--", linewidth=1, label=label)
        axes.set(
            title=short(f"{row.quality} into {row.node}", 80),
            ylabel=short(f"Grade ({row.quality})", 22),
        )
        axes.margins(y=0.25)
        time_axis(axes, site, label=axes is panels[-1])
    legend_above(drawn, panels[0])
    return drawn


@figure
def ship_fill(result: Result) -> Figure:
    """Quantity loaded and short for each shipment."""
    ships = result.shipments
    drawn, (axes,) = canvas(3.4)
    axes.bar(ships.index, ships.loaded, color=BLUE, label="loaded")
    axes.bar(
        ships.index, ships.shortfall, bottom=ships.loaded, color=ORANGE, hatch="//", label="short"
    )
    step = math.ceil(len(ships) / (9 if on_phone() else 40))
    axes.set_xticks(
        ships.index[::step],
        [short(name, 20) for name in ships.shipment[::step]],
        rotation=45,
        ha="right",
    )
    axes.set(xlabel="Shipment", ylabel=f"Quantity ({result.site.unit})")
    legend_above(drawn, axes)
    return drawn


@figure
def convergence(result: Result) -> Figure:
    """The best plan's objective and the proved bound over the run's time."""
    progress = result.progress
    objective = result.objective or 0.0
    drawn, (axes,) = canvas(3)
    for column, label, colour, style in (
        ("objective", "best plan", BLUE, "-"),
        ("bound", "proved bound", RED, "--"),
    ):
        sns.lineplot(
            progress,
            x="seconds",
            y=column,
            drawstyle="steps-post",
            estimator=None,
            sort=False,
            color=colour,
            linestyle=style,
            label=label,
            ax=axes,
        )
    low = np.nanmin([progress.objective.min(), objective])
    high = result.bound or objective
    margin = max(high - low, 1e-3 * abs(high)) or 1.0
    axes.set(
        xlabel="Time (seconds)",
        ylabel=f"Objective ({result.site.objective_unit})",
        xlim=(0, None),
        ylim=(low - 0.1 * margin, high + 0.6 * margin),
    )
    thousands(axes.yaxis)
    legend_above(drawn, axes)
    return drawn
