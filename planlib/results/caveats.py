"""What the reader of a result should know before trusting its figures."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from planlib.arrays import Array
from planlib.cells.lengths import length_in_words
from planlib.errors import InputWarning
from planlib.results.result import Result
from planlib.results.wear import lives_beyond_tolerance
from planlib.site.narrowing import narrowed_windows
from planlib.site.operations import ends_under_way
from planlib.site.plan import start_indices
from planlib.site.rules.impacts import intake_nodes, links_at, partial_losses
from planlib.site.rules.kinds import limits_passed
from planlib.site.site import Site, instance_of
from planlib.wording import first_few, listed, rounded

_LISTED = 3
_PARALLEL_UNITS = (
    "Only the larger loss counts there. "
    "If they stop different units that work side by side, the figures are too high: "
    "give each unit a link of its own, with its share of the capacity, "
    "and let its shutdown stop that link."
)


class _Spell(NamedTuple):
    first: int
    stop: int
    operation: str
    is_restart: bool  # a ramp-up after a full stop, and so not of one unit among several


def _partial_spells(site: Site, starts: Array) -> dict[int, list[_Spell]]:
    """Return, by link, when each operation or its ramp-up takes a part of the capacity."""
    named = site.named
    at = links_at(site.tables)
    day = site.horizon.per_day
    under_way = ends_under_way(site.tables, site.horizon)
    ends = starts + site.rules.duration
    spells = defaultdict[int, list[_Spell]](list)
    for row in filter(partial_losses, site.tables.impacts):
        name = row.shutdown
        runs = [(starts[op], ends[op], site.operations[op].label) for op in named[name]]
        if name in under_way:
            runs.append((0, under_way[name], f"{name}, under way"))
        for start, end, label in runs:
            steps = [(start, end, row.loss)]
            steps += [
                (end + k * day, end + (k + 1) * day, loss)
                for k, loss in enumerate(row.ramp_up or ())
            ]
            own = [
                _Spell(max(first, 0), stop, label, is_restart=row.loss == 1)
                for first, stop, loss in steps
                if 0 < loss < 1 and stop > 0
            ]
            for link in {link for place in row.at for link in at[place]}:
                spells[link] += own
    return spells


def _overlaps(site: Site, starts: Array) -> Iterator[tuple[int, str, str, int]]:
    """Yield (period, operation, other, link) where two partial losses meet on an open link."""
    by_link = _partial_spells(site, starts)
    left = instance_of(site).capacity_under(starts) if by_link else site.network.capacity
    for link, spells in by_link.items():
        running: list[_Spell] = []
        for spell in sorted(spells):
            running = [other for other in running if other.stop > spell.first]
            for other in running:
                if (
                    other.operation != spell.operation
                    and not (other.is_restart and spell.is_restart)
                    and left[link, spell.first : min(spell.stop, other.stop)].any()
                ):
                    yield spell.first, other.operation, spell.operation, link
            running.append(spell)


def overlapping_losses(result: Result) -> str:
    """Return a warning about partial losses that overlap, or "" if none do."""
    site = result.site
    pairs = dict[frozenset[str], str]()
    places = [*site.network.links, *(row.name for row in intake_nodes(site.tables))]
    for first, one, other, link in sorted(
        _overlaps(site, start_indices(site, result.require_plan()))
    ):
        words = f"'{one}' and '{other}' on '{places[link]}' from {site.horizon.describe(first)}"
        pairs.setdefault(frozenset((one, other)), words)
    if not pairs:
        return ""
    named = first_few(list(pairs.values()), _LISTED)
    return f"The plan overlaps partial losses: {'; '.join(named)}. {_PARALLEL_UNITS}"


def stock_adjustments(result: Result) -> str:
    """Return a warning about measured levels that the past cannot end at, or ""."""
    rows = result.adjustments
    unit = result.site.unit
    each = [
        f"'{row.stockpile}' by {row.adjustment:+,.6g} {unit}, "
        f"from {row.modelled:,.6g} to {row.measured:,.6g}"
        for row in rows[rows.adjustment != 0].itertuples()
    ]
    if not each:
        return ""
    return (
        "The past, as modelled, cannot end at the measured levels, so stock is adjusted: "
        f"{'; '.join(each)}. "
        "An adjustment is not counted as throughput, and the plan goes on from the measured level."
    )


def cost_of_cover(result: Result) -> str:
    """Return a warning that stock_covers_outflow costs much, or ""."""
    cost = result.record.cover_cost
    if not cost:
        return ""
    share = f" ({cost / abs(result.objective):.1%})" if result.objective else ""
    return (
        f"stock_covers_outflow costs about {rounded(cost, 3)} "
        f"{result.site.objective_unit}{share}, as each pile must end a period with at least what "
        "left it in that period. If the piles may run empty, set it to false in settings."
    )


def limits_given_way(result: Result) -> list[str]:
    """Return a sentence for each limit that the past leaves the plan to pass, with how far."""
    site = result.site
    if site.settings.today is None or result.plan is None:
        return []
    sentences = []
    for violation in limits_passed(site, result.plan):
        days = violation.days_late
        how_far = (
            days and f" That is {length_in_words(abs(days))} {'late' if days > 0 else 'early'}."
        )
        sentences.append(f"{violation}{how_far or ''}".removeprefix(": "))
    return [*sentences, *site.concessions.notes]


def _concessions(result: Result) -> str:
    heading = "No plan from today keeps every limit, so these give way by as little as they can:"
    sentences = limits_given_way(result)
    return " ".join([heading, *sentences]) if sentences else ""


def _pairing(result: Result) -> str:
    narrowed = [f"'{row.name}'" for row, _ in narrowed_windows(result.site)] if result.bound else []
    if not narrowed:
        return ""
    return (
        f"The bound holds for the way in which replaces pairs {listed(narrowed)} with smaller "
        "jobs. With covers in its place, a better plan may exist."
    )


def plain_caveats(result: Result) -> list[str]:
    """Return the caveats that a manager can read without the site's tables."""
    if result.outcome is None:
        return []
    return [text for text in (overlapping_losses(result), stock_adjustments(result)) if text]


def technical_caveats(result: Result) -> list[str]:
    """Return the caveats that name a setting or a row."""
    if result.outcome is None:
        return []
    starts = start_indices(result.site, result.require_plan())
    lives = " ".join(lives_beyond_tolerance(result.site, starts, result.outcome.flow))
    texts = (lives, cost_of_cover(result), _concessions(result), _pairing(result))
    return [text for text in texts if text]


def caveats(result: Result) -> list[str]:
    return plain_caveats(result) + technical_caveats(result)


def warn_of_caveats(result: Result) -> None:
    for text in caveats(result):
        warnings.warn(text, InputWarning, stacklevel=3)
