"""Whether one site is another with looser limits or better prices."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.instance.rules import Alignment
from planlib.instance.start_costs import StartCosts
from planlib.site.site import Site


def _implied(gaps: Array, by: Array) -> bool:
    """Return whether any plan that meets the gaps `by` meets all these `gaps`."""
    ranges: dict[tuple[int, int], tuple[float, float]] = {}
    for first, second, least, most in by.tolist():
        low, high = ranges.get((first, second), (-np.inf, np.inf))
        ranges[first, second] = max(low, least), min(high, most)
    for first, second, least, most in gaps.tolist():
        low, high = ranges.get((first, second), (-np.inf, np.inf))
        if low < least or most < high:
            return False
    return True


def _follows_from(rule: Alignment, other: Alignment) -> bool:
    """Return whether any plan that meets `other` meets `rule`.

    More starts fall in a wider range, and fewer in a narrower one.
    """
    is_wider = rule.first <= other.first and other.last <= rule.last
    is_narrower = other.first <= rule.first and rule.last <= other.last
    enough = not rule.at_least or (is_wider and rule.at_least <= other.at_least)
    not_too_many = rule.at_most >= len(rule.others) or (
        is_narrower and rule.at_most >= other.at_most
    )
    return enough and not_too_many


def _aligned(ours: tuple[Alignment, ...], theirs: tuple[Alignment, ...]) -> bool:
    """Return whether each of our alignments follows from one of theirs."""
    alike = defaultdict(list)
    for rule in theirs:
        alike[rule.operation, rule.others].append(rule)
    return all(
        any(_follows_from(rule, other) for other in alike[rule.operation, rule.others])
        for rule in ours
    )


def _compare(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], bool]:
    """Return a function that says whether two arrays pass this test in every entry."""

    def holds(ours: Any, theirs: Any) -> bool:
        ours, theirs = (
            side.toarray() if sp.issparse(side) else np.asarray(side) for side in (ours, theirs)
        )
        return bool(ours.shape == theirs.shape and np.all(test(ours, theirs)))

    return holds


_SAME = _compare(np.equal)
_MORE = _compare(np.greater_equal)
_LESS = _compare(np.less_equal)


def _cost_no_more(ours: StartCosts, theirs: StartCosts) -> bool:
    if not (_SAME(ours.follows, theirs.follows) and _SAME(ours.interval, theirs.interval)):
        return False
    our_curve, their_curve = np.unique([ours.curve, theirs.curve], axis=1)
    curves_are_lower = _LESS(ours.curves[our_curve], theirs.curves[their_curve])
    return curves_are_lower and _LESS(ours.delay, theirs.delay)


# A field that is not listed must be the same in both, so a new one is safe until it is added.
_LOOSER: dict[str, Callable[[Any, Any], bool]] = {
    "network.capacity": _MORE,
    "network.shared_limit": _MORE,
    "network.stock.live": _MORE,
    "network.stock.over": _MORE,
    "rules.allowed": _MORE,
    "rules.crew_capacity": _MORE,
    "rules.own.limit": _MORE,
    "values.link": _MORE,
    "losses": _LESS,
    "network.stock.minimum": _LESS,
    "network.stock.covers_outflow": _LESS,
    "rules.crew_need": _LESS,
    "values.overstock": _LESS,
    "values.holding": _LESS,
    "values.recovery": _LESS,
    "values.starts": _cost_no_more,
    "rules.gaps": _implied,
    "rules.apart": lambda ours, theirs: (
        set(map(tuple, ours.tolist())) <= set(map(tuple, theirs.tolist()))
    ),
    "rules.alignments": _aligned,
    "rules.budget": lambda ours, theirs: ours.holds or not theirs.holds,
}


def _is_looser(path: str, ours: Any, theirs: Any) -> bool:
    """Return whether our value at this path of fields allows all that theirs does."""
    if path in _LOOSER:
        return _LOOSER[path](ours, theirs)
    if is_dataclass(ours) and is_dataclass(theirs):
        names = (field.name for field in fields(ours))
        return all(
            _is_looser(f"{path}.{name}", getattr(ours, name), getattr(theirs, name))
            for name in names
        )
    if isinstance(ours, np.ndarray) or sp.issparse(ours):
        return _SAME(ours, theirs)
    return bool(ours == theirs)


def relaxes(site: Site, other: Site) -> bool:
    """Return True only if every plan of `other` is valid in `site`, and worth as much there.

    Own constraints are not compared.
    """
    if site.objective_unit != other.objective_unit:
        return False
    # Opening stock above the live capacity counts as already moved, so more room can raise that
    # charge.
    if site.values.recovery.any() and not _SAME(site.network.stock.live, other.network.stock.live):
        return False
    parts = ("horizon", "network", "losses", "extra_losses", "rules", "values")
    return all(_is_looser(part, getattr(site, part), getattr(other, part)) for part in parts)
