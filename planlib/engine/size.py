"""How large a site each method takes: what fits in 4 GB and leaves the time limit in force."""

import numpy as np

from planlib.engine.options import Options
from planlib.errors import InputError
from planlib.site.instance.tighten import Tight
from planlib.site.site import Site

MAX_FLOWS = 500_000  # links and piles, times days
MAX_PAIRS = 400_000  # of operations that a no-overlap or an alignment relates, or of an operation and a link it stops
MAX_TERMS = 12_000_000  # in the rows of a MILP
MAX_PAIRS_CHECKED = 2_000_000  # of operations, where any valid plan will do and one process looks for it
_CLIQUES = 12  # the most that an operation is usually in
_TINY_STARTS = 60  # with no more to choose from, branch and bound is done before anything else has begun


def _refuse(site: Site, what: str, size: float, limit: int, power: int = 1, other: str = "split the site") -> None:
    """`size` grows with this power of the horizon."""
    if size > limit:
        days = int(site.days * (limit / size) ** (1 / power))
        other += ", or use a longer period" * (site.horizon.per_day > 1)
        raise InputError(
            f"{site.settings.place.file}: is too large to solve, with {size:,.0f} {what} where {limit:,} fit. "
            f"Plan about {days:,} days at a time, with counts to match, or {other}."
        )


def is_tiny(tight: Tight) -> bool:
    return bool((tight.rules.allowed[np.unique(tight.root)].sum(axis=1) - 1).sum() <= _TINY_STARTS)


def related_pairs(site: Site) -> int:
    return len(site.rules.apart) + sum(len(rule.others) for rule in site.rules.alignments)


def check_site_size(site: Site) -> None:
    network = site.network
    _refuse(site, "flows and levels", (len(network.capacity) + len(network.stock.names)) * site.periods, MAX_FLOWS)
    _refuse(site, "pairs of operations in no_overlaps and alignments", related_pairs(site), MAX_PAIRS, power=2)
    _refuse(site, "pairs of an operation and a link that it stops", site.losses.nnz, MAX_PAIRS)


def _rows_per_start(site: Site) -> np.ndarray:
    """By operation: the links and crews that it takes."""
    return np.diff(site.losses.indptr) + (site.rules.crew_need > 0).sum(axis=0)


def strong_terms(site: Site, tight: Tight) -> int:
    """About how many terms the strong MILP has."""
    rules, width = tight.rules, tight.last - tight.first + 1
    order = width.sum() + width[rules.gaps[:, :2]].sum()
    apart = np.minimum(np.bincount(rules.apart.ravel(), minlength=len(width)), _CLIQUES) @ (width + rules.duration)
    aligned = sum(width[rule.operation] * len(rule.others) for rule in rules.alignments)
    return int(2 * (order + apart + aligned + _rows_per_start(site) @ (width + rules.duration)) + _flow_terms(site))


def _flow_terms(site: Site) -> int:
    return 4 * site.network.capacity.size


def printed_terms(site: Site) -> int:
    rules = site.rules
    aligned = sum(len(rule.others) * (rule.last - rule.first + 1) for rule in rules.alignments)
    daily = 2 * len(rules.duration) + 4 * len(rules.gaps) + rules.duration[rules.apart].sum() + aligned
    return int(site.periods * (daily + _rows_per_start(site) @ rules.duration) + _flow_terms(site))


def check_method_size(site: Site, tight: Tight, options: Options) -> None:
    if options.method != "auto":
        printed = (options.method, options.formulation) == ("milp", "printed")
        terms = printed_terms(site) if printed else strong_terms(site, tight)
        _refuse(
            site, f"terms in the model of {options.method}", terms, MAX_TERMS, 3 if printed else 2, "use method auto"
        )
