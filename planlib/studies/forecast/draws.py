"""Draws of the simulation as tasks of a batch."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from planlib.adapters.own_constraints import with_own_rows
from planlib.arrays import Array
from planlib.engine.evaluator import terms_for_pricing
from planlib.engine.simulation.simulator import Simulator
from planlib.errors import InputError, InputWarning
from planlib.results.monthly_sums import MonthlySums, items_of
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.site import Site
from planlib.studies.batch import Batch, Task
from planlib.studies.forecast.row_order import in_name_order, positions
from planlib.studies.tasks import write_answer
from planlib.wording import listed

_MOST_DRAWS = 1_000_000
# Links times periods times draws in a task: about a second, beside which setting it up is little.
_TASK_SIZE = 1_500_000
_DRAWS_IN_A_TASK = (5, 500)  # the fewest and the most
_KEPT = 4  # simulators, each of which takes a few LPs to make
_STALLED = 1e-4  # of the time: too little to matter
_STANDARD_ERRORS = 2  # beyond which a difference is not chance

_simulators: dict[str, Simulator] = {}
_lock = Lock()
_in_name_order = lru_cache(_KEPT)(in_name_order)


@dataclass(frozen=True)
class Trial:
    """A plan on a site, and what may befall it."""

    site: Site
    terms: Terms  # its start is the plan
    overruns: bool = True
    # By row of breakdowns, a factor on how often it fails. None is 1 for all.
    frequency: Sequence[float] | None = None
    without: Sequence[int] = ()  # operations that take no time
    durations: Array | None = None  # draws x operations, in place of those that the site gives
    moves_worn_work: bool = True  # or else work that is due by wear keeps its planned start

    @staticmethod
    def of(result: Result) -> "Trial":
        """Return the trial of a result's plan, with all the site's overruns and breakdowns."""
        return Trial(result.site, terms_for_pricing(result))

    def checked(self) -> "Trial":
        """Return the trial, having refused it or warned of it now, before any draw is run."""
        left_out = self.simulator.constraints_left_out
        if left_out:
            warnings.warn(
                f"The simulation does not keep {listed(left_out)}. It keeps only the own "
                "constraints that cap the flows of one period, or that limit one pile's level.",
                InputWarning,
                stacklevel=4,
            )
        return self

    @property
    def simulated_site(self) -> Site:
        """Its site in a standard order, unless own constraints may count on the user's."""
        return self.site if self.terms.own else _in_name_order(self.site)

    @property
    def simulator(self) -> Simulator:
        return simulator_for(self.simulated_site, self.terms)

    def on(self, site: Site) -> "Trial":
        """Return the same trial on a variant of its site."""
        return replace(self, site=site, terms=with_own_rows(site, self.terms))

    @property
    def without_breakdowns(self) -> "Trial":
        """The trial with no breakdowns. If the site has any, they get the blame for late wear."""
        rows = len(self.site.tables.breakdowns)
        return replace(self, frequency=[0.0] * rows or None, moves_worn_work=not rows)

    @property
    def undisturbed(self) -> "Trial":
        return replace(self.without_breakdowns, overruns=False, durations=None)

    @property
    def is_random(self) -> bool:
        """Whether its draws can differ."""
        breaks_down = self.site.tables.breakdowns if self.frequency is None else self.frequency
        return any(breaks_down) or self.durations is not None or self.has_overruns

    @property
    def has_overruns(self) -> bool:
        """Whether durations are drawn from the ranges that the site gives."""
        rows = self.site.tables.shutdowns
        return self.overruns and any(row.duration_low or row.duration_high for row in rows)


class Draws(NamedTuple):
    """What a trial gave. Each array has a row per draw."""

    throughput: Array
    objective: Array
    months: Array  # draws x items x months
    earned: Array  # draws x months: the objective
    loaded: Array  # draws x ships
    starts: Array  # draws x operations, in periods
    misses_limit: Array  # draws x piles
    planned: Array  # the objective by the exact LP
    stalled: Array

    def in_the_order_of(self, site: Site, simulated: Site) -> "Draws":
        """Return the draws of a `simulated` site, for the same site with its rows as they were."""
        ships = positions(site.network.shipments.names, simulated.network.shipments.names)
        piles = positions(site.network.stock.names, simulated.network.stock.names)
        return self._replace(
            months=self.months[:, positions(items_of(site), items_of(simulated))],
            loaded=self.loaded[:, ships],
            misses_limit=self.misses_limit[:, piles],
        )


class Gain(NamedTuple):
    """The mean of a difference on the same draws, and its standard error."""

    mean: float
    error: float

    @staticmethod
    def of(differences: Array) -> "Gain":
        """Return it for a difference in each draw."""
        count = len(differences)
        error = np.std(differences, ddof=1) / np.sqrt(count) if count > 1 else np.nan
        return Gain(float(np.mean(differences)), float(error))

    @property
    def is_clear(self) -> bool:
        """Whether chance is unlikely to explain it."""
        return abs(self.mean) > _STANDARD_ERRORS * self.error


def simulator_for(site: Site, terms: Terms) -> Simulator:
    """Return the simulator of a plan. The last few are kept, for the next task in this process."""
    assert terms.start is not None
    past = terms.freeze_until, terms.levels
    key = json.dumps([site.fingerprint, [*terms.start.values()], past, terms.own_stamp])
    with _lock:
        simulator = _simulators.pop(key) if key in _simulators else Simulator(site, terms)
        _simulators[key] = simulator
        for oldest in list(_simulators)[:-_KEPT]:
            del _simulators[oldest]
        return simulator


def run_draws(
    site: Site,
    folder: Path,
    terms: Terms,
    seed: int,
    numbers: tuple[int, int],
    overruns: bool,
    frequency: list[float],
    without: list[int],
    durations: list[list[float]] | None,
    moves_worn_work: bool,
) -> None:
    """Answer with the fields of `Draws`, for the draws in the range `numbers`."""
    simulator = simulator_for(site, terms)
    simulator.refuse_endless_breakdowns(frequency)
    monthly = MonthlySums(site)
    rows = []
    for position, number in enumerate(range(*numbers)):
        if durations:
            taken = np.array(durations[position], dtype=float)
        elif overruns:
            taken = simulator.durations.draw(seed, number)
        else:
            taken = site.durations.astype(float)
        taken[without] = 0
        draw = simulator.run(seed, number, taken, frequency, moves_worn_work)
        row = Draws(
            throughput=draw.flow[site.network.into_sink].sum(),
            objective=np.asarray(draw.objective),
            months=monthly(draw.flow),
            earned=monthly.of(draw.earned),
            loaded=draw.loaded,
            starts=draw.starts,
            misses_limit=draw.misses_limit,
            planned=np.asarray(simulator.planned.objective),
            stalled=np.asarray(draw.stalled),
        )
        rows.append([field.tolist() for field in row])
    write_answer(folder, rows)


def _tasks(name: str, trial: Trial, draws: int, seed: int) -> list[Task]:
    site = trial.simulated_site
    count = draws if trial.is_random else 1
    if trial.durations is not None:
        count = len(trial.durations)
    size = int(np.clip(_TASK_SIZE // site.network.capacity.size, *_DRAWS_IN_A_TASK))
    frequency = [1.0] * len(site.tables.breakdowns) if trial.frequency is None else trial.frequency
    tasks = []
    for first in range(0, count, size):
        stop = min(first + size, count)
        arguments: dict[str, Any] = {
            "seed": seed,
            "numbers": (first + 1, stop + 1),
            "overruns": trial.has_overruns,
            "frequency": list(frequency),
            "without": list(trial.without),
            "durations": None if trial.durations is None else trial.durations[first:stop].tolist(),
            "moves_worn_work": trial.moves_worn_work,
        }
        tasks.append(
            Task(f"{name}, from draw {first + 1}", run_draws, site, arguments, terms=trial.terms)
        )
    return tasks


def check_draws(draws: object, seed: object) -> None:
    """Raise InputError unless these are a number of draws and a seed."""
    if (
        isinstance(draws, bool)
        or not isinstance(draws, Integral)
        or not 1 <= int(draws) <= _MOST_DRAWS
    ):
        raise InputError(f"draws is {draws!r}. Use a whole number from 1 to {_MOST_DRAWS:,}.")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {seed!r}. Use a whole number from 0.")


def run_trials(
    batch: Batch, trials: Mapping[str, Trial], draws: int, seed: int, progress: bool = True
) -> dict[str, Draws]:
    """Return each trial's draws, on the same random numbers. One with no chance in it runs once."""
    check_draws(draws, seed)
    tasks = {name: _tasks(name, trial, int(draws), int(seed)) for name, trial in trials.items()}
    answers = batch.records(
        [task for own in tasks.values() for task in own], "Simulating" if progress else ""
    )
    batch.raise_failures()
    found = {}
    for name, own in tasks.items():
        rows = [row for task in own for row in answers[task.name]]
        times = 1 if trials[name].is_random else draws
        drawn = Draws(*(np.repeat(column, times, axis=0) for column in zip(*rows, strict=True)))
        found[name] = drawn.in_the_order_of(trials[name].site, own[0].site)
    stalled = max((each.stalled.mean() for each in found.values()), default=0)
    if stalled > _STALLED:
        warnings.warn(
            f"The simulation found no sound rates for {stalled:.2%} of the time, so it ships too "
            "little. Check for capacities, shares or prices that differ a millionfold.",
            InputWarning,
            stacklevel=3,
        )
    return found
