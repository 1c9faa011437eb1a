"""The plan that is best in money beside the one that is best in tonnes."""

from typing import Any

from planlib.engine.workers.stopping import stoppable
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.scenarios import solve_scenarios
from planlib.studies.tasks import evaluating

TONNES = "best in tonnes"
MONEY = "best in money"


@stoppable()
def money_and_tonnes(
    site: Site, batch: Batch, **options: Any
) -> tuple[dict[str, Result], dict[str, Result]]:
    """Return the best plan for each objective, and then both of those plans priced in money.

    Each is a dict with the keys "best in tonnes" and "best in money". In the second, both plans
    take the flows that earn the most.

    Args:
        site: A Site.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    sites = {
        TONNES: site.with_settings(objective="tonnes"),
        MONEY: site.with_settings(objective="money"),
    }
    results = solve_scenarios(sites, batch, **options)
    tasks = [
        evaluating(name, sites[MONEY], result.require_plan(), **options)
        for name, result in results.items()
    ]
    in_money = batch.results(tasks)
    batch.raise_failures()
    return results, in_money
