"""Why one operation is where it is, in words and in a figure."""

import numpy as np
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from planlib.arrays import runs
from planlib.report.figures.theme import (
    BLUE,
    INK,
    PALETTE,
    canvas,
    figure,
    legend_above,
    on_calendar,
    short,
    thousands,
    time_axis,
)
from planlib.report.html import Html, counted, number, paragraph, when
from planlib.site.plan import start_indices
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site
from planlib.studies.what_if.why import Reasons, Why
from planlib.wording import listed

_MOST_NAMED = 3
_RULES = {name: kind.phrase for name, kind in KIND_OF_TABLE.items()}
_RULES |= {"constraints": "an own constraint", "freeze_until": "the past"}
_HATCHES = ("//", "\\\\", "..", "xx", "--", "||")


def _few(names: list[str] | tuple[str, ...]) -> str:
    return listed([*names[:_MOST_NAMED], *[f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)])


def stop_name(site: Site, op: int, tied: int) -> str:
    return site.operations[op].label + f" with {counted(tied, 'operation')} tied to it" * bool(tied)


def _rule(broken: tuple[Violation, ...], own: set[str]) -> str:
    rule = broken[0]
    others = [label for name, k in rule.operations if (label := f"{name}#{k}") not in own]
    words = "its interval" if rule.place.table == "shutdowns" and others else _RULES.get(rule.place.table, "a rule")
    row = f" ({rule.place.table}, row {rule.place.row})" if rule.place.row else ""
    return f"{words}{f' with {_few(others)}' if others else ''}{row}"


def _cause(found: Reasons) -> str:
    site = found.result.site
    text = ""
    if found.shelters:
        names = _few([site.operations[op].label for op in found.shelters])
        how = "shelters under" if 2 * found.sheltered >= found.cost else "shares shelter with"
        text = f"It {how} {names}, which saves {number(found.sheltered)} {site.objective_unit}. "
    piles = [
        f"{_few(names)} run{'s' * (len(names) == 1)} {state}"
        for names, state in ((found.full, "full"), (found.empty, "empty"))
        if names
    ]
    return text + (f"While it lasts, {', and '.join(piles)}." if piles else "")


def _leeway(found: Reasons, start: int) -> str:
    site = found.result.site
    own = {site.operations[op].label for op in found.members}
    if found.run is None:
        return f"As planned it breaks a rule. {' '.join(map(str, found.before))}"
    first, last = found.run
    before, after = (_rule(broken, own) if broken else "the horizon" for broken in (found.before, found.after))
    if first == last:
        return f"It cannot move alone: it is held by {listed(dict.fromkeys((before, after)))}."
    held = f"held at both ends by {before}" if before == after else f"held before by {before} and after by {after}"
    text = f"It could start from {when(site.horizon, first)} to {when(site.horizon, last)}, {held}. "
    others = {day: found.changes[day] for day in found.changes if first <= day <= last and day != start}
    there = "there" if len(others) == last - first else "nearby"
    priced = {day: change for day, change in others.items() if not np.isnan(change)}
    if not priced:
        return f"{text}No other start {there} meets the stock limits."
    day = max(priced, key=lambda day: (priced[day], -abs(day - start)))
    if priced[day] > 0:
        return f"{text}Starting on {when(site.horizon, day)} would gain {number(priced[day])} {site.objective_unit}."
    if priced[day] < 0:
        return f"{text}Any other start {there} loses at least {number(-priced[day])} {site.objective_unit}."
    equal = sum(change == 0 for change in priced.values())
    return text + (
        f"Every start {there} is as good."
        if equal == len(others)
        else f"Of the other starts {there}, {equal} {'is' if equal == 1 else 'are'} as good."
    )


def sentences(found: Reasons) -> tuple[str, str]:
    """When it starts and what it costs; and why."""
    site = found.result.site
    start = int(start_indices(site, found.result.require_plan())[found.op])
    cost = "nothing" if found.cost == 0 else f"{number(found.cost)} {site.objective_unit}"
    opening = f"{stop_name(site, found.op, len(found.members) - 1)} starts on {when(site.horizon, start)}"
    opening += ", in a plan that no flow fits." if np.isnan(found.cost) else f" and costs {cost}."
    return opening, f"{_cause(found).strip()} {_leeway(found, start)}".strip()


@figure
def _by_start(why: Why) -> Figure:
    """The objective at each start of one operation, with the starts that a rule forbids."""
    result, rows = why.reasons.result, why.table
    site, operation = result.site, result.site.operations[why.reasons.op]
    drawn, (axes,) = canvas(3.8)
    x, step, free = on_calendar(site, rows.start_day), 1 / site.horizon.per_day, rows.rule == ""
    for k, rule in enumerate(rows.rule[~free].unique()):
        look = {
            "facecolor": PALETTE[1 + k % 9] + "30",
            "edgecolor": PALETTE[1 + k % 9] + "80",
            "hatch": _HATCHES[k % 6],
        }
        spans = [(x[first] - step / 2, (stop - first) * step) for first, stop in runs((rows.rule == rule).to_numpy())]
        axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0, label=f"forbidden by {rule}", **look
        )
    axes.plot(x, rows.objective, color=INK, linewidth=0.8)
    axes.plot(x[free], rows.objective[free], "o", color=BLUE, markersize=5, label="allowed")
    own = on_calendar(site, result.require_plan()[operation.shutdown, operation.occurrence])
    axes.axvline(float(own), color=INK, linestyle="--", linewidth=1.2, label="as planned")
    time_axis(axes, site, label=False, ticks=10)
    if site.horizon.start_date and len(x) > 7 * site.horizon.per_day:
        axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    axes.set(xlabel=f"Start of {short(operation.label, 60)}", ylabel=f"Objective ({site.objective_unit})")
    if len(x):
        axes.set_xlim(x[0] - step / 2, x[-1] + step / 2)
    if not rows.change.fillna(0).any() and result.objective is not None:  # a flat line would show only rounding
        axes.set_ylim(result.objective - 1, result.objective + 1)
    thousands(axes.yaxis)
    legend_above(drawn, axes, 3)
    return drawn


def why_then(why: Why) -> Html:
    return paragraph(why.sentence) + _by_start(why)
