"""How large a site each method takes: what fits in 4 GB and leaves the time limit in force."""

import numpy as np

from planlib.arrays import Array
from planlib.errors import InputError
from planlib.instance.instance import Instance
from planlib.instance.tighten import TightRules
from planlib.results.options import Options
from planlib.site.site import Site

MAX_FLOWS = 500_000  # links and piles, times periods
# Pairs of operations in no_overlaps and alignments; or pairs of an operation and a link it stops.
MAX_PAIRS = 400_000
MAX_TERMS = 12_000_000  # in the rows of a MILP
MAX_PAIRS_CHECKED = 2_000_000  # `check` takes more, as any plan will do and it uses one process
_CLIQUES = 12  # the most that an operation is usually in
# With no more starts to choose from, branch and bound is done before anything else has begun.
_TINY_STARTS = 60


def _refuse(
    site: Site, what: str, size: float, limit: int, power: int = 1, other: str = "split the site"
) -> None:
    """Raise InputError if `size` is past the limit. It grows with this power of the horizon."""
    if size <= limit:
        return
    days = int(site.days * (limit / size) ** (1 / power))
    if site.horizon.per_day > 1:
        other += ", or use a longer period"
    raise InputError(
        f"{site.settings.place.file}: "
        f"is too large to solve, with {size:,.0f} {what} where {limit:,} fit. "
        f"Plan about {days:,} days at a time, with counts to match, or {other}."
    )


def is_tiny(tight: TightRules) -> bool:
    """Return whether there are so few starts to choose from that branching proves it at once."""
    return bool((tight.rules.allowed[np.unique(tight.root)].sum(axis=1) - 1).sum() <= _TINY_STARTS)


def related_pairs(site: Site) -> int:
    """Return how many pairs of operations the no-overlaps and alignments relate."""
    return len(site.rules.apart) + sum(len(rule.others) for rule in site.rules.alignments)


def check_site_size(site: Site) -> None:
    """Raise InputError if the site is too large for any method."""
    flows = (len(site.network.capacity) + len(site.network.stock.names)) * site.periods
    _refuse(site, "flows and levels", flows, MAX_FLOWS)
    related = "pairs of operations in no_overlaps and alignments"
    _refuse(site, related, related_pairs(site), MAX_PAIRS, power=2)
    _refuse(site, "pairs of an operation and a link that it stops", site.losses.nnz, MAX_PAIRS)


def _rows_per_start(instance: Instance) -> Array:
    """Return, by operation, how many links and crews it takes."""
    return np.diff(instance.losses.indptr) + (instance.rules.crew_need > 0).sum(axis=0)


def strong_terms(instance: Instance, tight: TightRules) -> int:
    """Return about how many terms the strong MILP has."""
    rules = tight.rules
    width = tight.last - tight.first + 1
    reach = width + rules.duration
    order = width.sum() + width[rules.gaps[:, :2]].sum()
    apart = np.minimum(np.bincount(rules.apart.ravel(), minlength=len(width)), _CLIQUES) @ reach
    aligned = sum(width[rule.operation] * len(rule.others) for rule in rules.alignments)
    return int(
        2 * (order + apart + aligned + _rows_per_start(instance) @ reach) + _flow_terms(instance)
    )


def _flow_terms(instance: Instance) -> int:
    return 4 * instance.network.capacity.size


def printed_terms(instance: Instance) -> int:
    """Return about how many terms the article's MILP has."""
    rules = instance.rules
    aligned = sum(len(rule.others) * (rule.last - rule.first + 1) for rule in rules.alignments)
    timing = (
        2 * len(rules.duration) + 4 * len(rules.gaps) + rules.duration[rules.apart].sum() + aligned
    )
    linking = _rows_per_start(instance) @ rules.duration
    return int(instance.periods * (timing + linking) + _flow_terms(instance))


def check_method_size(site: Site, instance: Instance, tight: TightRules, options: Options) -> None:
    """Raise InputError if the method's model of this site would be too large."""
    if options.method == "auto":
        return
    what = f"terms in the model of {options.method}"
    if options.method == "milp" and options.formulation == "printed":
        _refuse(site, what, printed_terms(instance), MAX_TERMS, power=3, other="use method auto")
    else:
        _refuse(
            site, what, strong_terms(instance, tight), MAX_TERMS, power=2, other="use method auto"
        )
