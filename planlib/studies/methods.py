"""The article's methods, each run on its own on one site."""

import warnings
from typing import Any

from planlib.engine.workers.stopping import stoppable
from planlib.errors import InputWarning
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.tasks import solving

_METHODS: dict[str, dict[str, Any]] = {
    "MILP": {"method": "milp"},
    "BLD": {"method": "bld"},
    "strengthened BLD": {"method": "bld", "strengthen": True},
}


@stoppable()
def compare_methods(site: Site, batch: Batch, **options: Any) -> dict[str, Result]:
    """Return the results of the plain MILP, BLD and strengthened BLD, by those names.

    A method that fails, or refuses the site, is left out with a warning.

    Args:
        site: A Site.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    results = batch.results(
        [solving(name, site, **options | own) for name, own in _METHODS.items()]
    )
    for name in _METHODS.keys() - results.keys():
        warnings.warn(
            f"{name} is left out of the comparison. {batch.failures.pop(name)}",
            InputWarning,
            stacklevel=2,
        )
    return results
