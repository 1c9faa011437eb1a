"""A plan as Project XML, with a calendar that works round the clock.

Fields keep the order of Microsoft's schema.
"""

import re
from xml.etree import ElementTree

from planlib.cells.units import money_multiple
from planlib.files.provenance import BLANK_SEAL
from planlib.results.plan_table import spells_of
from planlib.results.result import Result
from planlib.site.operations import Key, Spell, label_of
from planlib.site.rules.crews import crew_needs_of
from planlib.site.rules.gaps import pairs_of
from planlib.site.rules.profiles import by_period
from planlib.site.site import Site

# These are the schema's codes and units.
_MUST_START_ON = 2
_PAID_AT_START = 1
_LINK_TYPES = {"end": 1, "start": 3}  # finish to start, and start to start
_TENTHS_OF_A_MINUTE = 14_400  # in a day
_CENTS = 100


def _element(parent: ElementTree.Element, tag: str, **children: object) -> ElementTree.Element:
    """Add an element, with a child for each value that is not None."""
    element = ElementTree.SubElement(parent, tag)
    for name, text in children.items():
        if text is not None:
            ElementTree.SubElement(element, name).text = str(text)
    return element


def _currency_code(site: Site) -> str:
    currency = site.settings.currency
    if code := re.search("[A-Z]{3}", currency):
        return code[0]
    return next(
        (code for sign, code in (("€", "EUR"), ("£", "GBP"), ("A$", "AUD")) if sign in currency),
        "USD",
    )


def _hours(site: Site, periods: float) -> str:
    hours, minutes = divmod(round(1440 * periods / site.horizon.per_day), 60)
    return f"PT{hours}H{minutes}M0S"


def _length_format(site: Site) -> int:
    return 7 if site.horizon.per_day == 1 else 5  # days, or hours


def _add_task(tasks: ElementTree.Element, site: Site, key: Key, spell: Spell) -> None:
    start, finish = (site.horizon.moment(period).isoformat() for period in spell)
    length = spell.stop - spell.start
    has_begun = key in site.begun
    worked = min(max(-spell.start, 0), length) if has_begun else 0
    (costs,) = by_period(site.tables, site.horizon, [site.shutdown(key[0])], "cost")
    cost = costs[min(max(spell.start, 0), site.periods - 1)] * money_multiple(
        site.settings.currency
    )
    _element(
        tasks,
        "Task",
        UID=len(tasks) + 1,
        ID=len(tasks) + 1,
        Name=label_of(key),
        OutlineLevel=1,
        Start=start,
        Finish=finish,
        Duration=_hours(site, length),
        DurationFormat=_length_format(site),
        FixedCost=round(_CENTS * cost),
        FixedCostAccrual=_PAID_AT_START,
        PercentComplete=100 * worked // length,
        ActualStart=start if has_begun else None,
        ActualFinish=finish if worked == length else None,
        ActualDuration=_hours(site, worked),
        RemainingDuration=_hours(site, length - worked),
        ConstraintType=_MUST_START_ON,
        ConstraintDate=start,
    )


def _add_links(tasks: ElementTree.Element, site: Site, numbers: dict[Key, int]) -> None:
    """Link the tasks that a gap keeps apart. A link has no upper limit, so it takes the `min`."""
    linked = set[frozenset[Key]]()
    for row in site.tables.gaps:
        least, _ = site.horizon.between(row.min, row.max)
        for first, second in pairs_of(site, row) if least is not None else ():
            pair = frozenset((first, second))
            if first != second and pair <= numbers.keys() and pair not in linked:
                linked.add(pair)
                _element(
                    tasks[numbers[second] - 1],
                    "PredecessorLink",
                    PredecessorUID=numbers[first],
                    Type=_LINK_TYPES[row.measured_from],
                    LinkLag=(least or 0) * _TENTHS_OF_A_MINUTE // site.horizon.per_day,
                    LagFormat=_length_format(site),
                )


def _add_crews(project: ElementTree.Element, site: Site, spells: dict[Key, Spell]) -> None:
    needs = [
        (task, spell, *need)
        for task, (key, spell) in enumerate(spells.items(), 1)
        for need in crew_needs_of(site, key).items()
    ]
    if not needs:  # the schema allows no empty list of either
        return
    resources = _element(project, "Resources")
    numbers = {row.name: number for number, row in enumerate(site.tables.crews, 1)}
    for row in site.tables.crews:
        number = numbers[row.name]
        _element(resources, "Resource", UID=number, ID=number, Name=row.name, MaxUnits=row.capacity)
    assignments = _element(project, "Assignments")
    for number, (task, spell, crew, need) in enumerate(needs, 1):
        _element(
            assignments,
            "Assignment",
            UID=number,
            TaskUID=task,
            ResourceUID=numbers[crew],
            Finish=site.horizon.moment(spell.stop).isoformat(),
            Start=site.horizon.moment(spell.start).isoformat(),
            Units=need,
            Work=_hours(site, need * (spell.stop - spell.start)),
        )


def as_project(result: Result) -> bytes:
    """Return the plan's tasks, with their crews, costs, gaps and any actual dates."""
    site = result.site
    project = _element(
        ElementTree.Element("root"),
        "Project",
        SaveVersion=14,  # Project 2010, whose schema later versions read
        Title=site.name,
        ScheduleFromStart=1,
        StartDate=site.horizon.moment(site.horizon.index(1)).isoformat(),
        CurrencyCode=_currency_code(site),
        CalendarUID=1,
        DefaultStartTime=site.horizon.clock(0).isoformat(),
        MinutesPerDay=1440,
        MinutesPerWeek=10080,
    )
    project.set("xmlns", "http://schemas.microsoft.com/project")
    calendars = _element(project, "Calendars")
    calendar = _element(calendars, "Calendar", UID=1, Name="24 Hours", IsBaseCalendar=1)
    week = _element(calendar, "WeekDays")
    for weekday in range(1, 8):
        day = _element(week, "WeekDay", DayType=weekday, DayWorking=1)
        _element(
            _element(day, "WorkingTimes"), "WorkingTime", FromTime="00:00:00", ToTime="00:00:00"
        )
    spells = spells_of(site, result.require_plan())
    tasks = _element(project, "Tasks")
    for key, spell in spells.items():
        _add_task(tasks, site, key, spell)
    _add_links(tasks, site, {key: number for number, key in enumerate(spells, 1)})
    _add_crews(project, site, spells)
    project.append(ElementTree.Comment(BLANK_SEAL))
    ElementTree.indent(project)
    return bytes(ElementTree.tostring(project, encoding="utf-8", xml_declaration=True))
