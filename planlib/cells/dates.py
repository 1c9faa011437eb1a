"""Dates and clock times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from planlib.errors import CellError

EXCEL_EPOCH = datetime(1899, 12, 30)

YEAR_FIRST = "year-first"  # an order that only a plan's list can have, as in 27-03-15

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d{2})(?:[:.](?P<second>\d{2})(?:[.,]\d+)?)?"
    r"|(?= ?[ap]\.? ?m))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| uhr)?",
    re.IGNORECASE,
)
_ZONE = r"Z|(?:UTC|GMT)? ?[+-]\d{1,2}(?::?\d\d)?|(?-i:UTC|[A-Z]{2,4}T)"
_WITH_CLOCK = re.compile(
    rf"(?P<day>.*?\S),?(?: at |[ T])(?P<clock>{_CLOCK.pattern}) ?(?P<zone>{_ZONE})?", re.IGNORECASE
)
_FIRST_WORD = re.compile(r"([^\W\d_]{2,})(?:-feira)?(?:\.?,? |[.,])(.*)")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})日?")
_SHORT_YEAR_FIRST = re.compile(r"(\d{2})[-/.](\d{1,2})[-/.](\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})")
_NO_YEAR = re.compile(r"(\d{1,2})[-/.](\d{1,2})\.?")
_FILLERS = ("st", "nd", "rd", "th", "er", "of", "de", "г")
# English, German, French, Spanish, Portuguese and Russian, without accents. Three letters or more
# of one suffice.
_MONTHS = (
    "january januar janvier enero janeiro января январь",
    "february februar fevrier febrero fevereiro февраля февраль",
    "march marz mrz mars marzo marco марта",
    "april avril abril апреля апрель",
    "may mai mayo maio мая маи",
    "june juni juin junio junho июня июнь",
    "july juli juillet julio julho июля июль",
    "august aout agosto августа",
    "september septembre septiembre setembro сентября сентябрь",
    "october oktober octobre octubre outubro октября октябрь",
    "november novembre noviembre novembro ноября ноябрь",
    "december dezember decembre diciembre dezembro декабря декабрь",
)


# In the same languages. Two letters or more of one suffice.
_WEEKDAYS = (
    "monday montag lundi lunes segunda понедельник пн",
    "tuesday dienstag mardi martes terca вторник",
    "wednesday mittwoch mercredi miercoles quarta среда",
    "thursday donnerstag jeudi jueves quinta четверг чт",
    "friday freitag vendredi viernes sexta пятница пт",
    "saturday samstag samedi sabado суббота сб",
    "sunday sonntag dimanche domingo воскресенье вс",
)


def _without_accents(text: str) -> str:
    return "".join(
        c for c in unicodedata.normalize("NFD", text.casefold()) if not unicodedata.combining(c)
    )


def _named(word: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the names that this word could be, or be short for."""
    return [
        k
        for k, spellings in enumerate(names)
        if any(name.startswith(word) for name in spellings.split())
    ]


def month_named(word: str) -> int | None:
    """Return the number of the one month that this word is, or is short for."""
    found = _named(_without_accents(word), _MONTHS)
    return found[0] + 1 if len(word) >= 3 and len(found) == 1 else None


def written_clock(text: str) -> timedelta | None:
    """Return the time since midnight on a 24-hour or 12-hour clock, or None if it is no time."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    half = (match["half"] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if max(minute, second) > 59 or clock > timedelta(days=1) or (half == "a" and hour >= 12):
        raise CellError(f"'{text}' is not a clock time. Write it as 18:00.")
    return clock


class Parts(NamedTuple):
    """The texts that a written moment is made of. Any but `day` may be empty."""

    weekdays: list[int]  # that its first word could mean, from Monday as 0
    day: str
    clock: str
    zone: str


def parts_of(text: str) -> Parts:
    """Return a written moment split into its weekday, date, clock time and zone."""
    timed = _WITH_CLOCK.fullmatch(text)
    if timed and not any(map(str.isdecimal, timed["day"])):  # as in Mo 15.03.27
        timed = None
    day, clock, zone = (
        (timed["day"], timed["clock"], timed["zone"] or "") if timed else (text, "", "")
    )
    if match := _FIRST_WORD.fullmatch(day):
        word, rest = match.groups()
        weekdays = _named(_without_accents(word), _WEEKDAYS)
        # The rest must be a whole date, since a word such as Mar may be the month.
        is_date = (
            _YEAR_FIRST.fullmatch(rest) or _YEAR_LAST.fullmatch(rest) or _with_named_month(rest)
        )
        if weekdays and is_date:
            return Parts(weekdays, rest, clock, zone)
    return Parts([], day, clock, zone)


def date_orders(texts: Iterable[str]) -> set[str]:
    """Return the orders of day and month that these cells show beyond doubt."""
    orders = set()
    for parts in map(parts_of, texts):
        if match := _YEAR_LAST.fullmatch(parts.day):
            first = int(match[1])
            second = int(match[2])
            if (first > 12) != (second > 12):
                orders.add("day-first" if first > 12 else "month-first")
            elif first != second and max(first, second) <= 12 and min(first, second):
                year = _year(match[3]) or 1
                readings = {"day-first": (second, first), "month-first": (first, second)}
                fitting = [
                    order
                    for order, day in readings.items()
                    if date(year, *day).weekday() in parts.weekdays
                ]
                if len(fitting) == 1:
                    orders.update(fitting)
    return orders


def _day_and_month(text: str, first: int, second: int, order: str | None) -> tuple[int, int]:
    order = next(iter(date_orders([text])), None) if order in (None, YEAR_FIRST) else order
    if order is None and first != second:
        raise CellError(
            f"'{text}' is ambiguous: "
            "it could be day-first or month-first, and the column's other dates "
            "do not settle it. Write it as YYYY-MM-DD, or set date_order in settings."
        )
    return (second, first) if order == "month-first" else (first, second)


def _year(digits: str) -> int:
    return 2000 + int(digits) if len(digits) == 2 else int(digits)


def _month_and_numbers(text: str) -> tuple[int | None, list[str]]:
    """Return the month, if the text's one word names it, and the numbers beside it."""
    plain = _without_accents(text)
    words = [word for word in re.findall(r"[^\W\d_]+", plain) if word not in _FILLERS]
    months = _named(words[0], _MONTHS) if len(words) == 1 and len(words[0]) >= 3 else []
    return months[0] + 1 if len(months) == 1 else None, re.findall(r"\d+", plain)


def _with_named_month(text: str, order: str | None = None) -> tuple[int, int, int] | None:
    """Return the year, month and day of a date such as 15 Mar 2027, or None."""
    month, numbers = _month_and_numbers(text)
    if month is None or len(numbers) != 2:
        return None
    day, year = sorted(
        numbers[::-1] if order == YEAR_FIRST else numbers, key=lambda digits: len(digits) == 4
    )
    return (_year(year), month, int(day)) if len(day) <= 2 and len(year) in (2, 4) else None


def lacks_year(text: str) -> bool:
    """Return whether the text could be a day and a month, such as 15.03 or 15 Mar."""
    day = parts_of(text).day
    if match := _NO_YEAR.fullmatch(day):
        smaller, larger = sorted(map(int, match.groups()))
        return 1 <= smaller <= 12 and larger <= 31
    month, numbers = _month_and_numbers(day)
    return month is not None and len(numbers) == 1 and len(numbers[0]) <= 2


def written_moment(text: str, order: str | None) -> datetime | None:
    """Return the date and time in a text, or None if it is not laid out as a date."""
    parts = parts_of(text)
    match = _YEAR_FIRST.fullmatch(parts.day)
    if not match and order == YEAR_FIRST:
        match = _SHORT_YEAR_FIRST.fullmatch(parts.day)
    if match:
        year = _year(match[1])
        month = int(match[2])
        day = int(match[3])
    elif match := _YEAR_LAST.fullmatch(parts.day):
        year = _year(match[3])
        day, month = _day_and_month(text, int(match[1]), int(match[2]), order)
    elif named := _with_named_month(parts.day, order):
        year, month, day = named
    else:
        return None
    clock = written_clock(parts.clock) or timedelta()
    try:
        return datetime(year, month, day) + min(clock, timedelta(days=1, seconds=-1))
    except ValueError:
        raise CellError(
            f"'{text}' is not a date in the calendar. Write it as YYYY-MM-DD."
        ) from None


def excel_serial(moment: datetime) -> int:
    """Return the number behind a date of Excel's first years. It has a 29 February 1900."""
    days = (moment - EXCEL_EPOCH).days
    return days - 1 if 0 < days <= 60 else days
