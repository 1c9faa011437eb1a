"""Alignments: how many of some other operations start near each operation of a shutdown."""

from collections.abc import Iterator

from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.instance.rules import Alignment
from planlib.site.operations import Workload
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule
from planlib.site.rules.primitives import Primitives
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
            if not others:
                continue
            at_least = min(row.at_least or 0, len(others))
            at_most = len(others) if row.at_most is None else row.at_most
            first, last = work.horizon.whole_periods(-row.before, row.after)
            exempt = primitives.operations(*row.exempt or ())
            for op in (op for op in work.named[row.shutdown] if op not in exempt):
                primitives.alignments.append(Alignment(op, others, first, last, at_least, at_most))

    def check(self, plan: Timeline) -> Iterator[Violation]:
        horizon = plan.horizon
        for row in plan.tables.alignments:
            others = plan.named(*row.others)
            soonest, latest = horizon.whole_periods(-row.before, row.after)
            exempt = plan.named(*row.exempt or ())
            for key in (key for key in plan.named(row.shutdown) if key not in exempt):
                first = plan.start[key] + soonest
                last = plan.start[key] + latest
                near = [other for other in others if first <= plan.start[other] <= last]
                too_few = len(near) < min(row.at_least or 0, len(others))
                too_many = row.at_most is not None and len(near) > row.at_most
                if not too_few and not too_many:
                    continue
                message = (
                    f"{quoted(key)} has {len(near)} starts of {', '.join(row.others)} "
                    f"from {horizon.describe(first)} to {horizon.describe(last)}; "
                    f"the rule is {range_in_words(row.at_least, row.at_most)}."
                )
                if too_few:
                    yield Violation(row.place, message, (key,), open_until=horizon.day_at(last))
                else:
                    yield Violation(row.place, message, (key, *near))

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
