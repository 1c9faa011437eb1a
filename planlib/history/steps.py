"""The steps of a roll, in order."""

from dataclasses import dataclass, replace
from pathlib import Path

from planlib.errors import Problems
from planlib.history import alignments, counts, gaps, meters, overdue, rolling, stock
from planlib.history.account import Account
from planlib.history.actuals import History
from planlib.history.new_site import NewSite
from planlib.history.notice import keep_notice, pin_promises, promised_starts
from planlib.history.progress import RECORDED, Progress, progress_of
from planlib.history.series import roll_series
from planlib.history.under_way import carry_stops
from planlib.site.site import Site, site_from_tables
from planlib.tables.editing import plain_tables
from planlib.wording import plural


@dataclass(frozen=True)
class Rolled:
    """A rolled site, and how it came from the old one."""

    site: Site
    account: Account
    history: History
    progress: dict[str, Progress]
    inputs: tuple[Path, ...] = ()  # the files that it was made from


def _account_for_work(new: NewSite) -> None:
    today = new.history.today
    for name, progress in new.progress.items():
        if done := sum(job.stop <= today and job.key[1] != RECORDED for job in progress.own):
            new.account.done[name] = done
    for operation in new.work.operations:
        planned = new.planned(operation.key)
        is_begun = new.progress[operation.shutdown].starting
        is_behind = operation.occurrence == 1 and (planned or 0) < 0
        if is_behind and operation.key not in new.missed and not is_begun:
            new.account.not_started.append(operation.shutdown)


def rolled(
    site: Site,
    history: History,
    days: int,
    notice: int,
    least_late: overdue.LeastLate,
    problems: Problems,
) -> Rolled:
    """Return the site from today for so many days, with a notice of so many periods."""
    days_passed = history.today // site.horizon.per_day
    today = f"its day {days_passed + 1}"
    if site.horizon.start_date:
        today = str(site.horizon.date_of(days_passed + 1))
    account = Account(f"Rolled '{site.name}' to {today}, for {days} {plural('day', days)}.")
    tables = rolling.moved_on(site, days_passed, days, account)
    tables = meters.with_rates_stated(tables, account)
    new = NewSite(site, history, progress_of(site, history, problems), tables, account)

    stock.open_piles(new)
    stock.load_ships(new)
    roll_series(new)
    read = meters.read_meters(new, problems)
    carry_stops(new)
    rolling.renumber(new)
    gaps.offset_gaps(new)

    # From here the tables give operations, which the steps can count and confine.
    meters.keep_planned_changes(new, read)
    counts.keep_pairings(new)
    gaps.gaps_to_windows(new)
    promises = promised_starts(new, notice)
    overdue.lift_lapsed_limits(new, notice, promises)
    rolling.drop_past_rows(new)
    overdue.reopen_windows(new)
    pins = pin_promises(new, promises)
    keep_notice(new, notice, pins)
    counts.fit_counts(new)
    alignments.alignments_to_windows(new)
    overdue.set_deadlines(new, pins, least_late)

    counts.account_for_counts(new)
    counts.spend_budget(new)
    rolling.drop_rows_on_no_operation(new)
    gaps.clear_idle_offsets(new)
    _account_for_work(new)
    # It is read as its file will be, so that the two cannot differ.
    result = site_from_tables(plain_tables(new.tables), f"{site.name} (rolled)", Problems())
    result = replace(result, sources=site.sources)
    return Rolled(result, account, history, new.progress)
