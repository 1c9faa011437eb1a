"""`iterate`: BLD on a site, with every plan checked."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping

from planlib.adapters.build import build
from planlib.adapters.model import violations
from planlib.adapters.own_constraints import OwnConstraints
from planlib.bld.cuts import Proposal
from planlib.bld.decomposition import Decomposition, strengthenings
from planlib.bld.loop import Step, run
from planlib.errors import SolverError
from planlib.files.plans.read import read_start
from planlib.folders import PathLike
from planlib.site.operations import Key
from planlib.site.plan import start_indices
from planlib.site.site import Site


def iterate(
    site: Site | PathLike,
    *,
    strengthen: bool | str | Iterable[str] = False,
    constraints: OwnConstraints | None = None,
    start: Mapping[Key, float] | PathLike | None = None,
    gap: float = 1e-4,
    master_seconds: float = 10.0,
    solver: str = "HIGHS",
    seed: int = 0,
) -> Iterator[Step]:
    """Yield a Step after each iteration of BLD, until the gap is closed or you stop asking.

    An iteration solves the master, prices its plan, and adds the cuts that the pricing gives.

    Args:
        site: A Site, or the path of one.
        strengthen: False uses the article's single cut. True uses all of `STRENGTHENINGS`, which
            can also be named one by one.
        constraints: Your own constraints, as in `planlib.solve`.
        start: A plan to begin from. It is passed over if it breaks a rule.
        gap: Stop once the plan is proved to lie within this share of the bound.
        master_seconds: After this long, a master gives the best plan and bound that it has.
        solver: The name that CVXPY gives to a MILP solver.
        seed: For the random choices of the solver and of the trust regions.
    """
    model = build(site, constraints=constraints)
    problem = Decomposition(model, strengthenings(strengthen), str(solver).upper(), seed)
    plan = None if start is None else read_start(model.site, start)
    if plan is not None and not violations(model, plan):
        starts = problem.timing.tight.completed(start_indices(model.site, plan))
        problem.price(Proposal(plan, math.inf, math.inf, problem.timing.encode(starts)))
    for step in run(problem, master_seconds, gap):
        broken = [] if step.plan is None else violations(model, step.plan)
        if broken:
            raise SolverError("The master gave a plan that breaks a rule.", *map(str, broken))
        yield step
    for source in problem.ledger.refuted:
        warnings.warn(
            f"A bound from {source} lay below a valid plan, so it was dropped.", stacklevel=2
        )
