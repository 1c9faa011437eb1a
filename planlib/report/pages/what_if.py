"""A sweep of one cell, and the timing rules by what they cost."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from planlib.report.advice import proved_range
from planlib.report.figures.theme import BLUE, GREY, RED, canvas, figure, legend_above, short, thousands
from planlib.report.html import Html, heading, number, paragraph, table
from planlib.report.pages.scenarios import site_of
from planlib.site.results.result import Result
from planlib.studies.sweeps import Sweep

_NO_PLAN = {"infeasible": "the rules cannot be met", "no_plan": "no plan found in time"}


@figure
def sweep_figure(sweep: Sweep) -> Figure:
    """The best plan and the proved bound at each value. The optimum lies between them."""
    numeric = sweep.table.value.dtype.kind in "iuf" and sweep.table.value.map(np.isfinite).all()
    rows = sweep.table.sort_values("value") if numeric else sweep.table
    x = rows.value.to_numpy() if numeric else np.arange(len(rows))
    drawn, (axes,) = canvas(3.4)
    axes.vlines(x, rows.objective, rows.bound, color=GREY, linewidth=3)
    axes.plot(x, rows.objective, "o-" if numeric else "o", color=BLUE, linewidth=1, label="best plan")
    axes.plot(x, rows.bound, "_", color=RED, markersize=14, markeredgewidth=2, label="proved bound")
    axes.set_xticks(
        x,
        [
            short(name, 16) + "\n(no plan)" * pd.isna(value)
            for name, value in zip(rows.scenario, rows.objective, strict=True)
        ],
    )
    axes.set(xlabel=short(sweep.cell, 80), ylabel=f"Objective ({site_of(sweep.results).objective_unit})")
    thousands(axes.yaxis)
    legend_above(drawn, axes)
    return drawn


def swept(sweep: Sweep) -> Html:
    rows, unit = sweep.table, site_of(sweep.results).objective_unit
    others = rows[(rows.scenario != sweep.baseline) & rows.objective.notna()]
    if rows.objective.isna().all():
        text = f"No value tried for {sweep.cell} has a plan."
    elif (others.objective_change.map(lambda change: number(change, beside=rows.objective.max())) == "0").all():
        text = f"For {sweep.cell}, no value tried gives a better or worse plan than {sweep.baseline}."
    else:
        best = others.loc[others.objective.idxmax() if others.objective_change.max() > 0 else others.objective.idxmin()]
        text = (
            f"With {sweep.cell} at {best.scenario} for {sweep.baseline}, the plan found changes by "
            f"{number(best.objective_change, signed=True)} {unit}. The true change is "
            f"{proved_range(best.change_low, best.change_high, unit)}."
        )
    spans = [
        _NO_PLAN.get(row.status)
        or ("" if row.scenario == sweep.baseline else proved_range(row.change_low, row.change_high, ""))
        for row in rows.itertuples()
    ]
    titles = {"scenario": "Value", "objective": f"Objective ({unit})", "bound": f"Bound ({unit})"}
    titles |= {"objective_change": f"Change found ({unit})", "span": f"True change, proved ({unit})"}
    return paragraph(text) + sweep_figure(sweep) + table(rows.assign(span=spans), titles)


def rule_costs(result: Result, ranking: pd.DataFrame) -> Html:
    """`ranking` is from `studies.rank_rules`."""
    unit, gaining, tried = result.site.objective_unit, ranking[ranking.gain > 0], ranking.dropna(subset="gain")
    title = heading("What the timing rules cost")
    if tried.empty:
        return title + paragraph("The site has no timing rule to loosen.")
    text = (
        f"Of {len(tried)} changes tried, {len(gaining)} gained anything. "
        f"Each gain was found by {tried.found_by.iloc[0]}, so a longer search may find more, and gains do not add up."
    )
    spans = [proved_range(row.gain_low, row.gain_high, "") for row in gaining.itertuples()]
    titles = {"rule": "Rule", "subject": "On", "change": "Change", "gain": f"Gain found ({unit})"}
    page = title + paragraph(text)
    return page + table(gaining.assign(span=spans), titles | {"span": f"True gain, proved ({unit})"}) if spans else page
