"""What happened in a run, beside its plan and figures."""

from dataclasses import dataclass
from typing import NamedTuple


class Move(NamedTuple):
    """One operation's change of start day. None is left out."""

    shutdown: str
    occurrence: int
    was: float | None
    now: float | None


@dataclass(frozen=True)
class Record:
    """What happened in a run. A field is None where it does not apply."""

    compile_seconds: float | None = None
    first_objective: float | None = None  # of the first valid plan
    first_seconds: float | None = None
    without_shutdowns: float | None = None  # the objective if there were none
    cover_cost: float | None = None  # what stock_covers_outflow costs, where that is notable
    allowed_gap: float | None = None  # within which its plan counts as optimal
    proved_by: str | None = None  # the relaxation or method that gave the run's own bound
    stopped: str | None = None  # a key of options.STOPPED
    failures: list[str] | None = None  # of worker processes
    timed_out: bool | None = None  # for a run with no plan: whether more time might give one
    plan_from: str | None = None  # another run that it took its plan from
    bound_from: str | None = None
    # For a result that a move gave:
    site_bound: float | None = None  # holds for any valid plan, which this one may not be
    objective_before: float | None = None
    moved: list[Move] | None = None

    @property
    def interrupted(self) -> bool:
        return self.stopped == "interrupted"
