"""What a plan is worth."""

from collections.abc import Mapping

import pandas as pd

from planlib.report import plan_figures, study_figures
from planlib.report.html import (
    Html,
    heading,
    number,
    paragraph,
    percent,
    table,
)
from planlib.report.pages.plan import finding, proof
from planlib.results.result import Result
from planlib.studies.differences import results_table


def money_parts(in_money: Mapping[str, Result]) -> pd.DataFrame:
    """A row per term of the objective, and a column per plan."""
    parts = pd.DataFrame({name: result.priced.parts for name, result in in_money.items()})
    parts.loc["total"] = parts.sum()
    return parts.assign(difference=parts.iloc[:, 1] - parts.iloc[:, 0]).rename_axis("term").reset_index()


def money_answer(results: Mapping[str, Result], in_money: Mapping[str, Result]) -> Html:
    (tonnes_name, tonnes), (money_name, money) = results.items()
    site, parts = money.site, money_parts(in_money)
    unit, gain = site.objective_unit, parts.difference.iloc[-1]
    text = f"The plan that is best in money is worth {number(money.objective)} {unit}. {proof(money)} "
    if money.plan == tonnes.plan:
        text += "It is also the best plan found in tonnes."
    else:
        shipped = (money.throughput or 0) - (in_money[tonnes_name].throughput or 0)
        text += (
            f"Against the plan that is best in tonnes it earns {number(gain)} {unit} more and changes throughput by "
            f"{number(shipped, signed=True)} {site.unit}."
        )
    rate = site.settings["discount_rate"]
    note = (
        "Both plans are priced exactly, each with the flows that earn the most"
        + f", and discounted at {percent(rate, 1)} a year" * bool(rate)
        + "."
    )
    titles = {
        "term": "Term",
        tonnes_name: f"Best in tonnes ({unit})",
        money_name: f"Best in money ({unit})",
        "difference": f"Difference ({unit})",
    }
    own = results_table(dict(results)).assign(unit=[result.site.objective_unit for result in results.values()])
    overlap = (
        "Another plan that is as good in tonnes might earn more, so the difference belongs to these two plans."
        * (money.plan != tonnes.plan)
    )
    return (
        finding(text)
        + heading("Where the money goes")
        + paragraph(note, overlap)
        + table(parts, titles)
        + study_figures.bars(parts.term[:-1], parts.difference[:-1], f"Best in money minus best in tonnes ({unit})")
        + heading("The two plans")
        + plan_figures.gantts(site, {name.capitalize(): result.require_plan() for name, result in results.items()})
        + table(
            own,
            {
                "scenario": "Plan",
                "throughput": f"Throughput ({site.unit})",
                "objective": "Own objective",
                "bound": "Bound",
                "unit": "In",
                "gap": "Gap (%)",
            },
        )
    )
