"""Nesting: a larger job that takes the place of a smaller one, as a major does of a minor.

`series.py` finds which operations are replaced. They are not planned, and the others keep their
numbers.
"""

from collections.abc import Iterator

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.site.operations import Key, Workload, key_of, replacers
from planlib.site.rules.base import Draft, RuleKind
from planlib.site.rules.timeline import quoted
from planlib.tables.shutdowns import Shutdown
from planlib.wording import first_few

_LISTED = 4


def _has_due_days(row: Shutdown) -> bool:
    return row.recurs or not row.count or (row.due is not None and row.count == 1)


def _validate_replaced_by(
    draft: Draft, above: dict[str, list[Shutdown]], problems: Problems
) -> None:
    names = draft.shutdowns.counts
    taken = set()
    for row in whole(draft.tables.occurrences):
        if row.replaced_by is None:
            continue
        own = key_of(row.shutdown, names)
        larger = key_of(row.replaced_by, names)
        if larger != own and all(other.name != larger[0] for other in above.get(own[0], ())):
            problems.add(
                row.place,
                f"replaced_by: '{larger[0]}' does not replace '{own[0]}'. "
                "Add it to that shutdown's replaces.",
            )
        elif (own[0], larger) in taken:
            problems.add(
                row.place,
                f"replaced_by: {quoted(larger)} already replaces one '{own[0]}'. Clear one row.",
            )
        taken.add((own[0], larger))


class Nesting(RuleKind):
    """Validates `replaces` in the shutdowns table, and `replaced_by` in occurrences."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        rows = {row.name: row for row in whole(draft.tables.shutdowns)}
        above = replacers(draft.tables)
        for row in (row for row in rows.values() if row.replaces):
            mistakes = []
            if any(other is row for other in above.get(row.name, ())):
                mistakes.append(
                    f"'{row.name}' would replace itself. List only smaller jobs than it."
                )
            for name in (row.name, *(row.replaces or ())):
                if name not in draft.shutdowns.counts:
                    mistakes.append(f"'{name}' is one operation. Name its shutdown, without a #.")
                elif name in rows and not _has_due_days(rows[name]):
                    mistakes.append(
                        f"'{name}' has no due day, by which to match it. "
                        "Fill in its every or, for a single operation, its due."
                    )
            for mistake in mistakes:
                problems.add(row.place, f"replaces: {mistake}")
        _validate_replaced_by(draft, above, problems)

    def also_at_fault(self, rows: list[Row], work: Workload) -> set[str]:
        """Return the larger jobs whose due days shape a series among these rows."""
        series = (work.series[row.name] for row in rows if isinstance(row, Shutdown))
        return {name for each in series for name, _ in each.replaced.values()}


def what_became_of(work: Workload, key: Key) -> str:
    """Return a phrase such as "'minor#3' is replaced by 'major#1'"."""
    return f"{quoted(key)} is replaced by {quoted(work.replaced[key])}"


def _named_singly(work: Workload, row: Row) -> Iterator[Key]:
    """Yield the replaced operations that a row names, other than as part of a whole series."""
    if "replaced_by" in row.given and row.given.keys() <= {"shutdown", "replaced_by", "roll_note"}:
        return
    for column, cell in row.given.items():
        if not row.definition.column(column).names_operations or column in (
            "replaces",
            "exempt",
            "covers",
        ):
            continue
        for name in cell if isinstance(cell, tuple) else [cell]:
            if name not in work.series:
                shutdown, _, number = name.rpartition("#")
                keys = [(shutdown, int(number))]
            elif work.series[name].count == 1 or row.table == "gaps":  # which pairs by number
                keys = [(name, number) for number in work.series[name].replaced]
            else:
                keys = []
            yield from (key for key in keys if key in work.replaced)


def _pairing_warnings(work: Workload, row: Shutdown, smaller: Shutdown) -> Iterator[str]:
    """Yield what may be unintended in one shutdown's replacing of another."""
    name = smaller.name
    taken = set(work.series[name].replaced.values())
    operations = (work.operations[op] for op in work.named[row.name])
    idle = [quoted(operation.key) for operation in operations if operation.key not in taken]
    if idle and smaller.count:
        yield (
            f"no operation of '{name}' is left for {', '.join(first_few(idle, _LISTED))} "
            "to replace within an interval of its due day."
        )
    lasts = [work.horizon.day(each.last_start or 0) for each in (row, smaller)]
    both_ran = row.last_start is not None and smaller.last_start is not None
    if both_ran and lasts[0] > lasts[1] and not smaller.keeps_due_days:
        yield (
            f"'{row.name}' last ran after '{name}' did. If it took the place of one then, "
            f"give '{name}' the same last_start."
        )


def warn_of_replaced(work: Workload, problems: Problems) -> None:
    """Warn of each rule on an operation that is replaced, and of each that replaces none."""
    shutdowns = {row.name: row for row in work.tables.shutdowns}
    for larger in shutdowns.values():
        for name in larger.replaces or ():
            for warning in _pairing_warnings(work, larger, shutdowns[name]):
                problems.warn(larger.place, f"replaces: {warning}")
    if not work.replaced:
        return
    for row in (row for rows in work.tables.values() for row in rows):
        fates = [what_became_of(work, key) for key in _named_singly(work, row)]
        if fates:
            problems.warn(
                row.place,
                f"{'; '.join(first_few(fates, _LISTED))}. This row does not bind what is replaced, "
                "nor what takes its place. To bind that, name it.",
            )
