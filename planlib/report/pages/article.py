"""A run's figures beside those that the article's text states."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from planlib.report.html import NOTHING, Html, heading, number, paragraph, percent, table
from planlib.site.results.result import Result

Article = Mapping[str, Any] | None
_AGREEMENT = 0.25  # figures within this share of each other are called similar
RECONSTRUCTION = (
    "Our site is a reconstruction: the article's data tables are not public, so most inputs are assumed. "
    "Agreement with its figures is calibration, not evidence."
)


def versus(ours: float, theirs: float) -> str:
    if pd.isna(ours):
        return "not measured"
    return (
        "similar"
        if abs(ours - theirs) <= _AGREEMENT * abs(theirs)
        else f"differs: ours is {'larger' if abs(ours) > abs(theirs) else 'smaller'}"
    )


def agrees(same: object) -> str:
    return "agrees" if same else "differs"


def beside_article(rows: Iterable[tuple[str, str, str, str]]) -> Html:
    """Each row is (question, the article's text, this run, verdict)."""
    frame = pd.DataFrame(list(rows), columns=["question", "article", "ours", "verdict"])
    if frame.empty:
        return NOTHING
    note = f"Figures within {_AGREEMENT:.0%} of each other are called similar." * bool(
        frame.verdict.str.contains("similar|ours is").any()
    )
    titles = {"question": "Question", "article": "The article states", "ours": "This run", "verdict": "Verdict"}
    return heading("Beside the article") + paragraph(RECONSTRUCTION, note) + table(frame, titles)


def plan_beside_article(result: Result, article: Article) -> Html:
    if not article:
        return NOTHING
    unit, days = result.site.unit, result.operations.days_after_due.dropna()
    gain, theirs = (
        (result.objective or 0) - result.details["first_objective"],
        article["throughput"] - article["first_throughput"],
    )
    advanced = (days < 0).sum() / max((days != 0).sum(), 1)
    return beside_article(
        [
            (
                "Throughput",
                f"{number(article['throughput'])} {unit}",
                f"{number(result.throughput)} {unit}",
                versus(result.throughput or 0, article["throughput"]),
            ),
            (
                "Gain over the solver's first plan, which is no plan that anyone would use",
                f"{number(theirs)} {unit}",
                f"{number(gain)} {unit} of objective",
                "not comparable: the first plans differ",
            ),
            (
                "Operations advanced, of those not on time",
                f"about {percent(article['advanced'], 0)}",
                percent(advanced, 0),
                versus(advanced, article["advanced"]),
            ),
        ]
    )
