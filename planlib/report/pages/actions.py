"""What a manager acts on: the next weeks, the costliest stops, and the dates that are free to move."""

import numpy as np
import pandas as pd

from planlib.report.html import Html, counted, heading, led_bullets, number, paragraph, table, time_taken, when
from planlib.report.pages.why import sentences, stop_name
from planlib.site.plan import start_indices
from planlib.site.results.result import Result
from planlib.studies.what_if.review import REACH, Review


def next_days(result: Result, days: int = 90) -> Html:
    """From the start of the horizon, or from the day of a re-plan."""
    site, horizon, starts = result.site, result.site.horizon, start_indices(result.site, result.require_plan())
    today = horizon.stop(result.details.get("freeze_until") or 0)
    days = min(days, int(np.ceil((site.periods - today) / horizon.per_day)))
    soon = (starts + site.rules.duration > today) & (starts < today + days * horizon.per_day)
    by_start: dict[int, list[str]] = {}
    for op in sorted(np.flatnonzero(soon).tolist(), key=lambda op: starts[op]):
        operation = site.operations[op]
        by_start.setdefault(starts[op], []).append(
            f"{operation.label} ({time_taken(operation.duration, horizon.per_day)})"
        )
    title = heading(f"The next {counted(days, 'day')}")
    if not by_start:
        return title + paragraph("No shutdown is planned in them.")
    rows = pd.DataFrame(
        {
            "when": [when(horizon, start).replace(" ", "\u00a0") for start in by_start],
            "what": map(", ".join, by_start.values()),
        }
    )
    return title + table(rows, {"when": "Start", "what": "Shut down"})


def _unreached(review: Review, reached: int) -> str:
    total = len(set(review.stops.tolist()))
    return f"There was time to look at {reached} of the {total} stops." * (reached < total)


def costliest(result: Result, review: Review) -> Html:
    title = heading("The costliest shutdowns, and why they fall when they do")
    if not review.costliest:
        return title + paragraph("No stop costs anything on its own: each is covered by stock or by another stop.")
    how = (
        "A stop's cost is what the objective would gain without it, with all the others held, so costs do not add up."
        + " Operations tied by fixed gaps count as one stop." * (len(set(review.stops.tolist())) < len(review.stops))
    )
    return title + paragraph(how, _unreached(review, len(review.costs))) + led_bullets(map(sentences, review.costliest))


def free_dates(result: Result, review: Review) -> Html:
    site, starts = result.site, start_indices(result.site, result.require_plan())
    rows = [
        (
            stop_name(site, op, int((review.stops == op).sum()) - 1),
            *(when(site.horizon, day) for day in (starts[op], *span)),
        )
        for op, span in review.free.items()
        if span[0] < span[1]
    ]
    title, unreached = heading("Dates that are free to move"), _unreached(review, len(review.free))
    if not rows:
        return title + paragraph("None: moving any one stop breaks a rule or loses something.", unreached)
    text = (
        f"Any one of these can start anywhere in its range, break no rule and lose nothing. Up to {REACH} days either "
        "way were tried. Two moved together may clash."
    )
    titles = ["Shutdown", "Planned start", "From", "To"]
    return (
        title
        + paragraph(text, unreached)
        + table(pd.DataFrame(rows, columns=titles), dict(zip(titles, titles, strict=True)))
    )


def cost_notes(result: Result, review: Review | None) -> list[str]:
    """By operation: its cost in words, where that is known."""
    site, starts, texts = result.site, start_indices(result.site, result.require_plan()), []
    for op in range(len(starts)):
        text = ""
        if review and (stop := int(review.stops[op])) in review.costs:
            tied = int((review.stops == stop).sum()) - 1
            text = f" Costs {number(review.costs[stop])} {site.objective_unit}"
            text += f", with the {tied} tied to it." if tied else "."
        texts.append(text)
    return texts
