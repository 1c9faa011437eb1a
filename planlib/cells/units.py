"""Units that people write beside a number or in its header, and their factors to the site's own."""

import re
from dataclasses import dataclass, field

from planlib.cells.lengths import DAYS_IN_A_YEAR, MONTH_WORDS, YEAR_WORDS
from planlib.errors import CellError

_TONNES = {
    "kg": 1e-3,
    "t": 1.0,
    "tonne": 1.0,
    "tonnes": 1.0,
    "kt": 1e3,
    "kilotonnes": 1e3,
    "megatonnes": 1e6,
}
_DAYS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("d", "day", "days", "tag", "tage"), 1.0),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7.0),
    **dict.fromkeys(YEAR_WORDS, DAYS_IN_A_YEAR),
}
_LOGGED_DAYS = _DAYS | {"m": 1 / 1440, "minuten": 1 / 1440, "std": 1 / 24, "stunden": 1 / 24}
_LOGGED_DAYS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 86_400)
_MULTIPLES = {
    "": 1.0,
    "k": 1e3,
    "000": 1e3,
    "000s": 1e3,
    "thousand": 1e3,
    "m": 1e6,
    "mn": 1e6,
    "million": 1e6,
}
_CODES = {
    **dict.fromkeys(("usd", "aud", "cad", "nzd", "clp", "mxn"), "$"),
    **{
        "eur": "€",
        "gbp": "£",
        "jpy": "¥",
        "cny": "¥",
        "inr": "₹",
        "rub": "₽",
        "zar": "r",
        "brl": "r$",
    },
    **dict.fromkeys(("chf", "sek", "nok", "pln", "idr", "pen", "kzt"), ""),
}
_ALIASES = {
    "us$": "usd",
    "a$": "aud",
    "au$": "aud",
    "c$": "cad",
    "ca$": "cad",
    "nz$": "nzd",
    "rmb": "cny",
}
_CURRENCY = "|".join(
    map(re.escape, sorted({*_CODES, *_CODES.values(), *_ALIASES} - {""}, key=len, reverse=True))
)
_MONEY = re.compile(rf"([km]?) ?({_CURRENCY}) ?['’]?({'|'.join(_MULTIPLES)})s?")
_PER = re.compile(r"^([kM]?t)p([hdwya])$")  # tph, Mtpa

# What each measure is made of: a numerator, then its denominators.
MEASURES = {
    "amount": ("amount",),
    "rate": ("amount", "time"),
    "days": ("time",),
    "share": ("percent",),
    "money": ("money",),
    "money per day": ("money", "time"),
    "price": ("money", "amount"),
    "price per day": ("money", "amount", "time"),
}


def _words(text: str) -> list[str]:
    """Return the parts of a unit such as "t/day" or "Mtpa": the numerator, then denominators."""
    text = _PER.sub(r"\1/\2", text.replace("_", " ").strip().removeprefix("in "))
    words = [word.strip() for word in re.split(r"/|\bper\b", text, flags=re.IGNORECASE)]
    return words[:1] + ["year" if word == "a" else word for word in words[1:]]


def _tonnes(word: str) -> float | None:
    return 1e6 if word == "Mt" else _TONNES.get(word.casefold())  # mt and MT may be metric tonnes


def _money(word: str) -> tuple[str, float] | None:
    """Return the currency and the multiple in a word such as "k$" or "AUD million"."""
    match = _MONEY.fullmatch(word.casefold())
    if not match:
        return None
    prefix, currency, suffix = match.groups()
    return _ALIASES.get(currency, currency), _MULTIPLES[prefix] * _MULTIPLES[suffix]


def money_multiple(currency: str) -> float:
    """Return how many of its plain currency a unit such as k$ stands for."""
    _, multiple = _money("".join(_words(currency))) or ("", 1.0)
    return multiple


def _dimension(word: str) -> str | None:
    """Return what a unit measures: percent, time, amount or money."""
    folded = word.casefold()
    if folded in ("%", "percent", "pct", "fraction"):
        return "percent"
    if folded in _DAYS or folded in MONTH_WORDS:
        return "time"
    if _tonnes(word):
        return "amount"
    return "money" if _money(word) else None


def measures(text: str, measure: str) -> bool:
    """Return whether this is a unit that planlib knows, and of that measure."""
    first, *rest = _words(text)
    top, *bottom = MEASURES.get(measure, ("",))
    is_left_out = bool(rest) and not first  # as in "per day"
    top_fits = is_left_out or _dimension(first) == top
    return top_fits and all(_dimension(word) in bottom for word in rest)


def days_in_unit(word: str) -> float | None:
    """Return the days in one of the units of time that plants' logs use, or else None."""
    return _LOGGED_DAYS.get(word.casefold().strip(". "))


def may_be_a_unit(text: str) -> bool:
    return len(text) <= 4 or len(_words(text)) > 1 or any(_dimension(word) for word in text.split())


@dataclass(frozen=True)
class Units:
    """The site's `unit` and `currency`, as far as its settings state them."""

    amount: str | None = None
    currency: str | None = None
    currencies_seen: set[str] = field(default_factory=set)

    def _amount(self, word: str) -> float | None:
        theirs = _tonnes(word)
        ours = _tonnes(self.amount or "t")
        if theirs and ours:
            return theirs / ours if self.amount or theirs == ours else None
        return 1.0 if word.casefold() == (self.amount or "").casefold() else None

    def _currency(self, word: str) -> float | None:
        if word == self.currency:
            return 1.0
        theirs = _money(word)
        ours = _money(self.currency or "$")
        if not theirs or not ours:
            return None
        for other in [ours[0]] if self.currency else self.currencies_seen:
            if (
                other != theirs[0]
                and _CODES.get(other) != theirs[0]
                and _CODES.get(theirs[0]) != other
            ):
                return None
        self.currencies_seen.add(theirs[0])
        return theirs[1] / ours[1] if self.currency or theirs[1] == 1 else None

    def _factor(self, word: str, dimension: str) -> float | None:
        if dimension == "percent":
            if _dimension(word) != dimension:
                return None
            return 1.0 if word.casefold() == "fraction" else 0.01
        if dimension == "time":
            return _DAYS.get(word.casefold())
        return self._amount(word) if dimension == "amount" else self._currency(word)

    def own(self, measure: str) -> str:
        """Return the site's own unit for a measure, such as "kt/day"."""
        names = {
            "amount": self.amount or "t",
            "money": self.currency or "$",
            "time": "day",
            "percent": "%",
        }
        if measure == "days":
            return "days"
        return "/".join(names[dimension] for dimension in MEASURES[measure])

    def factor(self, text: str, measure: str) -> float:
        """Return the factor from this unit to the site's. Raises CellError if there is none.

        "Per day" goes without saying. Any other part may be left out only if nothing needs
        converting.
        """
        first, *rest = _words(text)
        top, *bottom = MEASURES[measure]
        factor = self._factor(first, top) if first else 1.0
        for word in rest:
            dimension = next((name for name in bottom if self._factor(word, name)), None)
            if factor and dimension:
                factor /= self._factor(word, dimension) or 1
                bottom.remove(dimension)
            elif not (measure == "share" and word.casefold() in YEAR_WORDS):
                factor = None
        if factor is None or (factor != 1 and (not first or "amount" in bottom)):
            raise CellError(
                f"'{text}' cannot be converted to the site's {self.own(measure)}. "
                "Write the figures in that unit, or set unit or currency in settings."
            )
        return factor
