"""Which columns of a log hold each stop's asset, times and type."""

from collections.abc import Callable

from planlib.errors import Place, Problems
from planlib.files.lists.dates import is_a_date
from planlib.files.plans.columns import CLOCK_WORDS, SIDES, Columns
from planlib.files.plans.table import list_column
from planlib.site.cells.columns import table
from planlib.site.cells.dates import lacks_year
from planlib.site.cells.headers import find_alias, split_header, words_of
from planlib.site.cells.reading import is_blank
from planlib.site.cells.sheets import Sheet
from planlib.site.cells.units import measures
from planlib.site.rules.impacts import IMPACTS

STOPS = table(
    "stops",
    "A row per stop.",
    list_column("asset", "text", "at, equipment, machine, node, link, functional location, name"),
    list_column("start", "day", "from, down, down at, stopped, stopped at, failed at"),
    list_column("end", "day", "finish, to, until, up, up at, restarted, restarted at, repaired at"),
    list_column("date", "day", "day, shift date"),
    list_column(
        "duration", "number", "downtime, down time, length, time to repair, dauer", measure="days"
    ),
    list_column("type", "text", "kind, category, class, stop type, downtime type, order type"),
    list_column("planned", "text", "scheduled, is planned"),
    list_column("description", "text", "reason, cause, comment, comments, short text"),
    IMPACTS.columns["loss"],
)
_MOMENTS = {"start": "start_date", "end": "end_date"}


def _meaning(header: str) -> tuple[str, str]:
    """Return the column that a header stands for, or "", and its unit."""
    named, unit, *_ = split_header(header, STOPS) or find_alias(header, STOPS) or ("", "")
    if named:
        return _MOMENTS.get(named, named), unit
    words = words_of(header)
    sides = {SIDES[word] for word in words if word in SIDES}
    if len(sides) == 1:
        is_clock = CLOCK_WORDS.intersection(words) and "date" not in words
        return f"{sides.pop()}_{'time' if is_clock else 'date'}", ""
    if words and measures(words[-1], "days"):  # such as "Hours" or "downtime_min"
        rest = " ".join(words[:-1])
        if rest in ("", "duration", "lost", "down", *STOPS.columns["duration"].aliases):
            return "duration", words[-1]
    return "", ""


def _pair_dates_with_clocks(sheet: Sheet, headers: dict[str, str]) -> None:
    """Settle which headers hold dates and which clock times, by what their cells hold."""
    for side in ("start", "end"):
        day = f"{side}_date"
        clock = f"{side}_time"
        if clock in headers and day in headers:
            continue
        header = headers.pop(clock, None) or headers.pop(day, None)
        if header:
            has_dates = any(is_a_date(row.get(header)) for _, row in sheet.rows)
            headers[clock if "date" in headers and not has_dates else day] = header
    if "date" in headers and "start_date" not in headers:
        headers["start_date"] = headers["date"]
    headers.pop("date", None)


def _mark_day_numbers(sheet: Sheet, headers: dict[str, str]) -> None:
    """Have the moments read as day numbers, unless they may all be dates with no year, as 15.03."""
    sides = [side for side in _MOMENTS if f"{side}_date" in headers]
    own = [headers[f"{side}_date"] for side in sides]
    cells = [
        row[header] for _, row in sheet.rows for header in own if not is_blank(row.get(header))
    ]
    says_days = any("day" in words_of(header) for header in own)
    may_be_dates = all(lacks_year(str(cell)) for cell in cells) and not says_days
    if not may_be_dates and not any(map(is_a_date, cells)):
        for side in sides:
            headers[f"{side}_day"] = headers.pop(f"{side}_date")


def choose_log_columns(
    sheet: Sheet, is_known: Callable[[object], bool], problems: Problems
) -> Columns:
    """Return the columns to read, and warn of the others. `is_known` tests a cell for a name."""
    assert sheet.header
    cells = {header: [row.get(header) for _, row in sheet.rows] for header in sheet.columns}
    filled = {
        header: [it for it in own if not is_blank(it)] for header, own in cells.items() if header
    }
    columns = Columns()
    for header in sorted(filled, key=lambda header: not filled[header]):
        column, unit = _meaning(header)
        if column and column not in columns.headers:
            columns.headers[column] = header
            columns.units[column] = sheet.units.get(header, unit)
    _pair_dates_with_clocks(sheet, columns.headers)

    spare = [header for header in filled if header not in columns.headers.values()]
    candidates = [columns.headers["asset"], *spare] if "asset" in columns.headers else spare
    known = {header: sum(map(is_known, filled[header])) for header in candidates}
    best = max(known, key=known.__getitem__, default="")
    if known.get(best):
        columns.headers["asset"] = best

    for needed, advice in (
        ({"asset"}, "of assets. Call it asset or equipment"),
        ({"start_date"}, "of starts. Call it start"),
        ({"end_date", "end_time", "duration"}, "of ends or durations. Call it end or duration"),
    ):
        if not needed & columns.headers.keys():
            problems.add(sheet.header, f"has no column {advice}.")
    problems.raise_any()
    _mark_day_numbers(sheet, columns.headers)
    unread = [name for name in filled if filled[name] and name not in columns.headers.values()]
    if unread:
        problems.warn(
            Place(sheet.place.file),
            f"these columns are not needed, and are ignored: {', '.join(unread)}.",
        )
    return columns
