"""Dates and clock times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from planlib.errors import CellError
from planlib.tables.schema import WEEKDAYS

EXCEL_EPOCH = datetime(1899, 12, 30)

_CLOCK = re.compile(r"(.*?),?(?: at |[ T])(\d{1,2}):(\d{2})(?::(\d{2})(?:\.\d+)?)? ?([ap]m)?(?:Z|[+-]00:?00)?", re.I)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})日?")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})")
_FILLERS = ("st", "nd", "rd", "th", "er", "of", "de", "г")
# English, German, French, Spanish, Portuguese and Russian, without accents. Three letters or more of one suffice.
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


def _date_and_clock(text: str) -> tuple[str, timedelta]:
    text = _WEEKDAY.sub("", text)
    if not (match := _CLOCK.fullmatch(text)):
        return text, timedelta()
    hour = int(match[2]) % 12 + 12 * (match[5].lower() == "pm") if match[5] else int(match[2])
    return match[1], timedelta(hours=hour, minutes=int(match[3]), seconds=int(match[4] or 0))


def date_orders(texts: Iterable[str]) -> set[str]:
    """The orders of day and month that these cells show beyond doubt."""
    orders = set()
    for text in texts:
        if match := _YEAR_LAST.fullmatch(_date_and_clock(text)[0]):
            first, second = int(match[1]), int(match[2])
            if (first > 12) != (second > 12):
                orders.add("day-first" if first > 12 else "month-first")
            elif first != second and max(first, second) <= 12 and min(first, second) and _WEEKDAY.match(text):
                year, readings = _year(match[3]) or 1, {"day-first": (second, first), "month-first": (first, second)}
                fitting = [o for o, day in readings.items() if WEEKDAYS[date(year, *day).weekday()] == text[:3].title()]
                orders.update(fitting * (len(fitting) == 1))
    return orders


def _day_and_month(text: str, first: int, second: int, order: str | None) -> tuple[int, int]:
    order = order or next(iter(date_orders([text])), None)
    if order is None and first != second:
        raise CellError(
            f"'{text}' is ambiguous: it could be day-first or month-first, and the column's other dates "
            "do not settle it. Write it as YYYY-MM-DD, or set date_order in settings."
        )
    return (second, first) if order == "month-first" else (first, second)


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _with_named_month(text: str) -> tuple[int, int, int] | None:
    plain = "".join(c for c in unicodedata.normalize("NFD", text.casefold()) if not unicodedata.combining(c))
    words = [word for word in re.findall(r"[^\W\d_]+", plain) if word not in _FILLERS]
    numbers = sorted(re.findall(r"\d+", plain), key=lambda digits: len(digits) == 4)  # the year comes last
    if (
        len(words) != 1
        or len(words[0]) < 3
        or len(numbers) != 2
        or len(numbers[0]) > 2
        or len(numbers[1]) not in (2, 4)
    ):
        return None
    months = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(words[0]) for name in names.split())]
    return (_year(numbers[1]), months[0], int(numbers[0])) if len(months) == 1 else None


def written_moment(text: str, order: str | None) -> datetime | None:
    """None if the text is not laid out as a date."""
    day_text, clock = _date_and_clock(text)
    if match := _YEAR_FIRST.fullmatch(day_text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.fullmatch(day_text):
        year, (day, month) = _year(match[3]), _day_and_month(text, int(match[1]), int(match[2]), order)
    elif named := _with_named_month(day_text):
        year, month, day = named
    else:
        return None
    try:
        return datetime(year, month, day) + min(clock, timedelta(days=1, seconds=-1))
    except ValueError:
        raise CellError(f"'{text}' is not a date in the calendar. Write it as YYYY-MM-DD.") from None


def excel_serial(moment: datetime) -> int:
    """The number behind a date of Excel's first years. Its calendar has a 29 February 1900."""
    days = (moment - EXCEL_EPOCH).days
    return days - 1 if 0 < days <= 60 else days
