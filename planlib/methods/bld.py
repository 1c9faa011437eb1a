"""The `bld` method: Benders Lagrangian decomposition, after section 4 of the article."""

import itertools
import math
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.lp.certify import Certifier
from planlib.lp.compile import compile_program
from planlib.lp.highs import load, solve_lp
from planlib.lp.mip import Limits, solve_mip
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.methods.job import Channel, Job
from planlib.model.flow import flow_program
from planlib.model.linking import build_linking
from planlib.model.timing_strong import StrongTiming
from planlib.site.pricing import with_slack
from planlib.site.site import Site

_RELAXED_ROUNDS = 30
_RELAXED_SHARE = 0.4  # of the time limit


@dataclass(frozen=True)
class Cut:
    """`theta * theta_weight <= constant - slope @ x`. A feasibility cut has no theta."""

    constant: float
    slope: Array
    theta_weight: float


class Subproblem:
    """(29), and the cuts that its duals give."""

    def __init__(self, site: Site, timing: StrongTiming, share_rows: bool) -> None:
        self.site, self.linking = site, build_linking(site, timing, share_rows)
        self.program = flow_program(site, finite=True)
        self.certifiers = {True: Certifier(self.program), False: Certifier(self.program.without_objective())}
        self.pricer = Pricer(self.program)
        self.shortage = Pricer(with_slack(self.program.without_objective()))

    def cut(self, x: Array) -> tuple[Cut, float | None]:
        """The cut (31) at x, which may be fractional, and the value there; or a feasibility cut and None."""
        linking, capacity = self.linking, self.site.ceilings.flow.ravel().copy()
        left = linking.capacity * (1 - linking.lost @ x).clip(0, 1)
        np.minimum.at(capacity, linking.cell, left)
        flows = self.pricer.price(capacity.reshape(self.site.ceilings.flow.shape))
        priced = flows or self.shortage.price(capacity.reshape(self.site.ceilings.flow.shape))
        if priced is None:
            return Cut(-1.0, np.zeros(len(x)), 0.0), None
        certifier, upper, columns = self.certifiers[flows is not None], self.program.upper.copy(), self.program.columns
        upper[columns["flow"].ravel()] = capacity
        # The LP holds a link's linking rows as one bound; its dual is shared among the rows that are tight.
        tight = left <= capacity[linking.cell]
        duals = certifier.reduced_gains(priced.row_duals)[columns["flow"]].ravel().clip(min=0)
        multiplier = tight * duals[linking.cell] / np.bincount(linking.cell, tight)[linking.cell].clip(min=1)
        slope = (multiplier * linking.capacity) @ linking.lost
        cut = Cut(certifier.bound(priced.row_duals, upper) + slope @ x, slope, float(flows is not None))
        return cut, flows.value if flows else None


class Master:
    """(28) and (32), on the strong timing formulation."""

    def __init__(self, site: Site, timing: StrongTiming, flows: Program) -> None:
        no_prices, loss = np.zeros(len(flows.row_upper)), replace(flows, gain=-flows.gain, offset=-flows.offset)
        theta = cp.Variable(
            name="theta", bounds=[-Certifier(loss).bound(no_prices), Certifier(flows).bound(no_prices)]
        )  # (27)
        cost, lateness = timing.costs(site.values)
        self.program = compile_program(theta - cost, timing.constraints() + lateness)
        self.x = self.program.columns["x"]

    def add(self, cut: Cut) -> None:
        program, row = self.program, np.zeros(len(self.program.gain))
        tiny = abs(cut.slope) <= 1e-9  # HiGHS would drop these without loosening the row
        row[self.x], row[program.columns["theta"]] = np.where(tiny, 0, cut.slope), cut.theta_weight
        self.program = replace(
            program,
            matrix=sp.vstack([program.matrix, sp.csr_array(row[None])], format="csr"),
            row_lower=np.append(program.row_lower, -np.inf),
            row_upper=np.append(
                program.row_upper, cut.constant + 1e-9 * abs(cut.constant) + abs(cut.slope[tiny]).sum()
            ),
        )


def _relaxed_optimum(program: Program) -> tuple[Array, float] | None:
    highs = load(program.relaxed())
    if not solve_lp(highs):
        return None
    solution = highs.getSolution()
    return np.array(solution.col_value), Certifier(program).bound(np.array(solution.row_dual))


def _cut_relaxed_master(job: Job, channel: Channel, master: Master, subproblem: Subproblem, centre: Array) -> None:
    """Cuts at blends of the relaxed master's solutions, which lie deep inside and so cut off many plans."""
    stop = job.seconds_left * (1 - _RELAXED_SHARE) if math.isfinite(job.seconds_left) else 0
    for turn in range(_RELAXED_ROUNDS):
        master.add(subproblem.cut(centre)[0])
        if job.seconds_left < stop or not (optimum := _relaxed_optimum(master.program)):
            return
        channel.bound(optimum[1], "the relaxed master")
        centre = centre + (optimum[0][master.x] - centre) / (turn + 3)


def even_spread(timing: StrongTiming) -> Array:
    """Each operation's start spread evenly over its window."""
    op, day = np.nonzero(timing.rules.allowed)
    x = np.zeros(timing.x.size)
    x[timing.started_by(op, day)] = timing.rank[op, day + 1] / timing.rank[op, -1]
    x[1] = 1
    return x


def run(job: Job, channel: Channel) -> None:
    site, options, timing = job.site, job.options, StrongTiming(job.tight)
    subproblem = Subproblem(site, timing, options.strengthen)
    master = Master(site, timing, subproblem.program)
    start_days, seen, patience = timing.start_days(), set[bytes](), min(max(options.seconds / 8, 5.0), 1e6)
    if best := channel.best():
        master.add(subproblem.cut(timing.encode(best[0]))[0])
    for iteration in itertools.count(1):
        # A master that is cut short still gives a plan to price and a valid bound.
        seconds = job.seconds_left if options.work_limit or not seen else min(job.seconds_left, patience)
        best = None if options.work_limit else channel.best()
        limits = Limits(seconds, options.gap / 2, options.seed, presolve=False)
        outcome = solve_mip(master.program, options.solver, limits, start=best and timing.encode(best[0]))
        if outcome.infeasible:
            return channel.infeasible()
        channel.bound(outcome.bound, "the master")
        if outcome.x is None or (x := np.rint(outcome.x[master.x])).tobytes() in seen:
            patience *= 2
        else:
            seen.add(x.tobytes())
            cut, value = subproblem.cut(x)
            master.add(cut)
            if value is not None:
                starts = np.rint(start_days @ x).astype(int)
                channel.plan(starts, value - sum(site.values.timing_costs(starts)))
        channel.iteration(iteration)
        if job.seconds_left <= 0 or iteration >= (options.work_limit or math.inf) or patience > 1e9:
            return None
        if iteration == 1 and options.strengthen:
            _cut_relaxed_master(job, channel, master, subproblem, even_spread(timing))
    return None
