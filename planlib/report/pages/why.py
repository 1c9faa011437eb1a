"""Why one operation is where it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from planlib.report.html import Html
from planlib.report.templating import render, say
from planlib.site.plan import start_indices
from planlib.site.rules.base import RuleKind
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.site.rules.timeline import Violation
from planlib.studies.what_if.why import Reasons, Why


@dataclass(frozen=True)
class Barrier:
    """The rule before an operation's first valid start, or after its last."""

    phrase: str
    others: tuple[str, ...] = ()  # the operations that it involves
    table: str = ""
    row: int = 0


@dataclass(frozen=True)
class OtherStarts:
    """How an operation's other valid starts compare with its own."""

    kind: Literal["no_flow", "one_gains", "all_lose", "all_equal", "some_equal"]
    all_tried: bool  # or else only those nearby
    best: int = 0  # the period
    change: float = 0.0  # there
    equal: int = 0  # how many are as good as its own


@dataclass(frozen=True)
class Explanation:
    """The facts about one operation, with all that its sentences need."""

    reasons: Reasons
    start: int
    beside: list[str]  # the others in its outage
    before: Barrier | None  # None is the horizon
    after: Barrier | None
    other_starts: OtherStarts
    why_left_out: str | None


def _barrier(broken: tuple[Violation, ...], own: set[str]) -> Barrier | None:
    if not broken:
        return None
    place = broken[0].place
    labels = (f"{name}#{occurrence}" for name, occurrence in broken[0].operations)
    others = tuple(label for label in labels if label not in own)
    phrase = KIND_OF_TABLE.get(place.table, RuleKind()).phrase
    return Barrier(phrase, others, place.table, place.row)


def _other_starts(reasons: Reasons, start: int) -> OtherStarts:
    valid = {period for first, last in reasons.spells for period in range(first, last + 1)}
    others = {
        period: 0.0 if abs(change) <= reasons.slight else change
        for period, change in reasons.changes.items()
        if period in valid and period != start
    }
    all_tried = len(others) == len(valid) - 1
    priced = {period: change for period, change in others.items() if not np.isnan(change)}
    if not priced:
        return OtherStarts("no_flow", all_tried)
    best = max(priced, key=lambda period: (priced[period], -abs(period - start)))
    if priced[best]:
        return OtherStarts(
            "one_gains" if priced[best] > 0 else "all_lose", all_tried, best, priced[best]
        )
    equal = sum(change == 0 for change in priced.values())
    return OtherStarts(
        "all_equal" if equal == len(others) else "some_equal", all_tried, equal=equal
    )


def explanation(reasons: Reasons) -> Explanation:
    site = reasons.result.site
    start = int(start_indices(site, reasons.result.require_plan())[reasons.op])
    own = {site.operations[op].label for op in reasons.members}
    in_outage = (site.operations[op].label for op in reasons.outage.ops)
    left_out = reasons.result.left_out.set_index(["shutdown", "occurrence"]).reason
    return Explanation(
        reasons=reasons,
        start=start,
        beside=[label for label in in_outage if label not in own],
        before=_barrier(reasons.before, own),
        after=_barrier(reasons.after, own),
        other_starts=_other_starts(reasons, start),
        why_left_out=left_out.get(site.operations[reasons.op].key),
    )


def why_in_words(why: Why) -> str:
    return say("why.sentence", explanation(why.reasons))


def why_with_figure(why: Why) -> Html:
    return render("why.with_figure", why, explanation(why.reasons))
