"""A forecast's headline figures, which several reports give."""

from dataclasses import dataclass

from planlib.site.site import Site
from planlib.studies.forecast.draws import Gain, Trial
from planlib.studies.forecast.forecast import Forecast


@dataclass(frozen=True)
class Outlook:
    """The throughput over the horizon. With no target, it and its chance are NaN."""

    site: Site
    draws: int
    has_overruns: bool
    planned: float
    mean: float
    error: float  # of the mean
    low: float
    high: float
    target: float
    chance: float


def outlook_of(forecast: Forecast) -> Outlook:
    whole = forecast.totals.iloc[0]
    throughput = forecast.draws.throughput.to_numpy()
    return Outlook(
        forecast.result.site,
        len(throughput),
        Trial.of(forecast.result).has_overruns,
        whole.planned,
        *Gain.of(throughput),
        *whole[["low", "high", "target", "chance"]],
    )
