"""Which of one shutdown's rows in a list of actuals are jobs of their own."""

from planlib.files.lists.equipment import LEAST_TAG, counting_numbers, number_after
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.rows import Row
from planlib.site.past.closeness import is_one_job
from planlib.site.past.jobs import Job
from planlib.tables.shutdowns import Shutdown

Listed = tuple[Job, Row]


def _is_a_heading(job: Job, others: list[Job], is_flagged: bool) -> bool:
    """Return whether a row spans two that have time between them, or any if it is a summary."""
    if job.stop is None:
        return is_flagged and any(other.start >= job.start for other in others)
    inside = [other for other in others if job.start <= other.start < job.stop]
    first_stop = min((other.stop for other in inside if other.stop is not None), default=job.stop)
    return any(is_flagged or other.start > first_stop for other in inside)


def _without_headings(rows: list[Listed]) -> list[Listed]:
    """Return the rows without headings, milestones, and those whose number is another machine's."""
    site = rows[0][1].reading.site
    numbers = [number_after(site.shutdown_names, row.name) for _, row in rows]
    used = [number for number in numbers if number is not None]
    counts_operations = counting_numbers(used, LEAST_TAG - 1, site.horizon)
    kept = []
    for (job, row), number in zip(rows, numbers, strict=True):
        others = [other for other, _ in rows if other is not job]
        is_of_one_order = row.order and all(
            it.order == row.order for other, it in rows if _lies_in(other, job)
        )
        if number is not None and not counts_operations(number):
            row.skip("not in shutdowns")
        elif row.flag("milestone", False) and others:
            row.skip("a milestone")
        elif not is_of_one_order and _is_a_heading(job, others, row.flag("summary", False)):
            row.skip("a summary")
        else:
            kept.append((job, row))
    return kept


def _lies_in(inner: Job, outer: Job) -> bool:
    return outer.start <= inner.start < (outer.start + 1 if outer.stop is None else outer.stop)


def _query_a_standing_order(shutdown: Shutdown, first: Job, later: Listed) -> None:
    """Stop if one order's rows span a whole interval, as where it serves for every turn."""
    job, row = later
    column = row.reading.chosen["order"]
    days = row.times.calendar.in_days(job.start - first.start)
    if not shutdown.recurs or days < shutdown.interval:
        return
    said = f"order {row.order} has rows of '{job.shutdown}' that are a whole interval apart"
    if column.is_stated:
        row.reading.problems.warn(row.place, f"{said}. They count as one job.")
    else:
        remedy = Suggestion(column.header, None, "ignore", "or order, if they are one job")
        row.reading.query(row.index, f"{said}, so they may be one job or several.", remedy)


def _joined(job: Job, part: Job) -> Job:
    """Return a job with a later part of it. It is open if its last work has no finish."""
    stops = [each.stop for each in (job, part) if each.stop is not None]
    is_open = part.stop is None and part.start + 1 >= max(stops, default=part.start)
    return job._replace(stop=None if is_open else max(stops), status=part.status)


def separate_jobs(shutdown: Shutdown, rows: list[Listed]) -> list[Job]:
    """Return one shutdown's jobs in order. Rows of one order, or close together, are one job."""
    jobs: list[Job] = []
    of_order: dict[str, int] = {}  # the position of its job
    last_name = ""
    for job, row in sorted(_without_headings(rows), key=lambda each: each[0].start):
        position = of_order.get(row.order)
        is_another_turn = "#" in row.name and "#" in last_name and row.name != last_name
        if position is not None:
            _query_a_standing_order(shutdown, jobs[position], (job, row))
        elif (
            jobs
            and not is_another_turn
            and is_one_job(row.reading.site.horizon, shutdown, jobs[-1], job, shutdown.count == 1)
        ):
            position = len(jobs) - 1
        if position is None:
            position = len(jobs)
            jobs.append(job)
        else:
            jobs[position] = _joined(jobs[position], job)
            row.take("part of a job")
        if row.order:
            of_order[row.order] = position
        last_name = row.name
    return jobs
