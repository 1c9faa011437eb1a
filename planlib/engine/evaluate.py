"""Checking and pricing a given plan."""

import time
from datetime import date

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.evaluator import Valuer, keep_warm
from planlib.errors import Place
from planlib.files.plans.read import PlanLike, read_plan
from planlib.files.read_site import read_site
from planlib.files.read_terms import LevelsLike, make_replan
from planlib.folders import PathLike
from planlib.lp.pricing import Flows, Pricer
from planlib.lp.program import Program
from planlib.model.flow import flow_program
from planlib.model.own import OwnConstraints, constrain
from planlib.site.plan import start_indices
from planlib.site.pricing import price_plan, with_slack
from planlib.site.replan import own_violations
from planlib.site.results.caveats import warn_of_caveats
from planlib.site.results.result import Outcome, Result, record_of_own, record_of_past
from planlib.site.rules.kinds import broken_rules
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site

_NOISE = 1e-6
_DECIMALS = 10  # in the solvers' units; what lies beyond is noise


def price_in_full(site: Site, pricer: Pricer, starts: Array, nudge: bool = False) -> Outcome | None:
    """The flows of a plan and each term of its objective, in the user's units; None where no flow fits."""
    if price_plan(site, pricer, starts, hurry=False) is None:
        return None
    x, program, ships, values = pricer.least_overstock(nudge), pricer.program, site.network.shipments, site.values
    piles = (len(site.network.stock.names), site.periods)

    def solution(name: str, shape: tuple[int, ...]) -> Array:
        return x[program.columns[name]].clip(min=0) if name in program.columns else np.zeros(shape)

    def worth(name: str) -> float:
        columns = program.columns.get(name, np.zeros(0, dtype=int)).ravel()
        return float(program.gain[columns] @ x[columns])

    ship, _ = spread(ships.first, ships.stop)
    loaded = np.bincount(ship, solution("load", ship.shape), len(ships.names)).astype(float)
    if site.in_money:
        shutdowns, delays = site.values.timing_costs(starts)
        parts = {"sales": worth("flow"), "shutdowns": -shutdowns, "delays": -delays}
        parts |= {"holding stock": worth("level"), "recovering overstock": worth("moved")}
    else:
        parts = {"throughput": worth("flow"), "overstock penalty": worth("overstock")}
    parts["shipment shortfall"] = float(values.shortfall @ loaded - values.shortfall_due)
    amounts = (*(solution(name, piles)[:, : site.horizon.periods] for name in ("flow", "level")), loaded)
    flow, level, loaded = (amount.round(_DECIMALS) * site.scale.amount + 0.0 for amount in amounts)
    return Outcome(
        flow, level, loaded, {n: round(part, _DECIMALS) * site.scale.value + 0.0 for n, part in parts.items()}
    )


def _nearest(site: Site, program: Program, starts: Array, rows: str) -> Flows | None:
    """The flows that miss these rows by the least."""
    return price_plan(site, Pricer(with_slack(program.without_objective(), names=(rows,))), starts)


def flow_violations(site: Site, program: Program, starts: Array) -> list[Violation]:
    """For a plan that no flow fits: the analyst's constraints that cannot hold, or else the piles that miss."""
    if own := site.own_on_flows:
        if nearest := _nearest(site, program, starts, "own"):
            excess = nearest.x[len(program.gain) :].reshape(2, -1).sum(axis=0)
            found = own.complaints(excess) or [(0, f"{own.name} cannot hold under this plan.")]
            return [Violation(Place("", "constraints", number), message) for number, message in found]
        program = flow_program(site := site.with_own(None))
    names, nearest = site.network.stock.names, _nearest(site, program, starts, "balance")
    if nearest is None:
        return [Violation(Place("", "stockpiles"), "a minimum lies above its stockpile's capacity.")]
    surplus, short = nearest.x[len(program.gain) :].reshape(2, len(names), site.periods).sum(axis=2)
    places = {row["name"]: row.place for row in (*site.tables["nodes"], *site.tables["stockpiles"])}
    return [
        Violation(
            places[name], f"under this plan '{name}' {complaint} by {amount * site.scale.amount:,.6g} {site.unit}."
        )
        for amounts, complaint in ((short, "falls short of its minimum"), (surplus, "overflows"))
        for name, amount in zip(names, amounts, strict=True)
        if amount > _NOISE
    ] or [Violation(Place("", "stockpiles"), "no flow keeps the stock within its limits under this plan.")]


def priced(
    site: Site,
    plan: PlanLike,
    freeze_until: float | date | str | None = None,
    stock_levels: LevelsLike | None = None,
    function: OwnConstraints | None = None,
) -> Result:
    """As `evaluate`, without its warnings, for a site that holds the own constraints of `function` already."""
    began, plan = time.time(), read_plan(site, plan)
    replan = make_replan(site, plan, freeze_until, stock_levels, None)
    valuer, starts, violations = (
        Valuer.of(site, replan),
        start_indices(site, plan),
        broken_rules(site, plan) + own_violations(site, plan),
    )
    outcome = price_in_full(valuer.scaled, valuer.pricer, starts)
    if outcome is None:
        violations += flow_violations(valuer.scaled, valuer.pricer.program, starts)
    result = Result(
        site.with_own(None),
        "infeasible" if violations else "feasible",
        plan,
        outcome,
        seconds=time.time() - began,
        violations=tuple(violations),
        details=record_of_own(site) | (record_of_past(site, replan) if freeze_until is not None else {}),
        _sources=replan.sources,
        _constraints=function,
    )
    return keep_warm(result, valuer)


def evaluate(
    site: Site | PathLike,
    plan: PlanLike,
    *,
    freeze_until: float | date | str | None = None,
    stock_levels: LevelsLike | None = None,
    constraints: OwnConstraints | None = None,
) -> Result:
    """Check every rule, then price the plan by the exact flow LP.

    A plan that breaks rules is priced all the same; its status is infeasible and `violations` lists them.
    `stock_levels` were measured at the end of day `freeze_until`, as in `solve`. So are `constraints`.
    """
    result = priced(constrain(read_site(site), constraints), plan, freeze_until, stock_levels, constraints)
    warn_of_caveats(result)
    return result
