"""Whole maintenance strategies, each a list of edits to one site, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from planlib.errors import InputError, Problems
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.rules.budget import spent_by
from planlib.site.rules.crews import crew_loads
from planlib.site.site import Site
from planlib.studies.carried_over.scenarios import fair_changes_table
from planlib.studies.carried_over.table import balances
from planlib.tables.editing import added, dropped, edited
from planlib.tables.tables import Tables

Strategies = Mapping[str, Sequence[Mapping[str, Any]]]
PEAK = "peak of "  # begins the name of each crew's column
_VERBS = ("edit", "add", "drop")
_EXAMPLE = "{edit: shutdowns, row: reline, every: 16 weeks}"


class Edit(NamedTuple):
    """One change to a site, as `Site.edit`, `Site.add` or `Site.drop` would make it."""

    verb: str
    table: str
    row: Any
    cells: dict[str, Any]


def read_edits(written: Any) -> list[Edit]:
    """Return a strategy's edits. Raises InputError if they are not laid out as edits."""
    listed = [written] if isinstance(written, Mapping) else written
    if not listed or not isinstance(listed, list | tuple):
        raise InputError(f"has no list of edits. Give one, such as [{_EXAMPLE}].")
    edits = []
    for number, each in enumerate(listed, 1):
        cells = dict(each) if isinstance(each, Mapping) else {}
        verbs = [verb for verb in _VERBS if verb in cells]
        if len(verbs) != 1:
            raise InputError(
                f"edit {number} needs one of edit, add and drop. Write it as {_EXAMPLE}."
            )
        (verb,) = verbs
        table = str(cells.pop(verb))
        row = None if verb == "add" else cells.pop("row", None)
        if verb == "drop" and cells:
            raise InputError(
                f"edit {number} drops a row, so it takes no {', '.join(map(str, cells))}. "
                "Say which row under 'row'."
            )
        edits.append(Edit(verb, table, row, cells))
    return edits


def _after(tables: Tables, edit: Edit, problems: Problems) -> Tables:
    if edit.verb == "add":
        return added(tables, edit.table, edit.cells, problems)
    if edit.verb == "drop":
        return dropped(tables, edit.table, edit.row, problems)
    return edited(tables, edit.table, edit.row, edit.cells, problems)


def _with_edits(site: Site, written: Any) -> Site:
    """Return the site after all the edits. It need not be valid between them."""
    problems = Problems()
    tables = site.tables
    for edit in read_edits(written):
        tables = _after(tables, edit, problems)
        problems.raise_any()
    changed = site._with_tables(tables, problems)
    if (changed.unit, changed.objective_unit) != (site.unit, site.objective_unit):
        raise InputError("changes the objective's unit, so it cannot be compared. Leave that out.")
    if changed.days != site.days:
        raise InputError("changes days, so it cannot be compared. Leave that out.")
    return changed


def strategy_scenarios(
    site: Site, strategies: Strategies, baseline: str = "as it is"
) -> dict[str, Site]:
    """Return the site itself under the name `baseline`, and then the site with each strategy.

    A strategy is a list of edits. Each is a dict that names a table under "edit", "add" or "drop",
    and its row under "row". Its other keys are cells, as in
    `{"edit": "shutdowns", "row": "reline", "every": "16 weeks"}`.

    Args:
        site: A Site.
        strategies: Each strategy's edits, by its name.
        baseline: What to call the site as it is.
    """
    if not isinstance(strategies, Mapping) or not strategies:
        raise InputError(
            f"parameter strategies: name at least one, as in 'longer cycle: [{_EXAMPLE}]'."
        )
    sites = {baseline: site}
    for name, edits in strategies.items():
        try:
            if str(name) in sites:
                raise InputError("is the name of the baseline, or of another strategy. Rename it.")
            sites[str(name)] = _with_edits(site, edits)
        except InputError as error:
            lines = str(error).splitlines()
            raise InputError(*(f"strategy '{name}': {line}" for line in lines)) from None
    return sites


def _work(result: Result) -> dict[str, float]:
    """Return a plan's count of operations, what they cost, and each crew's peak."""
    if result.outcome is None:
        return {}
    site = result.site
    starts = start_indices(site, result.require_plan())
    cost = float(spent_by(site, "cost_budget", starts).sum())
    owed = sum(
        each.rise * each.row.cost for each in balances(result) if each.row and each.kind == "age"
    )
    loads = crew_loads(site, starts)
    peaks = {f"{PEAK}{name}": float(load.max()) for name, load in loads.items()}
    return {
        "operations": int((~site.leaves_out(starts)).sum()),
        "cost": cost,
        "like_for_like_cost": cost + owed,
    } | peaks


def strategy_table(
    results: dict[str, Result], forecasts: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return `changes_table` for some strategies, with what each costs and needs.

    Its further columns are `like_for_like` and its change; `reversed`, where that undoes a gain or
    a loss; `operations`; their `cost`; `like_for_like_cost`, with the work that is left owing; and
    each crew's peak.

    Args:
        results: Results, by scenario. The first is the baseline.
        forecasts: From `rank_by_forecast`. The table then has their columns too, and the report
            goes by those.
    """
    work = pd.DataFrame([_work(result) for result in results.values()], index=range(len(results)))
    usual = ["operations", "cost", "like_for_like_cost"]
    work = work.reindex(columns=list(dict.fromkeys([*usual, *work.columns])))
    table = pd.concat([fair_changes_table(results), work], axis=1)
    return table if forecasts is None else table.merge(forecasts, "left", on="scenario")
