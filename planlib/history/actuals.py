"""What has happened since a site's day 1. Times are periods of that site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from planlib.cells.lengths import Running
from planlib.errors import Place
from planlib.results.result import Outcome
from planlib.site.operations import Key


class Job(NamedTuple):
    """An operation that has begun."""

    shutdown: str
    start: int
    stop: int | None  # as it was, or is expected to be; None if nobody says
    place: Place
    planned: int | None = None  # the start that its own row was planned for
    is_finished: bool | None = None  # None if its row does not say


class UnplannedStop(NamedTuple):
    """A breakdown at a node or a link."""

    at: str
    start: int
    stop: int
    loss: float


class MeterReading(NamedTuple):
    """How much of its life a part had used."""

    value: float | Running
    place: Place
    taken: tuple[int, int] | None = None  # its date, as a first period and the first after
    began: int | None = None  # the start of the work in its own row


@dataclass(frozen=True)
class Actuals:
    """What a planner's list says has happened."""

    jobs: Sequence[Job] = ()
    stops: Sequence[UnplannedStop] = ()
    readings: Mapping[str, Sequence[MeterReading]] = field(default_factory=dict)  # by shutdown
    loaded: Mapping[str, float] = field(default_factory=dict)  # by ship


@dataclass(frozen=True)
class History:
    """All that is known on the morning of the new day 1."""

    today: int
    actuals: Actuals
    levels: Mapping[str, float]  # measured, by stockpile
    plan: Mapping[Key, int]  # the starts of the plan in use, as far as it has them
    flows: Outcome | None  # of the plan in use
