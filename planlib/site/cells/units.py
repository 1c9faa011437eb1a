"""Units that people write beside a number or in its header, and their factors to the site's own."""

import re
from dataclasses import dataclass, field

from planlib.errors import CellError
from planlib.site.cells.lengths import DAYS_IN_A_YEAR, MONTH_WORDS, YEAR_WORDS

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
    text = _PER.sub(r"\1/\2", text.replace("_", " ").strip().removeprefix("in "))
    words = [word.strip() for word in re.split(r"/|\bper\b", text, flags=re.IGNORECASE)]
    return words[:1] + ["year" if word == "a" else word for word in words[1:]]


def _tonnes(word: str) -> float | None:
    return 1e6 if word == "Mt" else _TONNES.get(word.casefold())  # mt and MT may be metric tonnes


def _money(word: str) -> tuple[str, float] | None:
    if not (match := _MONEY.fullmatch(word.casefold())):
        return None
    return _ALIASES.get(match[2], match[2]), _MULTIPLES[match[1]] * _MULTIPLES[match[3]]


def _dimension(word: str) -> str | None:
    if word.casefold() in ("%", "percent", "pct", "fraction"):
        return "percent"
    if word.casefold() in MONTH_WORDS:  # which have no factor
        return "time"
    return (
        "time"
        if word.casefold() in _DAYS
        else "amount"
        if _tonnes(word)
        else "money"
        if _money(word)
        else None
    )


def measures(text: str, measure: str) -> bool:
    """Whether this is a unit that planlib knows, and of that measure."""
    first, *rest = _words(text)
    wanted = MEASURES.get(measure, ("",))
    return (_dimension(first) == wanted[0] or bool(rest and not first)) and all(
        _dimension(w) in wanted[1:] for w in rest
    )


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
            return (
                (1.0 if word.casefold() == "fraction" else 0.01)
                if _dimension(word) == dimension
                else None
            )
        if dimension == "time":
            return _DAYS.get(word.casefold())
        return self._amount(word) if dimension == "amount" else self._currency(word)

    def own(self, measure: str) -> str:
        names = {
            "amount": self.amount or "t",
            "money": self.currency or "$",
            "time": "day",
            "percent": "%",
        }
        return (
            "days"
            if measure == "days"
            else "/".join(names[dimension] for dimension in MEASURES[measure])
        )

    def factor(self, text: str, measure: str) -> float:
        """From that unit to the site's. "Per day" goes without saying, and any other part may if
        nothing differs.
        """
        (first, *rest) = _words(text)
        (top, *bottom) = MEASURES[measure]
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
