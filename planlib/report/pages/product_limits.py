"""The product-limit study."""

from collections.abc import Mapping, Sequence

import pandas as pd

from planlib.report import flow_figures
from planlib.report.html import Html, counted, heading, number, paragraph, table
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.plan import finding
from planlib.report.pages.scenarios import proof_note, proved_range, site_of
from planlib.results.result import Result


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
    span = proved_range(gain.change_low, gain.change_high, site.objective_unit)
    text = (
        f"Lifting the product limits changes throughput by {number(gain.throughput_change, signed=True)} "
        f"{site.unit} and the objective by "
        f"{number(gain.objective_change, signed=True)} {site.objective_unit} ({proof_note(gain.proved)}). "
        + f"With the best possible plans, the objective changes by {span}. "
        + (
            f"Shipments reach the common {number(common_limit)} {site.unit} on {counted(at_cap[limited], 'day')} "
            f"with the limits and {at_cap[free]} without."
        )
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
        finding(text)
        + beside_article(compared)
        + heading("Daily shipments")
        + flow_figures.daily_shipments(results, links, common_limit)
        + table(totals.assign(**{"days at cap": at_cap}).reset_index(), titles)
        + paragraph(ties)
    )
