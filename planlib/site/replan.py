"""Re-planning from a plan in use: keep what has begun, and move only so many of the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from planlib.arrays import Array
from planlib.errors import Place
from planlib.site.operations import Key
from planlib.site.plan import Plan, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.rules.primitives import Rules
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site


@dataclass(frozen=True)
class Replan:
    """Limits on how a new plan may differ from `start`. The default sets none."""

    start: Plan | None = None
    frozen: int | None = None  # the periods that have passed
    levels: Mapping[str, float] = field(default_factory=dict)
    max_moves: int | None = None
    sources: tuple[Path, ...] = ()  # the files that these were read from

    def with_timing_limits(self, site: Site) -> Site:
        """The site with what has begun pinned, and with the limit on moves."""
        if self.start is None:
            return site
        rules = replace(site.rules, booked=start_indices(site, self.start), max_moves=self.max_moves)
        return replace(site, rules=rules if self.frozen is None else _freeze(rules, self.frozen))

    def judge(self, site: Site, plan: Plan) -> tuple[list[Violation], list[Violation]]:
        """The rules that `plan` breaks, and apart from them those broken for good by what has begun."""
        violations = broken_rules(site, plan) + own_violations(site, plan)
        if self.start is None:
            return violations, []
        broken, past, today = list[Violation](), list[Violation](), self.frozen
        index = site.horizon.index
        begun = {key for key, day in self.start.items() if today is not None and index(day) < today}
        for violation in violations:
            settled = violation.operations and begun.issuperset(violation.operations)
            (past if settled and index(violation.open_until) < (today or 0) else broken).append(violation)
        moved = [key for key in plan if plan[key] != self.start[key]]
        if self.max_moves is not None and len(moved) > self.max_moves:
            broken.append(Violation(Place("", "max_moves"), f"{len(moved)} operations move."))
        for key in moved:
            if today is not None and index(min(plan[key], self.start[key])) < today:
                broken.append(Violation(Place("", "freeze_until"), f"'{key[0]}#{key[1]}' moves in the past."))
        return broken, past


def own_violations(site: Site, plan: Mapping[Key, float]) -> list[Violation]:
    own = site.rules.own
    if not own:
        return []
    own = own.in_units_of(1)
    found = own.complaints(own.taken_by(start_indices(site, plan)) - own.limit)
    return [Violation(Place("", "constraints", number), message) for number, message in found]


def _freeze(rules: Rules, today: int) -> Rules:
    """Pin what has begun, and drop or loosen the rules that only the past could have met."""
    booked, day = rules.booked, np.arange(rules.allowed.shape[1])
    begun = booked < today
    allowed = np.where(begun[:, None], day == booked[:, None], rules.allowed & (day >= today))
    busy_until = np.zeros(len(booked), dtype=np.int64)  # by series: what has begun may be out of order
    np.maximum.at(busy_until, rules.series[begun], (booked + rules.duration)[begun])
    allowed &= begun[:, None] | (day >= busy_until[rules.series, None])
    alignments = []
    for rule in rules.alignments:
        if begun[rule.operation]:
            first, last = booked[rule.operation] + rule.first, booked[rule.operation] + rule.last
            so_far = sum(bool(begun[other] and first <= booked[other] <= last) for other in rule.others)
            rule = replace(rule, at_least=rule.at_least if last >= today else 0, at_most=max(rule.at_most, so_far))
        alignments.append(rule)
    running: Array = begun[:, None] & (day >= booked[:, None]) & (day < (booked + rules.duration)[:, None])
    return replace(
        rules,
        allowed=allowed,
        gaps=rules.gaps[~begun[rules.gaps[:, :2]].all(axis=1)],
        apart=rules.apart[~begun[rules.apart].all(axis=1)],
        alignments=tuple(alignments),
        crew_capacity=np.maximum(rules.crew_capacity, rules.crew_need @ running),
    )
