"""One cell of a site, tried at several values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from planlib.conveniences import SweepConveniences
from planlib.engine.workers.stopping import stoppable
from planlib.errors import InputError
from planlib.files.read_site import read_site
from planlib.folders import PathLike
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.carried_over.scenarios import fair_changes_table, warn_of_reversals
from planlib.studies.forecast.draws import check_draws
from planlib.studies.forecast.ranking import rank_by_forecast
from planlib.studies.scenarios import solve_scenarios
from planlib.tables.editing import RowKey, from_pandas


@dataclass(frozen=True, repr=False)
class Sweep(SweepConveniences):
    """The results of a `sweep`.

    `table` is `changes_table` with a row per `value`, and also `like_for_like`, its change, and
    whether that has `reversed` a gain or a loss. With `draws`, it has the columns of
    `rank_by_forecast` too. `results` has each Result, by its value as text.
    """

    cell: str
    # The value that changes count from: the site's own if it was tried, or else the first with a
    # plan.
    baseline: str
    table: pd.DataFrame
    results: dict[str, Result]

    def __repr__(self) -> str:
        return f"<Sweep of {self.cell}: {', '.join(self.results)}>"


@stoppable()
def sweep(
    site: Site | PathLike,
    table: str,
    row: RowKey,
    column: str,
    values: Iterable[Any],
    batch: Batch | None = None,
    draws: int = 0,
    **options: Any,
) -> Sweep:
    """Return the best plan with each value in one cell of the site, and how they differ.

    Args:
        site: A Site, or the path of one.
        table: The cell's table.
        row: Its row, as in `Site.edit`.
        column: Its column.
        values: What to put in it.
        batch: Runs the solves, and keeps their results.
        draws: If above 0, each plan is simulated so many times, and ranked by its forecast.
        **options: As in `planlib.solve`.
    """
    seed = options.get("seed", 0)
    check_draws(draws or 1, seed)
    batch = batch or Batch()
    site = read_site(site)
    given = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    named = {"empty" if value is None else str(value): value for value in map(from_pandas, given)}
    if not named:
        raise InputError(f"values is {values!r}. Give a list, such as [20, 25, 30].")
    if not isinstance(column, str):
        raise InputError(
            f"column is {column!r}. Give the name of the column to vary, such as 'capacity'."
        )
    sites = {name: site.edit(table, row, **{column: value}) for name, value in named.items()}
    if len({(variant.unit, variant.objective_unit) for variant in sites.values()}) > 1:
        raise InputError(
            f"Each {column} would give an objective in another unit, and those cannot be compared."
        )
    order = sorted(sites, key=lambda name: sites[name].fingerprint != site.fingerprint)
    solved = solve_scenarios({name: sites[name] for name in order}, batch, **options)
    order.sort(key=lambda name: solved[name].outcome is None)
    baseline_first = {name: solved[name] for name in order}
    warn_of_reversals(baseline_first)
    changes = fair_changes_table(baseline_first)
    if draws:
        changes = changes.merge(rank_by_forecast(baseline_first, batch, draws, seed), on="scenario")
    changes = changes.set_index("scenario").loc[list(sites)].reset_index()
    changes.insert(1, "value", list(named.values()))
    where = table if row is None else row
    if isinstance(row, dict):
        where = " ".join(map(str, row.values()))
    return Sweep(f"{column} of {where}", order[0], changes, {name: solved[name] for name in sites})
