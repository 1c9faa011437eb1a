"""The terms of a run: all that shapes its answer, apart from the site."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.errors import Place
from planlib.instance.own_rows import OwnRows, OwnStamp
from planlib.results.options import Options
from planlib.site.horizon import Horizon
from planlib.site.operations import Key
from planlib.site.plan import Plan, plan_keys, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.rules.timeline import Violation, quoted
from planlib.site.site import Site


class Verdict(NamedTuple):
    """The rules that a plan breaks, in two lists."""

    broken: list[Violation]
    past: list[Violation]  # broken for good by what has begun, so that no plan could mend them


@dataclass(frozen=True)
class Terms:
    """The plan in use, what is already past, the analyst's own constraints, and how to solve.

    The default sets no limit at all. `read_terms` makes one from the arguments of `solve`.
    """

    start: Plan | None = None
    freeze_until: float | None = None  # the day number at which the past closes
    levels: Mapping[str, float] = field(default_factory=dict)  # measured then, by stockpile
    max_moves: int | None = None
    constraints: Callable[[Any], Any] | None = None  # the analyst's function...
    own: OwnRows | None = None  # ...and the rows that it gave for this site
    stored_own: OwnStamp | None = None  # what a stored result has in place of both
    options: Options | None = None  # None where a plan is only priced
    # The starts that moves are charged from. They stay when another plan is priced as `start`.
    published: Mapping[Key, float] | None = None
    sources: tuple[Path, ...] = ()  # the files that `start` and `levels` were read from

    def periods_passed(self, horizon: Horizon) -> int:
        return max(horizon.stop(self.freeze_until or 0), 0)

    def moves_charged(self, site: Site) -> tuple[Array, Array]:
        """Return each operation's published start, and what leaving that costs."""
        days = [(self.published or {}).get(key) for key in plan_keys(site)]
        starts = np.array([site.horizon.index(day) for day in days], dtype=np.int64)
        return starts, site.move_costs * [day is not None for day in days]

    def paid_for_moves(self, site: Site, starts: Array) -> Array:
        """Return what each operation is charged for its move in this plan."""
        published, cost = self.moves_charged(site)
        return cost * (starts[: len(cost)] != published)

    @property
    def booked(self) -> dict[Key, float]:
        """The starts that the plan in use gives. Placing any other operation is not a move."""
        if self.start is None:
            return {}
        return {key: day for key, day in self.start.items() if key not in self.start._added}

    @property
    def own_stamp(self) -> OwnStamp | None:
        """Which own constraints apply, if any do."""
        return self.own.stamp if self.own else self.stored_own

    @property
    def is_replan(self) -> bool:
        """Whether the past or a limit on moves rules out some of the site's valid plans."""
        return self.freeze_until is not None or self.max_moves is not None

    @property
    def work_limit(self) -> float | None:
        return self.options.work_limit if self.options else None

    @property
    def is_repeatable(self) -> bool:
        """Whether no clock limits the run. What is said of it must then need no clock either."""
        return bool(self.options and self.options.work_limit and not self.options.time_limit)

    def for_pricing(self, plan: Plan) -> "Terms":
        """Return the terms under which to price this plan, or one near it, after such a run."""
        return replace(self, start=plan, max_moves=None, options=None)

    def inherited(self) -> dict[str, Any]:
        """Return the arguments of `read_terms` that give another run this past and these prices."""
        arguments = {
            "freeze_until": self.freeze_until,
            "stock_levels": self.levels or None,
            "constraints": self.constraints,
            "published": self.published,
        }
        return {name: value for name, value in arguments.items() if value is not None}

    def broken_rules(self, site: Site, plan: Plan) -> list[Violation]:
        """Return the site's timing rules and the own constraints on timing that the plan breaks."""
        own = self.own.timing_rows if self.own else None
        return broken_rules(site, plan) + broken_own_rows(own, start_indices(site, plan))

    def judge(self, site: Site, plan: Plan) -> Verdict:
        """Return all that the plan breaks, the limits of the re-plan included."""
        violations = self.broken_rules(site, plan)
        if self.start is None:
            return Verdict(violations, [])
        index = site.horizon.index
        today = self.periods_passed(site.horizon)
        is_frozen = self.freeze_until is not None
        booked = self.booked
        begun = {key for key, day in booked.items() if is_frozen and index(day) < today}

        verdict = Verdict([], [])
        for violation in violations:
            all_begun = violation.operations and begun.issuperset(violation.operations)
            if all_begun and index(violation.open_until) < today:
                verdict.past.append(violation)
            else:
                verdict.broken.append(violation)

        moved = [key for key in booked if plan.get(key) != booked[key]]
        moved += [key for key in plan if key not in self.start]
        if self.max_moves is not None and len(moved) > self.max_moves:
            verdict.broken.append(
                Violation(Place("", "max_moves"), f"{len(moved)} operations move.")
            )
        for key in [*moved, *sorted(self.start._added)]:
            days = [each[key] for each in (plan, booked) if key in each]
            if is_frozen and any(index(day) < today for day in days):
                message = f"{quoted(key)} moves in the past."
                verdict.broken.append(Violation(Place("", "freeze_until"), message))
        return verdict


def broken_own_rows(own: OwnRows | None, starts: Array) -> list[Violation]:
    """Return a violation for each own constraint on timing that these starts break."""
    if own is None:
        return []
    own = own.in_units_of(1)
    return [Violation(*complaint) for complaint in own.complaints(own.taken_by(starts) - own.limit)]
