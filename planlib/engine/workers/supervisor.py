"""Running a method's workers against the clock, and keeping only what passes the rule check."""

import math
import queue
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.workers.job import Job
from planlib.engine.workers.process import Reports, Worker, available_cores, hire
from planlib.engine.workers.progress import Display
from planlib.engine.workers.stopping import is_stopping
from planlib.errors import SolverError
from planlib.lp.certify import Ledger, relative_gap, tolerance, within_gap
from planlib.lp.pricing import Pricer
from planlib.results.options import LEAST_GAP, UNPROVED_GAIN, Options
from planlib.results.record import Record

if TYPE_CHECKING:
    from planlib.engine.evaluator import Evaluator

# The search says itself while it still expects a gain. A solver or a master can be silent for long,
# and then gain.
_QUIET_SECONDS = {"auto": 3.0, "bld": 30.0, "milp": 30.0}
_SHARE_OF_GAP = 0.05  # that a bound must close in that time
# A wider one leaves the size of a difference in doubt, though its sign is proved.
_SETTLED_GAP = 0.01


def is_settled(value: float, bound: float, baseline: tuple[float, float]) -> bool:
    """Return whether the optimum is known closely, and is proved to differ from the baseline's."""
    return (bound < baseline[0] or value > baseline[1]) and within_gap(value, bound, _SETTLED_GAP)


@dataclass
class Stall:
    """Notices when neither the plan nor the bound has gained for a while."""

    method: str
    value: float = -math.inf
    bound: float = math.inf
    gained_at: float = 0.0

    def has_set_in(self, seconds: float, value: float, bound: float) -> bool:
        """Return whether the solve has stalled. Call it at every turn, with the best figures."""
        if not math.isfinite(value + bound):
            return False
        plan_gained = value > self.value + tolerance(value)
        bound_gained = self.bound - bound > _SHARE_OF_GAP * (bound - value)
        if plan_gained or bound_gained:
            self.value = value
            self.bound = bound
            self.gained_at = seconds
        return seconds - self.gained_at > _QUIET_SECONDS[self.method]


SEARCH = "planlib.engine.workers.searcher"
PROVER = "planlib.engine.workers.prover"
WORKERS = {
    "auto": (SEARCH, PROVER),
    "bld": ("planlib.engine.workers.bld",),
    "milp": ("planlib.engine.workers.milp",),
}
_CHANNEL = "planlib.engine.workers.job:Channel"
_FIRST_PLAN_SECONDS = 0.5  # if the search takes longer, it may need the other core to find one
# Links times periods. Pricing the first plan may then take all the time, so no worker waits for it.
_SLOW_TO_PRICE = 200_000
_SECONDS_PER_CELL_WRITTEN = 6e-6
_ENDING_EARLY = 0.1  # of the time: a method ends itself before a step that would overrun the limit
# Above so many links times periods, workers hold too much memory to be kept for another solve.
_KEPT_FLOWS = 20_000
COMPILING = (
    "Compiling the search. "
    "This happens once, takes some seconds, and does not count towards the time limit."
)
_SECONDS_TO_SETTLE = 5e-6  # per operation, link and period
_SETTLING_SHARE = 0.05  # of the time limit, at most
_SETTLING_SHARE_NEAR_A_PLAN = 0.2
_TIE_BREAKING_SHARE = 0.2  # of the time that a solve took, where it ended early
_LEAST_SETTLING = 0.5  # seconds
# Of the time limit. The site is priced without its shutdowns once the first plans and bounds are
# in, since that takes a core from them. It is given up if it takes too long.
_LOSS_PRICED_AT = 0.5
_LOSS_SHARE = 0.15
_PRICINGS_TO_CLOSE = 3.2  # the best plan once more, and then an operator's flows
_WORTH_PROVING = 1.0  # seconds: a shorter reserve would not move the bound
_MOST_CROWDING = 2  # times as long as a pricing takes once the workers have stopped


class ProgressRow(NamedTuple):
    """The best objective and bound at one moment, in the user's units. NaN is none yet."""

    seconds: float
    objective: float
    bound: float
    iteration: float


class Standing(NamedTuple):
    """How a solve stands. The objective is in the user's units."""

    seconds: float
    starts: Array | None  # of the best plan so far
    objective: float


# It is called several times a second, and returns whether the solve is to end now.
Callback = Callable[[Standing], bool]


class Supervisor:
    """Runs one solve's workers, and keeps the best plan and bound that they report.

    Workers start at once, so that they load while the caller reads the site. One that would have no
    core of its own waits for the first plan. Values are in the solvers' units, apart from those in
    `figures`, `progress` and `record`.
    """

    def __init__(
        self, options: Options, began: float, show_progress: bool, callback: Callback | None = None
    ) -> None:
        self.options = options
        self.callback = callback
        self.began = began
        self.display = Display(show_progress, options.seconds)
        self.reports: Reports = queue.Queue()
        self.workers: list[Worker] = []
        self._told: dict[str, Any] = {}
        self._unhired = list(WORKERS[options.method])
        self._hire(most=max(available_cores() - 1, 1))

        self.best: Array | None = None
        self.first: Array | None = None
        self.infeasible = False
        self.ledger = Ledger()
        self.record = Record()
        self.progress: list[ProgressRow] = []
        self.reserve = 0.0  # seconds that are kept back, to finish within the time limit

        self._settling = 0.0  # the part of `reserve` that is for settling the plan
        self._value_unit = 1.0
        self._pricing_seconds = 0.0  # of the slowest so far
        self._best_is_priced_here = False  # or else a worker's price is trusted
        self._has_tried_without_shutdowns = False
        self._fallback: Array | None = None
        self._keep_workers = True
        self._promising: set[Worker] = set()
        self._stall = Stall(options.method)
        self._repeatable = False  # then the plan is the search's alone, and both cores are awaited

    def __enter__(self) -> "Supervisor":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self, spared: str | None = None) -> None:
        """Stop all workers but the `spared`, keeping those that are fit for another solve."""
        for worker in [each for each in self.workers if each.module != spared]:
            self.workers.remove(worker)
            worker.stop(self._keep_workers and not self.record.interrupted)
        self.display.close()

    def end_search(self) -> None:
        """Stop the workers, but let the prover use the reserve, for which one core is enough.

        Someone waits for a re-plan, and wants the plan more than its bound.
        """
        has_reserve = self.record.stopped == "time_limit" and self.reserve > _WORTH_PROVING
        if has_reserve and self.job.target is None:
            self._hire()
            self.close(spared=PROVER)
        else:
            self.close()

    @property
    def seconds(self) -> float:
        """The time so far that counts towards the limit."""
        return time.time() - self.began

    @property
    def figures(self) -> tuple[float, float]:
        """The best objective and bound, in the user's units."""
        return self.ledger.value * self._value_unit, self.ledger.bound * self._value_unit

    def limit_to(self, seconds: float) -> None:
        """Shorten the time that a solve with no limit of its own may take."""
        self.options = replace(self.options, default_seconds=seconds)
        self.display.limit_to(seconds)

    def note(self, **fields: Any) -> None:
        """Set these fields of the run's record."""
        self.record = replace(self.record, **fields)

    def wait_for_compiler(self) -> None:
        """Wait until the search is compiled. The clock stands still meanwhile."""
        self._tell("prepare", None)
        since = None
        while self._is_searching and not is_stopping():
            with suppress(queue.Empty):
                worker, kind, content = self.reports.get(timeout=0.1)
                if kind == "ready":
                    break
                if kind == "compiling":
                    since = time.time()
                    self.display.say(COMPILING)
                self._take(worker, kind, content)
        waited = time.time() - since if since else 0.0
        self.note(compile_seconds=waited)
        self.began += waited

    def begin(self, job: Job) -> None:
        """Set the workers going on this job."""
        self.job = job
        self._value_unit = job.instance.scale.value
        self._repeatable = job.is_repeatable
        flows = len(job.instance.network.capacity) * job.instance.horizon
        self._keep_workers = flows <= _KEPT_FLOWS
        self._writing_seconds = _SECONDS_PER_CELL_WRITTEN * flows
        if self.options.settle:
            needed = _SECONDS_TO_SETTLE * job.instance.operations * flows
            share = _SETTLING_SHARE if job.target is None else _SETTLING_SHARE_NEAR_A_PLAN
            self._settling = min(needed, share * self.options.seconds)
        self._tell("job", job)
        if flows > _SLOW_TO_PRICE:
            self._hire()

    def use(self, evaluator: "Evaluator") -> None:
        """Check and price plans with this evaluator, and give the workers its LP."""
        self.evaluator = evaluator
        self._tell("program", evaluator.lp.program)

    def settling_deadline(self) -> float:
        """Return when to stop choosing among equally good plans.

        Staying near a given plan may take all the time left. Breaking ties is worth no long wait.
        """
        if self.record.interrupted:
            return 0.0
        end = self.job.deadline + _LEAST_SETTLING - max(self.reserve - self._settling, 0)
        if self.job.target is not None or self.options.work_limit:
            return end
        return min(end, time.time() + max(_LEAST_SETTLING, _TIE_BREAKING_SHARE * self.seconds))

    @property
    def _is_searching(self) -> bool:
        return any(worker.module == SEARCH for worker in self.workers)

    def _hire(self, most: int | None = None) -> None:
        """Start workers that have not yet started, and tell them what the others know."""
        for module in self._unhired[:most]:
            self._unhired.remove(module)
            worker = hire(module, _CHANNEL, self.reports)
            self.workers.append(worker)
            for name, content in self._told.items():
                worker.tell(name, content)

    def _tell(self, name: str, content: Any) -> None:
        self._told[name] = content
        for worker in self.workers:
            worker.tell(name, content)

    def _log(self, iteration: float = math.nan) -> None:
        """Add a row of progress. A bound can fall very often, so about two a second are kept."""
        objective, bound = (
            figure if math.isfinite(figure) else math.nan for figure in self.figures
        )
        row = ProgressRow(self.seconds, objective, bound, iteration)
        if len(self.progress) > 2:
            before, last = self.progress[-2:]
            only_bound_fell = last.objective == before.objective and math.isnan(last.iteration)
            if only_bound_fell and row.seconds - before.seconds < 0.5:
                self.progress.pop()
        self.progress.append(row)

    def _price(self, starts: Array) -> float | None:
        """Return a plan's exact value, and keep back the time that pricing the last will take."""
        clock = time.time()
        processor_clock = time.thread_time()
        price = self.evaluator.lp.price(starts)
        alone = max(time.thread_time() - processor_clock, (time.time() - clock) / _MOST_CROWDING)
        self._pricing_seconds = max(self._pricing_seconds, alone)
        closing = _PRICINGS_TO_CLOSE * self._pricing_seconds + self._writing_seconds
        self.reserve = max(self.reserve, closing + self._settling - 0.5)
        self._tell("deadline", self.job.deadline - self.reserve)
        return price.value if price else None

    def offer(self, starts: Array, value: float | None = None) -> None:
        """Keep a plan if it breaks no rule and beats the best."""
        ledger = self.ledger
        starts = self.job.tight.completed(starts)
        if value is not None and value <= ledger.value:
            return
        if self.best is not None and (starts == self.best).all():
            return
        if not self.evaluator.is_valid(starts):
            return
        # Only an exact price may refute a bound.
        price_here = value is None or self.first is None or value > ledger.bound
        if price_here:
            value = self._price(starts)
        if value is None or value <= ledger.value:
            return
        if self.first is None:
            self.first = starts
            self.note(first_objective=value * self._value_unit, first_seconds=self.seconds)
        self.best = starts
        self._best_is_priced_here = price_here
        ledger.reach(value)
        self._tell("best", (starts, value))
        self._log()

    def price_without_shutdowns(self) -> None:
        """Note the objective that the site would have with no shutdowns, if there is time to.

        It is tried once, and only when there is a plan.
        """
        if self.best is None or self._has_tried_without_shutdowns:
            return
        self._has_tried_without_shutdowns = True
        if self.record.interrupted:
            return
        affordable = min(_LOSS_SHARE * self.options.seconds, self.job.seconds_left - self.reserve)
        if self._pricing_seconds > affordable:
            return
        pricer = Pricer(self.evaluator.lp.program)  # the evaluator's stays warm for the best plan
        pricer.deadline = time.time() + affordable
        with suppress(TimeoutError, SolverError):  # the plan and its bound do not depend on it
            if flows := pricer.price(self.job.instance.network.capacity):
                self.note(without_shutdowns=flows.value * self._value_unit)

    def offer_start(self, starts: Array) -> None:
        """Offer the user's plan, and tell the workers that build on it whether it is valid."""
        self.offer(starts)
        self._tell("start", None if self.best is None else (self.best, self.ledger.value))

    def _claim(self, source: str, bound: float) -> None:
        """Take in a bound. One below the best plan's trusted price has that plan priced here."""
        ledger = self.ledger
        before = ledger.bound
        if self.best is not None and bound < ledger.value and not self._best_is_priced_here:
            ledger.value = self._price(self.best) or 0.0
            self._best_is_priced_here = True
        ledger.claim(source, bound)
        if ledger.bound != before:
            self._log()

    def _take(self, worker: Worker, kind: str, content: Any) -> None:
        """Take in one report from a worker. `Channel` says what each kind holds."""
        if kind in ("plan", "ended") and worker.module != SEARCH:
            if kind == "plan":
                self._fallback = content[0]
            self._tell("fallback", self._fallback)  # a search under a work limit may be waiting
        if kind == "plan" and (worker.module == SEARCH or not self._repeatable):
            self.offer(*content)
        elif kind == "bound":
            self._claim(*content)
        elif kind == "iteration":
            self._log(content)
        elif kind == "infeasible":
            self.infeasible = self.best is None
        elif kind == "promising" and content:
            self._promising.add(worker)
        elif kind == "promising":
            self._promising.discard(worker)
        elif kind == "ended" and worker in self.workers:
            self._release(worker, failure=content)

    def _release(self, worker: Worker, failure: str | None) -> None:
        self.workers.remove(worker)
        self._hire()
        self._promising.discard(worker)
        worker.stop(self._keep_workers and not failure)
        if failure:
            self.note(failures=[*(self.record.failures or []), failure])

    @cached_property
    def _baseline_objective(self) -> float:
        """What the plan's gain is measured from: the plan in use, or else the plain calendar."""
        from planlib.engine.nearest import due_day_calendar, mended_calendar

        assert self.best is not None
        assert self.record.first_objective is not None
        evaluator = self.evaluator
        site = evaluator.site
        has_plan_in_use = self.job.target is not None and self.options.settle
        if has_plan_in_use or not site.charges.has_due_days:
            return self.record.first_objective  # the first plan is that one, or is mended from it
        calendar = due_day_calendar(site, self.best[: len(site.operations)])
        seconds = 0 if self.record.interrupted else self.job.seconds_left - self.reserve
        mended = mended_calendar(evaluator, calendar, self._repeatable, seconds)
        return evaluator.value(self.best if mended is None else mended)

    def allowed_gap(self) -> float:
        """Return the gap within which the best plan counts as optimal.

        The baseline takes time to find, so it is left alone until it would decide that.
        """
        options = self.options
        value = self.ledger.value
        bound = self.ledger.bound
        is_surely_optimal = within_gap(value, bound, options.tightest_gap)
        if is_surely_optimal or not within_gap(value, bound, options.gap):
            return options.tightest_gap
        gain = value - self._baseline_objective / self._value_unit
        return float(np.clip(UNPROVED_GAIN * gain / abs(bound), LEAST_GAP, options.gap))

    def _reason_to_stop(self) -> str | None:
        """Return a key of `STOPPED`, or None to go on."""
        options = self.options
        ledger = self.ledger
        if is_stopping():
            return "interrupted"
        if self.infeasible:
            return "proved"
        if not self._repeatable and within_gap(ledger.value, ledger.bound, self.allowed_gap()):
            return "proved"
        early = 0 if self.workers else _ENDING_EARLY * self.seconds
        if self.job.seconds_left <= self.reserve + early:
            return "time_limit"
        has_searched = options.method == "auto" and not self._is_searching and self.best is not None
        if not self.workers or (options.work_limit and has_searched and not self._repeatable):
            return "work_limit" if options.work_limit else "method_ended"
        if not self._stall.has_set_in(self.seconds, ledger.value, ledger.bound):
            return None
        if options.baseline_range and is_settled(*self.figures, options.baseline_range):
            return "settled"
        if options.time_limit or options.work_limit or self._promising:
            return None
        return "stalled"

    def show(self, last: bool = False) -> None:
        """Show the best plan, the bound and the gap."""
        value, bound = self.figures
        parts = [f"best {value:,.7g}" if math.isfinite(value) else "no plan yet"]
        if math.isfinite(bound):
            parts.append(f"bound {bound:,.7g}")
        if math.isfinite(value + bound):
            parts.append(f"gap {relative_gap(value, bound):.2%}")
        self.display.update(self.seconds, "   ".join(parts), last)

    def watch(self) -> None:
        """Take in reports until there is a reason to stop."""
        began = time.time()
        while not (reason := self._reason_to_stop()):
            if self.best is not None or time.time() > began + _FIRST_PLAN_SECONDS:
                self._hire()
            with suppress(queue.Empty):
                self._take(*self.reports.get(timeout=0.1))
            self.show()
            if self.seconds > _LOSS_PRICED_AT * self.options.seconds:
                self.price_without_shutdowns()
            if self.callback and self.callback(Standing(self.seconds, self.best, self.figures[0])):
                self._bring_deadline_forward()
        self.note(stopped=reason)

    def _bring_deadline_forward(self) -> None:
        """End as at the time limit, so that the plan is still settled and the workers are kept."""
        deadline = min(time.time() + self.reserve, self.job.deadline)
        self.job = replace(self.job, deadline=deadline)

    def drain(self) -> None:
        """Take in what arrived at the last moment.

        Checking a plan takes time, so only the best with a price and the last without are tried.
        """
        priced = []
        unpriced = []
        for _ in range(self.reports.qsize()):
            worker, kind, content = self.reports.get()
            if kind != "plan":
                self._take(worker, kind, content)
            elif content[1] is None:
                unpriced.append((worker, content))
            else:
                priced.append((worker, content))
        priced.sort(key=lambda report: report[1][1])
        for worker, content in priced[-1:] + unpriced[-1:]:
            self._take(worker, "plan", content)

    def _take_last_bounds(self) -> None:
        """Wait for a prover that was spared, until there is just time to write the result."""
        while self.workers and not is_stopping():
            if self.reports.empty() and self.job.seconds_left <= self._writing_seconds:
                break
            with suppress(queue.Empty):
                worker, kind, content = self.reports.get(timeout=0.1)
                if kind != "plan":
                    self._take(worker, kind, content)
        self.close()

    def final_bound(self, objective: float) -> float | None:
        """Return the bound that the final, exact price leaves standing, and end `progress` with it.

        Any bound that the price refutes is warned of, and leaves `progress` too.
        """
        ledger = self.ledger
        ledger.reach(objective / self._value_unit)
        self._best_is_priced_here = True
        self._take_last_bounds()
        bound = objective if ledger.bound == ledger.value else ledger.bound * self._value_unit
        self.note(proved_by=ledger.source)
        for source, claim in ledger.refuted.items():
            warnings.warn(
                f"The bound of {claim * self._value_unit:,.7g} from {source} "
                "lies below a valid plan, so it was dropped. The plan is not affected.",
                stacklevel=2,
            )
        replacement = math.nan if ledger.refuted else bound
        self.progress = [
            row._replace(bound=replacement) if row.bound < bound else row for row in self.progress
        ]
        is_proved = math.isfinite(bound)
        self.progress.append(
            ProgressRow(self.seconds, objective, bound if is_proved else math.nan, math.nan)
        )
        return bound if is_proved else None
