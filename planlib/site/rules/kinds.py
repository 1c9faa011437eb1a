"""Every kind of rule, and the steps that run through them all."""

from collections.abc import Mapping

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.site.operations import Key, Workload
from planlib.site.rules.alignments import Alignments
from planlib.site.rules.base import FlowRule, RuleKind, TimingRule
from planlib.site.rules.blackouts import Blackouts
from planlib.site.rules.blends import Blends
from planlib.site.rules.breakdowns import Breakdowns
from planlib.site.rules.budget import Budgets
from planlib.site.rules.calendar import Calendar, within_limits
from planlib.site.rules.crews import Crews
from planlib.site.rules.gaps import Gaps
from planlib.site.rules.history import History
from planlib.site.rules.impacts import Impacts
from planlib.site.rules.intervals import Intervals
from planlib.site.rules.mappings import Mappings
from planlib.site.rules.meters import Meters
from planlib.site.rules.nesting import Nesting
from planlib.site.rules.no_overlaps import NoOverlaps
from planlib.site.rules.notice import Notice
from planlib.site.rules.pins import Pins
from planlib.site.rules.plant import Plant
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.products import Products
from planlib.site.rules.profiles import Profiles
from planlib.site.rules.scope import Scope
from planlib.site.rules.shared_outflows import SharedOutflows
from planlib.site.rules.shipments import Ships
from planlib.site.rules.shutdowns import Shutdowns
from planlib.site.rules.splits import Splits
from planlib.site.rules.timeline import Timeline, Violation
from planlib.site.rules.windows import Windows
from planlib.tables.tables import Tables

# Broken rules are listed in this order.
KINDS: tuple[RuleKind, ...] = (
    Plant(),
    Splits(),
    Products(),
    SharedOutflows(),
    Shutdowns(),
    Pins(),
    Intervals(),
    Meters(),
    Nesting(),
    Impacts(),
    Windows(),
    Blackouts(),
    Gaps(),
    NoOverlaps(),
    Alignments(),
    Profiles(),
    Crews(),
    Scope(),
    Budgets(),
    Ships(),
    Blends(),
    Breakdowns(),
    Mappings(),
    History(),
    Notice(),
)
TIMING_RULES = [kind for kind in KINDS if isinstance(kind, TimingRule)]
FLOW_RULES = [kind for kind in KINDS if isinstance(kind, FlowRule)]
KIND_OF_TABLE = {table: kind for kind in KINDS for table in kind.tables}


def calendar_of(
    tables: Tables, horizon: Horizon, named: Mapping[str, list[int]], duration: Array
) -> Calendar:
    """Return the open starts and the deadlines of these operations."""
    calendar = Calendar(tables, horizon, named, duration)
    for kind in TIMING_RULES:
        kind.close_starts(calendar)
    return calendar


def open_starts(
    tables: Tables, horizon: Horizon, named: Mapping[str, list[int]], duration: Array
) -> Array:
    """Return operations x periods: whether the calendar lets each operation start then."""
    calendar = calendar_of(tables, horizon, named, duration)
    return within_limits(calendar.open, calendar.deadlines)


def lower_timing(work: Workload) -> Primitives:
    """Return all the timing rules as the solvers' primitives."""
    calendar = calendar_of(work.tables, work.horizon, work.named, work.durations)
    primitives = Primitives(work, calendar.open, calendar.deadlines)
    for kind in TIMING_RULES:
        kind.lower(work, primitives)
    return primitives


def timeline_of(
    work: Workload, plan: Mapping[Key, float], durations: Mapping[Key, int]
) -> Timeline:
    """Return a plan as the rule check sees it."""
    return Timeline(work, plan, durations, [kind.check_calendar for kind in TIMING_RULES])


def _violations(
    work: Workload, plan: Mapping[Key, float], durations: Mapping[Key, int], conceded: bool
) -> list[Violation]:
    timeline = timeline_of(work, plan, durations)
    found = (violation for kind in TIMING_RULES for violation in kind.check(timeline))
    return [violation for violation in found if timeline.is_conceded(violation) == conceded]


def broken_rules(
    work: Workload, plan: Mapping[Key, float], durations: Mapping[Key, int] | None = None
) -> list[Violation]:
    """Return every timing rule that the plan breaks, perhaps with other durations, in periods."""
    return _violations(work, plan, durations or {}, conceded=False)


def limits_passed(work: Workload, plan: Mapping[Key, float]) -> list[Violation]:
    """Return the limits that the plan passes because the past leaves none that keeps them all."""
    return _violations(work, plan, {}, conceded=True)
