"""Random variants of a site, drawn in the manner of the article's section 5.3.1."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.engine.workers.stopping import stoppable
from planlib.errors import InputError, Problems
from planlib.instance.sections import find_sections
from planlib.lp.certify import relative_gap
from planlib.results.result import Result
from planlib.site.site import Site, instance_of, site_from_tables
from planlib.studies.batch import Batch, Task
from planlib.studies.differences import results_table
from planlib.studies.tasks import run_feasibility, solving
from planlib.studies.variants import find_names, numbers

_DRAWS_PER_SCENARIO = 300
_SECONDS_TO_DECIDE = 20


@dataclass(frozen=True)
class Ranges:
    """The ranges of the factors by which a random variant differs from its site.

    Each of `bottlenecks` has `nodes`, a `base` limit, and a `range` for the new limit. The links of
    every section that feeds those nodes scale by new / base. With no bottlenecks, all capacities
    scale by one factor from `capacity`.
    """

    duration: tuple[float, float] = (0.6, 1.4)
    stock: tuple[float, float] = (0.8, 1.2)
    capacity: tuple[float, float] = (0.9, 1.3)
    bottlenecks: Sequence[Mapping[str, Any]] = ()

    def __post_init__(self) -> None:
        for name in ("duration", "stock", "capacity"):
            _pair(f"{name}_range", getattr(self, name))


def _pair(parameter: str, given: Any) -> tuple[float, float]:
    ends = numbers(parameter, given)
    if not 1 <= len(ends) <= 2 or not 0 < ends[0] <= ends[-1]:
        raise InputError(
            f"parameter {parameter} is {given!r}. Give a range above 0, as [low, high]."
        )
    return ends[0], ends[-1]


def _link_factors(site: Site, ranges: Ranges, random: np.random.Generator) -> np.ndarray:
    """Return a random factor for the capacity of each link."""
    links = site.tables.links
    nodes = [row["name"] for row in site.tables.nodes]
    factors = np.full(len(links), 1.0 if ranges.bottlenecks else random.uniform(*ranges.capacity))
    for bottleneck in ranges.bottlenecks:
        if not isinstance(bottleneck, Mapping) or {"nodes", "base", "range"} - bottleneck.keys():
            raise InputError(
                "parameter bottlenecks: give each as {nodes: [...], base: 200, range: [180, 300]}."
            )
        inside = find_names("bottlenecks", bottleneck["nodes"], nodes, "nodes")
        low, high = _pair("bottlenecks", bottleneck["range"])
        factor = random.integers(round(low), round(high), endpoint=True) / bottleneck["base"]
        for section in find_sections(instance_of(site)):
            own = section.links[section.links < len(links)]
            if any(links[link]["to"] in inside for link in own):
                factors[own] = factor
    return factors


def _rounded(site: Site, amount: float, decimals: int) -> float:
    """Return an amount to so many decimals where flows are in hundreds, and alike otherwise."""
    return round(float(amount), decimals - math.floor(math.log10(site.ceilings.typical_flow / 30)))


def draw_site(site: Site, ranges: Ranges, random: np.random.Generator) -> Site:
    """Return one random variant of the site, which may have no valid plan."""
    tables = site.to_dict()
    factors = _link_factors(site, ranges, random)

    def scale(row: dict[str, Any], column: str, end: str, names: Sequence[str]) -> None:
        own = [
            factor
            for factor, link in zip(factors, tables["links"], strict=True)
            if link[end] in names
        ]
        if own and column in row:
            row[column] = _rounded(site, row[column] * max(own), 2)

    for link, factor in zip(tables["links"], factors, strict=True):
        if "capacity" in link:
            link["capacity"] = _rounded(site, link["capacity"] * factor, 2)
    for row in tables["nodes"]:
        scale(row, "max_inflow", "to", [row["name"]])
    for row in tables.get("shared_outflows", ()):
        scale(row, "capacity", "from", row["nodes"])
    for row, typed in zip(tables["shutdowns"], site.tables.shutdowns, strict=True):
        periods = site.horizon.rounded_up(typed.duration)
        low = math.floor(periods * ranges.duration[0])
        high = math.ceil(periods * ranges.duration[1])
        drawn = int(random.integers(max(low, 1), high, endpoint=True))
        row |= {
            "duration": site.horizon.in_days(drawn),
            "duration_low": None,
            "duration_high": None,
        }
    for row in tables.get("impacts", ()):
        if row.get("loss", 1) < 1:
            row["loss"] = int(random.integers(1, 100)) / 100
    for row in tables.get("stockpiles", ()):
        for column in ("initial", "minimum", "live_capacity", "overstock_capacity"):
            if column in row:
                row[column] = _rounded(site, row[column] * random.uniform(*ranges.stock), 0)
    return site_from_tables(tables, "site", Problems())


def draw_scenarios(
    site: Site, count: int, seed: int, ranges: Ranges, batch: Batch
) -> tuple[dict[str, Site], dict[str, int]]:
    """Return `count` random variants that have a valid plan, and how many were set aside.

    The variants are by name, and the draws that were set aside are counted by reason.

    Args:
        site: A Site.
        count: How many variants are wanted.
        seed: For the random numbers.
        ranges: What to vary, and how far.
        batch: Runs the checks, and keeps their answers.
    """
    random = np.random.default_rng(seed)
    found = list[Site]()
    redrawn = {"infeasible": 0, "undecided": 0}
    while len(found) < count:
        drawn = sum(redrawn.values()) + len(found)
        if drawn >= _DRAWS_PER_SCENARIO * count:
            raise InputError(
                f"Only {len(found)} of {drawn} draws can meet the rules. Narrow duration_range."
            )
        sites = [draw_site(site, ranges, random) for _ in range(count - len(found))]
        tasks = [
            Task(f"draw {drawn + k + 1}", run_feasibility, variant, {"seconds": _SECONDS_TO_DECIDE})
            for k, variant in enumerate(sites)
        ]
        verdicts = batch.records(tasks)
        batch.raise_failures()
        for task in tasks:
            if verdicts[task.name]:
                found.append(task.site)
            else:
                redrawn["undecided" if verdicts[task.name] is None else "infeasible"] += 1
    return {f"scenario {number}": variant for number, variant in enumerate(found, 1)}, redrawn


@stoppable()
def race_methods(
    sites: dict[str, Site], methods: Sequence[str], batch: Batch, **options: Any
) -> dict[tuple[str, str], Result]:
    """Return a result for every site and method, by that pair.

    Each runs on its own, since sharing plans would blur the comparison.

    Args:
        sites: Sites, by scenario.
        methods: As in `planlib.solve`.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    pairs = {f"{name}, {method}": (name, method) for name in sites for method in methods}
    results = batch.results(
        [
            solving(label, sites[name], method=method, **options)
            for label, (name, method) in pairs.items()
        ]
    )
    batch.raise_failures()
    return {pairs[label]: result for label, result in results.items()}


def race_table(
    results: dict[tuple[str, str], Result], checkpoints: Sequence[float]
) -> pd.DataFrame:
    """Return a row per scenario and method, with its gaps and its objective over time.

    Args:
        results: From `race_methods`.
        checkpoints: Seconds from the start of a solve, at which to give the objective.
    """
    table = results_table({str(key): result for key, result in results.items()})
    table["scenario"] = [name for name, _ in results]
    table.insert(1, "method", [method for _, method in results])
    best_bound = table.groupby("scenario").bound.transform("min")
    table["gap_to_best_bound"] = [
        relative_gap(*pair) if np.isfinite(sum(pair)) else np.nan
        for pair in zip(table.objective, best_bound, strict=True)
    ]
    table["first_plan_seconds"] = [
        result.record.first_seconds or np.nan for result in results.values()
    ]
    for seconds in checkpoints:
        table[f"objective_at_{seconds:g}_s"] = [
            result.progress.objective[result.progress.seconds <= seconds].max()
            for result in results.values()
        ]
    return table
