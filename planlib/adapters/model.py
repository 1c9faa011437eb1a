"""The MILP, reached by the names of a site."""

from collections.abc import Mapping
from html import escape

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import CellError, InputError
from planlib.instance.instance import Instance
from planlib.model.milp import Milp
from planlib.model.timing import Timing
from planlib.results.terms import broken_own_rows
from planlib.site.operations import Key
from planlib.site.plan import Plan, plan_from_indices, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.rules.nesting import what_became_of
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site
from planlib.tables.names import Names


class Model(Milp):
    """The MILP, equations (1) to (23). Make one with `build`.

    `flow`, `level`, `running` and `start` give CVXPY expressions in the site's units. The first
    three have an entry for each period, which is a day unless the site says otherwise. Entry 0 is
    the first period.
    """

    def __init__(self, scaled: Instance, timing: Timing, site: Site | None = None) -> None:
        super().__init__(scaled, timing)
        self._site = site

    @property
    def site(self) -> Site:
        """The site that it was built from."""
        if self._site is None:
            raise InputError(
                "This model has no site to find names in. Make one with planlib.model.build."
            )
        return self._site

    def flow(self, name: str) -> cp.Expression:
        """Return, by period, the flow on a link, into a node, or out of a source.

        Args:
            name: The link or node. A link without a name is called "from → to", or "from -> to".
        """
        links = self.site.tables.links
        kinds = {row.name: row.kind for row in self.site.tables.nodes}
        labels = self.site.network.links
        name = _find(Names([*labels, *kinds], "links or nodes"), str(name).replace(" -> ", " → "))
        end = "from" if kinds.get(name) == "source" else "to"
        chosen = [name in (label, row[end]) for label, row in zip(labels, links, strict=True)]
        flow = self.flows.flow[: len(links), : self.site.periods]
        return self.scaled.scale.amount * np.array(chosen, dtype=float) @ flow

    def level(self, name: str) -> cp.Expression:
        """Return a stockpile's level at the end of each period.

        Args:
            name: The stockpile.
        """
        piles = self.site.network.stock.names
        pile = piles.index(_find(Names(piles, "stockpiles"), name))
        return self.scaled.scale.amount * self.flows.level[pile, : self.site.periods]

    def _operations(self, name: str) -> Array:
        name = _find(self.site.shutdown_names, name)
        shutdown, occurrence = self.site.shutdown_names.split(name)
        key = shutdown, occurrence or 0
        if key in self.site.replaced:
            raise InputError(f"{what_became_of(self.site, key)}. Name that instead.")
        return np.array(self.site.named[name], dtype=int)

    def running(self, name: str) -> cp.Expression:
        """Return, by period, 1 while a shutdown or an operation ("reline#2") runs, or else 0.

        Args:
            name: The shutdown or operation.
        """
        chosen = np.isin(np.arange(len(self.scaled.rules.duration)), self._operations(name))
        is_running = self.timing.load_by_period(sp.csr_array(chosen[None].astype(float)))
        return is_running[: self.site.periods] @ self.timing.x

    def start(self, name: str) -> cp.Expression:
        """Return an operation's start day. A shutdown of several operations gives one for each.

        An operation that is left out starts on the day after the horizon.

        Args:
            name: The shutdown or operation.
        """
        periods = self.timing.start_periods()[self._operations(name)] @ self.timing.x
        days = periods / self.site.horizon.per_day + self.site.horizon.day_at(0)
        return days[0] if days.size == 1 else days

    def plan_of(self, starts: Array) -> Plan:
        """Return the Plan that has these start periods.

        Args:
            starts: A period for each operation, counted from 0.
        """
        return plan_from_indices(self.site, starts)

    def plan(self) -> Plan:
        """Return the plan, once `problem`, or one of your own on the same variables, is solved."""
        if self.timing.x.value is None:
            raise InputError(
                "The model has no solution yet. "
                "Call model.problem.solve(), and see that it finds one."
            )
        plan = self.plan_of(self.starts_in(self.timing.x.value))
        broken = violations(self, plan)
        if broken:
            raise InputError("The solver's answer is not a valid plan.", *map(str, broken))
        return plan

    def __repr__(self) -> str:
        return f"<Model of {self.site.name!r}: {self.timing.x.size:,} binaries>"

    def _repr_html_(self) -> str:
        binaries = self.timing.x.size
        continuous = sum(variable.size for variable in self.problem.variables()) - binaries
        heading = (
            f"{self.site.name}: {binaries:,} binaries x, and {continuous:,} continuous variables, "
            "among them flows y, levels z and overstock o. "
            "Their limits (8), (11) and (13) are bounds."
        )
        styled = self.summary().style.format(escape="html", thousands=",")
        table = styled.set_properties(**{"text-align": "left"}).to_html()
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(heading)}</p>{table}</div>'


def _find(names: Names, name: str) -> str:
    try:
        return names.find(str(name))
    except CellError as error:
        raise InputError(f"constraints: {error}") from None


def violations(model: Model, plan: Mapping[Key, float]) -> list[Violation]:
    """Return the timing rules and own constraints of the model's site that a plan breaks."""
    starts = start_indices(model.site, plan)
    return broken_rules(model.site, plan) + broken_own_rows(model.scaled.rules.own, starts)
