"""How far each shutdown has come: which turn of its series each job took.

A series runs in order, so a job takes the next turn. It takes a later one only if it is too late
for the next, and in time for that later one. It takes none if the next is not yet near.
Times are periods from day 1.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, count, islice, pairwise
from typing import NamedTuple

from planlib.cells.columns import ALL
from planlib.errors import Problems
from planlib.site.operations import Key, Workload, ends_under_way, last_stop, periods_of, replacers
from planlib.site.past.closeness import is_one_job
from planlib.site.past.jobs import Job
from planlib.site.rules.due_days import around, first_due, fixed_due_days, is_anchored, step_after
from planlib.site.rules.kinds import calendar_of
from planlib.site.rules.notice import notice_of
from planlib.tables.history import CANCELLED, DONE, PLANNED, SKIPPED, UNDER_WAY
from planlib.tables.shutdowns import Shutdown

RECORDED = 0  # the occurrence of the operation that began on the site's last_start
# A job with no finish, and no status, is taken to be still running for up to so many days past
# twice its usual length. After that, it is likelier that nobody entered the finish.
_GRACE_DAYS = 7


class Done(NamedTuple):
    """A job that has begun, as an operation of the site."""

    key: Key
    start: int
    stop: int


@dataclass
class Progress:
    """One shutdown's past."""

    passed: int = 0  # turns that are over, whether they were served or skipped
    served: dict[int, Done] = field(default_factory=dict)  # by turn; some by a larger job
    own: dict[Job, Done] = field(default_factory=dict)
    recorded: Done | None = None  # the job of its last_start, with any correction
    last: Done | None = None  # the job that its next interval runs from
    skipped: set[int] = field(default_factory=set)  # turns that are given up, even later ones
    turns_of: dict[Job, int] = field(default_factory=dict)  # for the rows that have not begun
    not_counted: dict[Job, str] = field(default_factory=dict)  # each with the reason

    @property
    def upcoming(self) -> int:
        """The next turn that is not given up."""
        return self.first_left(self.passed + 1)

    def first_left(self, turn: int) -> int:
        return next(number for number in count(turn) if number not in self.skipped)


def due_day(work: Workload, row: Shutdown, turn: int) -> int:
    """Return the fixed due day of a turn, which may lie beyond the horizon."""
    return next(islice(_due_days(work, row), turn - 1, None))


def _due_days(work: Workload, row: Shutdown) -> Iterator[int]:
    series = work.series[row.name]
    return chain(
        series.due, fixed_due_days(row, work.horizon, series.next_due if row.count else None)
    )


class _Walk:
    """Takes one shutdown's jobs in the order of their starts. `published` has starts by turn."""

    def __init__(
        self,
        work: Workload,
        row: Shutdown,
        today: int,
        published: Mapping[int, int],
        problems: Problems,
    ) -> None:
        self.work = work
        self.horizon = work.horizon
        self.row = row
        self.today = today
        self.published = published
        self.problems = problems
        self.series = work.series[row.name]
        self.usual = periods_of(row.duration, work.horizon)
        self.progress = Progress()
        if row.last_start is not None:
            start = work.horizon.index(row.last_start)
            self.progress.recorded = Done((row.name, RECORDED), start, last_stop(row, work.horizon))

    def _turns_ahead(self) -> Iterator[tuple[int, int]]:
        """Yield the soonest and latest start of each turn from the next, while those are known."""
        row = self.row
        horizon = self.horizon
        passed = self.progress.passed
        last = self.progress.last
        if not row.recurs or not self.series.count:
            return
        if row.keeps_due_days:
            for turn, due in islice(enumerate(_due_days(self.work, row), 1), passed, None):
                soonest, _, latest = around(row, due, horizon)
                yield soonest, self._first_latest(latest) if turn == 1 else latest
            return
        step = step_after(row, self.usual, horizon)
        if passed and last:
            origin = last.start + step_after(row, last.stop - last.start, horizon).period
        elif self.series.due:
            origin = self.series.on_time[0]
            yield origin, self._first_latest(origin)
            origin += step.period
        else:
            return
        for due in count(origin, step.period):
            yield due - step.period + step.soonest, due - step.period + step.latest

    def _first_latest(self, otherwise: int) -> int:
        _, latest = self.series.first_window or (0, otherwise)
        return latest

    def _turn_at(self, period: int) -> int:
        """Return the turn that a job takes by the calendar, if it belongs to this period."""
        turn = self.progress.passed + 1
        ahead = self._turns_ahead()
        _, latest = next(ahead, (period, period))
        for soonest, next_latest in ahead:
            if period <= latest or period < soonest:
                break
            turn += 1
            latest = next_latest
        return self.progress.first_left(turn)

    def _turn_of(self, job: Job, period: int) -> int:
        """Return a job's turn: the one that it names, or else by the calendar and the plan."""
        upcoming = self.progress.upcoming
        if job.number is not None and job.number > self.progress.passed:
            return job.number
        if not self.row.recurs:
            return upcoming
        by_date = self._turn_at(period)
        distance = {
            k: abs(job.start - start) for k, start in self.published.items() if k >= upcoming
        }
        nearest = min(distance, key=distance.__getitem__, default=by_date)
        if self.row.keeps_due_days:
            return nearest if distance.get(nearest) == 0 else by_date
        if upcoming in distance:
            return min(nearest, by_date)
        _, latest = next(self._turns_ahead(), (period, period))
        return nearest if period > latest else upcoming  # the plan had given that turn up

    def _serve(self, turn: int, done: Done) -> None:
        self.progress.passed = turn
        self.progress.served[turn] = done
        self.progress.last = done

    def _stop(self, job: Job, turn: int) -> int:
        """Return when a job ends. Where its row does not say, this is a guess, with a warning."""
        if job.stop is not None:
            return job.stop
        today = self.today
        ops = self.work.named[f"{job.shutdown}#{turn}"]
        usual = int(self.work.durations[ops[0]]) if ops else self.usual
        if job.status == DONE or job.start + usual > today:
            return job.start + usual
        may_be_running = today - job.start <= 2 * usual + _GRACE_DAYS * self.horizon.per_day
        is_running = may_be_running or job.status == UNDER_WAY
        self.problems.warn(
            job.place,
            f"'{job.shutdown}' has no actual finish, but should be over. It is taken "
            f"{'to end today' if is_running else 'to have taken its usual time'}. "
            "Give its finish, or the one that you expect.",
        )
        return today + self.horizon.per_day if is_running else job.start + usual

    def _is_near(self, period: int) -> bool:
        """Return whether the next turn is near: within its tolerance, or half an interval."""
        row = self.row
        horizon = self.horizon
        last = self.progress.last
        turn = self.progress.passed + 1
        # A new part starts a new life whenever it is fitted.
        if not row.recurs or row.meter or not (last or is_anchored(row)):
            return True
        if row.keeps_due_days:
            due = due_day(self.work, row, self.progress.upcoming)
        elif last:
            due = last.start + step_after(row, last.stop - last.start, horizon).period
        else:
            due = first_due(row, horizon).period
        soonest = [around(row, due, horizon).soonest, due - horizon.rounded_down(row.interval / 2)]
        soonest.append(self.published.get(turn, due))
        if turn == 1 and self.series.first_window:
            soonest.append(self.series.first_window[0])
        return period >= min(soonest)

    def _correct(self, recorded: Done, job: Job) -> None:
        """Let a job take the place of the recorded one, or lengthen it if it began since."""
        start = job.start if job.start < 0 else recorded.start
        is_still_open = 0 < recorded.stop <= self.today and job.status != DONE
        is_no_news = job.stop is None and job.start < recorded.stop and not is_still_open
        stop = recorded.stop if is_no_news else self._stop(job, RECORDED)
        if (start, stop) != (recorded.start, recorded.stop):
            done = Done(recorded.key, start, stop)
            self.progress.own[job] = self.progress.recorded = self.progress.last = done

    def _corrects(self, recorded: Done, job: Job, jobs: list[Job]) -> bool:
        """Return whether a job is the recorded one as a later list has it, or a part of that."""
        row = self.row
        ran_itself = job.shutdown in ends_under_way(self.work.tables, self.horizon)
        if not ran_itself or self.progress.passed or job.number or job.start >= self.today:
            return False
        if min(jobs, key=lambda other: abs(other.start - recorded.start)) is not job:
            return False
        pair = Job(row.name, recorded.start, recorded.stop, row.place), job
        first, second = sorted(pair, key=lambda each: each.start)
        # A catch-up may be followed at once by the job for the next due day.
        is_after = job.start >= max(recorded.stop, 0)
        is_due = is_after and row.keeps_due_days and self._is_near(job.start)
        if is_one_job(self.horizon, row, first, second, not row.count) and not is_due:
            return True
        # The list before would have had this job, and this list no longer has the recorded one.
        was_rolled_past = self.horizon.days_rolled and job.start < 0 and row.recurs
        days_apart = self.horizon.in_days(abs(job.start - recorded.start))
        return bool(was_rolled_past and 2 * days_apart < row.interval)

    def _leave_out(self, job: Job, why: str, advice: str) -> None:
        self.progress.not_counted[job] = why
        when = self.horizon.describe(job.start)
        self.problems.warn(
            job.place, f"'{job.shutdown}' on {when} is not counted, as {why}. {advice}"
        )

    def _is_known(self, job: Job) -> bool:
        """Return whether a job is from before what the site already knows."""
        recorded = self.progress.recorded
        if recorded:
            return job.start < min(recorded.stop, 0) or job.start == recorded.start
        is_older = job.start < -self.horizon.days_rolled * self.horizon.per_day
        if is_older:
            advice = "If it was the last one, give it as last_start in shutdowns."
            self._leave_out(job, "it began before day 1", advice)
        return is_older

    def _passed_over(self, job: Job) -> int | None:
        """Return the turn of a job that was so late that a larger job took the next one first."""
        progress = self.progress
        turn = progress.passed - 1
        is_open = turn > 0 and turn not in progress.served and turn not in progress.skipped
        is_after_a_larger_job = progress.last and progress.last.key[0] != job.shutdown
        is_its_own = job.number == turn if job.number else not self._is_near(job.start)
        return turn if is_open and is_after_a_larger_job and is_its_own else None

    def take_own(self, job: Job, jobs: list[Job]) -> None:
        """Let a job that has begun take its turn. `jobs` has all such jobs of this shutdown."""
        progress = self.progress
        last = progress.last
        if progress.recorded and self._corrects(progress.recorded, job, jobs):
            self._correct(progress.recorded, job)
            return
        if turn := self._passed_over(job):
            done = Done((job.shutdown, turn), job.start, self._stop(job, turn))
            progress.own[job] = progress.served[turn] = done
            return
        belongs = job.start if job.planned is None else job.planned
        if job.number is None:
            is_in_a_larger_job = last and last.key[0] != job.shutdown and job.start < last.stop
            is_near = self._is_near(max(belongs, job.start))
            if self._is_known(job) or (
                is_in_a_larger_job and not (is_near and self.row.keeps_due_days)
            ):
                return
            if not is_near:
                advice = "If it does take that turn, change the due day."
                self._leave_out(job, "its next turn is not yet near", advice)
                return
        if self.row.keeps_due_days:  # a late job serves the due days that passed meanwhile
            belongs = max(belongs, job.start)
        turn = self._turn_of(job, belongs)
        progress.own[job] = Done((job.shutdown, turn), job.start, self._stop(job, turn))
        self._serve(turn, progress.own[job])

    def take_larger(self, done: Done) -> None:
        """Let a job that replaces this shutdown take a turn, if it was to take one."""
        progress = self.progress
        name, number = done.key
        if number == RECORDED:
            larger = self.work.shutdown(name)
            if progress.recorded and progress.recorded.start == self.horizon.index(
                larger.last_start
            ):
                progress.last = done
            return
        turn = next((k for k, key in self.series.replaced.items() if key == done.key), None)
        if turn is None and number <= self.work.series[name].count:
            return
        if turn == progress.upcoming:
            self._serve(turn, done)
        elif turn is not None and turn <= progress.passed:
            progress.last = done
        elif self.row.recurs and not self.row.keeps_due_days:
            self._serve(self._turn_at(done.start), done)
        elif turn and self.series.on_time[turn - 2] <= done.start:
            self._serve(turn, done)

    def take_not_begun(self, job: Job) -> None:
        """Find the turn of a row that is skipped or planned."""
        if job.number is None and job.status == SKIPPED and job.start < 0:
            return  # the site has passed it already
        turn = self.progress.turns_of[job] = job.number or self._turn_of(job, job.start)
        if job.status == SKIPPED:
            self.progress.skipped.add(turn)

    def give_up_missed(self, could_start: int) -> None:
        """Give up each overdue turn whose successor comes as soon as it `could_start`."""
        progress = self.progress
        row = self.row
        rows = progress.turns_of.items()
        promised = {turn for job, turn in rows if job.status == PLANNED and job.start >= self.today}
        turns = enumerate(pairwise(self._turns_ahead()), progress.passed + 1)
        for turn, ((_, latest), (next_soonest, next_latest)) in turns:
            is_the_last = row.count != ALL and turn >= row.count
            next_comes = any(later > turn for later in promised)
            if row.keeps_due_days and turn + 1 not in progress.skipped:
                next_comes |= min(next_soonest, next_latest - self.usual + 1) <= could_start
            is_missed = latest < self.today and turn not in promised and not is_the_last
            if not (is_missed and next_comes) and turn not in progress.skipped:
                break
            progress.skipped.add(turn)
        if row.keeps_due_days or not row.recurs:  # no interval counts from the job before
            progress.passed = progress.upcoming - 1


def _soonest_starts(work: Workload, today: int) -> dict[str, int]:
    """Return, by shutdown, its first open start once its notice is over."""
    is_open = calendar_of(work.tables, work.horizon, work.named, work.durations).open
    soonest = {}
    for row in work.tables.shutdowns:
        first = today + work.horizon.rounded_up(notice_of(row, work.settings))
        later = is_open[work.named[row.name], first:].any(axis=0)
        soonest[row.name] = first + (int(later.argmax()) if later.any() else 0)
    return soonest


def progress_of(
    work: Workload,
    jobs: Iterable[Job],
    today: int,
    published: Mapping[Key, int],
    problems: Problems,
) -> dict[str, Progress]:
    """Return how far each shutdown has come. `published` has the starts of the plan in use."""
    jobs = [
        job for job in jobs if job.status != CANCELLED and (job.number is None or job.number > 0)
    ]
    above = replacers(work.tables)
    could_start = _soonest_starts(work, today)
    found: dict[str, Progress] = {}
    for row in sorted(work.tables.shutdowns, key=lambda row: len(above.get(row.name, ()))):
        name = row.name
        starts = {number: start for (of, number), start in published.items() if of == name}
        walk = _Walk(work, row, today, starts, problems)
        own = [job for job in jobs if job.shutdown == name]
        begun = [job for job in own if job.status not in (SKIPPED, PLANNED)]
        larger = [done for other in above.get(name, ()) for done in found[other.name].own.values()]
        events: list[Done | Job] = [*larger, *own]
        for event in sorted(events, key=lambda event: event.start):
            if isinstance(event, Done):
                walk.take_larger(event)
            elif event in begun:
                walk.take_own(event, begun)
            else:
                walk.take_not_begun(event)
        walk.give_up_missed(could_start[name])
        found[name] = walk.progress
    return {name: found[name] for name in work.series}
