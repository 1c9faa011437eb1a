"""Reading one cell as people type it, and refusing what could mean two things."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any

from planlib.cells.columns import ABOVE_ZERO, FIGURES, GRADE, MONTHS, WEEKDAYS, Column
from planlib.cells.dates import (
    EXCEL_EPOCH,
    excel_serial,
    lacks_year,
    month_named,
    parts_of,
    written_clock,
    written_moment,
)
from planlib.cells.lengths import MONTH_WORDS, YEAR_WORDS, Months, Portion, Running
from planlib.cells.units import Units, measures
from planlib.errors import CellError, suggest
from planlib.limits import MAX_DAYS

_INVISIBLE = re.compile("[\u200b\ufeff\u2060\x00-\x08\x0e-\x1b\ufffe\uffff\ud800-\udfff]")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai", "verdadero"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux", "falso"), False)
_EXCEL_SERIALS = range(20_000, 80_000)  # far past the longest horizon, so never a day number
_WITH_UNIT = re.compile(r"([+-]?)([^\d.,+-]*)([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?\.?) ?(.*)")
_DAY_NUMBER = re.compile(r"[1-9]\d*\.\d+")  # which 15.03 could be, but not 05.04
_HOUR = re.compile(r"(\d\d?)(?:(\d\d)|\.0| ?h)?")  # 6, 0600 or 6h
_PER_DAY = re.compile(r" ?(?:/|per |a ) ?d(?:ay)?$")  # of 20 h/day
_NOISE = 1e-9  # what a spreadsheet's arithmetic leaves on a whole number
_MOST_MONTHS = 1200
_LARGEST_PORTION = 1000  # times the whole
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LONGEST_FIGURE = 100  # characters
_LIST_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*(?=;|$)|([^;]*));?')


class Percent(float):
    """A number that its spreadsheet shows as a percentage."""


class Hours(float):
    """A number of days that its spreadsheet shows as hours and minutes, such as 1:30."""


class Timed(datetime):
    """A date that is meant with its clock time, even if that is midnight."""

    @staticmethod
    def of(moment: datetime) -> "Timed":
        return Timed.combine(moment.date(), moment.timetz())


@dataclass(frozen=True)
class Unreadable:
    """An error value, or a formula with no result.

    It is a mistake only in a column that is read.
    """

    text: str
    coordinate: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Conventions:
    """What is known about how the author writes a column. None means that nothing settles it."""

    decimal_mark: str | None = None
    date_order: str | None = None
    units: Units = field(default_factory=Units)
    header_unit: str = ""
    mark_is_borrowed: bool = False  # from other tables, which another hand may have written
    days_start_at_midnight: bool = True  # if so, a date at 00:00 is simply that date


Remark = Callable[[str], None]  # takes a warning about the cell


def tidy(text: str) -> str:
    """Return the text without invisible characters, and with single spaces."""
    visible = text if text.isprintable() else _INVISIBLE.sub("", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


@lru_cache(maxsize=4096)
def as_key(cell: object) -> str:
    """Return a header or a table's name in lower case, with underscores for spaces."""
    return re.sub(r"[ \-]+", "_", tidy(str(cell)).casefold())


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not (cell[:1].isalnum() or tidy(cell))
    return cell is None or (isinstance(cell, list) and not cell)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}


def _digits_and_unit(text: str) -> tuple[str, str]:
    """Return the digits and the unit of "1 250 t/day", "-$5" or an accountant's "($5)"."""
    text = _SPACED.sub("", tidy(text).replace("−", "-").lstrip("'"))
    if text.startswith("(") and text.endswith(")") and not text[1:-1].isdecimal():
        text = f"-{text[1:-1]}"
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST_FIGURE else None
    if not match:
        return text[:_LONGEST_FIGURE] + "?", ""
    sign, prefix, digits, suffix = match.groups()
    return sign + digits, prefix.strip() + suffix


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """Return the decimal marks that these cells show beyond doubt."""
    marks = set()
    for digits in {_digits_and_unit(cell)[0] for cell in cells if isinstance(cell, str)}:
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def _figure(cell: Any, conventions: Conventions, whole: bool) -> tuple[float, str]:
    """Return a cell's number and its unit. `whole` says that 1,250 is likelier than 1.25."""
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return float(min(max(cell, -1e300), 1e300) if isinstance(cell, int) else cell), ""
    if isinstance(cell, str) and tidy(cell).casefold() in ("inf", ".inf", "unlimited"):
        return math.inf, ""
    digits, unit = _digits_and_unit(cell) if isinstance(cell, str) else ("", "")
    fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]
    if not fitting:
        raise CellError(f"'{cell}' is not a number. Write it in digits.")
    mark = fitting[0]
    if _TWO_WAYS.fullmatch(digits):
        if conventions.decimal_mark:
            mark = conventions.decimal_mark
        elif unit.endswith(("$", "£")) and "," in digits and not tidy(cell)[0].isdigit():
            mark = "point"  # as those who put these signs first write it
        elif whole and not digits.endswith("000"):
            mark = "point" if "," in digits else "comma"
        else:
            raise CellError(
                f"'{cell}' could hold a decimal mark or a thousands separator. "
                "Remove the separator, or set decimal_mark to point or comma in settings."
            )
    if mark == "point":
        return float(digits.replace(",", "")), unit
    return float(digits.replace(".", "").replace(",", ".")), unit


def _not_a_percentage(cell: Any, wanted: str) -> CellError:
    if isinstance(cell, Percent):
        return CellError(
            f"is shown as {100 * cell:g}%, but {wanted} belongs here. "
            "Write that, in a cell formatted as a number."
        )
    return CellError(f"'{cell}' is a percentage, but {wanted} belongs here. Write that instead.")


def _number(cell: Any, column: Column, conventions: Conventions, remark: Remark) -> float:
    """Return a cell's number in the site's units."""
    value, unit = _figure(cell, conventions, column.kind in ("whole", "length"))
    if (
        conventions.mark_is_borrowed
        and isinstance(cell, str)
        and _TWO_WAYS.fullmatch(_digits_and_unit(cell)[0])
    ):
        remark(
            f"'{cell}' is read as {value:g}, going by the other tables. "
            "To be sure, set decimal_mark in settings."
        )
    if column.measure == GRADE and unit in ("", "%"):
        return float(f"{value * 100:.15g}") if isinstance(cell, Percent) else value
    takes_percentages = column.measure == "share" or column.is_ratio
    if (unit == "%" or isinstance(cell, Percent)) and not takes_percentages:
        wanted = "a length of time" if column.measure == "days" else "an amount"
        raise _not_a_percentage(cell, wanted)
    if unit == "%":
        return round(value / 100, 14)
    own_units = (conventions.units.amount, conventions.units.currency)
    is_own = column.measure != GRADE and unit.partition("/")[0] in own_units
    if unit and not (column.measure and (is_own or measures(unit, column.measure))):
        if column.kind == "length":
            raise CellError(
                f"'{cell}' is not a length of time. Write it as 3, 36h, 10 days or 6 weeks."
            )
        raise CellError(f"'{cell}' is not a number. Write digits only, without a unit.")
    if isinstance(cell, Percent) or not (unit or conventions.header_unit):
        return value
    if conventions.header_unit.startswith(unit):  # as with $52 under "price ($/t)"
        unit = conventions.header_unit
    factor = conventions.units.factor(unit, column.measure)
    return float(f"{value * factor:.15g}")


def _whole_if_nearly(value: float) -> float:
    if math.isfinite(value) and abs(value - round(value)) <= _NOISE:
        return float(round(value))
    return value


def _months(cell: Any, column: Column, conventions: Conventions) -> Months | None:
    """Return the cell as calendar months, or None if it is in another unit."""
    value, unit = _figure(cell, conventions, whole=True)
    word = (unit or conventions.header_unit).casefold()
    if word in YEAR_WORDS and column.takes_months:
        months = _whole_if_nearly(12 * value)
        is_usable = months.is_integer() and 1 <= months <= _MOST_MONTHS
        return Months(int(months), in_years=True) if is_usable else None
    if word not in MONTH_WORDS:
        return None
    if not column.takes_months:
        raise CellError(
            f"'{cell}' is in months, which differ in length. Write it in days or weeks."
        )
    if not (1 <= value <= _MOST_MONTHS and value.is_integer()):
        raise CellError(
            f"'{cell}' is not a whole number of months from 1 to {_MOST_MONTHS:,}. "
            "Write it in days or weeks."
        )
    return Months(int(value))


def _portion(cell: Any, column: Column, conventions: Conventions, remark: Remark) -> Portion | None:
    """Return the cell as a share of another cell, or None if it is not a percentage."""
    unit = _digits_and_unit(cell)[1] if isinstance(cell, str) else ""
    if not (isinstance(cell, Percent) or measures(unit or conventions.header_unit, "share")):
        return None
    share = replace(
        column, kind="number", measure="share", least=0, most=_LARGEST_PORTION, required=True
    )
    return Portion(read_cell(cell, replace(share, takes_portion=False), conventions, remark))


def _running(cell: Any, column: Column, conventions: Conventions) -> Running | None:
    """Return the cell as a time of running, or None if its unit is not one of time."""
    written = _digits_and_unit(cell)[1] if isinstance(cell, str) else ""
    unit = _PER_DAY.sub("", written or conventions.header_unit)
    if not unit or not measures(unit, "days"):
        return None
    value, _ = _figure(cell, conventions, whole=True)
    if unit.casefold() in MONTH_WORDS:
        raise CellError(f"'{cell}' is in months, which differ in length. Write it in hours.")
    days = value * conventions.units.factor(unit, "days")
    if not column.least <= days <= column.most:
        raise _out_of_range(cell, days, column)
    return Running(round(days, 12))


def _out_of_range(cell: Any, value: float, column: Column) -> CellError:
    if not value < column.least:
        side = f"at most {column.most:,.0f}"
    elif column.least == ABOVE_ZERO:
        side = "more than 0"
    else:
        side = f"at least {column.least:,.0f}"
    percent = f", or write {value:g}%" if column.most == 1 and 1 < value <= 100 else ""
    return CellError(f"{cell} is out of range. Use {side}{percent}.")


def _bounded(
    cell: Any, column: Column, conventions: Conventions, remark: Remark
) -> float | int | None:
    """Return the cell's number if it is in the column's range. "unlimited" may give None."""
    value = _number(cell, column, conventions, remark)
    if value == math.inf and column.default is None and not column.required:
        return None
    if column.kind != "number" or not column.least <= value <= column.most:
        value = _whole_if_nearly(value)
    if not column.least <= value <= column.most:
        raise _out_of_range(cell, value, column)
    if column.kind == "number" or (column.kind == "length" and not value.is_integer()):
        return value
    if not value.is_integer():
        wanted = "a whole number of days" if column.measure == "days" else "a whole number"
        raise CellError(f"{cell} is not {wanted}. Round it.")
    return int(value)


def _moment_or_number(cell: Any, conventions: Conventions) -> datetime | float:
    """Return the date and time in a cell, or else its number, or else NaN."""
    if isinstance(cell, date):
        rounding = timedelta(seconds=round(getattr(cell, "microsecond", 0) / 1e6))
        return datetime(*cell.timetuple()[:6]) + rounding
    if isinstance(cell, str):
        written = written_moment(tidy(cell)[:_LONGEST_FIGURE], conventions.date_order)
        if written:
            return written
    try:
        number, unit = _figure(cell, conventions, whole=True)
    except CellError:
        return math.nan
    if unit.casefold() not in ("", "day"):
        return math.nan
    if _EXCEL_SERIALS.start <= number < _EXCEL_SERIALS.stop:
        return EXCEL_EPOCH + timedelta(seconds=round(number * 86_400))
    return _whole_if_nearly(number)


def zone_is_dropped(zone: str) -> str:
    """Return the warning for a time that names its zone."""
    named = "Z (UTC)" if zone.upper() == "Z" else zone
    return (
        f"the time zone {named} is dropped, so times are read as the site's own. "
        "Convert them if they are not."
    )


def without_year(cell: Any) -> CellError:
    """Return the error for a date that has no year."""
    return CellError(f"'{cell}' looks like a date with no year. Write it as YYYY-MM-DD.")


def _day(cell: Any, column: Column, conventions: Conventions, remark: Remark) -> date | float:
    """Return a cell's day number, date, or date with a clock time."""
    if isinstance(cell, Percent):
        raise _not_a_percentage(cell, "a day")
    text = tidy(cell)[:_LONGEST_FIGURE] if isinstance(cell, str) else ""
    if text and not _DAY_NUMBER.fullmatch(text) and lacks_year(text):
        raise without_year(cell)
    try:
        found = _moment_or_number(cell, conventions)
    except CellError:
        raise
    except (OverflowError, TypeError, ValueError):  # the calendar's last second, or pandas' NaT
        raise CellError(f"'{cell}' is not a date.") from None
    if isinstance(found, datetime):
        zone = cell.tzname() if isinstance(cell, datetime) else parts_of(text).zone
        if zone:
            remark(zone_is_dropped(zone))
        serial = excel_serial(found)
        if column.kind == "day" and abs(serial) <= MAX_DAYS:
            part = (found - datetime.combine(found, time())) / timedelta(days=1)
            # A day number, saved from a cell that was formatted as a date.
            return serial + (part or 0)
        if found.time() != time():
            if column.kind == "day":
                return found
            remark("the clock time is dropped, since the horizon begins at midnight or day_starts.")
        elif column.kind == "day" and not conventions.days_start_at_midnight:
            is_timed = isinstance(cell, Timed) or parts_of(text).clock
            return Timed.of(found) if is_timed else found.date()
        return found.date()
    if column.kind == "day" and abs(found) <= 1e6:
        return int(found) if found.is_integer() else found
    wanted = "a day number or a date" if column.kind == "day" else "a date"
    raise CellError(f"'{cell}' is not {wanted}. Write dates as YYYY-MM-DD.")


def _clock(cell: Any) -> str:
    """Return a time of day as HH:MM. A number is an hour, or a spreadsheet's part of a day."""
    text = tidy(str(cell)).casefold()
    if isinstance(cell, float) and 0 < cell < 1:
        since_midnight: timedelta | None = timedelta(minutes=round(1440 * cell))
    elif hour := _HOUR.fullmatch(text):
        since_midnight = written_clock(f"{hour[1]}:{hour[2] or '00'}")
    else:
        since_midnight = written_clock(text)
    if since_midnight is None or since_midnight.seconds % 60:
        raise CellError(f"'{cell}' is not a clock time. Write it as 06:00.")
    return f"{datetime.combine(date.min, time()) + since_midnight:%H:%M}"


def as_text(cell: Any) -> str:
    """Return a cell as a name. A whole number loses its ".0", and a date its clock time."""
    if isinstance(cell, list | dict):
        raise CellError(
            "holds several values. Give one; in YAML, quote a name that has brackets or a colon."
        )
    if isinstance(cell, datetime):
        cell = cell.date()
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def as_plain(cell: Any) -> Any:
    """Return a cell of the user's own, without the marks that the readers put on it."""
    if isinstance(cell, list):
        return list(map(as_plain, cell))
    if isinstance(cell, dict):
        return {key: as_plain(value) for key, value in cell.items()}
    if isinstance(cell, str | Unreadable):
        return str(cell)
    if isinstance(cell, Timed):
        return datetime.combine(cell.date(), cell.timetz())
    return float(cell) if isinstance(cell, float) else cell


def _names(cell: Any) -> tuple[str, ...]:
    """Return the names that a cell lists, each once."""
    if not isinstance(cell, list | tuple):
        cell = [
            quoted.replace('""', '"') or plain
            for quoted, plain in _LIST_ITEM.findall(as_text(cell))
        ]
    names = tuple(dict.fromkeys(as_text(item) for item in cell if not is_blank(item)))
    if not names:
        raise CellError("lists nothing. Give at least one name.")
    return names


def _shares(
    cell: Any, column: Column, conventions: Conventions, remark: Remark
) -> tuple[float, ...]:
    """Return the shares that a cell lists, such as "60%; 20%"."""
    if not isinstance(cell, list | tuple):
        cell = (
            re.split(r";|, |(?<=%),", tidy(cell).strip("[];")) if isinstance(cell, str) else [cell]
        )
    if len(cell) > MAX_DAYS or any(map(is_blank, cell)):
        raise CellError("is not a list of shares. Give one for each day, as in 60%; 20%.")
    return tuple(
        read_cell(item, replace(column, kind="number", required=True), conventions, remark)
        for item in cell
    )


def _weekday(text: str) -> int:
    name = text.casefold().rstrip("s.")
    found = [
        number for number, day in enumerate(DAY_NAMES) if len(name) > 1 and day.startswith(name)
    ]
    if not found:
        raise CellError(f"'{text}' is not a weekday. Use {', '.join(WEEKDAYS)}.")
    return found[0]


def _month(text: str) -> int:
    number = int(text) if text.isdecimal() else month_named(text.rstrip("."))
    if not number or number > len(MONTHS):
        raise CellError(f"'{text}' is not a month. Use {', '.join(MONTHS)}.")
    return number - 1


def _part_of_a_cycle(
    cell: Any, names: tuple[str, ...], position_of: Callable[[str], int]
) -> tuple[str, ...]:
    """Return the days or months in a cell such as "Mon-Wed; Sat" or "Sep-May", in their order."""
    text = re.sub(r" ?(?:[-–]|\bto\b) ?", "-", ";".join(_names(cell))).strip("[];,")
    chosen = set[int]()
    for item in re.split(r"[;,/ ]+", text):
        opens, _, closes = item.partition("-")
        last = position_of(closes or opens)
        first = position_of(opens)
        chosen |= {(first + k) % len(names) for k in range((last - first) % len(names) + 1)}
    return tuple(names[number] for number in sorted(chosen))


def join_names(names: Iterable[object]) -> str:
    """Return a list as one cell, quoting the names that would otherwise not read back."""
    quoted = (
        '"' + name.replace('"', '""') + '"' if ";" in name or name[0] == '"' else name
        for name in map(str, names)
    )
    return "; ".join(quoted)


def _quantity(cell: Any, column: Column, conventions: Conventions, remark: Remark) -> Any:
    """Return a number, a Portion, Months, Running, or a word that the column allows instead."""
    if column.choices and isinstance(cell, str) and tidy(cell).isalpha():
        if as_key(cell) not in column.choices:
            raise CellError(
                f"'{cell}' is not a number. Write it in digits, or write {column.choices[0]}."
            )
        return as_key(cell)
    portion = _portion(cell, column, conventions, remark) if column.takes_portion else None
    if portion is not None:
        return portion
    running = _running(cell, column, conventions) if column.takes_running else None
    if running is not None:
        return running
    months = _months(cell, column, conventions) if column.kind == "length" else None
    return months or _bounded(cell, column, conventions, remark)


def _choice(text: str, column: Column) -> str | bool:
    known: dict[str, Any] = (
        FLAGS if column.kind == "flag" else {as_key(choice): choice for choice in column.choices}
    )
    if as_key(text) not in known:
        choices = column.choices or ("true", "false")
        advice = suggest(text, choices, "Use one.")
        raise CellError(f"'{text}' is not one of {', '.join(choices)}. {advice}")
    return known[as_key(text)]


def read_cell(
    cell: Any, column: Column, conventions: Conventions, remark: Remark = lambda warning: None
) -> Any:
    """Return the typed value of a cell that is not blank. Raises CellError, with the remedy."""
    if column.kind == "any":
        return cell
    if isinstance(cell, Unreadable):
        raise CellError(
            f"the formula in {cell.coordinate} has no value ({cell}). "
            "Mend it, or open the file in Excel and save it."
        )
    if isinstance(cell, Hours) and (column.measure == "days" or column.takes_running):
        conventions = replace(conventions, header_unit="days")
    if column.kind in FIGURES:
        return _quantity(cell, column, conventions, remark)
    if column.kind == "shares":
        return _shares(cell, column, conventions, remark)
    if column.kind == "weekdays":
        return _part_of_a_cycle(cell, WEEKDAYS, _weekday)
    if column.kind == "months":
        return _part_of_a_cycle(cell, MONTHS, _month)
    if column.kind in ("day", "date"):
        return _day(cell, column, conventions, remark)
    if column.kind == "clock":
        return _clock(cell)
    if column.kind == "clocks":
        times = re.split("[;,]", cell) if isinstance(cell, str) else cell
        return tuple(map(_clock, times if isinstance(times, list | tuple) else [times]))
    if column.kind == "list":
        return _names(cell)
    text = as_text(cell)
    return text if column.kind == "text" else _choice(text, column)
