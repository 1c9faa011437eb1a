"""The gap study."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from planlib.report.html import Html
from planlib.report.pages.article import Article, Versus
from planlib.report.pages.scenarios import Finding, site_of, what_is_proved
from planlib.report.templating import render
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.differences import noise_in

Pair = tuple[str, str]


@dataclass(frozen=True)
class GapScenario:
    """One scenario, with what it does to the gaps and what that changes.

    `days` is None for a scenario that does something else, which then goes by its name.
    """

    name: str
    days: float | None
    pair: Pair | None  # the one gap that it sets, or None if it sets them all
    status: str
    finding: Finding
    throughput: float
    throughput_change: float
    objective_change: float
    low: float  # with `high`, the proved range of the change in the objective
    high: float
    proved: bool

    @property
    def sets_every_gap(self) -> bool:
        return self.days is not None and self.pair is None


@dataclass(frozen=True)
class GapAdvice:
    verdict: Literal["no_baseline", "change", "open", "keep"]
    best: GapScenario | None = None  # the one to change to, or the likeliest of those still open
    worst: GapScenario | None = None  # of those that are proved to lose
    least_loss: float = np.nan  # that any other choice is proved to have


@dataclass(frozen=True)
class GapBesideArticle:
    widest: GapScenario  # with every gap as in the article
    loss: Versus
    peak: GapScenario | None  # None if throughput falls with every wider gap


@dataclass(frozen=True)
class GapStudy:
    site: Site
    baseline: GapScenario
    others: list[GapScenario]
    advice: GapAdvice
    throughout: list[GapScenario]  # those with a plan that set every gap
    worst_single: GapScenario | None
    article: GapBesideArticle | None


def _gaps_of(site: Site) -> dict[Pair, list[tuple[float | None, float | None]]]:
    ranges = defaultdict(list)
    for row in site.tables["gaps"]:
        ranges[row["first"], row["second"]].append((row["min"], row["max"]))
    return ranges


def _settings(sites: list[Site]) -> Iterator[tuple[float | None, Pair | None]]:
    """Yield what each site does to the gaps that differ among them, as days and a pair."""
    gaps = [_gaps_of(site) for site in sites]
    pairs = dict.fromkeys(pair for each in gaps for pair in each)
    varied = [pair for pair in pairs if any(each[pair] != gaps[0][pair] for each in gaps)] or list(
        pairs
    )
    rest = sites[0].to_dict() | {"gaps": None}
    # With one gap to vary, setting it and setting them all give the same site.
    seen: set[Any] = set()

    for site, own in zip(sites, gaps, strict=True):
        fixed = {
            pair: own[pair][0][0]
            for pair in varied
            if len(own[pair]) == 1 and len(set(own[pair][0])) == 1
        }
        changed = [pair for pair in varied if own[pair] != gaps[0][pair]]
        days = set(fixed.values())
        if site.to_dict() | {"gaps": None} != rest:
            yield None, None
        elif len(fixed) == len(varied) and len(days) == 1 and not days <= seen:
            seen |= days
            yield days.pop(), None
        elif len(changed) == 1 and changed[0] in fixed:
            yield fixed[changed[0]], changed[0]
        else:
            yield None, None


def _scenarios(results: Mapping[str, Result], changes: pd.DataFrame) -> list[GapScenario]:
    noise = noise_in(next(iter(results.values())))
    settings = _settings([result.site for result in results.values()])
    return [
        GapScenario(
            name=row.scenario,
            days=days,
            pair=pair,
            status=row.status,
            finding=what_is_proved(row, noise),
            throughput=row.throughput,
            throughput_change=row.throughput_change,
            objective_change=row.objective_change,
            low=row.change_low,
            high=row.change_high,
            proved=row.proved,
        )
        for row, (days, pair) in zip(changes.itertuples(), settings, strict=True)
    ]


def _advice(baseline: GapScenario, others: list[GapScenario]) -> GapAdvice:
    if pd.isna(baseline.throughput):
        return GapAdvice("no_baseline")

    def change(scenario: GapScenario) -> float:
        return -np.inf if pd.isna(scenario.objective_change) else scenario.objective_change

    def those(finding: Finding) -> list[GapScenario]:
        return [scenario for scenario in others if scenario.finding == finding]

    worst = min(those("loss"), key=change, default=None)
    if those("gain"):
        return GapAdvice("change", max(those("gain"), key=change), worst)
    if those("open"):
        return GapAdvice("open", max(those("open"), key=change), worst)
    return GapAdvice(
        "keep",
        None,
        worst,
        least_loss=-pd.Series([each.high for each in others], dtype=float).max(),
    )


def _beside_article(
    baseline: GapScenario, throughout: list[GapScenario], article: Mapping[str, Any]
) -> GapBesideArticle | None:
    widest = next((scenario for scenario in throughout if scenario.days == article["gap"]), None)
    if widest is None:
        return None
    by_gap = sorted(
        (each for each in (baseline, *throughout) if each.sets_every_gap),
        key=lambda each: each.days or 0,
    )
    falls = all(wider.throughput <= narrower.throughput for narrower, wider in pairwise(by_gap))
    peak = None if falls else max(by_gap, key=lambda each: each.throughput)
    return GapBesideArticle(widest, Versus(-widest.throughput_change, article["loss"]), peak)


def gap_answer(
    results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None
) -> Html:
    """Return which gaps between the majors to keep, and what the others would cost.

    `results` are those of `studies.gap_scenarios`, and `changes` is their `changes_table`.
    """
    baseline, *others = _scenarios(results, changes)
    solved = [scenario for scenario in others if pd.notna(scenario.throughput_change)]
    throughout = [scenario for scenario in solved if scenario.sets_every_gap]
    single = [scenario for scenario in solved if not scenario.sets_every_gap]
    found = GapStudy(
        site=site_of(results),
        baseline=baseline,
        others=others,
        advice=_advice(baseline, others),
        throughout=throughout,
        worst_single=min(single, key=lambda scenario: scenario.throughput_change, default=None),
        article=_beside_article(baseline, throughout, article) if article else None,
    )
    return render("gap.answer", found, changes[1:].dropna(subset="throughput_change"))
