"""`check`: is the site well formed, and can its rules be met?"""

import time
import warnings
from dataclasses import dataclass

from planlib.engine.feasibility import PlanFinder
from planlib.engine.no_plan import why_no_plan
from planlib.engine.past import instance_under
from planlib.engine.size import MAX_PAIRS_CHECKED, related_pairs
from planlib.errors import InputWarning
from planlib.files.read_site import read_site
from planlib.folders import PathLike
from planlib.results.options import CHECK_SECONDS, Options
from planlib.results.terms import Terms
from planlib.site.site import Site


@dataclass(frozen=True)
class Check:
    """The answer of `check`.

    `feasible` says whether a valid plan exists. It is None if time ran out or the site is too large
    to search. If it is False, `conflicts` says why, line by line.
    """

    site: Site
    feasible: bool | None
    conflicts: tuple[str, ...] = ()


def check(site: Site | PathLike, time_limit: float = CHECK_SECONDS) -> Check:
    """Validate a site's tables, and return whether any plan meets its rules.

    Where none does, the answer names the rows that conflict, and the smallest change that mends
    them.

    Args:
        site: A Site, or the path of one.
        time_limit: Seconds, after which the answer is undecided.
    """
    deadline = time.time() + Options(time_limit=time_limit).seconds
    site = read_site(site)
    pairs = related_pairs(site)
    if pairs > MAX_PAIRS_CHECKED:
        warnings.warn(
            f"{site.settings.place.file}: "
            f"is too large to search for a plan, with {pairs:,} pairs of operations in "
            f"no_overlaps and alignments where {MAX_PAIRS_CHECKED:,} fit. Check a shorter horizon.",
            InputWarning,
            stacklevel=2,
        )
        return Check(site, None)
    feasible = PlanFinder(deadline).has_plan(instance_under(site, Terms()))
    if feasible is False:
        return Check(site, False, why_no_plan(site, Terms(), deadline - time.time()))
    return Check(site, feasible)
