"""Alignments: how many of some other operations start near each operation of a shutdown."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, spread
from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.instance.rules import NO_OPERATION, Alignment
from planlib.site.operations import Workload
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule
from planlib.site.rules.primitives import PastAlignment, Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted, range_in_words


class Alignments(TimingRule):
    tables = ("alignments",)
    phrase = "an alignment rule"
    mendable = (
        Mend("before", RAISE),
        Mend("after", RAISE),
        Mend("at_least", LOWER),
        Mend("at_most", RAISE),
    )

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.alignments):
            if row.at_least is None and row.at_most is None:
                problems.add(row.place, "sets no limit. Fill in at_least or at_most.")
            if row.before + row.after < 0:
                problems.add(
                    row.place, "the range from -before to after holds no day. Raise one of them."
                )

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for row in work.tables.alignments:
            others = tuple(primitives.operations(*row.others))
            earlier = np.array([work.begun[key].start for key in work.begun_of(*row.others)])
            count = len(others) + len(earlier)
            if not count:
                continue
            at_least = min(row.at_least or 0, count)
            at_most = count if row.at_most is None else row.at_most
            first, last = work.horizon.whole_periods(-row.before, row.after)
            rule = Alignment(NO_OPERATION, others, first, last, at_least, at_most)

            exempt = row.exempt or ()
            for key in work.begun_of(row.shutdown):
                start = work.begun[key].start
                if key not in work.begun_of(*exempt) and start + last >= 0:
                    primitives.past_alignments[row.place, key] = _after(work, rule, start, earlier)
            ops = [
                op for op in work.named[row.shutdown] if op not in primitives.operations(*exempt)
            ]
            for op in ops:
                own = replace(rule, operation=op)
                name = row.place, work.operations[op].key
                if len(earlier) and _soonest(work, op) + first <= earlier.max():
                    primitives.past_alignments[name] = _counting(work, own, earlier)
                elif len(earlier) and (op == ops[0] or len(others) < at_least):
                    primitives.past_alignments[name] = PastAlignment(own)
                elif others:
                    primitives.alignments.append(own)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        horizon = plan.horizon
        for row in plan.tables.alignments:
            others = {key: plan.start_of(key) for key in plan.known(*row.others)}
            soonest, latest = horizon.whole_periods(-row.before, row.after)
            exempt = plan.known(*row.exempt or ())
            at_least = min(row.at_least or 0, len(others) + len(plan.left_out_of(*row.others)))
            for key in (key for key in plan.known(row.shutdown) if key not in exempt):
                first = plan.start_of(key) + soonest
                last = plan.start_of(key) + latest
                near = [other for other, start in others.items() if first <= start <= last]
                too_few = len(near) < at_least
                too_many = row.at_most is not None and len(near) > row.at_most
                involved = (key,) if too_few else (key, *near)
                planned = tuple(each for each in involved if each in plan.start)
                can_be_mended = planned or (too_few and last >= 0)
                if not (too_few or too_many) or not can_be_mended:
                    continue
                message = (
                    f"{quoted(key)} has {len(near)} starts of {', '.join(row.others)} "
                    f"from {horizon.describe(first)} to {horizon.describe(last)}; "
                    f"the rule is {range_in_words(row.at_least, row.at_most)}."
                )
                open_until = horizon.day_at(last) if too_few else 0
                yield Violation(row.place, message, planned, open_until, subject=key)

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        """Yield each row with a wider range for `at_least`, and a narrower one for `at_most`."""
        for row in work.tables.alignments:
            before = row.before
            after = row.after
            easier = []
            if row.at_least is not None:
                easier.append(row.changed(before=before + 1, after=after + 1, at_most=None))
            if row.at_most is not None and before + after >= 2:
                easier.append(row.changed(before=before - 1, after=after - 1, at_least=None))
            subject = f"{row.shutdown} and {', '.join(row.others)}"
            yield Loosening(row, subject, "its range a day easier at each end", easier)


def _soonest(work: Workload, op: int) -> int:
    """Return a period before which its own series does not let an operation start."""
    name = work.operations[op].shutdown
    series = work.series[name]
    position = work.turns[name].index(op)
    opens = [first for turn, first, _ in series.windows if 0 < turn == position]
    return max(position, sum(step.soonest for step in series.steps[:position]), *opens)


def _nearby(work: Workload, rule: Alignment, starts: Array, earlier: Array) -> tuple[Any, Array]:
    """Return, by start, the others in its range: as a row over x, and a count of those begun."""
    periods = work.horizon.periods
    start, period = spread((starts + rule.first).clip(0), (starts + rule.last + 1).clip(0, periods))
    in_range = sp.csr_array((np.ones(len(start)), (start, period)), (len(starts), periods))
    is_other = np.isin(np.arange(len(work.operations)), rule.others)
    lag = earlier - starts[:, None]
    begun = np.count_nonzero((rule.first <= lag) & (lag <= rule.last), axis=1)
    return sp.kron(is_other[None], in_range, format="csr"), begun


def _after(work: Workload, rule: Alignment, start: int, earlier: Array) -> PastAlignment:
    """Return the rule for a job that has begun, and whose range reaches past today."""
    nearby, begun = _nearby(work, rule, np.array([start]), earlier)
    limits = np.append(begun - rule.at_least, (rule.at_most - begun).clip(min=0))
    return PastAlignment(rows=sp.vstack([-nearby, nearby]), limits=limits)


def _counting(work: Workload, rule: Alignment, earlier: Array) -> PastAlignment:
    """Return (5) and (6) for an operation that may start near some others that have begun."""
    periods = work.horizon.periods
    nearby, begun = _nearby(work, rule, np.arange(periods), earlier)
    starts = sp.eye_array(*nearby.shape, k=rule.operation * periods)
    needed = sp.diags_array(1.0 * rule.at_least - begun) @ starts
    barred = sp.diags_array(1.0 * len(rule.others) - rule.at_most + begun) @ starts
    rows = sp.vstack([needed - nearby, nearby + barred], format="csr")
    limits = np.repeat([0, len(rule.others)], periods)
    binds = np.append(begun < rule.at_least, len(rule.others) + begun > rule.at_most)
    return PastAlignment(rows=rows[binds], limits=limits[binds])
