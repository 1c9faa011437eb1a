"""What a row is about: which shutdown, asset or ship a cell names, and which columns name them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable

from planlib.cells.reading import as_text
from planlib.files.lists.columns import ListColumn
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading
from planlib.files.lists.value_words import Meaning, Sureness
from planlib.site.rules.impacts import links_at
from planlib.tables.names import Names, ShutdownNames

# As Project names the members of a recurring task.
NUMBERED = re.compile(r"(.+?)[ _-]+\(?(\d{1,4})\)?")
_MOST_SAMPLED = 50_000  # rows, spread over the list, that show which column has the names


def shutdown_in(names: ShutdownNames, cell: object) -> str | None:
    """Return the shutdown that a cell names, perhaps with a number after it."""
    written = as_text(cell)
    numbered = NUMBERED.fullmatch(written)
    return (
        names.get(written)
        or names.get(written.rpartition("#")[0].strip())
        or names.get(numbered[1] if numbered else "")
    )


def number_in(names: ShutdownNames, written: str) -> int | None:
    """Return the 2 of reline#2, whether or not the site has so many."""
    _, mark, number = written.rpartition("#")
    is_numbered = mark and number.strip().isdecimal() and len(number) < 9 and not names.get(written)
    return int(number) if is_numbered else None


class Subjects:
    """Finds the site's own names in cells."""

    def __init__(self, reading: Reading) -> None:
        site = reading.site
        self.shutdowns = site.shutdown_names
        # A row of `breakdowns` cannot name a link that has no name.
        unnamed = () if reading.purpose == "log" else site.network.links
        self.places = Names([*links_at(site.tables), *unnamed], "")
        self.ships = Names(site.network.shipments.names if reading.purpose == "actuals" else (), "")
        self.known = [*self.shutdowns.exact, *self.places.exact, *self.ships.exact]
        self.openings = {name[:length].casefold() for name in self.known for length in (1, 3)}

    def named_by(self, cell: object, is_asset: bool) -> Meaning:
        """Return the shutdown, place or ship that a cell names, if it names one."""
        written = as_text(cell)
        if written[:1].casefold() not in self.openings:
            return Meaning()
        shutdown = "shutdown", self.shutdowns.get(written)
        place = "place", self.places.get(written.replace(" -> ", " → "))
        found = (
            *((place, shutdown) if is_asset else (shutdown, place)),
            ("ship", self.ships.get(written)),
            ("shutdown", shutdown_in(self.shutdowns, written)),
        )
        return next((Meaning(it, Sureness.KNOWN, (name,)) for it, name in found if name), Meaning())


def _rows_naming(column: ListColumn, meaning: Callable[[object], Meaning]) -> dict[str, Counter]:
    """Return how many rows name each shutdown, each place and each ship."""
    found: dict[str, Counter] = {word: Counter() for word in ("shutdown", "place", "ship")}
    step = len(column.cells) // _MOST_SAMPLED + 1
    for cell, rows in Counter(column.cells[::step]).items():
        word, _, names, _ = meaning(cell)
        if names:
            found[word][names] += rows
    return found


def _best(
    role: str, columns: Iterable[ListColumn], score: Callable[[ListColumn], tuple[int, ...]]
) -> ListColumn | None:
    """Return the column for a role: the one that is stated, or else the best by its cells."""

    def rank(column: ListColumn) -> tuple[object, ...]:
        has_role = column.role == role
        is_stated = has_role and column.is_stated
        return is_stated, score(column), has_role, bool(column.sample), -column.rank

    candidates = (it for it in columns if it.role == role or (not it.is_stated and any(score(it))))
    return max(candidates, key=rank, default=None)


def _query_other_assets(
    reading: Reading,
    asset: ListColumn,
    also_assets: Iterable[ListColumn],
    meaning: Callable[[ListColumn], Callable[[object], Meaning]],
) -> None:
    """Stop if another column, which could as well be meant, names other assets."""
    for other in also_assets:
        pairs = set(zip(asset.cells, other.cells, strict=True))
        named = ((meaning(asset)(ours), meaning(other)(theirs)) for ours, theirs in pairs)
        if any(a.word == b.word == "place" and a.names != b.names for a, b in named):
            reading.query(
                None,
                f"'{asset.header}' and '{other.header}' name different assets in the same row.",
                Suggestion(asset.header, None, "asset", f"or '{other.header}' instead"),
            )


def choose_subjects(
    reading: Reading, meaning: Callable[[ListColumn], Callable[[object], Meaning]]
) -> None:
    """Choose the columns of names and of assets. `meaning` gives the reader of a column's cells."""
    columns = [it for it in reading.columns if it.role in ("name", "asset", "type", "", "unneeded")]
    named = {column: _rows_naming(column, meaning(column)) for column in columns}

    def as_names(column: ListColumn) -> tuple[int, ...]:
        others = named[column]["place"].total() + named[column]["ship"].total()
        return len(named[column]["shutdown"]), others if column.role == "name" else 0

    def as_assets(column: ListColumn) -> tuple[int, ...]:
        return (named[column]["place"].total(),)

    name = None if reading.purpose == "log" else _best("name", columns, as_names)
    # An area or a subsystem may have a node's name, and still not be the job's own asset.
    others = [it for it in columns if it is not name and (it.role != "unneeded" or not name)]
    asset = _best("asset", others, as_assets)
    if asset and not asset.is_stated:
        also_assets = [it for it in others if it is not asset and named[it]["place"]]
        if asset.role == "asset":
            # SAP has the equipment in some rows, and only its functional location in others.
            also_assets = [column for column in also_assets if column.role == "asset"]
            reading.categories += also_assets
        _query_other_assets(reading, asset, also_assets, meaning)
    for role, column in (("name", name), ("asset", asset)):
        if column:
            reading.chosen[role] = column
            if not column.is_stated and [it for it in columns if it.role == role] != [column]:
                reading.choices.append(f"{role}s are read from '{column.header}'")
