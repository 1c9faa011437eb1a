"""Every table and column, defined once. Validation, workbooks and the reference page derive from this."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal

from planlib.errors import near_miss

FORMAT = 2  # the newest; `versions.py` says what each one added

MAX_DAYS = 3_660
MAX_OPERATIONS = 20_000
MAX_LINK_DAYS = 5_000_000
MAX_PAIRS = 25_000_000
MAX_ROWS = 100_000
MAX_COLUMNS = 200
MAX_FILE_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_YAML_VALUES = 2_000_000
MAX_NUMBER = 1e18
MAX_STARTS = 75_000_000  # operations times periods

ALL = "all"
GRADE = "grade"  # a measure in the user's own unit, which is never converted
HOURS_IN_A_PERIOD = (1, 2, 3, 4, 6, 8, 12, 24)
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
ABOVE_ZERO = 1e-3  # days

Kind = Literal[
    "text", "list", "number", "whole", "length", "day", "date", "flag", "choice", "shares", "weekdays", "any"
]
FIGURES = ("number", "whole", "length")


# Format 1 gained these after its first release, so a site of that format may have its own of the same name.
LATE_NAMES = frozenset(
    {"settings.period", "shutdowns.every_from", "shutdowns.start_on", "impacts.ramp_up", "grades", "blends"}
)
_LATE_WORDS = {name.rpartition(".")[2] for name in LATE_NAMES}
_ALL_BUT_THE_SAME = 0.9  # so that a user's "start" or "trades" is not taken for one of them


def misspelt(word: str, known: Collection[str], cutoff: float = 0.75) -> str | None:
    """The table or column that this name was surely meant to be."""
    first = near_miss(word, (name for name in known if name not in _LATE_WORDS), cutoff)
    return first or near_miss(word, _LATE_WORDS.intersection(known), _ALL_BUT_THE_SAME)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    about: str
    default: Any = None
    required: bool = False
    least: float = 0
    most: float = MAX_NUMBER
    choices: tuple[str, ...] = ()  # also the words that a figure may be instead
    refers: tuple[str, ...] = ()  # tables whose names this column uses
    measure: str = ""  # of a number that has a unit: one of units.MEASURES
    is_ratio: bool = False  # of two amounts, so that 20% is 0.2
    takes_portion: bool = False  # whether it may be a percentage of another cell
    aliases: tuple[str, ...] = ()  # other programs' headers for it, the likeliest first


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: dict[str, Column]
    required: bool = False

    @property
    def is_settings(self) -> bool:
        return self.name == "settings"

    def is_nearly(self, header: str) -> bool:
        """Whether this looks like one of the columns, misspelt."""
        return header.casefold() not in self.columns and misspelt(header, self.columns) is not None


def table(name: str, about: str, *columns: Column, required: bool = False) -> Table:
    return Table(name, about, {column.name: column for column in columns}, required)


def _name(about: str) -> Column:
    return Column("name", "text", about, required=True)


def _uses(name: str, about: str, *tables: str, kind: Kind = "text") -> Column:
    return Column(name, kind, about, required=True, refers=tables)


def _signed(name: str, about: str, default: int | None = None) -> Column:
    return Column(name, "length", about, default, least=-1e6, most=1e6, measure="days")


def _span(
    name: str, about: str, default: int | None = None, least: float = ABOVE_ZERO, required: bool = False
) -> Column:
    return Column(name, "length", about, default, required, least, most=1e6, measure="days")


def _choice(name: str, about: str, *choices: str, default: str | None = None, required: bool = False) -> Column:
    return Column(name, "choice", about, default, required, choices=choices)


_SHUTDOWN = _uses("shutdown", "A shutdown, or name#2 for its second operation only.", "shutdowns")
_OTHERS = _uses("others", "The other shutdowns.", "shutdowns", kind="list")
_FROM = Column("from", "day", "First day of the range. Empty is the start of the horizon.")
_TO = Column("to", "day", "Last day of the range. Empty is the end of the horizon.")

PROFILE_ATTRIBUTES = {
    "capacity": ("links", "crews"),
    "price": ("links",),
    "max_inflow": ("nodes",),
    "minimum": ("stockpiles",),
    "live_capacity": ("stockpiles",),
    "overstock_capacity": ("stockpiles",),
}

SETTINGS = table(
    "settings",
    "The horizon and site-wide switches.",
    Column("format", "whole", f"Version of this file format. The newest is {FORMAT}.", 1, least=1),
    Column("name", "text", "The site's name in reports."),
    Column("days", "whole", "Length of the horizon.", required=True, least=1, most=MAX_DAYS, measure="days"),
    Column("start_date", "date", "The date of day 1. With it, any day may be written as a date."),
    _span("period", "The step of the calendar: 1d, or hours that divide 24, such as 12h.", 1),
    Column("unit", "text", "Unit of flow and stock, such as kt.", "t"),
    Column("resource_budget", "number", "Cap on the summed resources of all modular operations."),
    Column("stock_covers_outflow", "flag", "A pile ends each period with at least that period's outflow.", True),
    Column("finish_within_horizon", "flag", "Every operation ends by the last day.", True),
    _choice("objective", "What the plan maximises.", "tonnes", "money", default="tonnes"),
    Column("currency", "text", "Unit of prices and costs, such as k$.", "$"),
    Column("discount_rate", "number", "Per 365 days, such as 8%. Money only.", 0.0, most=1, measure="share"),
    _choice("date_order", "How to read a date such as 03/04/2027.", "day-first", "month-first"),
    _choice("decimal_mark", "How to read a number such as 1,234.", "point", "comma"),
    Column("encoding", "text", "Code page of CSV files that are not Unicode, such as cp1250."),
    required=True,
)

_TABLES = (
    SETTINGS,
    table(
        "nodes",
        "The places that material passes through. Flow into sinks is throughput.",
        _name("Unique among nodes and links."),
        _choice(
            "kind",
            "A source supplies without limit, an asset passes on all that it takes, a stockpile stores. "
            "Waste takes anything, as a sink does, but is not throughput.",
            *("source", "asset", "stockpile", "sink", "waste"),
            required=True,
        ),
        Column("max_inflow", "number", "Most that may enter per day. Empty is unlimited.", measure="rate"),
        Column("subsystem", "text", "Groups the node in reports."),
        Column("ref", "text", "A label for reports."),
        required=True,
    ),
    table(
        "stockpiles",
        "Limits of the nodes whose kind is stockpile.",
        _uses("name", "A node of kind stockpile.", "nodes"),
        Column("initial", "number", "Level before day 1.", 0.0, measure="amount"),
        Column("minimum", "number", "Lowest level at the end of any period.", 0.0, measure="amount"),
        Column(
            "live_capacity", "number", "Level above which stock is overstock. Empty is unlimited.", measure="amount"
        ),
        Column("overstock_capacity", "number", "Room above the live capacity.", 0.0, measure="amount"),
        Column("overstock_penalty", "number", "Throughput charged per unit of overstock per day.", 1.0, is_ratio=True),
        Column("final_minimum", "number", "Lowest level on the last day.", measure="amount"),
        Column("holding_cost", "number", "Money per unit of stock per day.", 0.0, measure="price per day"),
        Column("recovery_cost", "number", "Money per unit moved into overstock, charged once.", 0.0, measure="price"),
    ),
    table(
        "links",
        "Conveyors, tracks and pipes. Cycles and parallel links are allowed.",
        _uses("from", "The node that it leaves.", "nodes"),
        _uses("to", "The node that it enters.", "nodes"),
        Column("capacity", "number", "Most flow per day. Empty is unlimited.", measure="rate"),
        Column("name", "text", "Needed only where another table names this link."),
        Column(
            "price", "number", "Money per unit carried. Negative is a cost.", 0.0, least=-MAX_NUMBER, measure="price"
        ),
        required=True,
    ),
    table(
        "splits",
        "Fixed shares of a node's outflow. A node's rows cover all of its successors and sum to 1.",
        _uses("node", "The node whose outflow is split.", "nodes"),
        _uses("to", "The successors that take this share together.", "nodes", kind="list"),
        Column("share", "number", "From 0 to 1, or a percentage.", required=True, most=1, measure="share"),
    ),
    table(
        "shared_outflows",
        "Equipment that serves several nodes.",
        _uses("nodes", "The nodes that share it.", "nodes", kind="list"),
        Column("capacity", "number", "Cap on their summed outflow per day. Empty is unlimited.", measure="rate"),
    ),
    table(
        "shutdowns",
        "Each is a series of operations that run in order and never overlap one another.",
        _name("Unique among shutdowns."),
        _span("duration", "Of each operation, such as 3 or 36h.", required=True),
        _choice("kind", "Majors stand outside the resource budget.", "modular", "major", default="modular"),
        Column(
            "count",
            "whole",
            "Number of operations; all for one per due day; 0 for none.",
            1,
            most=MAX_OPERATIONS,
            choices=(ALL,),
        ),
        _span("every", "From one start to the next, such as 42, 6 weeks, 3 months or 1 year."),
        replace(
            _span("tolerance", "By how much a start may be early or late. 10% is that share of every.", 0, least=0),
            takes_portion=True,
        ),
        Column("earliest", "day", "No operation starts before this day."),
        Column("latest", "day", "No operation starts after this day."),
        Column("resources", "number", "Counted against the budget, per operation.", 0.0),
        Column("last_start", "day", "Start of the last operation before the horizon (day 0 or earlier)."),
        Column("cost", "number", "Money per operation, paid on its first day.", 0.0, measure="money"),
        Column(
            "delay_cost",
            "number",
            "Money per day that an operation starts after it is due.",
            0.0,
            measure="money per day",
        ),
        Column("due", "day", "When the first operation is due. Empty is last_start plus every."),
        _span("duration_low", "Shortest likely duration, for the overrun study."),
        _span("duration_high", "Longest likely duration, for the overrun study."),
        _choice(
            "every_from",
            "Measure each interval from the last start, or keep to fixed due days.",
            "start",
            "due",
            default="start",
        ),
        Column("start_on", "weekdays", "The weekdays on which an operation may start, such as Mon; Tue or Mon-Thu."),
        required=True,
    ),
    table(
        "occurrences",
        "Overrides for one operation.",
        _uses("shutdown", "The operation, as name#2.", "shutdowns"),
        _span("duration", "Its own duration."),
        Column("resources", "number", "Its own resources."),
        Column("start", "day", "Pins its start."),
    ),
    table(
        "impacts",
        "Capacity lost while a shutdown runs. Where several apply to a link, the largest loss counts.",
        _SHUTDOWN,
        _uses(
            "at", "Links, or nodes (meaning every link into them, and their max_inflow).", "nodes", "links", kind="list"
        ),
        Column("loss", "number", "Share of capacity lost: 1 is a full stop.", 1.0, most=1, measure="share"),
        Column(
            "ramp_up",
            "shares",
            "Losses on the days after it ends, one a day, such as 60%; 20%.",
            most=1,
            measure="share",
        ),
    ),
    table(
        "windows",
        "An operation that has windows starts in one of them.",
        _SHUTDOWN,
        Column("earliest", "day", "First start allowed. Empty is open."),
        Column("latest", "day", "Last start allowed. Empty is open."),
    ),
    table(
        "blackouts",
        "No day of the operation lies in the range.",
        Column("shutdown", "text", "A shutdown or operation. Empty is all of them.", refers=("shutdowns",)),
        _FROM,
        _TO,
    ),
    table(
        "gaps",
        "Start of second minus start of first. Two series pair up in order and need equal counts.",
        _uses("first", "A shutdown or operation.", "shutdowns"),
        _uses("second", "A shutdown or operation.", "shutdowns"),
        _signed("min", "Fewest days. Empty is open."),
        _signed("max", "Most days. Empty is open."),
    ),
    table("no_overlaps", "No operation of the shutdown shares a day with one of the others.", _SHUTDOWN, _OTHERS),
    table(
        "alignments",
        "For each operation starting on day d, how many of the others start from d - before to d + after.",
        _SHUTDOWN,
        _OTHERS,
        _signed("before", "Days before. May be negative.", 0),
        _signed("after", "Days after. May be negative.", 0),
        Column("at_least", "whole", "Fewest starts; never more than the others have operations.", most=1e6),
        Column("at_most", "whole", "Most starts.", most=1e6),
    ),
    table(
        "profiles",
        "Replaces a value over a range of days. Later rows win.",
        _uses("item", "A link, node, stockpile or crew.", "nodes", "links", "crews"),
        _choice("attribute", "The column to replace.", *PROFILE_ATTRIBUTES, required=True),
        _FROM,
        _TO,
        Column(
            "value",
            "number",
            "The new value. 85% is that share of the item's own. An empty capacity is unlimited.",
            least=-MAX_NUMBER,
            measure="rate",
            takes_portion=True,
        ),
    ),
    table(
        "crews",
        "People, cranes or camp beds.",
        _name("Unique among crews."),
        Column("capacity", "number", "Available each day. Empty is unlimited."),
    ),
    table(
        "crew_needs",
        "What an operation holds on each of its days. Rows add up.",
        _SHUTDOWN,
        _uses("crew", "A crew.", "crews"),
        Column("amount", "number", "How much of it.", required=True),
    ),
    table(
        "shipments",
        "A link with shipments carries nothing else.",
        _name("Unique among shipments."),
        _uses("link", "The named link that loads it.", "links"),
        Column("earliest", "day", "First day of loading. Empty is open."),
        Column("latest", "day", "Last day of loading. Empty is open."),
        Column("quantity", "number", "Most that it loads.", required=True, measure="amount"),
        Column("shortfall_penalty", "number", "Throughput charged per unit short.", 0.0, is_ratio=True),
        Column("shortfall_cost", "number", "Money per unit short, paid on its last day.", 0.0, measure="price"),
    ),
    table(
        "grades",
        "Fixed grades. A link without one takes the grade of its node's inflows, where they all agree.",
        _uses("item", "A link, or a node (meaning every link out of it).", "nodes", "links"),
        Column("quality", "text", "What is measured, such as Fe.", required=True),
        Column("value", "number", "The grade. 62% reads as 62.", required=True, measure=GRADE),
    ),
    table(
        "blends",
        "In each period, the flow-weighted mean grade into a node lies in the range.",
        _uses("node", "Where the ores meet.", "nodes"),
        Column("quality", "text", "A quality in grades.", required=True),
        Column("min", "number", "Lowest grade. Empty is open.", measure=GRADE),
        Column("max", "number", "Highest grade. Empty is open.", measure=GRADE),
    ),
)

TABLES = {definition.name: definition for definition in _TABLES}


def _listed(name: str, kind: Kind, aliases: str = "", **more: Any) -> Column:
    return Column(name, kind, "", aliases=tuple(filter(None, aliases.split(", "))), **more)


# Aliases are those of Microsoft Project, Primavera P6 and SAP, in English and German.
PLAN = table(
    "plan",
    "A row per operation.",
    _listed(
        "shutdown",
        "text",
        "task name, activity name, name, task, activity, description, order description, short text, opr short text, "
        "operation short text, maintenance item description, subject, title, vorgangsname, kurztext, beschreibung",
        required=True,
    ),
    _listed("occurrence", "whole", least=1, most=1e6),
    _listed("start_day", "day"),
    _listed(
        "start_date",
        "day",
        "start, current start, forecast start, revised start, "
        "bas start date, basic start date, basic start, bsc start, planned start, planned start date, "
        "scheduled start, sched start, scheduled start date, early start, earliest start, earl start date, plan date, "
        "planned date, target start date, baseline start, bl project start, anfang, eckstarttermin, eckstart",
    ),
    _listed("start_time", "any", "bas start time, basic start time, sched start time, scheduled start time"),
    # The next three are only compared with the site's duration.
    _listed("end_day", "day"),
    _listed(
        "end_date",
        "day",
        "finish, finish date, end, basic fin date, basic finish date, basic finish, basic fin, bas finish date, "
        "planned finish, planned finish date, scheduled finish, sched finish, scheduled finish date, early finish, "
        "earliest finish, target end date, baseline finish, bl project finish, ende, eckendtermin, eckende",
    ),
    _listed(
        "duration",
        "number",
        "original duration, planned duration, at completion duration, normal duration, dauer",
        measure="days",
    ),
    _listed("end_time", "any", "finish time, basic fin time, basic finish time, sched finish time"),
    _listed("summary", "flag", "sammelvorgang"),
    _listed("milestone", "flag", "meilenstein"),
    _listed("active", "flag", "aktiv"),
    *(_listed(name, "any") for name in ("kind", "subsystem", "days_after_due")),  # written for people
)

LEVELS = table(
    "levels",
    "Measured stock at the end of a day.",
    Column("stockpile", "text", "The stockpile's name.", required=True),
    Column("level", "number", "Its measured level.", required=True, measure="amount"),
)
