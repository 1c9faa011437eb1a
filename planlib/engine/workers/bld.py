"""The `bld` method: the loop of `planlib.bld`, reporting to the supervisor."""

import math
from itertools import islice

from planlib.bld import loop
from planlib.bld.cuts import Proposal
from planlib.bld.decomposition import Decomposition, strengthenings
from planlib.engine.workers.job import Channel, Job
from planlib.errors import ConflictError
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming

# The share of the time limit that one master may take, which leaves room for a few iterations.
_MASTER_SHARE = 1 / 8
_LEAST_MASTER_SECONDS = 5.0


def run(job: Job, channel: Channel) -> None:
    """Run BLD, and report its plan and bounds after each iteration."""
    options = job.options
    model = Milp(job.instance, StrongTiming(job.tight))
    problem = Decomposition(model, strengthenings(options.strengthen), options.solver, options.seed)
    if job.target is not None and (best := channel.wait_for("start")):
        problem.price(Proposal(None, math.inf, math.inf, model.timing.encode(best[0])))
    seconds = max(_MASTER_SHARE * options.seconds, _LEAST_MASTER_SECONDS)
    if options.work_limit:
        seconds = math.inf
    steps = loop.run(problem, seconds, options.tightest_gap)
    try:
        for step in islice(steps, math.ceil(options.work_limit) if options.work_limit else None):
            if problem.best is not None:
                channel.plan(problem.best[: job.instance.operations], problem.ledger.value)
            for source, bound in (problem.ledger.claims | problem.ledger.refuted).items():
                channel.bound(bound, source)
            channel.iteration(step.iteration)
            if channel.stopped:
                break
    except ConflictError:
        channel.infeasible()
