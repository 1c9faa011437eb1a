"""What the browser needs to draw a plan, as plain data. Times are periods from 0."""

from typing import Any

import numpy as np

from planlib.arrays import Array, runs
from planlib.engine.evaluator import evaluator_for
from planlib.engine.workers.supervisor import Standing
from planlib.report.figures.flow_figures import MAX_PILES
from planlib.report.formatting import counted
from planlib.results.plan_table import subsystems
from planlib.results.result import Result
from planlib.site.plan import start_indices

_DIGITS = 4  # of a curve, which is only drawn


def _curves(levels: Array) -> list[list[float | None]]:
    return [
        [float(f"{v:.{_DIGITS}g}") if np.isfinite(v) else None for v in row]
        for row in levels[:MAX_PILES].tolist()
    ]


def _figure(value: float, signed: bool = False) -> str:
    sign = "+" if signed else ""
    return f"{round(value, 2) + 0.0:{sign},.2f}".replace("-", "−")


def _figures(objective: float | None, first: Result) -> dict[str, str]:
    """Return an objective, and its change from that of the `first` plan, as they are shown."""
    if objective is None:
        return {"objective": "no flow fits", "change": "–"}
    unit = first.site.objective_unit
    change = "–"
    if first.objective is not None:
        change = f"{_figure(objective - first.objective, signed=True)} {unit}"
    return {"objective": f"{_figure(objective)} {unit}", "change": change}


def layout(result: Result) -> dict[str, Any]:
    """Return the part of the chart that no move changes."""
    site = result.site
    starts = start_indices(result.site, result.require_plan())
    group = dict(zip((op.shutdown for op in site.operations), subsystems(site), strict=True))
    groups = list(dict.fromkeys(group.values()))
    lanes = sorted(group, key=lambda name: groups.index(group[name]))
    return {
        "periods": site.periods,
        "perDay": site.horizon.per_day,
        "startDate": site.horizon.start_date and f"{site.horizon.moment(0).isoformat()}Z",
        "firstDay": site.horizon.day_at(0),
        "hasClock": site.horizon.has_clock,
        "lanes": lanes,
        "operations": [
            {
                "label": op.label,
                "lane": lanes.index(op.shutdown),
                "length": op.duration,
                "major": op.major,
                "was": was,
                "optional": is_optional,
            }
            for op, was, is_optional in zip(
                site.operations, starts.tolist(), site.may_be_left_out.tolist(), strict=True
            )
        ],
        "piles": [f"{name} ({site.unit})" for name in site.network.stock.names[:MAX_PILES]],
        "live": _curves(site.network.stock.live),
        "levels": _curves(result.outcome.level) if result.outcome else [],
    }


def view(result: Result, first: Result, pins: frozenset[int]) -> dict[str, Any]:
    """Return the plan that is now shown, compared with the `first`."""
    site = result.site
    starts = start_indices(result.site, result.require_plan())
    with evaluator_for(result) as evaluator:
        forbidden = [runs(~evaluator.free_starts(starts, op)) for op in range(len(starts))]
    at_fault = {key for violation in result.violations for key in violation.operations}
    broken = counted(len(result.violations), "rule")
    return {
        "starts": starts.tolist(),
        "pins": sorted(pins),
        "forbidden": forbidden,
        "faulty": [k for k, op in enumerate(site.operations) if op.key in at_fault],
        **_figures(result.objective, first),
        "rules": f"{broken} broken" if result.violations else "all met",
        "violations": list(map(str, result.violations)),
        "levels": _curves(result.outcome.level) if result.outcome else [],
    }


def progress(standing: Standing, limit: float, first: Result) -> dict[str, Any]:
    """Return how far a re-plan has got. Its `plan` is drawn in place of the view's.

    That plan has passed the rule check. Its stock is worked out only at the end.
    """
    plan: dict[str, Any] = {}
    if standing.starts is not None:
        plan = {
            "starts": standing.starts[: len(first.site.operations)].tolist(),
            **_figures(standing.objective, first),
            "rules": "all met",
            "forbidden": [[] for _ in first.site.operations],
            "faulty": [],
            "violations": [],
            "levels": [],
        }
    return {"seconds": min(standing.seconds, limit), "limit": limit, "plan": plan}
