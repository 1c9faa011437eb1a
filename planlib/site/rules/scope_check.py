"""The rule check for work that a plan leaves out."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

from planlib.site.operations import Key, Workload
from planlib.site.rules.interval_check import check_series
from planlib.site.rules.timeline import Timeline, Violation, quoted

# No plan changes these, and they are slow to find.
_possible: WeakKeyDictionary[Workload, dict[tuple[Key, int], bool]] = WeakKeyDictionary()


def _could_start(plan: Timeline, key: Key, start: int) -> bool:
    """Return whether an operation's due day and its calendar let it start then."""
    known = _possible.setdefault(plan.work, {})
    if (key, start) not in known:
        is_in_time = not any(check_series(plan.alone(key, start), plan.shutdowns[key[0]]))
        known[key, start] = is_in_time and (start < 0 or plan.is_open(key, start))
    return known[key, start]


def _runs_of(plan: Timeline, name: str) -> Iterator[tuple[Key, range]]:
    """Yield the periods in which each job of a shutdown runs, or ran."""
    for key in plan.named(name):
        start = plan.start[key]
        yield key, range(max(start, 0), min(start + plan.duration(key), plan.horizon.periods))
    for key in plan.begun:
        if key[0] == name:
            yield key, range(*plan.begun[key])
    yield (name, 0), range(plan.under_way.get(name, 0))


def cover_of(plan: Timeline, key: Key) -> Key | None:
    """Return a larger job that covers an operation, and runs when it could start."""
    for row in plan.shutdowns.values():
        for larger, periods in _runs_of(plan, row.name) if key[0] in (row.covers or ()) else ():
            if any(_could_start(plan, key, start) for start in periods):
                return larger
    return None


def check_left_out(plan: Timeline) -> Iterator[Violation]:
    """Yield a violation for each operation that the plan leaves out, but must do."""
    for key in plan.left_out:
        row = plan.shutdowns[key[0]]
        if row.skip_cost is None and cover_of(plan, key) is None:
            larger = [it.name for it in plan.shutdowns.values() if key[0] in (it.covers or ())]
            message = f"{quoted(key)} is left out, but no job that covers it runs when it is due."
            yield Violation(row.place, message, (key, *plan.named(*larger)))
