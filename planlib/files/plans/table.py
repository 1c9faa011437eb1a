"""The columns of a plan, with the headers that other planning programs give them."""

from typing import Any

from planlib.site.cells.columns import Column, Kind, table


def list_column(name: str, kind: Kind, aliases: str = "", **more: Any) -> Column:
    """Return a column of a list. `aliases` has other programs' headers, with commas between."""
    return Column(name, kind, "", aliases=tuple(filter(None, aliases.split(", "))), **more)


# Aliases are those of Microsoft Project, Primavera P6 and SAP, in English and German.
PLAN = table(
    "plan",
    "A row per operation.",
    list_column(
        "shutdown",
        "text",
        "task name, activity name, name, task, activity, description, order description, "
        "short text, opr short text, operation short text, maintenance item description, subject,"
        " title, vorgangsname, kurztext, beschreibung",
        required=True,
    ),
    list_column("occurrence", "whole", least=1, most=1e6),
    list_column("start_day", "day"),
    list_column(
        "start_date",
        "day",
        "start, current start, forecast start, revised start, bas start date, basic start date, "
        "basic start, bsc start, planned start, planned start date, scheduled start, sched start,"
        " scheduled start date, early start, earliest start, earl start date, plan date, "
        "planned date, target start date, baseline start, bl project start, anfang, "
        "eckstarttermin, eckstart",
    ),
    list_column(
        "start_time",
        "any",
        "bas start time, basic start time, sched start time, scheduled start time",
    ),
    # The next three are only compared with the site's duration.
    list_column("end_day", "day"),
    list_column(
        "end_date",
        "day",
        "finish, finish date, end, basic fin date, basic finish date, basic finish, basic fin, "
        "bas finish date, planned finish, planned finish date, scheduled finish, sched finish, "
        "scheduled finish date, early finish, earliest finish, target end date, baseline finish, "
        "bl project finish, ende, eckendtermin, eckende",
    ),
    list_column(
        "duration",
        "number",
        "original duration, planned duration, at completion duration, normal duration, dauer",
        measure="days",
    ),
    list_column(
        "end_time", "any", "finish time, basic fin time, basic finish time, sched finish time"
    ),
    list_column("summary", "flag", "sammelvorgang"),
    list_column("milestone", "flag", "meilenstein"),
    list_column("active", "flag", "aktiv"),
    # planlib writes these for people, and does not read them back.
    *(list_column(name, "any") for name in ("kind", "subsystem", "days_after_due", "life_used")),
)
