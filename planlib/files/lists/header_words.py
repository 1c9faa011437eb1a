"""The vocabulary of headers: what other programs call the columns that planlib reads.

docs/records.md names its sources. It gives a first guess only, and `mappings` overrules it.
"""

import re
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from planlib.cells.reading import tidy
from planlib.cells.units import days_in_unit, measures

_LONGEST = 80  # characters of a header

# Each word or phrase, and its abbreviations, technical names and German forms.
_SPELLINGS = {
    "start": "begin anfang beginn startdate starttermin",
    "start time": "starttime startzeit",
    "end": "finish fin ende enddate endtermin",
    "end time": "endtime endzeit",
    "date": "datum termin",
    "time": "uhrzeit zeit",
    "actual": "act ist real tatsächlicher tatsächliches aktueller aktuelles",
    "actual start": "actstart iststart istbeginn iststarttermin istbeginntermin",
    "actual end": "actfinish istende istendtermin istendetermin",
    "basic": "bas bsc",
    "basic start": "eckstart eckstarttermin",
    "basic end": "eckende eckendtermin",
    "planned": "plan",
    "scheduled": "sched",
    "scheduled start": "schedstart",
    "scheduled end": "schedfinish",
    "target start": "targstartdate",
    "target end": "targcompdate",
    "earliest": "earl",
    "malfunction": "malfunct malfn",
    "malfunction start": "störungsbeginn",
    "malfunction end": "störungsende",
    "duration": "dur dauer",
    "breakdown duration": "ausfalldauer",
    "notification": "notifictn notif meldung",
    "order": "wo wonum workorder auftrag",
    "order type": "worktype auftragsart",
    "description": "descr beschreibung kurztext",
    "system status": "systemstatus",
    "user status": "anwenderstatus userstatus",
    "location": "loc",
    "%": "percent pct",
}
_SPELT = {written: word for word, forms in _SPELLINGS.items() for written in forms.split()}

_ANY_STOP = "stop|stoppage|down ?time|delay|event|outage"
_STOP = f"{_ANY_STOP}|breakdown|malfunction|failure"
_WORK = "work|order|work order|notification|maintenance|job"

# Each role's headers as patterns, the likeliest first. A header takes the first role that fits.
_HEADERS = {
    "start day": "start day",
    "end day": "end day",
    "start text": "start text",
    "occurrence": "occurrence",
    "summary": "summary, sammelvorgang",
    "milestone": "milestone, meilenstein",
    "active": "active, aktiv",
    "date": "date, day, (shift|production|reading|measurement|log) (date|day), date read",
    "name": "shutdown, (task|activity) name, name, task, activity, job, description, "
    "order description, ((opr|operation) )?short text, maintenance item description, subject, "
    f"title, vorgangsname, (({_STOP}) )?(reason|cause|description), comments?, remarks?",
    "asset": "at, (target )?(asset|equipment|machine)( name| id| no| number| tag| description)?, "
    "assetnum, node, link, functional location, technischer platz, primary element, tag, unit",
    "order": "(work )?order( no| number| id| ref)?",
    "status": f"((activity|task|system|user|{_WORK}|{_STOP}) )?status( code| description)?, state, "
    "((activity|physical|duration) )?(% complete|complete %|% abgeschlossen), complete, progress %",
    "type": f"(({_ANY_STOP}|{_WORK}|time|time usage) )?(class )?category( name)?, "
    f"(({_ANY_STOP}|{_WORK}|time) )?(type|kind|class|classification)( name)?, "
    f"((delay|time|time usage) )?code",
    "duration": f"actual duration, (({_STOP}) )?duration, (total )?down ?time, "
    "lost|down|time lost|lost time, length, time to repair|repair time|ttr, elapsed( time)?, "
    "(original|planned|at completion|normal|estimated) duration",
    "reading": "used, ((meter|counter) )?reading, hour meter",
    "loaded": "loaded",
    "loss": "loss",
    # They hold words such as PM, Scheduled and Complete, which are not about the row's own work.
    "unneeded": r".*\b(shift|crew|priority|by|department|operator|planner|parts?|materials?|"
    r"permit|invoice|approval|strategy|subsystem|area|trade|craft|action)\b.*",
}
_PATTERNS = [
    (role, rank, re.compile(pattern))
    for role, patterns in _HEADERS.items()
    for rank, pattern in enumerate(patterns.split(", "))
]
_MEASURES = {"reading": ("amount", "days"), "loaded": ("amount",), "loss": ("share",)}
_BARE_UNITS = ("hours", "hrs", "h", "minutes", "mins", "min", "seconds", "secs", "days")
_NOTE = re.compile(r"(.+?) ?[(\[](.+)[)\]]")
_CLOCK_FORM = re.compile(r"(?:h+:)?mm:ss|h+:mm|h+:m+:s+")

# Words that open or close a spell. Those after the first count only where it is missing.
_SIDES = {
    "start": "start from von down stopped failed started",
    "end": "end to bis until up restarted repaired restored finished completed completion",
}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
_NO_QUALIFIER = re.compile(
    r"date|time|datetime|timestamp|day|at|on|of|t|column|\d+|(gmt|utc)\d*|dd|mm|yy+|hh|ss"
)

# Which kind of dates a header has. It takes the first kind with one of its words.
_KINDS_OF_DATES = {
    "superseded": "baseline bl target original previous old",
    "other": "late latest constraint required req remaining variance slack shift warranty "
    "contract permit period project valid labour labor created reported",
    "repair": "repair",
    "actual": "actual",
    "revised": "current forecast revised new corrected adjusted",
    "basic": "basic",
    "early": "early",
    "planned": "planned",
    "scheduled": "scheduled",
    "earliest": "earliest",
    "stop": "malfunction breakdown downtime delay outage failure fault stop stoppage event trip",
}
_BARE_MOMENTS = ("time", "timestamp", "datetime", "date time")  # a start, if a log has no other
_PAST_TENSE = {"started", "finished", "completed"}


class Header(NamedTuple):
    """What a header's words say. Of two with one role, the lower `rank` is the likelier."""

    role: str = ""
    rank: int = 0
    unit: str = ""


class DateHeader(NamedTuple):
    """What the words of a header such as 'Bas. start time' say."""

    side: str  # "start", "end", or "" if they name neither
    qualifiers: frozenset[str]  # which the headers of one set of dates share
    kind: str  # a key of _KINDS_OF_DATES, "plain" or "unknown"
    is_explicit: bool  # whether it has the very word for a start or an end
    says_time: bool


def words_of(text: str) -> list[str]:
    """Return the words in lower case. 'ActualStart' and 'actual_start' both have two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", tidy(text[:_LONGEST]))
    return re.findall(r"[^\W_]+|%", spaced.casefold())


def _phrase(header: str) -> str:
    return " ".join(_SPELT.get(word, word) for word in words_of(header))


def _lookup(phrase: str) -> Header:
    fitting = (Header(role, rank) for role, rank, it in _PATTERNS if it.fullmatch(phrase))
    return next(fitting, Header())


def _takes_unit(role: str, unit: str) -> bool:
    if role == "duration":
        return bool(days_in_unit(unit) or _CLOCK_FORM.fullmatch(unit))
    return any(measures(unit, measure) for measure in _MEASURES.get(role, ()))


@lru_cache(maxsize=4096)
def read_header(header: str) -> Header:
    """Return the role that a header names, with any unit. For dates, see `read_date_header`."""
    text = re.sub(r"^\(\*\)| \(column \d+\)$", "", tidy(normalize("NFKC", header)))
    words = re.split(r"[ _]+", text)
    if text.casefold() in _BARE_UNITS:
        return Header("duration", len(_PATTERNS), text)
    whole = _lookup(_phrase(text))
    if whole.role:
        return whole._replace(unit="h") if _phrase(text) == "breakdown duration" else whole
    note = _NOTE.fullmatch(text)
    splits = [(" ".join(words[:-1]), words[-1]), (" ".join(words[1:]), words[0])]
    for rest, unit in [(note[1], note[2].strip())] if note else splits:
        found = _lookup(_phrase(rest).removesuffix(" in"))
        if _takes_unit(found.role, unit.removeprefix("in ")):
            return found._replace(unit=unit.removeprefix("in "))
        if note and found.role not in ("duration", *_MEASURES):  # as in 'Date (dd/mm/yyyy)'
            return found
    return Header()


@lru_cache(maxsize=4096)
def read_date_header(header: str) -> DateHeader:
    """Return which end of which set of dates a header would be, if its cells are dates."""
    words = _phrase(header).split()
    explicit = [word for word in words if word in _SIDES]
    implicit = [_SIDE_OF[word] for word in words if word in _SIDE_OF]
    sides = explicit or implicit[-1:]  # 'Down to' is an end
    others = (word for word in words if word not in _SIDE_OF)
    qualifiers = frozenset(word for word in others if not _NO_QUALIFIER.fullmatch(word))
    stems = {word.rstrip("0123456789") for word in qualifiers}
    kinds = (kind for kind, known in _KINDS_OF_DATES.items() if stems.intersection(known.split()))
    plain = "actual" if _PAST_TENSE.intersection(words) else "plain"
    kind = next(kinds, "unknown" if qualifiers else plain)
    if not sides and "date" in words and len(qualifiers) == 1 and kind not in ("unknown", "other"):
        sides = ["start"]  # as in 'Plan date'
        kind = "unknown" if kind == "stop" else kind  # 'Failure date' yields to any start
    elif " ".join(words) in _BARE_MOMENTS:
        sides = ["start"]
        kind = "other"
    side = sides[0] if len(sides) == 1 else ""
    return DateHeader(
        side, qualifiers, kind, bool(explicit), "time" in words and "date" not in words
    )
