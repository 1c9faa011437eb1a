"""The product-limit study."""

from collections.abc import Mapping, Sequence

import pandas as pd

from planlib.report.advice import LONGER, amount, finding, proved_range, verdict
from planlib.report.figures import flow_figures
from planlib.report.html import Html, counted, heading, number, paragraph, table
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.scenarios import proof_note, site_of
from planlib.site.results.result import Result
from planlib.studies.differences import noise_in


def daily_products(results: Mapping[str, Result], links: Sequence[str]) -> pd.DataFrame:
    """A row per scenario and day: each product's flow, and their total."""
    frames = {name: flow_figures.product_flows(result, links) for name, result in results.items()}
    frames = {
        name: flows.groupby(flows.index // results[name].site.horizon.per_day).sum() for name, flows in frames.items()
    }
    daily = pd.concat(
        {name: flows.assign(total=flows.sum(axis=1)).set_axis(flows.index + 1) for name, flows in frames.items()},
        names=["scenario", "day"],
    )
    return daily.reset_index()


def _advice(limited: Result, change: pd.Series) -> Html:
    unit, low, high = limited.site.objective_unit, change.change_low, change.change_high
    match verdict(change, noise_in(limited)):
        case "gain":
            worth = f"That is proved to gain {amount(low, high, unit)} of objective."
            return finding(
                "Lift the daily limit on each product.",
                worth,
                f"It may not pay if doing so costs more than {number(low)} {unit}.",
            )
        case "open":
            span = (
                f"The plans found differ by {number(change.objective_change, signed=True)} {unit} of objective, "
                f"but the true change is {proved_range(low, high, unit)}."
            )
            return finding(
                "Keep the product limits for now: this run cannot tell whether lifting them gains anything.",
                span,
                LONGER,
            )
    return finding(
        "Keep the product limits.",
        f"It is proved that lifting them gains nothing: the objective changes by {proved_range(low, high, unit)}.",
        "More capacity upstream could change that.",
    )


def product_limit_answer(
    results: Mapping[str, Result],
    changes: pd.DataFrame,
    links: Sequence[str],
    common_limit: float,
    article: Article = None,
) -> Html:
    for result in results.values():
        result.require_plan()
    site, (limited, free), daily = site_of(results), results, daily_products(results, links)
    at_cap = (daily.total >= common_limit * (1 - 1e-6)).groupby(daily.scenario).sum()
    gain = changes.iloc[1]
    text = (
        f"In the plans found, lifting the limits changes throughput by {number(gain.throughput_change, signed=True)} "
        f"{site.unit} and the objective by {number(gain.objective_change, signed=True)} {site.objective_unit}. "
        f"Shipments reach the common {number(common_limit)} {site.unit} on {counted(at_cap[limited], 'day')} "
        f"with the limits and {at_cap[free]} without."
    )
    compared = []
    if article:
        compared = [
            (f"Days at the common limit, {name}", str(theirs), str(at_cap[name]), versus(at_cap[name], theirs))
            for name, theirs in zip(results, article["days_at_cap"], strict=True)
        ]
        compared.append(
            (
                "Does lifting the limits ship more?",
                "yes",
                f"{number(gain.throughput_change, signed=True)} {site.unit} ({proof_note(gain.proved)})",
                agrees(gain.throughput_change > site.noise),
            )
        )
    totals = daily.drop(columns="day").groupby("scenario", sort=False).sum()
    titles = (
        {"scenario": "Scenario"}
        | {name: f"{name} ({site.unit})" for name in totals}
        | {"days at cap": "Days at the common limit"}
    )
    ties = (
        "Many flows are equally good for one plan. These have the least overstock; other ties remain, "
        "so the count of days at the limit is only indicative."
    )
    return (
        _advice(results[limited], gain)
        + paragraph(text)
        + beside_article(compared)
        + heading("Daily shipments")
        + flow_figures.daily_shipments(results, links, common_limit)
        + table(totals.assign(**{"days at cap": at_cap}).reset_index(), titles)
        + paragraph(ties)
    )
