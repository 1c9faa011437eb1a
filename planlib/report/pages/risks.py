"""Bottlenecks and overruns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from planlib.report.formatting import total
from planlib.report.html import Html, advising
from planlib.report.pages.headline import BEST
from planlib.report.templating import render, say
from planlib.results.result import Result
from planlib.studies.differences import noise_in
from planlib.studies.forecast.draws import Gain
from planlib.studies.overruns import Overruns, crews_at_risk

_TOP = 12  # bars in a chart
_ON_THE_FIRST_PAGE = 5


@dataclass(frozen=True)
class BestRelief:
    """The one change of capacity or duration that gains most with the plan held."""

    item: str
    change: str
    gain: float
    low: float  # with `high`, the proved range of the gain between the best possible plans
    high: float
    is_proved: bool
    kind: str


@dataclass(frozen=True)
class OverrunFinding:
    """What overruns do to the throughput."""

    kind: Literal["little", "budget"]
    p10: float
    p50: float
    p90: float
    assumed: int  # jobs whose overruns the site does not state


def _best_relief(ranking: pd.DataFrame, planned: Result) -> BestRelief | None:
    if ranking.empty or not ranking.gain.iloc[0] > 0:
        return None
    top = ranking.iloc[0]
    low = top.get("gain_low", np.nan)
    high = top.get("gain_high", np.nan)
    return BestRelief(
        top["item"], top.change, top.gain, low, high, low > noise_in(planned), top.kind
    )


def _overrun_finding(study: Overruns) -> OverrunFinding:
    p10, p50, p90 = study.draws.throughput.quantile([0.1, 0.5, 0.9])
    reads_the_same = total(study.planned.throughput) == total(p10)
    return OverrunFinding("little" if reads_the_same else "budget", p10, p50, p90, study.assumed)


def _costliest(study: Overruns) -> pd.DataFrame:
    return study.costliest if study.costliest_simulated is None else study.costliest_simulated


def risk_answer(ranking: pd.DataFrame, overruns: Overruns) -> Html:
    """Return where to invest first, and what overruns would cost.

    Args:
        ranking: From `studies.rank_bottlenecks`.
        overruns: From `studies.study_overruns`.
    """
    planned = overruns.planned
    top = ranking[ranking.gain > 0].head(_ON_THE_FIRST_PAGE)
    page = render(
        "risks.answer",
        planned,
        _best_relief(ranking, planned),
        _overrun_finding(overruns),
        crews_at_risk(planned, overruns.breaches),
        _costliest(overruns).query("cost > 0").head(1),
        top.assign(label=[say("risks.relief", row) for row in top.to_dict("records")]),
    )
    return advising(page, BEST, planned)


def bottlenecks(result: Result, ranking: pd.DataFrame) -> Html:
    """Return the capacities and shutdowns that hold the site back.

    Args:
        result: From `solve` or `evaluate`.
        ranking: From `studies.rank_bottlenecks`.
    """
    gaining = ranking[ranking.gain > 0]
    is_shutdown = gaining.kind == "shutdown"
    capacities = gaining[~is_shutdown].head(_TOP)
    shutdowns = gaining[is_shutdown].head(_TOP)
    return render("risks.bottlenecks", ranking, capacities, shutdowns, result.site.objective_unit)


def _steadiest_verdict(
    study: Overruns,
) -> Literal["alone", "stands", "confirmed", "worse", "chance"]:
    """Return how the plan that did best on the first draws fares on fresh ones."""
    if len(study.candidates) == 1:
        return "alone"
    if study.steadiest is study.planned:
        return "stands"
    gain = Gain(*study.advantage)
    if gain.is_clear:
        return "confirmed" if gain.mean > 0 else "worse"
    return "chance"


def overruns(study: Overruns) -> Html:
    """Return how the plan fares when shutdowns overrun.

    Args:
        study: From `studies.study_overruns`.
    """
    return render("risks.overruns", study, _costliest(study).head(_TOP), _steadiest_verdict(study))
