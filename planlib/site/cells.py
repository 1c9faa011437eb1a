"""Reading one cell as people type it, and refusing what could mean two things."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any

from planlib.errors import suggest
from planlib.site.schema import Column

_INVISIBLE = re.compile("[\u200b\ufeff\u2060\x00-\x08\x0e-\x1b\ufffe\uffff\ud800-\udfff]")
_CLOCK = r"(?:[ T]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|[+-]00:?00)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})" + _CLOCK)
_NAMED_MONTH = [f"{order} {year}" for order in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%Y", "%y")]
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux", "falso"), False)
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_SERIALS = range(20_000, 80_000)  # far past the longest horizon, so never a day number
_LIST_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*(?=;|$)|([^;]*));?')


class CellError(ValueError):
    """A cell that cannot be read. The message gives the remedy."""


@dataclass(frozen=True)
class Habits:
    """What is known about how the author writes numbers and dates. None means that nothing settles it."""

    decimal_mark: str | None = None
    date_order: str | None = None


def tidy(text: str) -> str:
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def as_key(cell: object) -> str:
    """A header or table name, without its letter case and spacing."""
    return re.sub(r"[ \-]+", "_", tidy(str(cell)).casefold())


def is_blank(cell: object) -> bool:
    return not tidy(cell) if isinstance(cell, str) else cell is None or (isinstance(cell, list) and not cell)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}


def _digits(text: str) -> str:
    return _SPACED.sub("", tidy(text).replace("−", "-").lstrip("'")).removesuffix("%").strip()


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for digits in {_digits(cell) for cell in cells if isinstance(cell, str)}:
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def date_orders(cells: Iterable[object]) -> set[str]:
    """The orders of day and month that these cells show beyond doubt."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(tidy(cell))):
            first, second = int(match[1]), int(match[2])
            if (first > 12) != (second > 12):
                orders.add("day-first" if first > 12 else "month-first")
    return orders


def _number(cell: Any, habits: Habits, whole: bool) -> float:
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell)
    digits = _digits(cell) if isinstance(cell, str) else ""
    if digits.casefold() in ("inf", ".inf", "unlimited"):
        return math.inf
    fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
    if not fitting:
        raise CellError(f"'{cell}' is not a number. Write digits only, without a unit.")
    mark = fitting[0]
    if _TWO_WAYS.fullmatch(digits):
        if habits.decimal_mark:
            mark = habits.decimal_mark
        elif whole and not digits.endswith("000"):
            mark = "point" if "," in digits else "comma"
        else:
            raise CellError(
                f"'{cell}' could hold a decimal mark or a thousands separator. "
                "Remove the separator, or set decimal_mark to point or comma in settings."
            )
    plain = digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", ".")
    return round(float(plain) / 100, 14) if tidy(cell).endswith("%") else float(plain)


def _bounded(cell: Any, column: Column, habits: Habits) -> float | int | None:
    value = _number(cell, habits, column.kind == "whole")
    if value == math.inf and column.default is None and not column.required:
        return None
    if not column.least <= value <= column.most:
        side = f"at least {column.least:,.0f}" if value < column.least else f"at most {column.most:,.0f}"
        percent = f", or write {value:g}%" if column.most == 1 and 1 < value <= 100 else ""
        raise CellError(f"{cell} is out of range. Use {side}{percent}.")
    if column.kind == "number":
        return value
    if not value.is_integer():
        raise CellError(f"{cell} is not a whole number. Round it.")
    return int(value)


def _day_and_month(text: str, first: int, second: int, habits: Habits) -> tuple[int, int]:
    order = habits.date_order or next(iter(date_orders([text])), None)
    if order is None and first != second:
        raise CellError(
            f"'{text}' is ambiguous: it could be day-first or month-first, and the column's other dates "
            "do not settle it. Write it as YYYY-MM-DD, or set date_order in settings."
        )
    return (second, first) if order == "month-first" else (first, second)


def _written_date(text: str, habits: Habits) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        year = int(match[3]) + (2000 if len(match[3]) == 2 else 0)
        day, month = _day_and_month(text, int(match[1]), int(match[2]), habits)
    else:
        for layout in _NAMED_MONTH:
            try:
                return datetime.strptime(re.sub(r"[-/,. ]+", " ", text), layout).date()
            except ValueError:
                continue
        return None
    try:
        return date(year, month, day)
    except ValueError:
        raise CellError(f"'{text}' is not a date in the calendar. Write it as YYYY-MM-DD.") from None


def _day(cell: Any, column: Column, habits: Habits) -> date | int:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    if isinstance(cell, str) and (written := _written_date(tidy(cell), habits)):
        return written
    try:
        number = _number(cell, habits, whole=True)
    except CellError:
        number = math.nan
    if number.is_integer() and int(number) in _EXCEL_SERIALS:
        return _EXCEL_EPOCH + timedelta(days=number)
    if number.is_integer() and column.kind == "day" and abs(number) <= 1e6:
        return int(number)
    wanted = "a whole day number or a date" if column.kind == "day" else "a date"
    raise CellError(f"'{cell}' is not {wanted}. Write dates as YYYY-MM-DD.")


def as_text(cell: Any) -> str:
    if isinstance(cell, list | dict):
        raise CellError("holds several values. Give one; in YAML, quote a name that has brackets or a colon.")
    if isinstance(cell, datetime):
        cell = cell.date()
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def _names(cell: Any) -> tuple[str, ...]:
    if not isinstance(cell, list | tuple):
        cell = [quoted.replace('""', '"') or plain for quoted, plain in _LIST_ITEM.findall(as_text(cell))]
    names = tuple(dict.fromkeys(as_text(item) for item in cell if not is_blank(item)))
    if not names:
        raise CellError("lists nothing. Give at least one name.")
    return names


def join_names(names: Iterable[str]) -> str:
    """A list in one cell, quoting the names that would otherwise not read back."""
    quoted = ('"' + name.replace('"', '""') + '"' if ";" in name or name[0] == '"' else name for name in names)
    return "; ".join(quoted)


def read_cell(cell: Any, column: Column, habits: Habits) -> Any:
    """The typed value of a cell that is not blank."""
    if column.kind in ("number", "whole"):
        return _bounded(cell, column, habits)
    if column.kind in ("day", "date"):
        return _day(cell, column, habits)
    if column.kind == "list":
        return _names(cell)
    text = as_text(cell)
    if column.kind == "text":
        return text
    known: dict[str, Any] = _FLAGS if column.kind == "flag" else {as_key(c): c for c in column.choices}
    if as_key(text) not in known:
        choices = column.choices or ("true", "false")
        raise CellError(f"'{text}' is not one of {', '.join(choices)}. {suggest(text, choices, 'Use one.')}")
    return known[as_key(text)]
