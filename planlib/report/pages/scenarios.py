"""Scenarios side by side, with their bounds."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from planlib.report.advice import proved_range
from planlib.report.figures import study_figures
from planlib.report.html import Html, heading, paragraph, table
from planlib.site.results.result import Result


def site_of(results: Mapping[Any, Result]) -> Any:
    return next(iter(results.values())).site


def proof_note(proved: object) -> str:
    return "the sign is proved" if proved else "not proved: the ranges overlap"


def scenarios(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    """Every scenario with its bound, and whether its difference from the first is proved."""
    site = site_of(results)
    unit = site.objective_unit
    text = (
        "Each scenario's true optimum lies between its best plan and its bound. A difference from the first scenario "
        "is called proved only where the two ranges do not overlap. Each scenario was offered the others' plans, "
        "and the bound of any that has looser limits."
    )
    titles = {
        "scenario": "Scenario",
        "range": f"True change in objective ({unit})",
        "proved": "Difference proved",
        "objective": f"Objective ({unit})",
        "bound": f"Bound ({unit})",
        "throughput": f"Throughput ({site.unit})",
        "throughput_change": f"Change in throughput ({site.unit})",
        "overstock": f"Overstock ({site.unit}-days)",
    }
    rows = changes.assign(
        range=[None, *(proved_range(row.change_low, row.change_high, "") for row in changes[1:].itertuples())],
        proved=[None, *changes.proved[1:]],
    )
    titles |= {} if changes.objective.notna().all() else {"status": "Status"}
    return (
        heading("Are the differences real?")
        + paragraph(text)
        + study_figures.intervals(changes, unit)
        + table(rows, titles)
    )
