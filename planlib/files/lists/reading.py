"""The account of how one list is read: the columns chosen, and what became of each row."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from planlib.cells.reading import as_key, as_text
from planlib.errors import InputError, Place, Problems
from planlib.files.foreign import refuse_if_foreign
from planlib.files.grids import warn_of_unseen
from planlib.files.lists.columns import ListColumn, column_of
from planlib.files.lists.listing import Listing, open_listing
from planlib.files.lists.mappings import Mappings, Suggestion, as_yaml
from planlib.files.lists.project_xml import read_project
from planlib.site.site import Site
from planlib.wording import first_few, plural

Purpose = Literal["plan", "actuals", "log"]
PURPOSES = ("plan", "actuals", "log")
_SHEETS = {"plan": "plan", "actuals": "actuals", "log": "stops"}
_FOR_PEOPLE = ("kind", "subsystem", "days_after_due", "life_used", "occurrence")  # in plan.csv
# So that the messages on one list fit on a screen.
_MOST_LISTED = 10
_NUMBERS_LISTED = 5
_LONGEST_LABEL = 60


def rows_in_words(numbers: list[int]) -> str:
    """Return "rows 2, 5, and 3 more"."""
    named = first_few([*map(str, numbers)], _NUMBERS_LISTED)
    return f"{plural('row', len(numbers))} {', '.join(named)}"


@dataclass(eq=False)
class Reading:
    """How a list is read. Its rows are known by their index, which counts from 0."""

    site: Site
    purpose: Purpose
    listing: Listing
    mappings: Mappings
    columns: list[ListColumn]
    problems: Problems
    chosen: dict[str, ListColumn] = field(default_factory=dict)  # the main column of each role
    categories: list[ListColumn] = field(default_factory=list)  # those whose cells have meanings
    choices: list[str] = field(default_factory=list)  # to tell of, as they were not obvious
    taken: dict[int, str] = field(default_factory=dict)  # what each row is read as
    skipped: dict[int, str] = field(default_factory=dict)  # why a row is not counted
    refused: dict[int, str] = field(default_factory=dict)
    queries: dict[str, Place] = field(default_factory=dict)  # which only `mappings` can settle
    remedies: dict[Suggestion, None] = field(default_factory=dict)

    @property
    def file(self) -> Place:
        return Place(self.listing.grid.place.file)

    @property
    def header(self) -> Place:
        return self.listing.place_of(self.listing.header_row)

    @property
    def read(self) -> list[ListColumn]:
        """The columns that are read, in the file's order."""
        used = {*self.chosen.values(), *self.categories}
        return [column for column in self.columns if column in used]

    def place(self, index: int) -> Place:
        return self.listing.place_of(self.listing.numbers[index])

    def skip(self, index: int, why: str) -> None:
        """Note that a row is not counted, which a warning will say."""
        self.taken.pop(index, None)
        self.skipped[index] = why

    def query(self, index: int | None, message: str, *remedies: Suggestion) -> None:
        """Note what only the user can settle, in a row or else in the header."""
        self.queries.setdefault(message, self.header if index is None else self.place(index))
        self.remedies |= dict.fromkeys(remedies)
        if index is not None:
            self.refused.setdefault(index, message)

    def require(self, roles: set[str], what: str, advice: str) -> None:
        """Note a mistake unless a column has one of these roles."""
        if not roles & self.chosen.keys():
            self.problems.add(
                self.header,
                f"has no column of {what}. {advice}, or give its role in the site's mappings. "
                "planlib inspect shows how each column is read.",
            )

    def raise_any(self) -> None:
        """Raise an InputError with the mistakes and queries, and rows that would settle those."""
        mistakes = [*self.problems.errors]
        mistakes += [(place, message) for message, place in self.queries.items()]
        mistakes += [
            (self.place(index), message)
            for index, message in self.refused.items()
            if message not in self.queries
        ]
        lines = [f"{place}: {message}" for place, message in sorted(mistakes)[:_MOST_LISTED]]
        if len(mistakes) > _MOST_LISTED:
            lines.append(
                f"And {len(mistakes) - _MOST_LISTED:,} more. planlib inspect has them all."
            )
        if self.remedies:
            rows = as_yaml([*self.remedies][: 2 * _MOST_LISTED])
            lines.append(
                f"To settle it, check these rows and add them to a site of format 3:\n{rows}"
            )
        if lines:
            raise InputError(*lines)

    def label(self, index: int) -> str:
        """Return a row's name. For one with none, such as a band of Primavera's, its first text."""
        named = [self.chosen[role] for role in ("name", "asset") if role in self.chosen]
        cells = (column.cells[index] for column in (*named, *self.columns))
        return as_text(next((cell for cell in cells if cell is not None), ""))[:_LONGEST_LABEL]

    def skipped_in_words(self) -> list[str]:
        """Return the rows that are not counted: one by one if they are few, or else by reason."""
        groups = defaultdict(list)
        for index, why in sorted(self.skipped.items()):
            is_named_alone = len(self.skipped) <= _MOST_LISTED and self.purpose != "log"
            groups[why, index if is_named_alone else 0].append(index)
        words = []
        for (why, _), indices in sorted(groups.items(), key=lambda group: len(group[1])):
            rows = rows_in_words([self.listing.numbers[index] for index in indices])
            if len(indices) == 1 and self.purpose != "log":
                rows += f" '{self.label(indices[0])}'"
            words.append(f"{rows} ({why})")
        return words

    def warn_of_skipped(self, opening: str) -> None:
        if self.skipped:
            reasons = "; ".join(first_few(self.skipped_in_words(), _MOST_LISTED))
            self.problems.warn(self.listing.grid.place, f"{opening}: {reasons}.")

    def warn_of_bare_durations(self) -> None:
        self.problems.warn(
            self.file, "durations with no unit are read as days. For hours, write 'duration (h)'."
        )

    def warn_of_columns(self) -> None:
        """Name each choice of a column that was not obvious, and the columns that are not read."""
        read = self.read
        unread = [
            column.header
            for column in self.columns
            if column not in read and column.sample and not column.is_stated
            if as_key(column.header) not in _FOR_PEOPLE
        ]
        said = [f"{', and '.join(self.choices)}."] if self.choices else []
        if unread and self.listing.project_start is None:
            said.append(
                "planlib does not know them or need them, so these columns are ignored: "
                f"{', '.join(first_few(unread, _MOST_LISTED))}."
            )
        if said:
            self.problems.warn(self.file, " ".join(said))
        headers = {self.columns.index(column) + 1: column.header for column in read}
        warn_of_unseen(self.listing.grid, self.listing.numbers, headers, self.problems)


def open_list(site: Site, path: Path, purpose: Purpose, problems: Problems) -> Reading:
    """Return a list with a candidate role for each column. Raises InputError if it cannot open."""
    mappings = Mappings(site)
    if path.suffix.lower() == ".xml":
        refuse_if_foreign(path)
        listing = read_project(path, problems)
    else:
        place = Place(str(path), _SHEETS[purpose])
        listing = open_listing(place, mappings, problems, site.settings.encoding)
    columns = [column_of(header, cells, mappings) for header, cells in listing.columns.items()]
    return Reading(site, purpose, listing, mappings, columns, problems)
