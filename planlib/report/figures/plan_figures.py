"""Figures of a plan: when each operation runs, how punctually, and with which crews."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from planlib.arrays import Array, runs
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
    legend,
    legend_above,
    on_calendar,
    short,
    thousands,
    time_axis,
    tip,
    wrapped,
)
from planlib.report.formatting import time_taken, when
from planlib.results.plan_table import plan_table
from planlib.site.operations import ends_under_way
from planlib.site.plan import Plan, start_indices
from planlib.site.rules.crews import crew_loads, crews_of
from planlib.site.rules.profiles import by_period
from planlib.site.site import Site
from planlib.studies.what_if.why import Why

_MAX_LANES = 90
_FORMER: dict[str, Any] = {"fill": False, "edgecolor": "#555555", "linestyle": ":"}
_HATCHES = ("//", "\\\\", "..", "xx", "--", "||")


def _lanes(site: Site, operations: pd.DataFrame) -> pd.DataFrame:
    """Return the operations, each with a `lane`: its shutdown, or among very many what it stops."""
    lane = operations.shutdown
    if lane.nunique() > _MAX_LANES:
        lane = pd.Series(
            [
                site.network.links[links[0]] if len(links) else "no impact"
                for links in site.stopped_links
            ]
        )
    order = dict.fromkeys([row.subsystem for row in site.tables.nodes if row.subsystem] + [""])
    group = operations.subsystem.groupby(lane).transform("first")
    table = operations.assign(lane=lane, subsystem=group, rank=group.map(list(order).index))
    return table.sort_values(["rank", "kind"], kind="stable")


def _dates(site: Site, op: int, start: int) -> str:
    operation = site.operations[op]
    horizon = site.horizon
    first = when(horizon, start)
    stop = start + operation.duration
    shows_times = horizon.has_clock if horizon.start_date else horizon.per_day > 1
    last = when(horizon, stop if shows_times else stop - 1)
    return (
        f"{operation.label}: {' to '.join(dict.fromkeys((first, last)))}, "
        f"{time_taken(operation.duration, horizon.per_day)}."
    )


def _draw_lane(axes: Axes, site: Site, y: int, operations: pd.DataFrame) -> Any:
    major = (operations.kind == "major").to_numpy()
    look: dict[str, Any] = {
        "height": np.where(major, 0.85, 0.55),
        "color": np.where(major, RED, BLUE),
        "edgecolor": np.where(major, INK, BLUE),
    }
    left = on_calendar(site, operations.start_day)
    return axes.barh(y, operations.duration, left=left, linewidth=0.7, zorder=3, **look)


def _draw_under_way(axes: Axes, site: Site, y: int, shutdown: str) -> None:
    periods_left = ends_under_way(site.tables, site.horizon).get(shutdown, 0)
    if periods_left > 0:
        days = site.horizon.in_days(periods_left)
        axes.barh(
            y,
            days,
            left=on_calendar(site, site.horizon.day_at(0)),
            height=0.55,
            color=GREY,
            zorder=3,
        )


def _draw_former_places(
    axes: Axes, site: Site, y: int, operations: pd.DataFrame, was: pd.Series
) -> None:
    moved = operations[was[operations.index].fillna(operations.start_day) != operations.start_day]
    left = on_calendar(site, was[moved.index])
    axes.barh(y, moved.duration, left=left, height=0.85, zorder=2, **_FORMER)


def _draw_heading(axes: Axes, y: int, text: str) -> None:
    axes.axhspan(y - 0.45, y + 0.45, color="#eeeeee", linewidth=0)
    axes.annotate(
        text, (0.005, y), xycoords=("axes fraction", "data"), va="center", weight="bold", size=8.5
    )


def _closures(site: Site) -> dict[str, list[tuple[int, int]]]:
    """Return the spells in which `profiles` lets nothing pass, by link or node."""
    tables = site.tables
    found = {}
    for rows, attribute in ((tables.links, "capacity"), (tables.nodes, "max_inflow")):
        dated = [row for row in rows if any(row.name == each.item for each in tables.profiles)]
        for row, limit in zip(
            dated, by_period(tables, site.horizon, dated, attribute), strict=True
        ):
            if (limit == 0).any():
                found[str(row.name)] = runs(limit == 0)
    return found


def _draw_gantt(
    axes: Axes, site: Site, plan: Plan, before: Plan | None = None, notes: Sequence[str] = ()
) -> None:
    operations = _lanes(site, plan_table(site, plan))
    named = (operations.subsystem != "").any()
    was = plan_table(site, before).start_day.reindex(operations.index) if before else None
    ticks = {}
    y = 0
    starts = start_indices(site, plan)
    for subsystem, group in operations.groupby("subsystem", sort=False):
        if named:
            _draw_heading(axes, y, short(str(subsystem)) or "other")
            y += 1
        for lane, own in group.groupby("lane", sort=False):
            for op, bar in zip(own.index, _draw_lane(axes, site, y, own), strict=True):
                tip(bar, _dates(site, op, starts[op]) + (notes[op] if notes else ""))
            _draw_under_way(axes, site, y, str(lane))
            if was is not None:
                _draw_former_places(axes, site, y, own, was)
            ticks[y] = short(str(lane))
            y += 1
    under_way = ends_under_way(site.tables, site.horizon)
    laneless = [name for name in site.series if under_way.get(name, 0) > 0 and not site.named[name]]
    if named and laneless:
        _draw_heading(axes, y, "under way")
        y += 1
    for name in laneless:  # which have no job to come
        _draw_under_way(axes, site, y, name)
        ticks[y] = short(name)
        y += 1
    closures = _closures(site)
    if named and closures:
        _draw_heading(axes, y, "closed")
        y += 1
    for name, spells in closures.items():
        first, stop = np.transpose(spells) / site.horizon.per_day
        left = on_calendar(site, site.horizon.day_at(0) + first)
        axes.barh(y, stop - first, left=left, height=0.55, color=ORANGE, linewidth=0, zorder=3)
        ticks[y] = short(name)
        y += 1
    step = math.ceil(len(ticks) / _MAX_LANES) or 1
    axes.set_yticks(list(ticks)[::step], list(ticks.values())[::step], size=8.5)
    axes.set_ylim(max(y, 1) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def _gantt_canvas(site: Site, columns: int, before: bool = False) -> tuple[Figure, list[Axes]]:
    headings = {row.subsystem for row in site.tables.nodes}
    closures = _closures(site)
    lanes = min(len(site.tables.shutdowns), _MAX_LANES) + len(headings) + len(closures)
    drawn, axes = canvas(min(1.2 + 0.22 * lanes, 13), columns=columns, sharey=True)
    key = [
        Patch(facecolor=RED, edgecolor=INK, label="major shutdown"),
        Patch(color=BLUE, label="modular shutdown"),
    ]
    if closures:
        key.append(Patch(color=ORANGE, label="closure"))
    if before:
        key.append(Patch(label="where it was", **_FORMER))
    if any(ends > 0 for ends in ends_under_way(site.tables, site.horizon).values()):
        key.append(Patch(color=GREY, label="already under way"))
    legend(drawn, key, 4)
    return drawn, axes


@figure
def gantt(site: Site, plan: Plan, before: Plan | None = None, notes: Sequence[str] = ()) -> Figure:
    """Gantt chart of the plan, grouped by subsystem."""
    drawn, (axes,) = _gantt_canvas(site, 1, bool(before))
    _draw_gantt(axes, site, plan, before, notes)
    time_axis(axes, site)
    return drawn


@figure
def gantts(site: Site, plans: Mapping[str, Plan]) -> Figure:
    """Gantt charts of several plans side by side."""
    drawn, panels = _gantt_canvas(site, len(plans))
    for axes, (title, plan) in zip(panels, plans.items(), strict=True):
        _draw_gantt(axes, site, plan)
        time_axis(axes, site, ticks=7)
        axes.set_title(wrapped(title, 36))
    return drawn


@figure
def punctuality(days_after_due: pd.Series) -> Figure:
    """Number of operations by how many days before or after their due date they start."""
    days = days_after_due.astype(float)
    colours = {"advanced": BLUE, "on time": GREY, "delayed": ORANGE}
    timing = pd.Series(np.array(list(colours))[np.sign(days).astype(int) + 1], index=days.index)
    drawn, (axes,) = canvas(2.6)
    sns.histplot(
        x=np.sign(days) * np.ceil(abs(days)),
        hue=timing,
        hue_order=list(colours),
        palette=colours,
        discrete=True,
        multiple="stack",
        shrink=0.85,
        alpha=1,
        ax=axes,
        legend=False,
    )
    legend(drawn, [Patch(color=colour, label=name) for name, colour in colours.items()])
    axes.set(xlabel="Start relative to the due date (days)", ylabel="Operations (count)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return drawn


def crew_load(site: Site, plan: Plan) -> tuple[list[Array], list[Array]]:
    """Return each crew's load by period, and each crew's capacity by period."""
    loads = crew_loads(site, start_indices(site, plan))
    return list(loads.values()), [crew.capacity for crew in crews_of(site)]


@figure
def crews(site: Site, plan: Plan) -> Figure:
    """Daily load on each crew against its capacity."""
    rows = site.tables.crews
    drawn, panels = canvas(0.7 + 1.7 * len(rows), rows=len(rows), sharex=True)
    for axes, row, load, capacity in zip(panels, rows, *crew_load(site, plan), strict=True):
        axes.fill_between(
            every_period(site), load, step="post", color=BLUE, linewidth=0, label="load"
        )
        axes.step(
            every_period(site), capacity, where="post", color=RED, linestyle="--", label="capacity"
        )
        axes.set(title=short(row.name, 80), ylabel="Held per day (units)", ylim=(0, None))
        time_axis(axes, site, label=axes is panels[-1])
    legend_above(drawn, panels[0])
    return drawn


@figure
def objective_by_start(why: Why) -> Figure:
    """The objective at each start of one operation, with the starts that a rule forbids."""
    result = why.reasons.result
    rows = why.table
    site = result.site
    operation = result.site.operations[why.reasons.op]
    drawn, (axes,) = canvas(3.8)
    x = on_calendar(site, rows.start_day)
    step = 1 / site.horizon.per_day
    free = rows.rule == ""
    for k, rule in enumerate(rows.rule[~free].unique()):
        look = {
            "facecolor": PALETTE[1 + k % 9] + "30",
            "edgecolor": PALETTE[1 + k % 9] + "80",
            "hatch": _HATCHES[k % 6],
        }
        spans = [
            (x[first] - step / 2, (stop - first) * step)
            for first, stop in runs((rows.rule == rule).to_numpy())
        ]
        axes.broken_barh(
            spans,
            (0, 1),
            transform=axes.get_xaxis_transform(),
            linewidth=0,
            label=f"forbidden by {rule}",
            **look,
        )
    axes.plot(x, rows.objective, color=INK, linewidth=0.8)
    axes.plot(x[free], rows.objective[free], "o", color=BLUE, markersize=5, label="allowed")
    if operation.key in result.require_plan():
        own = on_calendar(site, result.require_plan()[operation.key])
        axes.axvline(float(own), color=INK, linestyle="--", linewidth=1.2, label="as planned")
    time_axis(axes, site, label=False, ticks=10)
    if site.horizon.start_date and len(x) > 7 * site.horizon.per_day:
        axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    axes.set(
        xlabel=f"Start of {short(operation.label, 60)}", ylabel=f"Objective ({site.objective_unit})"
    )
    if len(x):
        axes.set_xlim(x[0] - step / 2, x[-1] + step / 2)
    # A flat line would show only rounding.
    if not rows.change.fillna(0).any() and result.objective is not None:
        axes.set_ylim(result.objective - 1, result.objective + 1)
    thousands(axes.yaxis)
    legend_above(drawn, axes, 3)
    return drawn
