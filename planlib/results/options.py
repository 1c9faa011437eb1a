"""How a solve is to run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from planlib.errors import InputError, suggest

METHODS = ("auto", "bld", "milp")
FORMULATIONS = ("printed", "strong")
DEFAULT_TIME_LIMIT = 60.0
# For a site with a history and the plan in use, so that a whole update takes under 10 s.
UPDATE_TIME_LIMIT = 7.0
CHECK_SECONDS = 22.0  # to decide whether a plan exists, and to explain why not
STOPPED = {  # why a solve ended, by `details["stopped"]`
    "proved": "the gap asked for is proved.",
    "time_limit": "the time limit was reached.",
    "work_limit": "the work limit was reached.",
    "stalled": (
        "neither the plan nor the bound was improving. Give a time limit to go on for longer."
    ),
    "settled": "its difference from the study's first scenario is proved.",
    "method_ended": "the method had nothing more to try.",
    "interrupted": "the run was interrupted.",
}


class _DefaultGap(float):
    """The number 0.0001, which can be told apart from a gap that the user gave."""


DEFAULT_GAP: float = _DefaultGap(1e-4)
LEAST_GAP = 1e-6  # solvers agree on a value to this share, so no proof need be closer
# With no gap given, "optimal" also needs all but this share of the plan's gain to be proved.
UNPROVED_GAIN = 0.01


def _require(name: str, value: object, holds: bool, remedy: str) -> None:
    if not holds:
        raise InputError(f"{name} is {value!r}. {remedy}")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@dataclass(frozen=True)
class Options:
    """The arguments of `solve` that say how to run, checked when it is made."""

    method: str = "auto"
    time_limit: float | None = None
    work_limit: float | None = None
    gap: float = DEFAULT_GAP
    seed: int = 0
    solver: str = "HIGHS"
    formulation: str = "printed"
    strengthen: bool | str | Sequence[str] = False
    # A study that starts from a plan only to save time has no use for staying near it.
    settle: bool = True
    # In a study: the range of the optimum that this one is compared with.
    baseline_range: tuple[float, float] | None = None
    default_seconds: float | None = None  # in place of DEFAULT_TIME_LIMIT

    def __post_init__(self) -> None:
        object.__setattr__(self, "solver", str(self.solver).upper())
        if isinstance(self.strengthen, set | frozenset):  # as summary.json can hold it
            object.__setattr__(self, "strengthen", sorted(self.strengthen))
        for name, choices in (("method", METHODS), ("formulation", FORMULATIONS)):
            value = getattr(self, name)
            advice = suggest(str(value), choices, f"Use one of {', '.join(choices)}.")
            _require(name, value, value in choices, advice)
        for name in ("time_limit", "work_limit"):
            value = getattr(self, name)
            is_limit = value is None or (_is_number(value) and value > 0)
            _require(name, value, is_limit, "Use a number above 0.")
        is_share = _is_number(self.gap) and 0 <= self.gap < 1
        _require("gap", self.gap, is_share, "Use a share, such as 0.01 for 1%.")
        is_seed = isinstance(self.seed, int) and self.seed >= 0
        _require("seed", self.seed, is_seed, "Use a whole number from 0.")

    @property
    def gap_is_given(self) -> bool:
        return not isinstance(self.gap, _DefaultGap)

    @property
    def tightest_gap(self) -> float:
        """The gap that a method aims for. The supervisor stops it sooner if a wider one will do."""
        return self.gap if self.gap_is_given else LEAST_GAP

    @property
    def seconds(self) -> float:
        """The time limit that applies. A work limit alone runs without a clock."""
        default = self.default_seconds or DEFAULT_TIME_LIMIT
        return self.time_limit or (math.inf if self.work_limit else default)
