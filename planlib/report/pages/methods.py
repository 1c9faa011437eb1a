"""The article's comparison of BLD and the plain MILP: objective and bound over time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from planlib.report.figures.theme import PALETTE, canvas, figure, legend_above, thousands
from planlib.report.html import NOTHING, Html, heading, number, paragraph, table
from planlib.report.pages.article import RECONSTRUCTION
from planlib.report.pages.scenarios import site_of
from planlib.site.results.result import Result
from planlib.wording import listed


def _until(result: Result, seconds: float) -> pd.DataFrame:
    """The run's progress, held level to that moment."""
    rows = result.progress[result.progress.seconds <= seconds]
    return pd.concat([rows, rows.tail(1).assign(seconds=seconds)])


@figure
def _over_time(results: Mapping[str, Result], seconds: float) -> Figure:
    """Each method's best plan and proved bound over time."""
    drawn, panels = canvas(3.6, columns=2, sharey=True)
    for (name, result), colour, style in zip(results.items(), PALETTE, ("-", "--", "-.", ":") * 3, strict=False):
        rows = _until(result, seconds)
        label = name + " (no plan)" * bool(rows.objective.isna().all())
        for axes, column in zip(panels, ("objective", "bound"), strict=True):
            axes.step(rows.seconds, rows[column], style, where="post", color=colour, linewidth=1.8, label=label)
    for axes, title in zip(panels, ("Best plan", "Proved bound"), strict=True):
        axes.set(title=title, xlabel="Time (seconds)", xlim=(0, seconds))
    panels[0].set_ylabel(f"Objective ({site_of(results).objective_unit})")
    thousands(panels[0].yaxis)
    legend_above(drawn, panels[0])
    return drawn


def methods_over_time(results: Mapping[str, Result], seconds: float, beside_article: bool = False) -> Html:
    """Runs on one site, compared over their first `seconds`."""
    if len(results) < 2:
        return NOTHING
    unit, progress = site_of(results).objective_unit, {name: _until(r, seconds) for name, r in results.items()}
    rows = pd.DataFrame(
        [
            (name, p.seconds[p.objective.notna()].min(), p.objective.max(), p.bound.min())
            for name, p in progress.items()
        ],
        columns=["method", "first", "objective", "bound"],
    )
    rows["gap"] = (rows.bound - rows.objective) / rows.bound.abs()
    reached = [
        f"{name} has no plan" if pd.isna(value) else f"{name} reaches {number(value)} {unit}"
        for name, value in zip(rows.method, rows.objective, strict=True)
    ]
    titles = {"method": "Method", "first": "First plan (s)", "objective": f"Best plan ({unit})"}
    return (
        heading("How the methods compare")
        + paragraph(
            f"After {number(seconds)} s, {listed(reached)}.",
            "MILP is the article's model as printed, and BLD its decomposition.",
            "auto uses two cores, and each of the others one." * ("auto" in results),
            f"The article makes this comparison over two hours, on a commercial solver. {RECONSTRUCTION}"
            * beside_article,
        )
        + _over_time(results, seconds)
        + table(rows, titles | {"bound": f"Bound ({unit})", "gap": "Gap (%)"})
    )
