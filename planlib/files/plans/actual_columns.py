"""Which columns of a planner's list say what really happened, and how a status is read."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from planlib.errors import Place, Problems
from planlib.files.lists.dates import is_a_date
from planlib.files.plans.columns import CLOCK_WORDS, SIDES, Columns, choose_columns
from planlib.files.plans.matching import shutdown_in
from planlib.files.plans.table import PLAN
from planlib.site.cells.columns import Column, table
from planlib.site.cells.headers import find_alias, split_header, words_of
from planlib.site.cells.reading import is_blank, tidy
from planlib.site.cells.sheets import Sheet
from planlib.site.names import Names
from planlib.site.rules.impacts import IMPACTS
from planlib.site.rules.shutdowns import SHUTDOWNS
from planlib.site.site import Site

Status = Literal["done", "running", "waiting", "cancelled", "unknown"]

READINGS = ("used", "reading", "meter_reading", "counter_reading")
_EXTRAS = (
    Column(
        "status",
        "text",
        "",
        aliases=("activity status", "task status", "system status", "systemstatus", "user status"),
    ),
    Column("percent_complete", "text", "", aliases=("complete", "activity complete")),
    *(replace(SHUTDOWNS.columns["used"], name=name) for name in READINGS),
    Column("loaded", "number", "", measure="amount"),
    IMPACTS.columns["loss"],
)
ACTUALS = table(
    "actuals",
    "A row per job or unplanned stop.",
    *PLAN.columns.values(),
    Column("actual_start", "day", "", aliases=("actual start date", "act start date")),
    Column("actual_finish", "day", "", aliases=("actual finish date", "actual end")),
    *_EXTRAS,
)
_ACTUAL = {"actual", "act", "ist", "tatsächlicher", "tatsächliches", "aktueller", "aktuelles"}
_GERMAN_COMPOUND = re.compile(r"(ist)(start|beginn|ende)(?:termin)?")
_NOTHING = re.compile(r"n/?a|nv|-+|0+([./-]0+){2}", re.IGNORECASE)  # Project's and SAP's
# Those of Project, Primavera P6 and SAP. A status with several words takes the first that fits.
_STATUS_WORDS: dict[Status, str] = {
    "cancelled": "cancelled canceled skipped dlfl dlt ncmp storniert lövm",
    "waiting": "not nicht",
    "done": "complete completed finished done closed teco cnf clsd "
    "abgeschlossen erledigt fertig tabg rück abgs",
    "running": "progress started underway under ongoing running pcnf arbeit begonnen trük",
}
_WAITING = "planned scheduled open future released missed deferred postponed crtd rel frei eröf"


def status_in(cells: dict[str, Any]) -> Status | None:
    """Return what a row's status or its percentage says. None if it has neither."""
    cell = cells.get("status")
    words = set() if is_blank(cell) else set(words_of(str(cell)))
    for status, known in _STATUS_WORDS.items():
        if words.intersection(known.split()):
            return status
    with suppress(ValueError):
        written = cells.get("percent_complete")
        share = float(str(written).replace(",", ".").rstrip("% "))
        is_whole = share >= 100 or (share == 1 and isinstance(written, float))  # a cell in percent
        if share:
            return "done" if is_whole else "running"
        return "waiting"
    if words.intersection(_WAITING.split()):
        return "waiting"
    return "unknown" if words else None


def is_empty(cell: Any) -> bool:
    return is_blank(cell) or bool(_NOTHING.fullmatch(tidy(str(cell))))


def _actual_column(header: str) -> str | None:
    """Return the column, such as actual_end_time, that a header of actual dates stands for."""
    words = set(words_of(_GERMAN_COMPOUND.sub(r"\1 \2", header.casefold())))
    sides = {SIDES[word] for word in words & SIDES.keys()}
    if len(sides) != 1 or not words & _ACTUAL or "variance" in words:
        return None
    is_clock = words & CLOCK_WORDS and "date" not in words
    return f"actual_{sides.pop()}_{'time' if is_clock else 'date'}"


def _own_columns(sheet: Sheet) -> dict[str, str]:
    """Return the header of each column that only a list of actuals has."""
    names = {column.name for column in _EXTRAS}
    found: dict[str, str] = {}
    for header in sheet.columns:
        named, *_ = split_header(header, ACTUALS) or find_alias(header, ACTUALS) or ("",)
        column = named if named in names else _actual_column(header)
        if column:
            found.setdefault(column, header)
    for side in ("start", "end"):  # "Actual start time" may be the only one, and hold the date too
        if f"actual_{side}_time" in found and f"actual_{side}_date" not in found:
            found[f"actual_{side}_date"] = found.pop(f"actual_{side}_time")
    return found


def places_of(site: Site) -> Names:
    """Return the names of the nodes and links, at which a stop may be."""
    return Names([*(row["name"] for row in site.tables["nodes"]), *site.network.links], "the site")


def choose_actual_columns(site: Site, sheet: Sheet, problems: Problems) -> Columns:
    """Return the columns to read, and warn of the others."""
    assert sheet.header
    own = _own_columns(sheet)
    others = [header for header in sheet.columns if header not in own.values()]
    planned = replace(sheet, columns=others)
    columns = choose_columns(planned, partial(shutdown_in, site.shutdown_names), is_a_date)
    if "shutdown" not in columns.headers:
        places = places_of(site)
        columns = choose_columns(planned, lambda cell: places.get(str(cell)), is_a_date)
    if "shutdown" not in columns.headers:
        problems.add(
            sheet.header,
            "has no column of names. Call it shutdown, Task Name, Activity Name or Description.",
        )
    problems.raise_any()
    columns.headers |= own
    columns.units |= {column: sheet.units.get(header, "") for column, header in own.items()}

    filled = (name for _, row in sheet.rows for name, cell in row.items() if not is_blank(cell))
    unread = [name for name in dict.fromkeys(filled) if name not in columns.headers.values()]
    said = [choice for choice in columns.choices if choice.startswith("names")]
    if unread:
        said.append(f"these columns are not needed, and are ignored: {', '.join(unread)}")
    if said:
        problems.warn(Place(sheet.place.file), f"{', and '.join(said)}.")
    return columns
