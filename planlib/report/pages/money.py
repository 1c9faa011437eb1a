"""What a plan is worth in money."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from planlib.report.html import Html, advising
from planlib.report.pages.headline import Proof, proof_of, slight_gain
from planlib.report.pages.moves import Shift, shifts_between
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.studies.differences import results_table


@dataclass(frozen=True)
class MoneyFinding:
    """The plan for money beside the plan for tonnes."""

    verdict: Literal["plan_for_money", "proved_no_gain", "open"]
    money: Result
    tonnes: Result  # as it was solved
    for_tonnes: Result  # the plan for tonnes, priced in money
    gain: float
    most: float  # that any plan could gain; NaN with no bound
    proof: Proof
    shifts: list[Shift]  # from the plan for tonnes
    parts: pd.DataFrame
    sides: pd.DataFrame  # the figures of the two plans


def money_parts(in_money: Mapping[str, Result]) -> pd.DataFrame:
    """Return a row for each term of the objective, and a column for each of two plans.

    Args:
        in_money: The second value of `studies.money_and_tonnes`.
    """
    parts = pd.DataFrame({name: result.priced.parts for name, result in in_money.items()})
    parts.loc["total"] = parts.sum()
    parts["difference"] = parts.iloc[:, 1] - parts.iloc[:, 0]
    return parts.rename_axis("term").reset_index()


def money_answer(results: Mapping[str, Result], in_money: Mapping[str, Result]) -> Html:
    """Return whether to plan for money or for tonnes.

    Args:
        results: The first value of `studies.money_and_tonnes`.
        in_money: The second value of `studies.money_and_tonnes`.
    """
    (tonnes_name, tonnes), (money_name, money) = results.items()
    for_tonnes = in_money[tonnes_name]
    gain = money.priced.objective - for_tonnes.priced.objective
    most = np.nan if money.bound is None else money.bound - for_tonnes.priced.objective
    found = MoneyFinding(
        verdict="open",
        money=money,
        tonnes=tonnes,
        for_tonnes=for_tonnes,
        gain=gain,
        most=most,
        proof=proof_of(money),
        shifts=shifts_between(for_tonnes, money),
        parts=money_parts(in_money).rename(columns={tonnes_name: "tonnes", money_name: "money"}),
        sides=results_table({"tonnes": for_tonnes, "money": in_money[money_name]}),
    )
    if gain > slight_gain(money):
        found = replace(found, verdict="plan_for_money")
    elif most <= slight_gain(money):
        found = replace(found, verdict="proved_no_gain")
    page = render("money.answer", found)
    if found.verdict == "plan_for_money":
        return advising(page, "the plan for money", money)
    return advising(page, "the plan for tonnes", for_tonnes)
