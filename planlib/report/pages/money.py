"""What a plan is worth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.report.advice import LONGER, amount, finding
from planlib.report.figures import plan_figures, study_figures
from planlib.report.html import (
    Html,
    cards,
    heading,
    number,
    paragraph,
    percent,
    table,
)
from planlib.report.pages.headline import SLIGHT, proof
from planlib.site.results.result import Result
from planlib.studies.differences import results_table


def money_parts(in_money: Mapping[str, Result]) -> pd.DataFrame:
    """A row per term of the objective, and a column per plan."""
    parts = pd.DataFrame({name: result.priced.parts for name, result in in_money.items()})
    parts.loc["total"] = parts.sum()
    return parts.assign(difference=parts.iloc[:, 1] - parts.iloc[:, 0]).rename_axis("term").reset_index()


def _advice(money: Result, rival: Result) -> Html:
    """`rival` is the plan for tonnes, priced in money."""
    site, unit = money.site, money.site.objective_unit
    gain = money.priced.objective - rival.priced.objective
    most = np.nan if money.bound is None else money.bound - rival.priced.objective
    slight, prices = (
        max(SLIGHT * abs(money.priced.objective), site.value_noise),
        "Other prices or costs could change that.",
    )
    if gain > slight:
        shipped = number((money.throughput or 0) - (rival.throughput or 0), signed=True, beside=money.throughput or 0)
        return finding(
            f"Plan for money, not for tonnes: that plan is worth {number(money.objective)} {unit}, and the plan "
            f"for tonnes {number(rival.objective)} {unit}.",
            f"The best plan for money is proved to earn {amount(gain, most, unit)} more than the plan for tonnes.",
            f"That rests on the site's prices and costs, and changes throughput by {shipped} {site.unit}.",
        )
    worth = f"the plan for tonnes is worth {number(rival.objective)} {unit}"
    if most <= slight:
        return finding(
            f"Keep planning for tonnes: {worth}.",
            "It is proved that planning for money gains nothing to speak of.",
            prices,
        )
    span = f"The best plan for money earns {amount(0, most, unit)} more." * bool(np.isfinite(most))
    return finding(
        f"Keep planning for tonnes for now: {worth}, and this run cannot tell whether another earns more.", span, LONGER
    )


def money_answer(results: Mapping[str, Result], in_money: Mapping[str, Result]) -> Html:
    (tonnes_name, tonnes), (money_name, money) = results.items()
    site, parts = money.site, money_parts(in_money)
    unit, gain = site.objective_unit, parts.difference.iloc[-1]
    rival = in_money[tonnes_name]
    figures = [
        ("Plan for money", number(money.objective), unit),
        ("Plan for tonnes, priced in money", number(rival.objective), unit),
        ("Gain", number(gain, signed=True, beside=money.objective or 0), unit),
    ]
    rate = site.settings["discount_rate"]
    note = (
        "Both plans are priced exactly, each with the flows that earn the most"
        + f", and discounted at {percent(rate, 1)} a year" * bool(rate)
        + "."
    )
    titles = {
        "term": "Term",
        tonnes_name: f"Plan for tonnes ({unit})",
        money_name: f"Plan for money ({unit})",
        "difference": f"Difference ({unit})",
    }
    sides = results_table({"For tonnes": rival, "For money": in_money[money_name]})
    own = (
        f"Run for tonnes alone, the plan for tonnes ships {number(tonnes.throughput)} {site.unit}. Here both plans "
        "take the flows that earn the most."
    )
    overlap = (
        "Another plan that is as good in tonnes might earn more, so the difference belongs to these two plans."
        * (money.plan != tonnes.plan)
    )
    return (
        _advice(money, rival)
        + cards(figures)
        + heading("Where the money goes")
        + paragraph(note, overlap or "The search for money found nothing better than the plan for tonnes.")
        + table(parts, titles)
        + study_figures.bars(parts.term[:-1], parts.difference[:-1], f"Plan for money less plan for tonnes ({unit})")
        + heading("The two plans")
        + table(
            sides,
            {
                "scenario": "Plan",
                "objective": f"Worth ({unit})",
                "throughput": f"Throughput ({site.unit})",
                "overstock": f"Overstock ({site.unit}-days)",
            },
        )
        + paragraph(own, f"For the plan for money: {proof(money)[0].lower()}{proof(money)[1:]}")
        + plan_figures.gantts(
            site,
            {
                f"Plan for {aim}: {number(r.objective)} {unit}": r.require_plan()
                for aim, r in (("tonnes", rival), ("money", money))
            },
        )
    )
