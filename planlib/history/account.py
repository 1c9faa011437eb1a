"""What a roll tells its user."""

from collections import Counter
from dataclasses import dataclass, field

from planlib.wording import first_few

_LISTED = 12  # items on one line


@dataclass
class Account:
    """What was done, what is under way, what is overdue and what was dropped."""

    heading: str
    done: Counter[str] = field(default_factory=Counter)  # operations, by shutdown
    under_way: list[str] = field(default_factory=list)
    overdue: list[str] = field(default_factory=list)
    not_started: list[str] = field(default_factory=list)
    pinned: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whole sentences

    def lines(self, most: int = _LISTED) -> list[str]:
        """Return the account, with at most so many items on a line."""
        done = [name if n == 1 else f"{name} ({n} jobs)" for name, n in self.done.items()]
        lists = {
            "Done": done or ["nothing"],
            "Under way": self.under_way,
            "Overdue": self.overdue,
            "Not started as planned, but still in time": self.not_started,
            "Pinned": self.pinned,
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
