"""How much of each life is used by today."""

import numpy as np

from planlib.cells.columns import ALL
from planlib.cells.lengths import Running
from planlib.errors import Problems
from planlib.history.account import Account
from planlib.history.new_site import NewSite
from planlib.history.progress import RECORDED
from planlib.history.readings import Known, latest_reading
from planlib.results.wear import wear_until
from planlib.site.operations import Workload
from planlib.site.rules.due_days import first_due, life_left, step_after
from planlib.site.rules.meters import needs_mean_flow, with_rate_stated
from planlib.tables.recurrence import ByMeter
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables
from planlib.wording import listed


def rounded(amount: float) -> float:
    """Return an amount without the digits that are only the solvers' rounding."""
    return float(f"{amount:.10g}")


def _last_known(new: NewSite, old: Shutdown, meter: ByMeter) -> Known:
    """Return the wear on the part now in place, when it was fitted or else on day 1."""
    last = new.progress[old.name].last
    if last and (last.key[1] != RECORDED or meter.used is None):
        return Known(last.stop, 0.0, is_new=True)
    since, left = life_left(old, meter, new.old.horizon)
    return Known(since, meter.life_in_days - left)


def _days_worn(new: NewSite, meter: ByMeter, known: Known) -> float:
    """Return the wear by today, in days at the expected rate.

    The plan's flows give it as far as they go, and the expected rate gives the rest.
    """
    site = new.old
    since = known.period
    today = max(new.history.today, since)
    worn = known.worn + site.horizon.in_days(today - since)
    if new.history.flows:
        until = wear_until(site, meter, new.history.flows.flow)
        first, stop = np.clip([since, today], 0, site.periods)
        worn += until[stop] - until[first] - site.horizon.in_days(stop - first)
    return max(float(worn), 0.0)


def _as_cell(meter: ByMeter, days: float) -> float | Running:
    if isinstance(meter.life, Running):
        return Running(rounded(days * meter.running))
    return rounded(days * (meter.rate or 0))


def with_rates_stated(tables: Tables, account: Account) -> Tables:
    """Return the tables with each meter's rate stated, so that no new horizon changes it."""
    rows = []
    stated = []
    for row in tables.shutdowns:
        if row.meter and not isinstance(row.meter.life, Running) and needs_mean_flow(row):
            stated.append(f"'{row.name}'")
            row = with_rate_stated(row)
        rows.append(row)
    if stated:
        account.notes.append(
            f"The meter_rate of {listed(stated)} is now stated, as it was worked out before."
        )
    return tables.changed(shutdowns=rows)


def read_meters(new: NewSite, problems: Problems) -> set[str]:
    """Fill in `used` from any reading and what has run since. Return whose meters were read."""
    read = set()
    for old, meter in ((row, row.meter) for row in new.old.tables.shutdowns if row.meter):
        name = old.name
        before = _last_known(new, old, meter)
        reading = latest_reading(new, old, meter, before, problems)
        used = _as_cell(meter, _days_worn(new, meter, reading or before))
        if reading:
            read.add(name)
            used = reading.value if reading.period == new.history.today else used
            if reading.value == meter.used and reading.period:
                new.account.notes.append(
                    f"The reading for '{name}' is the one that the site had. Check that it is new."
                )
        new.change(new.shutdown(name), used=used)
    problems.raise_any()
    return read


def _first_window(work: Workload, row: Shutdown) -> tuple[int, int]:
    """Return the next operation's first and last start, even if the horizon has no room for it."""
    due = first_due(row, work.horizon)
    conceded = work.horizon.index(row.concession, due.period)
    stated = work.series[row.name].first_window
    return stated or (min(due.soonest, conceded), max(due.latest, conceded))


def _expected_window(new: NewSite, old: Shutdown) -> tuple[int, int]:
    """Return the next operation's first and last start at the expected rate, in old periods."""
    progress = new.progress[old.name]
    last = progress.last
    if last and progress.passed:
        step = step_after(old, last.stop - last.start, new.horizon)
        return last.start + step.soonest, last.start + step.latest
    return _first_window(new.old, old)


def _start_to_concede(new: NewSite, old: Shutdown) -> int | None:
    """Return the plan's next change, if the expected rate allows it and the meter does not.

    If the plan leaves the change to the next horizon, that is the first day after this one.
    """
    name = old.name
    today = new.history.today
    turn = new.old_key((name, 1))
    soonest, latest = _expected_window(new, old)
    first, last = _first_window(new.work, new.shutdown(name))
    is_left = old.count == ALL and turn[1] > new.old.series[name].count
    if is_left and new.history.plan and new.ends_as_before:
        start = min(latest, new.old.periods) - today
        return start if start > max(last, -1) else None
    planned = new.history.plan.get(new.old.replaced.get(turn, turn))
    if planned is None or not max(soonest, today) <= planned <= latest:
        return None
    return None if first <= planned - today <= last else planned - today


def keep_planned_changes(new: NewSite, read: set[str]) -> None:
    """Give a concession to each planned start that only the plan's own flows put out of time.

    `read` has the shutdowns whose meters were read, which get none.
    """
    for old in (row for row in new.old.tables.shutdowns if row.meter):
        name = old.name
        start = _start_to_concede(new, old)
        if start is not None and name not in read:
            new.change(new.shutdown(name), concession=new.horizon.start_as_cell(start))
            new.account.notes.append(
                f"The plan's flows put its next '{name}' outside the tolerance. "
                f"It has a concession for {new.when(start)}; clear that to plan by the meter."
            )
