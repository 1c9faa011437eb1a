"""The vocabulary of values: what a status or a type of stop means, read as a whole phrase.

docs/records.md names its sources. It gives a first guess only, and `mappings` overrules it.
"""

import re
from enum import IntEnum
from typing import NamedTuple

from planlib.cells.reading import FLAGS, as_key
from planlib.files.lists.header_words import words_of


class Sureness(IntEnum):
    """How sure a meaning is. Where a row's cells differ, the surer one counts."""

    NOTHING = 0
    DOUBTFUL = 1  # too unsure to act on
    GUESSED = 2  # from a part of the phrase, or from none of it, so a warning names it
    IMPLIED = 3  # known, but any plain statement overrules it: an order is released, and then done
    KNOWN = 4
    STATED = 5  # in mappings


class Meaning(NamedTuple):
    """What one cell says.

    `word` is a type, a status or "ignore". Or it is "shutdown", "place" or "ship", with `names`.
    """

    word: str = ""
    sureness: Sureness = Sureness.NOTHING
    names: tuple[str, ...] = ()
    header: str = ""  # of the cell's column


_DONE = "completed?|done|finished|closed|executed|abgeschlossen|erledigt|fertig"
_BEGUN = "in ?progress|in process|started|under ?way|ongoing|running|wip|in arbeit|begonnen"
_CANCELLED = "cancell?ed|cancel|deleted|void|voided|rejected|duplicate|storniert|not required"
_NOT_YET = "not|nicht|never|be|to|until|when|once|if"

# SAP lists several codes in one cell, so its codes count anywhere. Its CANC is left out, as in a
# system status that means "capacity not checked".
_STATUSES = (
    ("cancelled", Sureness.KNOWN, rf"(?<!not )(?<!be )\b({_CANCELLED}|dlfl|dlt|ncmp|lövm)\b|^can$"),
    ("cancelled", Sureness.KNOWN, rf"^closed (not ({_DONE}|started)|incomplete|no action)$"),
    ("skipped", Sureness.KNOWN, r"(?<!not )(?<!be )\bskipped\b"),
    ("done", Sureness.KNOWN, r"\b(teco|cnf|clsd|noco|tabg|rück|abgs)\b|^(comp|close|histedit)$"),
    ("done", Sureness.KNOWN, rf"^((work|job|technically|fully|tk|100 %) )?({_DONE})$"),
    ("under way", Sureness.KNOWN, rf"^(work )?({_BEGUN}|inprg|tk active)$"),
    ("under way", Sureness.KNOWN, rf"^(part|partly|partially|nearly|almost|half) ({_DONE})$"),
    ("under way", Sureness.IMPLIED, r"\b(pcnf|trüc|trük)\b|^partially confirmed$"),
    ("not begun", Sureness.IMPLIED, rf"^(not|nicht) (yet )?({_DONE})$|^incomplete$"),
    ("not begun", Sureness.KNOWN, rf"^(not|nicht|never) (yet )?(begun|start|{_BEGUN})$"),
    ("not begun", Sureness.KNOWN, rf"^(yet )?to (be )?(start|do|{_DONE}|{_BEGUN})$"),
    ("not begun", Sureness.KNOWN, r"^(deferred|postponed|missed|future( task)?|tk not start)$"),
    ("not begun", Sureness.IMPLIED, r"\b(crtd|rel|osno|nopr|frei|erof|eröf)\b"),
    ("not begun", Sureness.IMPLIED, r"^(wappr|appr|wsch|wmatl|wpcond|planned|scheduled|open)$"),
    ("not begun", Sureness.IMPLIED, r"^(created|approved|released|pending|overdue|on hold)$"),
    ("not begun", Sureness.IMPLIED, r"^(waiting|awaiting) (on |for |to be )?\w+( cond\w*)?$"),
    ("under way", Sureness.GUESSED, rf"^(work )?({_BEGUN})\b|\b(\d\d? %|part\w*) ({_DONE})"),
    ("done", Sureness.GUESSED, rf"^({_DONE})\b(?! (by|no)\b)"),
    ("not begun", Sureness.GUESSED, rf"\b({_NOT_YET})\b"),
    ("not begun", Sureness.GUESSED, r"^(late|on schedule)$"),  # Project says so of begun work too
    ("done", Sureness.GUESSED, rf"\b({_DONE})$"),
)

_PLANNED = "planned|scheduled|preventive|preventative|routine|geplant"
_UNPLANNED = "unplanned|unscheduled|(un|not|non) (planned|scheduled)|forced|emergency|ungeplant"
_SERVICE = "pm|shutdown|service|inspection|overhaul|wartung"
_FAILURE = "break ?down|failure|fault|trip|corrective|reactive|cm|em|repair|malfunction|störung"
_WAITING = "stand ?by|idle|starved|no (feed|ore|operator|trucks?|demand)|shift change"
_AT_WORK = "running|operating|productive|working|ready|up|uptime"
_NO_FAULT = "process|operating|operational|production|external|weather"
_FILLER = "( (equipment|down|downtime|maintenance|time|stop|stoppage|loss|work|outage|event))*"
_EITHER = f"(({_PLANNED}|{_UNPLANNED}) )?"

# An asset that waits for another has not failed: the simulation finds that time for itself.
_TYPES = (
    ("ignore", Sureness.IMPLIED, rf"^({_AT_WORK})( time)?$"),
    ("idle", Sureness.KNOWN, rf"^{_EITHER}({_NO_FAULT}) (down|downtime|delay|loss|standby)s?$"),
    ("idle", Sureness.KNOWN, rf"^{_EITHER}({_WAITING}|blocked( downstream)?|weather){_FILLER}$"),
    ("planned", Sureness.KNOWN, rf"^({_PLANNED}|{_SERVICE})( ({_SERVICE}|{_FAILURE}))?{_FILLER}$"),
    ("breakdown", Sureness.KNOWN, rf"^({_UNPLANNED})( ({_SERVICE}|{_FAILURE}))?{_FILLER}$"),
    ("idle", Sureness.GUESSED, rf"^(no|not|non) (a )?({_FAILURE})$"),
    ("breakdown", Sureness.KNOWN, rf"^(\w+ )?({_FAILURE})s?{_FILLER}$"),
    ("breakdown", Sureness.GUESSED, rf"\b({_UNPLANNED})\b|^m2$"),  # M2 is SAP's malfunction report
    ("planned", Sureness.GUESSED, rf"\b({_PLANNED})\b"),
    ("breakdown", Sureness.GUESSED, rf"\b({_FAILURE}|fail\w*|parts|spares)\b"),
    ("planned", Sureness.GUESSED, rf"\b({_SERVICE})\b"),
    ("idle", Sureness.GUESSED, rf"\b({_WAITING}|wait(ing)? (for|on))\b|^(delay|{_NO_FAULT})$"),
    ("breakdown", Sureness.DOUBTFUL, r"^[a-z]{0,4} ?\d+[a-z]?$|^[a-z]{1,2}$"),  # a plant's own code
    ("breakdown", Sureness.GUESSED, r""),
)
# Free text that opens so hardly describes a breakdown.
_NO_BREAKDOWN = re.compile(rf"({_PLANNED}|pm|{_WAITING}|wait(ing)? (for|on))\b")
_LONGEST_TYPE = 4  # words
_CODE_IN_FRONT = re.compile(r"^\d+ (?=[^\d%])")  # as in 3000_Scheduled_Maintenance

_PERCENTAGE = re.compile(r"(\d+(?:[.,]\d+)?) ?(%)?")
_TICKS = FLAGS | {"x": True, "ja": True, "nein": False}
# What a tick says under each header, and what a "no" says.
_FLAGS = {
    rf"({_PLANNED}|pm){_FILLER}": ("planned", "breakdown"),
    rf"(unplanned|unscheduled|forced){_FILLER}": ("breakdown", "planned"),
    "breakdown|failure|ausfall": ("breakdown", "ignore"),
    "idle|standby": ("idle", ""),
    "downtime|(equipment|machine|asset) (down|stopped)": ("", "ignore"),
    f"{_CANCELLED}|deletion|excluded?": ("cancelled", ""),
    _DONE: ("done", "not begun"),
}
_AROUND_A_FLAG = re.compile(r"^(is|was) | (flag|indicator|y n|yes no)$")


def _first_fit(phrase: str, rules: tuple[tuple[str, Sureness, str], ...]) -> Meaning:
    fitting = (Meaning(word, sureness) for word, sureness, it in rules if re.search(it, phrase))
    return next(fitting, Meaning("", Sureness.DOUBTFUL))


def _phrase(text: str) -> str:
    return _CODE_IN_FRONT.sub("", " ".join(words_of(text)))


def status_in(text: str) -> Meaning:
    """Return whether a status says done, under way, not begun, cancelled or skipped."""
    return _first_fit(_phrase(text), _STATUSES)


def type_in(text: str) -> Meaning:
    """Return whether a type of stop says breakdown, planned or idle, or is no stop at all."""
    return _first_fit(_phrase(text), _TYPES)


def type_in_free_text(text: str) -> Meaning:
    """Return what a description says of its stop's type, which is mostly nothing."""
    phrase = _phrase(text)
    opens_otherwise = _NO_BREAKDOWN.match(phrase)
    if phrase.count(" ") >= _LONGEST_TYPE and not opens_otherwise:
        return Meaning()
    meaning = _first_fit(phrase, _TYPES)
    if meaning.sureness == Sureness.KNOWN:
        return meaning._replace(sureness=Sureness.IMPLIED)
    if meaning.word != "breakdown" and opens_otherwise:
        return meaning._replace(sureness=Sureness.DOUBTFUL)
    return Meaning()


def share_done_in(cell: object, is_whole: bool) -> Meaning | None:
    """Return what a percentage says, or None if the cell is none. `is_whole` reads 1 as 100%."""
    match = _PERCENTAGE.fullmatch(str(cell).strip())
    if not match:
        return None
    share = float(match[1].replace(",", "."))
    if share >= 100 or (share == 1 and is_whole and not match[2]):
        return Meaning("done", Sureness.KNOWN)
    return Meaning("under way" if share else "not begun", Sureness.IMPLIED)


def tick_in(cell: object) -> bool | None:
    """Return whether a cell says yes or no, or None if it says neither."""
    return _TICKS.get(as_key(str(cell)))


def flag_words(header: str) -> tuple[str, str] | None:
    """Return what yes and no mean under a header such as 'Planned?', or None if it is no flag."""
    phrase = _AROUND_A_FLAG.sub("", _phrase(header))
    return next((words for it, words in _FLAGS.items() if re.fullmatch(it, phrase)), None)


def flag_in(cell: object, yes: str, no: str) -> Meaning:
    """Return what a cell says under a flag, given what its yes and its no mean."""
    if cell is None:  # SAP leaves its Breakdown empty for a fault that stopped nothing
        return Meaning(no, Sureness.KNOWN) if (yes, no) == ("breakdown", "ignore") else Meaning()
    word = yes if tick_in(cell) else no
    if not word:
        return Meaning()
    return Meaning(word, Sureness.IMPLIED if word == "not begun" else Sureness.KNOWN)
