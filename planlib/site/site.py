"""The Site: validated tables, and the arrays derived from them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.cells.columns import Table
from planlib.cells.lengths import Months, Running
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet, Source
from planlib.conveniences import SiteConveniences
from planlib.errors import InputError, Place, Problems, suggest
from planlib.folders import absolute
from planlib.instance.ceilings import Ceilings, find_ceilings
from planlib.instance.instance import Instance
from planlib.instance.network import ExtraLosses, Network
from planlib.instance.own_rows import OwnRows, joined
from planlib.instance.rules import Rules
from planlib.instance.scaling import in_solver_units
from planlib.instance.values import Values, earning_links
from planlib.site.cautions import warn_about_site
from planlib.site.charges import Charges
from planlib.site.lowering import lower_flow, validated_workload
from planlib.site.operations import Key, Workload
from planlib.site.past.fitting import plannable
from planlib.site.past.piles import eased_stock
from planlib.site.past.standing import GivenUp, Standing, given_up
from planlib.site.rules.blends import Blend, find_blends
from planlib.site.rules.impacts import build_extra_losses, build_losses, refuse_shares_of_unlimited
from planlib.site.rules.kinds import lower_timing
from planlib.site.values import build_charges, build_values
from planlib.tables.editing import RowKey, added, dropped, edited, find_table, plain_tables
from planlib.tables.formats import schema_for
from planlib.tables.names import ShutdownNames, shutdown_names
from planlib.tables.reading import typed_tables
from planlib.tables.tables import TABLES, Tables

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Site(Workload, SiteConveniences):
    """A mine and its shutdown rules. Make one with `read_site` or `Site.from_dict`."""

    network: Network
    losses: sp.csr_array  # operations x links
    extra_losses: ExtraLosses
    rules: Rules
    charges: Charges
    values: Values
    ceilings: Ceilings
    sources: tuple[Path, ...] = ()  # the files that it was read from
    given_up: Mapping[Key, GivenUp] = field(default_factory=dict)  # neither begun nor to come

    @property
    def name(self) -> str:
        """The name in its settings, or else that of its file or folder."""
        path = absolute(Path(self.settings.place.file))
        of_file = path.parent.name if path.stem.casefold() == "settings" else path.stem
        return str(self.settings.name or of_file)

    @property
    def days(self) -> int:
        """The length of the horizon in days."""
        return self.horizon.days

    @property
    def periods(self) -> int:
        """How many periods are to be planned. In a site with a history, they begin today."""
        return self.horizon.periods

    @cached_property
    def blends(self) -> list[Blend]:
        """The rows of its blends table, each with its links and their grades."""
        return find_blends(self.tables, Problems())

    @property
    def shutdown_names(self) -> ShutdownNames:
        """Finds a shutdown or one of its operations by name, in any letter case."""
        counts = {
            row.name: max(self.series[row.name].last_number, row.passed or 0)
            for row in self.tables.shutdowns
        }
        return shutdown_names(self.tables, counts)

    @property
    def calendar_id(self) -> str:
        """What tells its calendar events from those of another site, or of another year."""
        return self.settings.calendar_id or f"{self.name}/{self.horizon.start_date}"

    @property
    def is_midway(self) -> bool:
        """Whether its history has passed some of its days, or some of its turns."""
        rows = self.tables.shutdowns
        return bool(self.horizon.days_past or any(row.passed or row.skipped for row in rows))

    @property
    def minds_moves(self) -> bool:
        """Whether it has a history, a cost for a move or a notice."""
        rows = [self.settings, *self.tables.shutdowns]
        return self.settings.today is not None or any(
            it["move_cost"] or it["notice"] for it in rows
        )

    @property
    def move_costs(self) -> Array:
        """By operation: what it costs to leave its start in the plan in use."""
        own = (self.tables.shutdowns[operation.series].move_cost for operation in self.operations)
        return np.array([self.settings.move_cost if it is None else it for it in own], dtype=float)

    @property
    def unit(self) -> str:
        """The unit of flow and stock, such as "kt"."""
        return str(self.settings.unit)

    @property
    def in_money(self) -> bool:
        """Whether the objective is money, and not tonnes."""
        return bool(self.settings.objective == "money")

    @property
    def has_breakdowns(self) -> bool:
        """Whether its `breakdowns` table has any row."""
        return bool(self.tables.breakdowns)

    @property
    def objective_unit(self) -> str:
        """The unit of the objective: the site's currency, or its unit of flow."""
        return str(self.settings.currency) if self.in_money else self.unit

    @property
    def noise(self) -> float:
        """An amount that is no more than the solvers' rounding."""
        return 1e-8 * self.ceilings.typical_flow

    @property
    def level_noise(self) -> float:
        """The rounding in a pile's level, which gathers that of many periods."""
        return 100 * self.noise

    @property
    def value_noise(self) -> float:
        """The rounding in the objective."""
        return self.noise * float(abs(self.values.link).max(initial=0))

    @property
    def fingerprint(self) -> str:
        """A hash of the tables' values, whichever form of file they came from."""
        # Copies of one site that differ only in their calendars have the same plans.
        tables = self.tables.changed(settings=[self.settings.changed(calendar_id=None)])
        content = {
            name: [[row[column] for column in table.columns] for row in tables[name]]
            for name, table in schema_for(self.settings.format).items()
        }
        text = json.dumps(content, default=str, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """Return the tables as plain lists and dicts, laid out as in YAML. See `from_dict`."""
        return plain_tables(self.tables)

    @staticmethod
    def from_dict(tables: Mapping[str, Any], source: str = "site") -> "Site":
        """Return the Site for tables laid out as in YAML.

        Args:
            tables: Each table's rows, by its name.
            source: What messages call them.
        """
        problems = Problems()
        site = site_from_tables(tables, source, problems)
        problems.issue_warnings()
        return site

    def table(self, name: str) -> "pd.DataFrame":
        """Return a copy of one table, with every column.

        Empty cells show their defaults, and lengths of time are in days.

        Args:
            name: The table's name.
        """
        import pandas as pd

        table = find_table(self.tables, name)
        rows = self.tables.piles if table.name == "stockpiles" else self.tables[table.name]
        own_columns = dict.fromkeys(column for row in rows for column in row.extras)
        cells = [
            {column: _for_pandas(row[column]) for column in table.columns} | row.extras
            for row in rows
        ]
        numbers = [
            column.name
            for column in table.columns.values()
            if column.kind == "number"
            and not any(isinstance(row[column.name], Running) for row in rows)
        ]
        frame = pd.DataFrame(cells, columns=[*table.columns, *own_columns])
        return frame.astype(dict.fromkeys(numbers, float))

    def edit(self, table: str, row: RowKey = None, /, **cells: Any) -> "Site":
        """Return a new Site with some cells of one row changed.

        Args:
            table: The table's name, such as "links".
            row: The row's name, or a dict of cells that only one row has.
            **cells: The new values, written as in a file. None empties a cell. A new name replaces
                the old one in the other tables too.
        """
        problems = Problems()
        return self._with_tables(edited(self.tables, table, row, cells, problems), problems)

    def add(self, table: str, /, **cells: Any) -> "Site":
        """Return a new Site with one more row in this table.

        Args:
            table: The table's name.
            **cells: The row's cells, by column. Write `from_` for the column `from`.
        """
        problems = Problems()
        return self._with_tables(added(self.tables, table, cells, problems), problems)

    def drop(self, table: str, row: RowKey, /) -> "Site":
        """Return a new Site without this row.

        The uses of its name in other tables go too, and a warning lists them.

        Args:
            table: The table's name.
            row: The row, as in `edit`.
        """
        problems = Problems()
        return self._with_tables(dropped(self.tables, table, row, problems), problems)

    def _with_tables(self, tables: Tables, problems: Problems) -> "Site":
        """Return the Site for edited tables, and give only the warnings that the edit brought."""
        if tables.settings.format == self.settings.format:
            site = build_site(tables, problems)
        else:  # some of the user's columns may now be planlib's, so every cell is read again
            problems.raise_any()
            site = site_from_tables(plain_tables(tables), self.settings.place.file, problems)
        if problems.warnings:
            known = Problems()
            build_site(self.tables, known)
            problems.warnings = {
                each: None for each in problems.warnings if each not in known.warnings
            }
        problems.issue_warnings()
        return replace(site, sources=self.sources)

    def with_rows(self, **rows: Iterable[Row]) -> "Site":
        """Return a new Site in which each named table has these typed rows, with no warnings.

        Its meters keep their expected rates, so a change to the plant does not change the work.

        Args:
            **rows: The new records, by table.
        """
        tables = self.tables.changed(**rows)
        tables = tables.changed(shutdowns=[row.with_rate_stated() for row in tables.shutdowns])
        return replace(build_site(tables, Problems()), sources=self.sources)

    def with_settings(self, **settings: Any) -> "Site":
        """Return a new Site with some settings changed, such as `objective="money"`.

        Args:
            **settings: New values, by setting.
        """
        for name in settings.keys() - TABLES["settings"].columns.keys():
            raise InputError(
                f"'{name}' is not a setting. {suggest(name, TABLES['settings'].columns, '')}"
            )
        problems = Problems()
        changed = edited(self.tables, "settings", None, settings, problems)
        problems.raise_any()
        tables = plain_tables(changed)
        return replace(
            site_from_tables(tables, self.settings.place.file, Problems()), sources=self.sources
        )

    @property
    def stopped_links(self) -> list[Array]:
        """By operation: the user's links that lose capacity."""
        losses = self.losses[:, : len(self.network.links)]
        return np.split(losses.indices, losses.indptr[1:-1])[: len(self.operations)]

    def __repr__(self) -> str:
        days = self.horizon.days_left
        return f"<Site {self.name!r}: {days} days, {len(self.operations)} operations>"


def _for_pandas(cell: Any) -> Any:
    if isinstance(cell, tuple):
        return list(cell)
    return str(cell) if isinstance(cell, Months | Running) else cell


def site_from_tables(tables: Mapping[str, Any], source: str, problems: Problems) -> Site:
    """Return the Site for plain tables, leaving its warnings in `problems`."""
    if not isinstance(tables, Mapping) or not isinstance(tables.get("settings", {}), Mapping):
        raise InputError(
            f"{source}: must be a dict of tables, with settings as a dict. See Site.to_dict()."
        )
    settings = [*tables.get("settings", {}).items(), ("format", tables.get("format"))]
    place = Place(source, "settings")
    sources = {
        "settings": Source.of(
            Sheet(place, [(place, {str(name): value}) for name, value in settings])
        )
    }
    for name in (name for name in tables if name not in ("format", "settings")):
        where = Place(source, str(name))
        # It may be read twice.
        rows = list(tables[name]) if isinstance(tables[name], Iterator) else tables[name]
        sources[str(name)] = Source(where, partial(_listed_rows, where, rows))
    return build_site(typed_tables(source, sources, problems), problems)


def _listed_rows(place: Place, given: Any, table: Table, problems: Problems) -> Sheet:
    try:
        rows = [{str(key): cell for key, cell in dict(row).items()} for row in given or ()]
    except (TypeError, ValueError):
        raise InputError(f"{place}: must be a list of rows, each a dict of its cells.") from None
    return Sheet(place, [(replace(place, row=number), row) for number, row in enumerate(rows, 1)])


def build_site(tables: Tables, problems: Problems) -> Site:
    """Return the Site that typed tables describe. Raises InputError with every mistake found."""
    written = as_written(tables, problems)
    today = written.settings.today
    if today is None:
        return written
    horizon = written.horizon
    if not horizon.is_whole_day(today) or not 0 <= horizon.index(today) < horizon.periods:
        problems.add(
            written.settings.place,
            f"today ({today}) is not a whole day of the horizon. "
            f"Use a day from 1 to {horizon.days}.",
        )
        problems.raise_any()
    return from_today(Standing(written, instance_of(written), horizon.index(today), problems))


def as_written(tables: Tables, problems: Problems) -> Site:
    """Return the Site over its whole horizon, as if it had no history."""
    work = validated_workload(tables, problems)
    site = _site_of(work, lower_timing(work).rules(), problems)
    warn_about_site(work, site.network, site.ceilings, problems)
    return site


def from_today(standing: Standing) -> Site:
    """Return the Site whose periods begin today, and whose operations are those to come."""
    written = standing.work
    horizon = replace(written.horizon, days_past=standing.today // written.horizon.per_day)
    work, conceded = plannable(standing.tables(), horizon, written)
    site = _site_of(work, conceded.rules, standing.problems)
    if conceded.starts is not None:
        stock, notes = eased_stock(work, instance_of(site), conceded.starts)
        eased = instance_of(site).with_stock(stock) if notes else instance_of(site)
        concessions = replace(work.concessions, notes=(*work.concessions.notes, *notes))
        site = replace(
            site, network=eased.network, ceilings=eased.ceilings, concessions=concessions
        )
    return replace(site, given_up=given_up(standing, site))


def _site_of(work: Workload, rules: Rules, problems: Problems) -> Site:
    network = lower_flow(work.tables, work.horizon, problems)
    problems.raise_any()

    charges = build_charges(work)
    values = build_values(work, network, charges)
    losses = build_losses(work)
    extra_losses = build_extra_losses(work)
    ceilings = find_ceilings(network, losses, extra_losses, earning_links(network, values))
    for link in ceilings.unbounded.tolist():
        problems.add(
            work.tables.links[link].place,
            "throughput is unbounded: nothing limits the flow on this link. "
            "Give it, or a link before it, a capacity.",
        )
    refuse_shares_of_unlimited(work.tables, work.horizon, problems)
    problems.raise_any()

    return Site(
        tables=work.tables,
        horizon=work.horizon,
        series=work.series,
        operations=work.operations,
        network=network,
        losses=losses,
        extra_losses=extra_losses,
        concessions=work.concessions,
        rules=rules,
        charges=charges,
        values=values,
        ceilings=ceilings,
    )


def instance_of(site: Site, own: OwnRows | None = None) -> Instance:
    """Return the site's arrays in the user's units, with any constraints of the analyst's `own`."""
    return Instance(
        horizon=site.periods,
        operations=len(site.operations),
        network=site.network,
        losses=site.losses,
        extra_losses=site.extra_losses,
        rules=site.rules,
        values=site.values,
        ceilings=site.ceilings,
    ).with_own(joined(own, site.rules.own))


def solver_instance(site: Site, own: OwnRows | None = None) -> Instance:
    """Return `instance_of` the site in the solvers' units."""
    return in_solver_units(instance_of(site, own))
