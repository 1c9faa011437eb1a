"""What a solve or an evaluation gives back."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.conveniences import ResultConveniences
from planlib.errors import ConflictError, NoPlanError
from planlib.lp.certify import relative_gap, share_of_loss, within_gap
from planlib.results.details import Details
from planlib.results.left_out import left_out_table
from planlib.results.plan_table import dates, day_numbers, plan_table, with_the_past
from planlib.results.record import Record
from planlib.results.terms import Terms
from planlib.results.wear import life_used
from planlib.site.plan import Plan, start_indices
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site
from planlib.wording import plural

PROGRESS_COLUMNS = ["seconds", "objective", "bound", "iteration"]
_TRICKLE = 1e3  # times the solvers' rounding: the grade of any less is that rounding


@dataclass(frozen=True)
class Outcome:
    """The optimal flows for a plan. Among ties, they are those that an operator would run."""

    flow: Array  # links x days, with the network's intakes
    level: Array  # piles x days
    loaded: Array  # by shipment
    parts: dict[str, float]  # the terms of the objective, with their signs

    @property
    def objective(self) -> float:
        """The sum of its parts."""
        return sum(self.parts.values())


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultConveniences):
    """A plan with its flows and its bound, or the reason that there is no plan.

    A figure is None where there is nothing to measure.

    Attributes:
        site: The Site that was planned.
        status: "optimal" if the gap asked for is proved, or else "feasible". It is "infeasible"
            if the rules cannot be met or the given plan breaks them, and "no_plan" if time ran out.
        plan: The start day of each operation.
        bound: No valid plan is worth more than this.
        seconds: How long the run took.
        violations: The rules that the plan breaks.
        conflicts: Why there is no plan, line by line.
        first_plan: The first valid plan that the run found.
        progress: The best objective and bound over the run's time.
        details: The run's terms and what happened in it, as a plain dict.
    """

    site: Site
    status: str
    plan: Plan | None = None
    outcome: Outcome | None = None
    bound: float | None = None
    seconds: float = 0.0
    method: str = "evaluate"
    seed: int | None = None
    violations: tuple[Violation, ...] = ()
    conflicts: tuple[str, ...] = ()
    first_plan: Plan | None = None
    progress: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=PROGRESS_COLUMNS, dtype=float)
    )
    details: dict[str, Any] = field(default_factory=dict)
    # Stored by a release that read its site otherwise, so no other plan takes its bound.
    _is_outdated: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.details, Details):
            object.__setattr__(self, "details", Details.read(self.details))

    @property
    def terms(self) -> Terms:
        """The plan in use, the past, the own constraints and the options that it was made under."""
        return cast(Details, self.details).terms

    @property
    def record(self) -> Record:
        """What happened in the run."""
        return cast(Details, self.details).record

    def with_terms(self, **changes: Any) -> "Result":
        """Return a copy that holds more of its terms than a stored result can.

        The view is the same.

        Args:
            **changes: New values, by field of its terms.
        """
        return replace(
            self, details=Details.of(replace(self.terms, **changes), self.record, self.details)
        )

    def with_record(self, **changes: Any) -> "Result":
        """Return a copy with these fields of its record set.

        Args:
            **changes: New values, by field.
        """
        record = replace(self.record, **changes)
        return replace(self, details=Details.of(self.terms, record, self.details | changes))

    @property
    def objective(self) -> float | None:
        """What the plan is worth: its throughput less penalties, or its value in money."""
        return self.outcome.objective if self.outcome else None

    @property
    def throughput(self) -> float | None:
        """The total that reaches the sinks."""
        return float(self.outcome.flow[self.site.network.into_sink].sum()) if self.outcome else None

    @property
    def overstock(self) -> float | None:
        """Stock above live capacity, summed over piles and days."""
        return float(self._overstock().sum()) / self.site.horizon.per_day if self.outcome else None

    @property
    def gap(self) -> float | None:
        """How far the objective lies below the bound, as a share of the bound."""
        return (
            None
            if self.bound is None or self.objective is None
            else relative_gap(self.objective, self.bound)
        )

    @property
    def gap_share_of_loss(self) -> float | None:
        """The same distance, as a share of what the plan's shutdowns cost.

        It is the most of that cost which a better plan could save. It is None without a bound, and
        where the time limit left no time to price the site without its shutdowns.
        """
        ideal = self.record.without_shutdowns
        if self.bound is None or self.objective is None or ideal is None:
            return None
        return share_of_loss(self.objective, self.bound, ideal)

    def require_plan(self) -> Plan:
        """Return the plan, or raise an InputError that says why there is none."""
        if self.conflicts:
            raise ConflictError(*self.conflicts)
        if self.plan is None:
            raise NoPlanError(self._why_no_plan())
        return self.plan

    def _why_no_plan(self) -> str:
        """Return, for the status no_plan, what ended the run and what would help."""
        if self.record.interrupted:
            return "The run was interrupted before it had a plan."
        if self.record.timed_out is False:
            remedy = (
                "Raise the work limit (--work-limit)."
                if self.terms.work_limit
                else "Try another --method."
            )
            return f"The method ended without a plan, though one may exist. {remedy}"
        reason = (
            "No plan was found in the time given; one may still exist. "
            "Raise time_limit (--time-limit)."
        )
        if self.method != "auto":
            reason += " Method auto finds plans much sooner."
        if self.terms.own_stamp:
            reason += " Your own constraints may be the cause: try it without them."
        return reason

    def adopting(self, other: "Result") -> "Result":
        """Return this run's bound and record, with the plan of another result for the same site.

        Args:
            other: The result whose plan is taken.
        """
        objective = other.priced.objective
        bound = None if self.bound is None else max(self.bound, objective)
        gap = self.record.allowed_gap
        if gap is None:  # as in a result that an earlier release stored
            gap = self.terms.options.gap if self.terms.options else 0.0
        is_optimal = bound is not None and within_gap(objective, bound, gap)
        return replace(
            self,
            status="optimal" if is_optimal else "feasible",
            plan=other.plan,
            outcome=other.outcome,
            bound=bound,
            conflicts=(),
        )

    @property
    def priced(self) -> Outcome:
        """Its `outcome`. Raises ValueError if it has no flows."""
        if self.outcome is None:
            raise ValueError(f"This result has no flows: its status is {self.status}.")
        return self.outcome

    def levels_after(self, periods: int) -> dict[str, float]:
        """Return each pile's level once so many periods have passed.

        Args:
            periods: 0 gives the opening levels.
        """
        stock = self.site.network.stock
        levels = self.priced.level[:, periods - 1] if periods else stock.opening[:, 0]
        return dict(zip(stock.names, levels.tolist(), strict=True))

    def _overstock(self) -> Array:
        above = self.priced.level - self.site.network.stock.live
        return np.where(above > self.site.noise, above, 0.0)

    def _by_day(self, key: str, names: tuple[str, ...], **columns: Array) -> pd.DataFrame:
        site = self.site
        period = np.repeat(np.arange(self.site.periods), len(names))
        table = {"day": day_numbers(site, period)} | (
            {"date": dates(site, period)} if site.horizon.start_date else {}
        )
        table[key] = np.tile(np.array(names, dtype=object), site.periods)
        return pd.DataFrame(table | {name: daily.T.ravel() for name, daily in columns.items()})

    @property
    def flows(self) -> pd.DataFrame:
        """A row per period and link, with what it carried in that period."""
        table = self._by_day("link", self.site.network.links)
        links = self.site.tables.links
        ends = {end: [row[end] for row in links] * self.site.periods for end in ("from", "to")}
        return table.assign(**ends, flow=self.priced.flow[: len(links)].T.ravel())

    @property
    def stock(self) -> pd.DataFrame:
        """A row per period and stockpile, with its level at the end of that period."""
        return self._by_day(
            "stockpile",
            self.site.network.stock.names,
            level=self.priced.level,
            overstock=self._overstock(),
        )

    @property
    def adjustments(self) -> pd.DataFrame:
        """A row per measured level, with where the modelled past leaves that pile, and the
        difference.
        """
        measured = self.terms.levels
        closing = self.levels_after(self.terms.periods_passed(self.site.horizon))
        modelled = [closing[name] for name in measured]
        table = pd.DataFrame(
            {"stockpile": list(measured), "modelled": modelled, "measured": list(measured.values())}
        )
        difference = (table.measured - table.modelled).astype(float)
        return table.assign(
            adjustment=difference.mask(abs(difference) <= self.site.level_noise, 0.0)
        )

    @property
    def shipments(self) -> pd.DataFrame:
        """A row per shipment, with what it loaded and its shortfall."""
        ships = self.site.network.shipments
        loaded = self.priced.loaded
        return pd.DataFrame(
            {
                "shipment": ships.names,
                "link": [self.site.network.links[link] for link in ships.link],
                "first_day": day_numbers(self.site, ships.first),
                "last_day": day_numbers(self.site, ships.stop) - (self.site.horizon.per_day == 1),
                "quantity": ships.quantity,
                "loaded": loaded,
                "shortfall": np.where(
                    ships.quantity - loaded > self.site.noise, ships.quantity - loaded, 0.0
                ),
            }
        )

    @property
    def blends(self) -> pd.DataFrame:
        """A row per period and blend, with the mean grade into its node.

        It is empty where nothing enters.
        """
        blends = self.site.blends
        flow = self.priced.flow
        feed, metal = (
            np.array([(blend.grades**power) @ flow[blend.links] for blend in blends]).reshape(
                -1, self.site.periods
            )
            for power in (0, 1)
        )
        grade = metal / np.where(feed > _TRICKLE * self.site.noise, feed, np.nan)
        table = self._by_day(
            "node", tuple(blend.row.node for blend in blends), feed=feed, grade=grade
        )
        stated = {
            name: [blend.row[name] for blend in blends] * self.site.periods
            for name in ("quality", "min", "max")
        }
        return table.assign(**stated).astype({"min": float, "max": float})

    @property
    def operations(self) -> pd.DataFrame:
        """The plan as a table, with a row per operation.

        Where a shutdown has a `life`, `life_used` is the share of it that has passed by each start.
        In a site with a history, it also has the jobs that are over, and a `status` for each.
        """
        site = self.site
        table = plan_table(site, self.require_plan())
        if self.outcome and any(row.meter for row in site.tables.shutdowns):
            starts = start_indices(site, self.require_plan())
            table["life_used"] = life_used(site, starts, self.outcome.flow)[table.index]
        table = table.reset_index(drop=True)
        return table if site.settings.today is None else with_the_past(site, table)

    @property
    def left_out(self) -> pd.DataFrame:
        """A row for each optional or covered operation that the plan lacks, with the `reason`."""
        reason = "no date was found on which it saves more than it costs"
        if self.status == "optimal" and not self.terms.is_replan:
            reason = "it costs more than it saves"
        elif self.method == "evaluate":
            reason = "the plan has no row for it"
        return left_out_table(self.site, self.require_plan(), reason)

    def __repr__(self) -> str:
        parts = [f"Result {self.status}"]
        if self.objective is not None:
            parts.append(f"objective {self.objective:,.2f}")
        if self.terms.own_stamp:
            parts.append("with own constraints")
        if self.violations:
            parts.append(f"{len(self.violations)} broken {plural('rule', len(self.violations))}")
        if self.gap is not None:
            parts.append(f"gap {self.gap:.2%}")
        return f"<{', '.join(parts)}>"
