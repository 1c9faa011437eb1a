"""The gap study."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from planlib.report.html import Html, advising_scenario
from planlib.report.pages.article import Article, Versus
from planlib.report.pages.headline import shipped_part
from planlib.report.pages.scenarios import Finding, site_of, what_is_proved
from planlib.report.templating import render, say
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.differences import interval, noise_in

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
    objective_change: float
    low: float  # with `high`, the proved range of the change in the objective
    high: float
    optimum: tuple[float, float]  # the range in which its best objective lies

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
    peak: GapScenario | None  # None if the plans found lose with every wider gap
    # Each of these is None where the ranges allow either answer.
    falls: bool | None  # whether every wider gap loses
    costs_most: bool | None  # whether `widest` loses more than any single wide gap


class Spaced(NamedTuple):
    """The shutdowns whose gaps the study varies."""

    names: list[str]
    are_majors: bool
    is_from_end: bool  # whether the gaps run from the end of one to the start of the next


@dataclass(frozen=True)
class GapStudy:
    site: Site
    spaced: Spaced
    baseline: GapScenario
    others: list[GapScenario]
    advice: GapAdvice
    worst_single: GapScenario | None
    article: GapBesideArticle | None


def _gaps_of(site: Site) -> dict[Pair, list[tuple[float | None, float | None]]]:
    ranges = defaultdict(list)
    for row in site.tables.gaps:
        ranges[row.first, row.second].append((row.min, row.max))
    return ranges


def _varied(sites: list[Site]) -> list[Pair]:
    """Return the gaps that differ among the sites, or all if none does."""
    gaps = [_gaps_of(site) for site in sites]
    pairs = list(dict.fromkeys(pair for each in gaps for pair in each))
    return [pair for pair in pairs if any(each[pair] != gaps[0][pair] for each in gaps)] or pairs


def _spaced(sites: list[Site]) -> Spaced:
    varied = _varied(sites)
    names = list(dict.fromkeys(name for pair in varied for name in pair))
    majors = {op.shutdown for op in sites[0].operations if op.major}
    rows = [row for row in sites[0].tables.gaps if (row.first, row.second) in varied]
    return Spaced(names, set(names) == majors, any(row.measured_from == "end" for row in rows))


def _settings(sites: list[Site]) -> Iterator[tuple[float | None, Pair | None]]:
    """Yield what each site does to the gaps that differ among them, as days and a pair."""
    gaps = [_gaps_of(site) for site in sites]
    varied = _varied(sites)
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
            objective_change=row.objective_change,
            low=row.change_low,
            high=row.change_high,
            optimum=interval(result),
        )
        for row, (days, pair), result in zip(
            changes.itertuples(), settings, results.values(), strict=True
        )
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


def _each_is_below(pairs: list[tuple[GapScenario, GapScenario]]) -> bool | None:
    """Return whether the first of each pair is the worse, or None if the ranges leave it open."""
    if any(one.optimum[0] > other.optimum[1] for one, other in pairs):
        return False
    return True if all(one.optimum[1] < other.optimum[0] for one, other in pairs) else None


def _beside_article(
    baseline: GapScenario,
    throughout: list[GapScenario],
    single: list[GapScenario],
    article: Mapping[str, Any],
) -> GapBesideArticle | None:
    widest = next((scenario for scenario in throughout if scenario.days == article["gap"]), None)
    if widest is None:
        return None
    by_gap = sorted(
        (each for each in (baseline, *throughout) if each.sets_every_gap),
        key=lambda each: each.days or 0,
    )
    steps = [(wider, narrower) for narrower, wider in pairwise(by_gap)]
    seems_to_fall = all(one.objective_change <= other.objective_change for one, other in steps)
    return GapBesideArticle(
        widest=widest,
        loss=Versus(-widest.objective_change, article["loss"], (-widest.high, -widest.low)),
        peak=None if seems_to_fall else max(by_gap, key=lambda each: each.objective_change),
        falls=_each_is_below(steps),
        costs_most=_each_is_below([(widest, each) for each in single]),
    )


def gap_answer(
    results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None
) -> Html:
    """Return which gaps between the majors to keep, and what the others would cost.

    Args:
        results: Those of `studies.gap_scenarios`, solved.
        changes: From `studies.changes_table`.
        article: The article's figures, to show beside the reconstruction's.
    """
    baseline, *others = _scenarios(results, changes)
    solved = [scenario for scenario in others if pd.notna(scenario.objective_change)]
    throughout = [scenario for scenario in solved if scenario.sets_every_gap]
    single = [scenario for scenario in solved if not scenario.sets_every_gap]
    found = GapStudy(
        site=site_of(results),
        spaced=_spaced([result.site for result in results.values()]),
        baseline=baseline,
        others=others,
        advice=_advice(baseline, others),
        worst_single=min(single, key=lambda scenario: scenario.objective_change, default=None),
        article=_beside_article(baseline, throughout, single, article) if article else None,
    )
    labels = pd.Series([say("gap.label", scenario, found.spaced) for scenario in solved])
    gains = pd.Series([scenario.objective_change for scenario in solved], dtype=float)
    advised = (found.advice.best if found.advice.verdict == "change" else None) or baseline
    more = advised.throughput - baseline.throughput
    shipped = shipped_part(advised.objective_change, more, found.site)
    page = render("gap.answer", found, labels, gains, shipped)
    return advising_scenario(page, say("gap.label", advised, found.spaced), results[advised.name])
