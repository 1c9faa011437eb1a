"""Running a method's workers against the clock, and keeping only what passes the rule check."""

import math
import queue
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from planlib.arrays import Array
from planlib.engine.options import Options
from planlib.engine.workers.job import Job
from planlib.engine.workers.process import Reports, Worker, hire
from planlib.engine.workers.progress import Display
from planlib.lp.certify import Ledger, relative_gap, tolerance, within_gap
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.site.plan import plan_from_indices
from planlib.site.pricing import plan_value, price_plan
from planlib.site.replan import Replan
from planlib.site.site import Site

# The search says itself while it still expects a gain. A solver or a master can be silent for long, and then gain.
_QUIET_SECONDS = {"auto": 3.0, "bld": 30.0, "milp": 30.0}
_SHARE_OF_GAP = 0.05  # that a bound must close in that time
_SETTLED_GAP = 0.01  # a wider one leaves the size of a difference in doubt, though its sign is proved


def is_settled(value: float, bound: float, rival: tuple[float, float]) -> bool:
    """Whether the optimum is proved to lie outside the range of a rival's, and is known closely enough."""
    return (bound < rival[0] or value > rival[1]) and within_gap(value, bound, _SETTLED_GAP)


@dataclass
class Stall:
    method: str
    value: float = -math.inf
    bound: float = math.inf
    gained_at: float = 0.0

    def has_set_in(self, seconds: float, value: float, bound: float) -> bool:
        """Ask this at every turn, with the best figures so far in the solvers' units."""
        if not math.isfinite(value + bound):
            return False
        if value > self.value + tolerance(value) or self.bound - bound > _SHARE_OF_GAP * (bound - value):
            self.value, self.bound, self.gained_at = value, bound, seconds
        return seconds - self.gained_at > _QUIET_SECONDS[self.method]


SEARCH = "planlib.engine.workers.searcher"
WORKERS = {
    "auto": (SEARCH, "planlib.engine.workers.prover"),
    "bld": ("planlib.engine.workers.bld",),
    "milp": ("planlib.engine.workers.milp",),
}
_SECONDS_PER_CELL_WRITTEN = 6e-6
_ENDING_EARLY = 0.1  # of the time: a method ends itself before a step that would overrun the limit
_KEPT_FLOWS = 20_000  # links times days: a larger site leaves its workers too much memory to keep them
COMPILING = "Compiling the search. This happens once, takes some seconds, and does not count towards the time limit."
_SECONDS_TO_SETTLE = 5e-6  # per operation, link and period
_SETTLING_SHARE = {False: 0.05, True: 0.2}  # of the time limit at most, by whether there is a plan to stay near
_TIE_BREAKING_SHARE = 0.2  # of the time that a solve took, where it ended early
_LEAST_SETTLING = 0.5  # seconds
_PRICINGS_TO_CLOSE = 1.7  # the best plan once more, and then its flows with the least overstock


@dataclass
class Record:
    """What is known so far. Values are in the solvers' units, and `progress` and `details` in the user's."""

    best: Array | None = None
    ledger: Ledger = field(default_factory=Ledger)
    exact: bool = False  # whether the supervisor has priced `best` itself
    first: Array | None = None
    infeasible: bool = False
    interrupted: bool = False
    details: dict[str, Any] = field(default_factory=dict)
    progress: list[list[float]] = field(default_factory=list)


class Supervisor:
    """The workers start at once, so that they load while the caller builds the flow LP."""

    def __init__(self, options: Options, began: float, display: Display) -> None:
        self.options, self.began, self.display = options, began, display
        self.reports: Reports = queue.Queue()
        self.workers = [
            hire(module, "planlib.engine.workers.job:Channel", self.reports) for module in WORKERS[options.method]
        ]
        self.keep_workers, self.promising = True, set[Worker]()
        self.stall = Stall(options.method)
        self.record, self.reserve, self.value_unit = Record(), 0.0, 1.0
        self.settling = 0.0  # the part of `reserve` that is for settling the plan
        self.fallback: Array | None = None
        self.repeatable = False  # then the plan comes from the search alone, and both cores are waited for

    def __enter__(self) -> "Supervisor":
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self.workers:
            worker.stop(self.keep_workers and not self.record.interrupted)
        self.display.close()

    def wait_for_compiler(self) -> None:
        """The clock stands still meanwhile."""
        self._tell("prepare", None)
        since = None
        while any(worker.module == SEARCH for worker in self.workers):
            with suppress(queue.Empty):
                worker, kind, content = self.reports.get(timeout=0.1)
                if kind == "ready":
                    break
                if kind == "compiling":
                    since = time.time()
                    self.display.say(COMPILING)
                self._take(worker, kind, content)
        self.record.details["compile_seconds"] = waited = time.time() - since if since else 0.0
        self.began += waited

    def begin(self, job: Job, site: Site, replan: Replan) -> None:
        self.job, self.site, self.replan, self.value_unit = job, site, replan, job.site.scale.value
        self.repeatable = job.is_repeatable
        self.keep_workers = site.network.capacity.size <= _KEPT_FLOWS
        if self.options.settle:
            needed = _SECONDS_TO_SETTLE * len(site.operations) * site.network.capacity.size
            self.settling = min(needed, _SETTLING_SHARE[replan.start is not None] * self.options.seconds)
        self._tell("job", job)

    def settling_deadline(self) -> float:
        """Staying near a given plan may take all the time left. Breaking ties is not worth a long wait."""
        if self.record.interrupted:
            return 0.0
        end = self.job.deadline + _LEAST_SETTLING - max(self.reserve - self.settling, 0)
        if self.replan.start is not None or self.options.work_limit:
            return end
        return min(end, time.time() + max(_LEAST_SETTLING, _TIE_BREAKING_SHARE * (time.time() - self.began)))

    def use(self, program: Program) -> None:
        self.pricer = Pricer(program)
        self._tell("program", program)

    def _tell(self, name: str, content: Any) -> None:
        for worker in self.workers:
            worker.tell(name, content)

    @property
    def figures(self) -> tuple[float, float]:
        """The best objective and bound, in the user's units."""
        return self.record.ledger.value * self.value_unit, self.record.ledger.bound * self.value_unit

    def _log(self, iteration: float = math.nan) -> None:
        rows, figures = self.record.progress, self.figures
        row = [
            time.time() - self.began,
            *(figure if math.isfinite(figure) else math.nan for figure in figures),
            iteration,
        ]
        # A bound can fall hundreds of times a second; keep about two of those rows a second.
        if len(rows) > 2 and row[0] - rows[-2][0] < 0.5 and rows[-1][1] == rows[-2][1] and math.isnan(rows[-1][3]):
            rows.pop()
        rows.append(row)

    def _price(self, starts: Array) -> float | None:
        clock = time.time()
        flows = price_plan(self.job.site, self.pricer, starts)
        closing = (
            _PRICINGS_TO_CLOSE * (time.time() - clock) + _SECONDS_PER_CELL_WRITTEN * self.site.network.capacity.size
        )
        self.reserve = max(self.reserve, closing + self.settling - 0.5)
        self._tell("deadline", self.job.deadline - self.reserve)
        return plan_value(self.job.site, flows, starts) if flows else None

    def offer(self, starts: Array, value: float | None = None) -> None:
        """Keep a plan if it breaks no rule and beats the best."""
        record, ledger, starts = self.record, self.record.ledger, self.job.tight.completed(starts)
        if (value is not None and value <= ledger.value) or (record.best is not None and (starts == record.best).all()):
            return
        if self.replan.judge(self.site, plan_from_indices(self.site, starts))[0]:
            return
        # Only an exact price may refute a bound.
        if exact := (value is None or record.first is None or value > ledger.bound):
            value = self._price(starts)
        if value is not None and value > ledger.value:
            if record.first is None:
                record.first = starts
                record.details |= {
                    "first_objective": value * self.value_unit,
                    "first_seconds": time.time() - self.began,
                }
            record.best, record.exact = starts, exact
            ledger.reach(value)
            self._tell("best", (starts, value))
            self._log()

    def offer_start(self, starts: Array) -> None:
        """Workers that build on the user's plan wait to hear whether it is valid."""
        self.offer(starts)
        self._tell("start", self.record.best is not None and (self.record.best, self.record.ledger.value))

    def _claim(self, source: str, bound: float) -> None:
        record, ledger, before = self.record, self.record.ledger, self.record.ledger.bound
        if record.best is not None and bound < ledger.value and not record.exact:
            record.exact, ledger.value = True, self._price(record.best) or 0.0
        ledger.claim(source, bound)
        if ledger.bound != before:
            self._log()

    def _take(self, worker: Worker, kind: str, content: Any) -> None:
        record = self.record
        if kind in ("plan", "ended") and worker.module != SEARCH:  # a search under a work limit may be waiting
            self.fallback = content[0] if kind == "plan" else self.fallback
            self._tell("fallback", self.fallback)
        if kind == "plan" and (worker.module == SEARCH or not self.repeatable):
            self.offer(*content)
        elif kind == "bound":
            self._claim(*content)
        elif kind == "iteration":
            self._log(content)
        elif kind == "infeasible":
            record.infeasible = record.best is None
        elif kind == "promising":
            (self.promising.add if content else self.promising.discard)(worker)
        elif kind == "ended" and worker in self.workers:
            self.workers.remove(worker)
            self.promising.discard(worker)
            worker.stop(self.keep_workers and not content)
            if content:
                record.details.setdefault("failures", []).append(content)

    def _reason_to_stop(self) -> str | None:
        """A key of `STOPPED`."""
        record, options, ledger = self.record, self.options, self.record.ledger
        proved = within_gap(ledger.value, ledger.bound, options.gap)
        searched = all(worker.module != SEARCH for worker in self.workers)
        if record.infeasible or (proved and not self.repeatable):
            return "proved"
        early = 0 if self.workers else _ENDING_EARLY * (time.time() - self.began)
        if self.job.seconds_left <= self.reserve + early:
            return "time_limit"
        worked = options.method == "auto" and options.work_limit and searched and record.best is not None
        if (worked and not self.repeatable) or not self.workers:
            return "work_limit" if options.work_limit else "method_ended"
        if not self.stall.has_set_in(time.time() - self.began, ledger.value, ledger.bound):
            return None
        if options.rival and is_settled(*self.figures, options.rival):
            return "settled"
        return None if options.time_limit or options.work_limit or self.promising else "stalled"

    def show(self, last: bool = False) -> None:
        value, bound = self.figures
        parts = [f"best {value:,.7g}" if math.isfinite(value) else "no plan yet"]
        parts += [f"bound {bound:,.7g}"] * math.isfinite(bound)
        parts += [f"gap {relative_gap(value, bound):.2%}"] * math.isfinite(value + bound)
        self.display.update(time.time() - self.began, "   ".join(parts), last)

    def watch(self) -> None:
        while not (reason := self._reason_to_stop()):
            with suppress(queue.Empty):
                self._take(*self.reports.get(timeout=0.1))
            self.show()
        self.record.details["stopped"] = reason

    def drain(self) -> None:
        """Take in what arrived at the last moment. Checking a plan takes time, so only the likeliest two are tried."""
        late = [self.reports.get() for _ in range(self.reports.qsize())]
        plans = [report for report in late if report[1] == "plan"]
        priced = sorted((report for report in plans if report[2][1] is not None), key=lambda report: report[2][1])
        unpriced = [report for report in plans if report[2][1] is None]
        for report in [*(report for report in late if report[1] != "plan"), *priced[-1:], *unpriced[-1:]]:
            self._take(*report)
