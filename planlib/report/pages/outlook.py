"""A forecast's headline figures, which several reports give."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from planlib.site.site import Site
from planlib.studies.forecast.draws import Gain, Trial
from planlib.studies.forecast.forecast import Forecast


class Range(NamedTuple):
    """A total over the horizon: as planned, and over the draws."""

    unit: str
    planned: float
    mean: float
    error: float  # of the mean
    low: float
    high: float


@dataclass(frozen=True)
class Outlook:
    """What the horizon gives. With no target for the throughput, it and its chance are NaN."""

    site: Site
    draws: int
    has_overruns: bool
    main: Range  # in the site's own terms: the objective if that is money, or else `shipped`
    shipped: Range
    target: float
    chance: float


def outlook_of(forecast: Forecast) -> Outlook:
    site = forecast.result.site
    draws = forecast.draws

    def range_of(unit: str, whole: "pd.Series[float]", drawn: "pd.Series[float]") -> Range:
        return Range(unit, whole.planned, *Gain.of(drawn.to_numpy()), whole.low, whole.high)

    whole = forecast.totals.iloc[0]
    shipped = range_of(site.unit, whole, draws.throughput)
    earned = range_of(site.objective_unit, forecast._earnings.iloc[-1], draws.objective)
    return Outlook(
        site,
        len(draws),
        Trial.of(forecast.result).has_overruns,
        earned if site.in_money else shipped,
        shipped,
        whole.target,
        whole.chance,
    )
