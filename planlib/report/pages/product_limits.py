"""The product-limit study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from planlib.report.figures import flow_figures
from planlib.report.html import Html, advising_scenario
from planlib.report.pages.article import Article, Versus
from planlib.report.pages.headline import shipped_part
from planlib.report.pages.scenarios import Finding, what_is_proved
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.differences import noise_in

_AT_LIMIT = 1 - 1e-6  # of the common limit


@dataclass(frozen=True)
class ProductLimitStudy:
    """What lifting each product's own limit changes."""

    site: Site
    finding: Finding
    change: pd.Series  # that scenario's row of `changes_table`
    more_shipped: float | None
    common_limit: float
    days_at_limit: dict[str, int]  # by scenario
    totals: pd.DataFrame  # a row for each scenario, and a column for each product
    beside_article: dict[str, Versus]  # those days, by scenario


def daily_products(results: Mapping[str, Result], links: Sequence[str]) -> pd.DataFrame:
    """Return a row for each scenario and day: the flow on each of these links, and their total.

    Args:
        results: Results, by scenario. The first is the baseline.
        links: The links that carry the products.
    """
    frames = {}
    for name, result in results.items():
        flows = flow_figures.product_flows(result, links)
        by_day = flows.groupby(
            flows.index // result.site.horizon.per_day + result.site.horizon.day_at(0)
        ).sum()
        frames[name] = by_day.assign(total=by_day.sum(axis=1))
    return pd.concat(frames, names=["scenario", "day"]).reset_index()


def product_limit_answer(
    results: Mapping[str, Result],
    changes: pd.DataFrame,
    links: Sequence[str],
    common_limit: float,
    article: Article = None,
) -> Html:
    """Return whether to lift the daily limit on each product.

    Args:
        results: Those of `studies.product_limit_scenarios`, solved.
        changes: From `studies.changes_table`.
        links: The links that carry the products.
        common_limit: What each link may carry without its own limit.
        article: The article's figures, to show beside the reconstruction's.
    """
    for result in results.values():
        result.require_plan()
    limited, _ = results.values()
    daily = daily_products(results, links)
    at_limit = (daily.total >= common_limit * _AT_LIMIT).groupby(daily.scenario).sum()
    theirs = dict(zip(results, article["days_at_cap"], strict=True)) if article else {}
    change = changes.iloc[1]
    found = ProductLimitStudy(
        site=limited.site,
        finding=what_is_proved(change, noise_in(limited)),
        change=change,
        more_shipped=shipped_part(change.objective_change, change.throughput_change, limited.site),
        common_limit=common_limit,
        days_at_limit={name: int(at_limit[name]) for name in results},
        totals=daily.drop(columns="day").groupby("scenario", sort=False).sum(),
        beside_article={name: Versus(at_limit[name], days) for name, days in theirs.items()},
    )
    rows = found.totals.assign(**{"days at cap": at_limit}).reset_index()
    page = render("product_limits.answer", found, rows, results, links, daily)
    advised = list(results)[found.finding == "gain"]
    return advising_scenario(page, advised, results[advised])
