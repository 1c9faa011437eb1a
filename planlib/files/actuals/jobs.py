"""Which of one shutdown's rows in a list of actuals are jobs of their own."""

from collections.abc import Callable

from planlib.files.plans.matching import LEAST_TAG, counting_numbers, number_after
from planlib.files.plans.rows import PlanRow
from planlib.site.roll.history import Job
from planlib.site.site import Site

Listed = tuple[Job, PlanRow]
Skip = Callable[[PlanRow, str], None]  # takes a row that is not counted, and why


def _is_a_heading(job: Job, others: list[Job], is_flagged: bool) -> bool:
    """Return whether a row spans two that have time between them, or any if it is a summary."""
    if job.stop is None:
        return is_flagged and any(other.start >= job.start for other in others)
    inside = [other for other in others if job.start <= other.start < job.stop]
    first_stop = min((other.stop for other in inside if other.stop is not None), default=job.stop)
    return any(is_flagged or other.start > first_stop for other in inside)


def _without_headings(site: Site, rows: list[Listed], skip: Skip) -> list[Listed]:
    """Return the rows without other equipment's, headings and milestones."""
    names = site.shutdown_names
    numbers = [number_after(names, row.name) for _, row in rows]
    used = [number for number in numbers if number is not None]
    counts_operations = counting_numbers(used, LEAST_TAG - 1, site.horizon)
    kept = []
    for (job, row), number in zip(rows, numbers, strict=True):
        others = [other for other, _ in rows if other is not job]
        if number is not None and not counts_operations(number):
            skip(row, "not in shutdowns")
        elif row.flag("milestone", False) and others:
            skip(row, "a milestone")
        elif _is_a_heading(job, others, row.flag("summary", False)):
            skip(row, "a summary")
        else:
            kept.append((job, row))
    return kept


def separate_jobs(site: Site, rows: list[Listed], skip: Skip) -> list[Job]:
    """Return one shutdown's jobs in order. Rows that overlap are parts of one job."""
    jobs: list[Job] = []
    for job, row in sorted(_without_headings(site, rows, skip), key=lambda each: each[0].start):
        last = jobs[-1] if jobs else None
        if last and job.start < (last.start + 1 if last.stop is None else last.stop):
            stops = [each.stop for each in (last, job) if each.stop is not None]
            jobs[-1] = last._replace(stop=max(stops, default=None))
            skip(row, f"taken as a part of the job in row {last.place.row}")
        else:
            jobs.append(job)
    return jobs
