"""A year of weekly updates, with seeded slips, overruns, skips, breakdowns and urgent jobs.

Each week is also planned freely, with no notice and no cost for a move. What is given up is the
share of that plan's objective, from today to the year's end, which the published plan lacks.
"""

import argparse
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import planlib
from benchmarks.cases import site_files
from planlib.engine.workers.compiling import compile_search
from planlib.site.operations import label_of
from planlib.site.plan import start_indices
from planlib.studies.update.update import hourly_worth

NOTICE = "2 weeks"
# The chance of each, for a job or in a week.
_SLIP = 0.15
_OVERRUN = 0.15
_SKIP = 0.02
_BREAKDOWN = 0.3
_URGENT_JOB = 0.1
_LONGEST_DELAY = 3  # days


class Plant:
    """Carries a plan out, and keeps one list of actuals from the first day on."""

    def __init__(self, site: planlib.Site, seed: int) -> None:
        self.site = site
        self.random = random.Random(seed)
        self.rows: list[dict[str, Any]] = []
        self.begun: dict[tuple[str, int], float] = {}  # by the names that they were published under
        self.skipped: set[tuple[str, int]] = set()
        self.assets = [row.name for row in site.tables.nodes if row.kind == "asset"]

    def _delay(self, chance: float) -> int:
        longest = _LONGEST_DELAY * self.site.horizon.per_day
        return self.random.randint(1, longest) if self.random.random() < chance else 0

    def _log(self, result: planlib.Result, name: str, start: int, stop: int) -> None:
        horizon = result.site.horizon
        dates = horizon.start_as_cell(start), horizon.end_as_cell(stop)
        self.rows.append({"Task Name": name, "Actual Start": dates[0], "Actual Finish": dates[1]})

    def work_a_week(self, result: planlib.Result) -> None:
        site = result.site
        week = 7 * site.horizon.per_day
        starts = start_indices(site, result.require_plan())
        held_up = set()
        for op in starts.argsort():
            operation = site.operations[op]
            name = operation.shutdown
            start = int(starts[op]) + self._delay(_SLIP)
            if start >= week or name in held_up:
                held_up.add(name)
            elif site.shutdown(name).recurs and self.random.random() < _SKIP:
                planned = site.horizon.start_as_cell(starts[op])
                self.rows.append({"Task Name": name, "Start": planned, "Status": "Skipped"})
                self.skipped.add(operation.key)
            else:
                self._log(result, name, start, start + operation.duration + self._delay(_OVERRUN))
                self.begun[operation.key] = site.horizon.day_at(start)
                held_up.add(name)
        if self.random.random() < _BREAKDOWN:
            start = self.random.randrange(week)
            self._log(result, self.random.choice(self.assets), start, start + self._delay(1))

    def raise_urgent_job(self, today: int) -> None:
        """Perhaps add a job that must start within about a week."""
        if self.random.random() < _URGENT_JOB and today + 10 < self.site.days:
            name = f"urgent job of day {today}"
            site = self.site.add(
                "shutdowns", name=name, duration=1, earliest=today, latest=today + 8
            )
            self.site = site.add("impacts", shutdown=name, at=self.random.choice(self.assets))

    def actuals(self, folder: Path) -> Path:
        columns = ["Task Name", "Start", "Actual Start", "Actual Finish", "Status"]
        pd.DataFrame(self.rows, columns=columns, dtype=object).to_csv(folder / "a.csv", index=False)
        return folder / "a.csv"

    def misnamed(self, result: planlib.Result) -> int:
        """Return how many jobs the plan has lost, doubled or renamed, of those that are over."""
        table = result.operations.set_index(["shutdown", "occurrence"])
        begun = table.start_day[table.status.isin(["done", "under way"])].to_dict()
        still_planned = [key for key in self.skipped if result.site.named[label_of(key)]]
        return len(begun.items() ^ self.begun.items()) + len(still_planned)


def _before_moves_are_paid(result: planlib.Result) -> float:
    return result.priced.objective - result.priced.parts.get("moves", 0)


def play(path: Path, seed: int, seconds: float, free_every: int, folder: Path) -> pd.DataFrame:
    """Return a row for each week of a site's year."""
    site = planlib.read_site(path)
    result = planlib.solve(site, time_limit=20, progress=False)
    plant = Plant(site.with_settings(move_cost=hourly_worth(result)), seed)
    weeks: list[dict[str, Any]] = []
    for today in range(8, site.days + 1, 7):
        plant.work_a_week(result)
        plant.raise_urgent_job(today)
        last = result
        began = time.time()
        current = plant.site.as_of(today, plant.actuals(folder), plan=last, notice=NOTICE)
        result = planlib.solve(current, start=last.plan, time_limit=seconds, progress=False)
        changes = result.changes()
        moved = changes.dropna(subset=["was", "now"])
        week = {"today": today, "seconds": time.time() - began, "misnamed": plant.misnamed(result)}
        week |= {"forced": moved.forced.sum(), "by choice": (~moved.forced).sum()}
        week |= {"added": changes.was.isna().sum(), "dropped": changes.now.isna().sum()}
        if len(weeks) % free_every == 0:
            free = plant.site.with_settings(move_cost=None)
            free = free.as_of(today, plant.actuals(folder), plan=last)
            best = planlib.solve(free, start=result.plan, time_limit=seconds, gap=0, progress=False)
            week["given up (%)"] = 100 * (
                1 - _before_moves_are_paid(result) / best.priced.objective
            )
        weeks.append(week)
        print(path.stem, {name: round(float(it), 3) for name, it in week.items()}, file=sys.stderr)
    return pd.DataFrame(weeks).set_index("today")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.weekly", description=__doc__)
    parser.add_argument("cases", nargs="+", help=site_files.__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=4, help="for each solve")
    parser.add_argument("--free-every", type=int, default=1, help="weeks between the free plans")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planlib.InputWarning)
    compile_search()
    with tempfile.TemporaryDirectory() as folder:
        for path in site_files(arguments.cases, Path(folder)):
            weeks = play(
                path, arguments.seed, arguments.time_limit, arguments.free_every, Path(folder)
            )
            figures = weeks.agg(["count", "sum", "mean", "median", "max"])
            print(path.stem, figures.to_string(float_format="{:.3f}".format), sep="\n")


if __name__ == "__main__":
    main()
