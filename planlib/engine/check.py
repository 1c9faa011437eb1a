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
from planlib.site.options import CHECK_SECONDS, Options
from planlib.site.site import Site
from planlib.site.terms import Terms


@dataclass(frozen=True)
class Check:
    """`feasible` is None if time ran out, or the site is too large.

    If it is False, `conflicts` says why.
    """

    site: Site
    feasible: bool | None
    conflicts: tuple[str, ...] = ()


def check(site: Site | PathLike, time_limit: float = CHECK_SECONDS) -> Check:
    """Validate the tables, then look for a valid plan or for rows that conflict."""
    deadline = time.time() + Options(time_limit=time_limit).seconds
    site = read_site(site)
    if (pairs := related_pairs(site)) > MAX_PAIRS_CHECKED:
        warnings.warn(
            f"{site.settings.place.file}: "
            f"is too large to search for a plan, with {pairs:,} pairs of operations in "
            f"no_overlaps and alignments where {MAX_PAIRS_CHECKED:,} fit. Check a shorter horizon.",
            InputWarning,
            stacklevel=2,
        )
        return Check(site, None)
    feasible = PlanFinder(deadline).has_plan(instance_under(site, Terms()))
    return Check(
        site,
        feasible,
        why_no_plan(site, Terms(), deadline - time.time()) if feasible is False else (),
    )
