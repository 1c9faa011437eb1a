"""How many operations each shutdown has left, and which of them a larger job replaces.

Both stay as the plan had them, while that fits into the horizon.
"""

from collections.abc import Iterator
from itertools import chain

from planlib.cells.columns import ALL
from planlib.history.new_site import NewSite, label_of
from planlib.site.operations import Key, has_run, last_stop
from planlib.tables.shutdowns import Shutdown
from planlib.wording import plural

_PAIRED = "as in the plan before the roll"
_UNPAIRED = "the larger job is too far from it"


def _first_change_of_pairing(new: NewSite, tried: set[Key]) -> tuple[Key, Key] | None:
    """Return a turn that another operation now takes, and the one that took it before."""
    work = new.work
    for name in (name for name in new.old.series if name in new.old.nested):
        turns = min(work.series[name].count, new.old.series[name].count - new.progress[name].passed)
        for key in ((name, number) for number in range(1, turns + 1)):
            old_key = new.old_key(key)
            before = new.new_key(new.old.replaced.get(old_key, old_key))
            now = work.replaced.get(key, key)
            is_new_work = new.old_key(now)[1] > new.old.series[now[0]].count
            if before and before != now and not is_new_work and key not in tried:
                return key, before
    return None


def _forget_pairings(new: NewSite, family: set[str]) -> None:
    for row in new.tables.occurrences:
        is_ours = row.roll_note in (_PAIRED, _UNPAIRED)
        if is_ours and row.shutdown.rpartition("#")[0] in family:
            new.change(row, replaced_by=None)


def keep_pairings(new: NewSite) -> None:
    """State what replaces an operation, wherever the nearest due days no longer give it."""
    _forget_pairings(new, new.old.nested)
    tried: set[Key] = set()
    while change := _first_change_of_pairing(new, tried):
        key, larger = change
        tried.add(key)
        new.override(key, replaced_by=label_of(larger), roll_note=_PAIRED)


def _other_counts(new: NewSite, family: set[str]) -> Iterator[None]:
    """Try other counts for a family, the slightest change first. It yields after each."""

    def rows() -> list[Shutdown]:
        return [row for row in new.tables.shutdowns if row.name in family]

    for row in rows():
        new.change(row, planned_count=None)
    yield
    series = new.work.series
    for row in rows():
        if row.count == ALL and not row.keeps_due_days:
            for step in (-1, 1):
                row = new.change(row, planned_count=max(series[row.name].count + step, 0))
                yield
            new.change(row, planned_count=None)
    stated = [row for row in rows() if row.recurs and row.count != ALL]
    while too_many := [row for row in stated if int(row.count) > series[row.name].covering]:
        stated = [new.change(row, count=int(row.count) - 1) for row in too_many]
        yield


def _fits_with_some_count(new: NewSite, family: set[str]) -> bool:
    """Return whether a family fits as it is, or else with other counts, which it then keeps."""
    shutdowns = list(new.tables.shutdowns)
    if any(family not in new.reach.misfits for _ in chain([None], _other_counts(new, family))):
        return True
    new.set_rows("shutdowns", shutdowns)
    return False


def _fit(new: NewSite, family: set[str]) -> None:
    """Pair and count a family afresh. As a last resort, its larger jobs replace nothing."""
    _forget_pairings(new, family)
    occurrences = list(new.tables.occurrences)
    notes = []
    while not _fits_with_some_count(new, family):
        replaced = new.work.replaced
        keys = [key for key in replaced if key[0] in family and new.shutdown(key[0]).recurs]
        if not keys:  # the conflict is a real one, so it is left for the user to see
            new.set_rows("occurrences", occurrences)
            for row in (row for row in new.tables.shutdowns if row.name in family):
                new.change(row, planned_count=None)
            return
        new.override(keys[0], replaced_by=label_of(keys[0]), roll_note=_UNPAIRED)
        notes.append(
            f"'{replaced[keys[0]][0]}' is now too far from '{label_of(keys[0])}' to take its "
            "place, so both are planned."
        )
    new.account.notes += notes


def fit_counts(new: NewSite) -> None:
    """Count again each family whose operations no longer fit into the horizon."""
    for family in new.reach.misfits:
        _fit(new, family)


def _without_idle_counts(new: NewSite) -> None:
    """Clear each planned_count that says no more than `all` does."""
    counts = {name: series.count for name, series in new.work.series.items()}
    rows = new.tables.shutdowns
    new.set_rows("shutdowns", [row.changed(planned_count=None) for row in rows])
    while differing := [name for name in counts if new.work.series[name].count != counts[name]]:
        unstated = [name for name in differing if new.shutdown(name).planned_count is None]
        if not unstated:
            break
        for name in unstated:
            new.change(new.shutdown(name), planned_count=counts[name])


def account_for_counts(new: NewSite) -> None:
    """Tidy the counts, and say where there is more or less work than there was."""
    _without_idle_counts(new)
    series = new.work.series
    rows = {row.name: row for row in new.tables.shutdowns}
    is_longer = new.history.today + new.horizon.periods > new.old.periods
    for old in (row for row in new.old.tables.shutdowns if not row.roll_note):
        name = old.name
        row = rows[name]
        progress = new.progress[name]
        left = max(new.old.series[name].count - len(progress.served), 0)
        change = series[name].count - left
        if has_run(old) and not has_run(row):  # its count has fallen to 0
            stop = last_stop(old, new.old.horizon) - new.history.today
            new.change(row, last_end=new.horizon.end_as_cell(stop))
        skipped = min(progress.passed - len(progress.served), -change)
        if skipped > 0:
            new.account.dropped.append(f"{skipped} of '{name}' (missed, so the next one serves)")
            change += skipped
        if change < 0:
            new.account.dropped.append(f"{-change} of '{name}' (now due after the horizon)")
        elif change > 0 and not is_longer:
            new.account.notes.append(
                f"'{name}' needs {change} more {plural('operation', change)} to cover the horizon."
            )
        elif is_longer and old.count != ALL and old.count and not series[name].count:
            new.account.notes.append(
                f"'{name}' has no operation left. If it comes round again, "
                "give it an interval and count: all."
            )


def spend_budget(new: NewSite) -> None:
    """Take what was done off the resource budget. A new end of the horizon keeps what was spare."""
    old = new.old
    budget = old.settings.resource_budget
    if budget is None:
        return
    spent = 0.0
    for row in (row for row in old.tables.shutdowns if row.kind != "major"):
        for done in new.progress[row.name].own:
            ops = old.named[label_of(done.key)]
            if done.key[1]:
                spent += old.operations[ops[0]].resources if ops else row.resources
    left = budget - spent
    if not new.ends_as_before:
        left = budget - sum(old.rules.budget.resources) + sum(new.rules.budget.resources)
        new.account.notes.append(
            f"resource_budget is {left:g}, which leaves as much to spare as before. "
            "Set it for the new horizon."
        )
    new.change(new.tables.settings, resource_budget=max(float(f"{left:.13g}"), 0.0))
