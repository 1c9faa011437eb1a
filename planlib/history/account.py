"""What the user is told of a site as it stands today."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from planlib.cells.rows import Row
from planlib.site.horizon import Horizon
from planlib.site.past.concessions import breaches_of
from planlib.site.past.standing import Standing
from planlib.site.past.turns import RECORDED
from planlib.site.rules.kinds import lower_timing
from planlib.site.rules.notice import promised_starts
from planlib.site.site import Site
from planlib.wording import first_few, listed, plural

_LISTED = 12  # items on one line


def _in_words(cell: object) -> str:
    return f"day {cell:g}" if isinstance(cell, int | float) else str(cell)[:16]


def start_in_words(horizon: Horizon, period: int) -> str:
    return _in_words(horizon.start_as_cell(period))


def end_in_words(horizon: Horizon, stop: int) -> str:
    """Return when something is over: its last day, or the moment where a date does not say."""
    if horizon.has_clock and horizon.start_date:
        return _in_words(horizon.moment(stop))
    return _in_words(horizon.end_as_cell(stop))


@dataclass
class Account:
    """What was done, what is under way, what is overdue and what was dropped."""

    heading: str
    done: Counter[str] = field(default_factory=Counter)  # operations, by shutdown
    under_way: list[str] = field(default_factory=list)
    overdue: list[str] = field(default_factory=list)
    pinned: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whole sentences

    def note_dropped(self, rows: Iterable[Row], why: str) -> None:
        """Enter these rows, by table."""
        numbers = defaultdict(list)
        for row in rows:
            numbers[row.table].append(str(row.place.row))
        for table, found in numbers.items():
            self.dropped.append(f"{table}, {plural('row', len(found))} {listed(found)} ({why})")

    def note_work(self, standing: Standing, site: Site) -> None:
        """Enter what has become of the work. `site` is the one that begins today."""
        horizon = site.horizon
        today = standing.today
        for (name, number), _, stop in standing.done:
            if stop <= today and number != RECORDED:
                self.done[name] += 1
        running = [(done.key[0], done.stop) for done in standing.done]
        running += [(f"a breakdown at {stop.at}", stop.stop) for stop in standing.breakdowns]
        for name, stop in running:
            if stop > today:
                self.under_way.append(f"{name}, until {end_in_words(horizon, stop - today)}")

        promised = promised_starts(site)
        is_overdue = breaches_of(lower_timing(site)).is_overdue
        for op, operation in enumerate(site.operations):
            name = operation.shutdown
            if is_overdue[op] and site.rules.allowed[op].any():
                last = site.rules.allowed[op].nonzero()[0][-1]
                self.overdue.append(f"{name}, to start by {start_in_words(horizon, last)}")
            if operation.label in promised:
                self.pinned.append(
                    f"{name} on {start_in_words(horizon, promised[operation.label])}"
                )
        for name, progress in standing.progress.items():
            missed = {*range(1, progress.passed + 1), *progress.skipped} - progress.served.keys()
            decided = missed.intersection(progress.turns_of.values())
            for turns, why in (
                (decided, "skipped"),
                (missed - decided, "missed, so the next one serves"),
            ):
                if turns:
                    self.dropped.append(f"{len(turns)} of '{name}' ({why})")
        self.notes += site.concessions.notes

    def lines(self, most: int = _LISTED) -> list[str]:
        """Return the account, with at most so many items on a line."""
        done = [name if n == 1 else f"{name} ({n} jobs)" for name, n in self.done.items()]
        lists = {
            "Done": done or ["nothing"],
            "Under way": self.under_way,
            "Overdue": self.overdue,
            "Held by their notice": self.pinned,
            "Dropped": self.dropped,
        }
        stated = [
            f"{title}: {'; '.join(first_few(items, most))}."
            for title, items in lists.items()
            if items
        ]
        return [self.heading, *stated, *dict.fromkeys(self.notes)]

    def __str__(self) -> str:
        return "\n".join(self.lines())
