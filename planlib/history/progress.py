"""How far each shutdown has come: which turn of its series each job took.

A series runs in order, so a job takes the next turn. It takes a later one only if it is too late
for the next, and in time for that later one. It takes none if the next is not yet near.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from planlib.errors import Problems
from planlib.history.actuals import History, Job
from planlib.history.closeness import is_one_job
from planlib.site.operations import Key, ends_under_way, last_stop, periods_of, replacers
from planlib.site.rules.due_days import around, first_due, fixed_due_days, is_anchored, step_after
from planlib.site.site import Site
from planlib.tables.shutdowns import Shutdown

RECORDED = 0  # the occurrence of the operation that began on the site's last_start
# A job with no finish, and no status, is taken to be still running for up to so many days past
# twice its usual length. After that, it is likelier that nobody entered the finish.
_GRACE_DAYS = 7


class Done(NamedTuple):
    """A job that has begun, as an operation of the old site."""

    key: Key
    start: int
    stop: int


@dataclass
class Progress:
    """One shutdown's past."""

    passed: int = 0  # turns that are over, whether they were served or skipped
    served: dict[int, Done] = field(default_factory=dict)  # by turn; some by a larger job
    own: list[Done] = field(default_factory=list)
    last: Done | None = None  # the job that its next interval runs from
    not_counted: list[tuple[Job, str]] = field(default_factory=list)  # each with the reason
    starting: Job | None = None  # on the new day 1, and so still to be planned


def due_day(site: Site, row: Shutdown, turn: int) -> int:
    """Return the fixed due day of a turn, which may lie beyond the horizon."""
    series = site.series[row.name]
    since = series.next_due if row.count else None
    days = chain(series.due, fixed_due_days(row, site.horizon, since))
    return next(islice(days, turn - 1, None))


class _Walk:
    """Takes one shutdown's jobs in the order of their starts."""

    def __init__(self, site: Site, row: Shutdown, history: History, problems: Problems) -> None:
        self.site = site
        self.row = row
        self.history = history
        self.problems = problems
        self.series = site.series[row.name]
        self.progress = Progress()

    def _turns_ahead(self) -> Iterator[tuple[int, int]]:
        """Yield the soonest and latest start of each turn from the next, while those are known."""
        row = self.row
        horizon = self.site.horizon
        passed = self.progress.passed
        last = self.progress.last
        if not row.recurs or not self.series.count:
            return
        if row.keeps_due_days:
            for turn in range(passed + 1, passed + self.history.today + 2):
                soonest, _, latest = around(row, due_day(self.site, row, turn), horizon)
                yield soonest, self._first_latest(latest) if turn == 1 else latest
            return
        step = step_after(row, periods_of(row.duration, horizon), horizon)
        if passed and last:
            origin = last.start + step_after(row, last.stop - last.start, horizon).period
        elif self.series.due:
            origin = self.series.on_time[0]
            yield origin, self._first_latest(origin)
            origin += step.period
        else:
            return
        for due in range(origin, self.history.today + step.period, step.period):
            yield due - step.period + step.soonest, due - step.period + step.latest

    def _first_latest(self, otherwise: int) -> int:
        _, latest = self.series.first_window or (0, otherwise)
        return latest

    def _turn_at(self, period: int) -> int:
        """Return the turn that a job takes if it belongs to this period."""
        turn = self.progress.passed + 1
        ahead = self._turns_ahead()
        _, latest = next(ahead, (period, period))
        for soonest, next_latest in ahead:
            if period <= latest or period < soonest:
                break
            turn += 1
            latest = next_latest
        return turn

    def _serve(self, turn: int, done: Done) -> None:
        self.progress.passed = turn
        self.progress.served[turn] = done
        self.progress.last = done

    def _stop(self, job: Job, turn: int) -> int:
        """Return when a job ends. Where its row does not say, this is a guess, with a warning."""
        if job.stop is not None:
            return job.stop
        site = self.site
        today = self.history.today
        ops = site.named[f"{job.shutdown}#{turn}"]
        usual = int(site.durations[ops[0]]) if ops else periods_of(self.row.duration, site.horizon)
        if job.is_finished or job.start + usual > today:
            return job.start + usual
        may_be_running = today - job.start <= 2 * usual + _GRACE_DAYS * site.horizon.per_day
        is_running = may_be_running or job.is_finished is False
        guess = "to end on the new day 1" if is_running else "to have taken its usual time"
        self.problems.warn(
            job.place,
            f"'{job.shutdown}' has no actual finish, but should be over. It is taken {guess}. "
            "Give its finish, or the one that you expect.",
        )
        return today + site.horizon.per_day if is_running else job.start + usual

    def _is_near(self, period: int) -> bool:
        """Return whether the next turn is near: within its tolerance, or half an interval."""
        row = self.row
        horizon = self.site.horizon
        last = self.progress.last
        turn = self.progress.passed + 1
        # A new part starts a new life whenever it is fitted.
        if not row.recurs or row.meter or not (last or is_anchored(row)):
            return True
        if row.keeps_due_days:
            due = due_day(self.site, row, turn)
        elif last:
            due = last.start + step_after(row, last.stop - last.start, horizon).period
        else:
            due = first_due(row, horizon).period
        soonest = [
            around(row, due, horizon).soonest,
            due - horizon.rounded_down(row.interval / 2),
        ]
        soonest.append(self.history.plan.get((row.name, turn), due))
        if turn == 1 and self.series.first_window:
            soonest.append(self.series.first_window[0])
        return period >= min(soonest)

    def _recorded(self) -> Job | None:
        """Return the job that began on the site's last_start."""
        row = self.row
        horizon = self.site.horizon
        if row.last_start is None:
            return None
        return Job(row.name, horizon.index(row.last_start), last_stop(row, horizon), row.place)

    def _correct(self, recorded: Job, job: Job) -> None:
        """Let a job take the place of the recorded one, or lengthen it if it began since."""
        assert recorded.stop is not None
        start = job.start if job.start < 0 else recorded.start
        is_still_open = 0 < recorded.stop <= self.history.today and not job.is_finished
        is_no_news = job.stop is None and job.start < recorded.stop and not is_still_open
        stop = recorded.stop if is_no_news else self._stop(job, RECORDED)
        if (start, stop) != (recorded.start, recorded.stop):
            self.progress.last = Done((job.shutdown, RECORDED), start, stop)
            self.progress.own.append(self.progress.last)

    def _corrects(self, recorded: Job, job: Job, jobs: list[Job]) -> bool:
        """Return whether a job is the recorded one as a later list has it, or a part of that."""
        ran_itself = job.shutdown in ends_under_way(self.site.tables, self.site.horizon)
        if not ran_itself or self.progress.passed:
            return False
        if min(jobs, key=lambda other: abs(other.start - recorded.start)) is not job:
            return False
        first, second = sorted((recorded, job), key=lambda each: each.start)
        # A catch-up may be followed at once by the job for the next due day.
        is_due = (
            job.start >= max(recorded.stop or 0, 0)
            and self.row.keeps_due_days
            and self._is_near(job.start)
        )
        if is_one_job(self.site, self.row, first, second, not self.row.count) and not is_due:
            return True
        # The list before would have had this job, and this list no longer has the recorded one.
        was_rolled_past = self.site.horizon.days_rolled and job.start < 0 and self.row.recurs
        days_apart = self.site.horizon.in_days(abs(job.start - recorded.start))
        return bool(was_rolled_past and 2 * days_apart < self.row.interval)

    def _leave_out(self, job: Job, why: str, advice: str) -> None:
        self.progress.not_counted.append((job, why))
        when = self.site.horizon.describe(job.start)
        self.problems.warn(
            job.place, f"'{job.shutdown}' on {when} is not counted, as {why}. {advice}"
        )

    def _is_history(self, job: Job, recorded: Job | None) -> bool:
        """Return whether a job is from before what the site already knows."""
        horizon = self.site.horizon
        if recorded:
            return job.start < min(recorded.stop or 0, 0)
        is_older = job.start < -horizon.days_rolled * horizon.per_day
        if is_older:
            self._leave_out(
                job,
                "it began before day 1",
                "If it was the last one, give it as last_start in shutdowns.",
            )
        return is_older

    def take_own(self, job: Job, jobs: list[Job]) -> None:
        """Let a job take its turn. `jobs` has all of this shutdown's."""
        last = self.progress.last
        recorded = self._recorded()
        if recorded and job.start < self.history.today and self._corrects(recorded, job, jobs):
            self._correct(recorded, job)
            return
        if self._is_history(job, recorded):
            return
        if last and last.key[0] != job.shutdown and job.start < min(last.stop, self.history.today):
            return  # it was done as a part of the larger job
        belongs = job.start if job.planned is None else job.planned
        if not self._is_near(max(belongs, job.start)):
            self._leave_out(
                job,
                "its next turn is not yet near",
                "If it does take that turn, change the due day.",
            )
            return
        if job.start >= self.history.today:
            self.progress.starting = job
            return
        if self.row.keeps_due_days:  # a late job serves the due days that passed meanwhile
            belongs = max(belongs, job.start)
        turn = self._turn_at(belongs)
        done = Done((job.shutdown, turn), job.start, self._stop(job, turn))
        self.progress.own.append(done)
        self._serve(turn, done)

    def take_larger(self, done: Done) -> None:
        """Let a job that replaces this shutdown take a turn, if it was to take one."""
        progress = self.progress
        name, number = done.key
        if number == RECORDED:
            larger = next(row for row in self.site.tables.shutdowns if row.name == name)
            began, its_own = (self.site.horizon.index(it.last_start) for it in (larger, self.row))
            if self.row.last_start is not None and began == its_own:
                progress.last = done
            return
        turn = next((k for k, key in self.series.replaced.items() if key == done.key), None)
        if turn is None and number <= self.site.series[name].count:
            return
        if turn is not None and turn <= progress.passed:
            progress.last = done
        elif turn == progress.passed + 1 or (turn and self.series.on_time[turn - 2] <= done.start):
            self._serve(turn, done)
        elif self.row.recurs and not self.row.keeps_due_days:
            self._serve(self._turn_at(done.start), done)


def progress_of(site: Site, history: History, problems: Problems) -> dict[str, Progress]:
    """Return how far each shutdown has come."""
    jobs = defaultdict(list)
    for job in history.actuals.jobs:
        jobs[job.shutdown].append(job)
    above = replacers(site.tables)
    found: dict[str, Progress] = {}
    for row in sorted(site.tables.shutdowns, key=lambda row: len(above.get(row.name, ()))):
        name = row.name
        walk = _Walk(site, row, history, problems)
        larger = [done for other in above.get(name, ()) for done in found[other.name].own]
        events: list[Done | Job] = [*larger, *jobs[name]]
        for event in sorted(events, key=lambda event: event.start):
            if isinstance(event, Done):
                walk.take_larger(event)
            else:
                walk.take_own(event, jobs[name])
        found[name] = walk.progress
    return {name: found[name] for name in site.series}
