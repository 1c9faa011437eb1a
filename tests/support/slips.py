"""A plant on which things go wrong: what happens to a plan, as a planner's list."""

import random

import pandas as pd


class Plant:
    """Carries plans out with seeded slips, overruns, missed jobs and breakdowns.

    It keeps one list from the first day on, as a planner does. Its times are dates with clocks.
    """

    def __init__(self, seed, trouble=0.15, breakdowns=True):
        self.random = random.Random(seed)
        self.trouble = trouble
        self.breakdowns = breakdowns
        self.rows = []
        self.troubled = set()  # the shutdowns that have not gone to plan

    def jobs(self, name):
        return [row for row in self.rows if row["Task Name"] == name and row["Actual Start"]]

    def _goes_wrong(self):
        return self.random.random() < self.trouble

    def carry_out(self, result, days):
        """Add to the list what happens in the first so many days of a plan."""
        site = result.site
        horizon = site.horizon
        today = days * horizon.per_day
        free_from = {}
        for operation in sorted(site.operations, key=lambda it: result.plan[it.key]):
            key = operation.key
            planned = horizon.index(result.plan[key])
            duration = operation.duration
            slip = self.random.randint(1, 5 * horizon.per_day) if self._goes_wrong() else 0
            overrun = self.random.randint(1, 3 * horizon.per_day) if self._goes_wrong() else 0
            start = max(planned + slip, free_from.get(key[0], 0))
            if planned >= today:
                break
            is_missed = start >= today or self._goes_wrong()
            if is_missed or start > planned or overrun:
                self.troubled.add(key[0])
            if is_missed:
                self._add(horizon, key[0], planned, None, None)
                continue
            free_from[key[0]] = start + duration + overrun + 1
            self._add(horizon, key[0], planned, start, start + duration + overrun)
        if self.breakdowns and self.random.random() < 3 * self.trouble:
            assets = [row["name"] for row in site.tables["nodes"] if row["kind"] == "asset"]
            start = today - self.random.randint(1, min(today, 4))
            stop = start + self.random.randint(1, 3 * horizon.per_day)
            self._add(horizon, self.random.choice(assets), None, start, stop)

    def _add(self, horizon, name, planned, start, stop):
        self.rows.append(
            {
                "Task Name": name,
                "Start": None if planned is None else horizon.start_as_cell(planned),
                "Actual Start": None if start is None else horizon.start_as_cell(start),
                "Actual Finish": None if stop is None else horizon.end_as_cell(stop),
            }
        )

    def write(self, path):
        columns = ["Task Name", "Start", "Actual Start", "Actual Finish"]
        pd.DataFrame(self.rows, columns=columns, dtype=object).to_csv(path, index=False)
        return path
