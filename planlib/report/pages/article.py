"""A run's figures beside those that the article's text states."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from planlib.report.html import NOTHING, Html
from planlib.report.templating import render
from planlib.results.result import Result

Article = Mapping[str, Any] | None  # the article's figures, from a parameter file


@dataclass(frozen=True)
class Versus:
    """One of our figures beside the article's. Ours is NaN where it was not measured.

    Where ours is of the best possible plans, it is only known to lie in `span`.
    """

    AGREEMENT: ClassVar = 0.25  # figures within this share of each other are called similar

    ours: float
    theirs: float
    span: tuple[float, float] | None = None  # NaN is an open end

    @property
    def verdict(self) -> Literal["not_measured", "similar", "larger", "smaller", "open"]:
        if np.isnan(self.ours):
            return "not_measured"
        low, high = self.span or (self.ours, self.ours)
        margin = self.AGREEMENT * abs(self.theirs)
        if low > self.theirs + margin:
            return "larger"
        if high < self.theirs - margin:
            return "smaller"
        return "similar" if self.theirs - margin <= low <= high <= self.theirs + margin else "open"


@dataclass(frozen=True)
class PlanBesideArticle:
    unit: str
    throughput: Versus
    gain: Versus  # over the solver's first plan
    advanced: Versus  # the share of the operations that are not on time


def plan_beside_article(result: Result, article: Article) -> Html:
    """Return a plan's headline figures beside the article's, or nothing if `article` is empty.

    Args:
        result: From `solve` or `evaluate`.
        article: The article's figures, to show beside the reconstruction's.
    """
    if not article:
        return NOTHING
    days = result.operations.days_after_due.dropna()
    advanced = (days < 0).sum() / max((days != 0).sum(), 1)
    first = result.record.first_objective
    gain = np.nan if first is None else (result.objective or 0) - first
    found = PlanBesideArticle(
        unit=result.site.unit,
        throughput=Versus(result.throughput or 0, article["throughput"]),
        gain=Versus(gain, article["throughput"] - article["first_throughput"]),
        advanced=Versus(advanced, article["advanced"]),
    )
    return render("article.plan", found)
