"""The tables of what has happened. `site/past/` applies them."""

from collections.abc import Iterable

from planlib.cells.lengths import Running
from planlib.cells.rows import Row, whole
from planlib.errors import CellError, Problems
from planlib.site.rules.base import Draft, RuleKind
from planlib.site.rules.impacts import links_stopped_at
from planlib.tables.history import CANCELLED, SKIPPED, Event, Reading
from planlib.tables.names import Names, ShutdownNames
from planlib.tables.tables import Tables


def subject_of(row: Event, tables: Tables) -> tuple[str, int | None, bool]:
    """Return a row's shutdown or place, any occurrence, and whether it is a breakdown.

    Raises CellError if the site has no such name.
    """
    shutdowns = ShutdownNames(dict.fromkeys(tables.names_in("shutdowns")))
    place = Names(links_stopped_at(tables), "").get(row.job.replace(" -> ", " → "))
    if place and (row.loss is not None or not shutdowns.get(row.job)):
        return place, None, True
    return *shutdowns.split(row.job), False


def item_of(row: Reading, tables: Tables) -> str:
    """Return the stockpile, shutdown or ship that a reading is of. Raises CellError."""
    metered = (each.name for each in tables.shutdowns if each.meter)
    names = [*(pile.name for pile in tables.piles), *metered, *tables.names_in("shipments")]
    return Names(names, "stockpiles or shipments, and is no shutdown with a life").find(row.item)


def _validate_event(row: Event, tables: Tables) -> None:
    _, number, is_breakdown = subject_of(row, tables)
    needs_no_start = row.status in (SKIPPED, CANCELLED) or (number is not None and number < 1)
    if row.start is None and not needs_no_start:
        raise CellError("start is empty. Say when it began, or give the status skipped.")
    if is_breakdown and row.end is None:
        raise CellError("a breakdown needs an end. Give the one that you expect.")
    if row.loss is not None and not is_breakdown:
        raise CellError("loss is for a breakdown, and a job has its impacts. Clear it.")


def _validate_reading(row: Reading, tables: Tables) -> None:
    item = item_of(row, tables)
    if isinstance(row.value, Running) and item not in tables.names_in("shutdowns"):
        raise CellError(f"value is in hours, but '{item}' takes an amount. Correct it.")


class History(RuleKind):
    tables = ("history", "readings")
    phrase = "its notice"  # the one rule that a row of these can state

    def validate(self, draft: Draft, problems: Problems) -> None:
        tables = draft.tables
        rows: list[Event | Reading] = [*whole(tables.history), *whole(tables.readings)]
        if rows and tables.settings.today is None:
            problems.warn(
                rows[0].place,
                "history and readings count only once today is given. "
                "Set it in settings, or use planlib update.",
            )
        for row in () if problems.errors else rows:  # which may hide a name
            try:
                if isinstance(row, Event):
                    _validate_event(row, tables)
                else:
                    _validate_reading(row, tables)
            except CellError as error:
                problems.add(row.place, str(error))

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return none, as the past is never the cause of a conflict."""
        return ()
