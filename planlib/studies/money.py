"""The plan that is best in money beside the one that is best in tonnes."""

from typing import Any

from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.scenarios import solve_scenarios
from planlib.studies.tasks import evaluating, past_in

TONNES, MONEY = "best in tonnes", "best in money"


def money_and_tonnes(site: Site, batch: Batch, **options: Any) -> tuple[dict[str, Result], dict[str, Result]]:
    """Each objective's own result; and both plans priced in money, with the flows that earn the most."""
    sites = {TONNES: site.with_settings(objective="tonnes"), MONEY: site.with_settings(objective="money")}
    results = solve_scenarios(sites, batch, **options)
    in_money = batch.results(
        [
            evaluating(name, sites[MONEY], result.require_plan(), options.get("constraints"), **past_in(options))
            for name, result in results.items()
        ]
    )
    batch.raise_failures()
    return results, in_money
