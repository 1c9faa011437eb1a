"""The steps from typed tables to a site's operations and its network."""

from collections.abc import Iterable, Mapping

import numpy as np
import scipy.sparse as sp

from planlib.cells.columns import ALL
from planlib.cells.lengths import Months, Running
from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.instance.network import Network
from planlib.site.horizon import Horizon, horizon_of
from planlib.site.meter_rates import with_expected_rates
from planlib.site.operations import Series, Workload, build_operations, replacers
from planlib.site.relative import resolve_relative, with_tolerances
from planlib.site.rules.base import Draft
from planlib.site.rules.due_days import first_due
from planlib.site.rules.flow_rows import FlowRows
from planlib.site.rules.impacts import intake_nodes, link_count
from planlib.site.rules.kinds import FLOW_RULES, open_starts
from planlib.site.rules.meters import meter_links, needs_mean_flow, with_mean_flow
from planlib.site.rules.plant import build_stock
from planlib.site.rules.profiles import by_period
from planlib.site.rules.series import SeriesBuilder
from planlib.site.rules.shipments import build_shipments, closed_between_ships
from planlib.site.validate import validate
from planlib.tables.names import resolve_names, shutdown_names
from planlib.tables.plant import link_labels
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables


def lower_flow(tables: Tables, horizon: Horizon, problems: Problems) -> Network:
    """Return the links, piles and ships as arrays, with every rule on flow as rows."""
    links = tables.links
    rows = FlowRows(tables, horizon, link_count(tables))
    for kind in FLOW_RULES:
        kind.lower(rows, problems)

    # An intake carries all that enters its node, and has the node's max_inflow as its capacity.
    intakes = intake_nodes(tables)
    entering = rows.inflow([(row.name,) for row in intakes])
    is_intake = sp.eye_array(len(intakes), link_count(tables), k=len(links), format="csr")
    capacity = np.vstack(
        [
            by_period(tables, horizon, links, "capacity"),
            by_period(tables, horizon, intakes, "max_inflow"),
        ]
    )

    kinds = np.array([row.kind for row in tables.nodes])
    assets, piles, sinks = (
        np.flatnonzero(kinds == kind) for kind in ("asset", "stockpile", "sink")
    )
    shipments = build_shipments(tables, horizon)
    return Network(
        links=link_labels(links),
        intakes=entering[:, : len(links)],
        capacity=closed_between_ships(capacity, tables, shipments) / horizon.per_day,
        into_sink=rows.into[sinks].sum(axis=0) > 0,
        conservation=sp.vstack(
            [(rows.into - rows.out_of)[assets], entering - is_intake], format="csr"
        ),
        splits=rows.zero,
        shared=rows.capped,
        shared_limit=rows.caps,
        blends=rows.positive,
        stock=build_stock(tables, horizon, rows.into[piles], rows.out_of[piles]),
        shipments=shipments,
    )


def count_operations(tables: Tables, horizon: Horizon, has_mistakes: bool) -> dict[str, int | None]:
    """Return each shutdown's number of operations, or None where a mistake hides it.

    This comes before validation, which needs to know which `name#k` exist.
    """

    def lacks_calendar(row: Row) -> bool:
        in_months = any(isinstance(cell, Months) for cell in row.given.values())
        by_date = row.has_dates or in_months or bool(row.given.keys() & {"start_on", "months"})
        return by_date and not horizon.start_date

    has_mistakes = has_mistakes or any(
        lacks_calendar(row) for rows in tables.values() for row in rows
    )

    builder = SeriesBuilder(tables, horizon, open_starts)
    replaced = replacers(tables)

    def counted(row: Shutdown) -> int | None:
        if row.count != ALL:
            return None if "count" in row.unread else int(row.count)
        if row.unread or tables.settings.unread or lacks_calendar(row):
            return None
        if not row.recurs or row.duration is None:
            return None
        if row.meter or row.name in replaced:  # known once all else is valid
            return None
        if has_mistakes and first_due(row, horizon).period < 0:  # its count depends on other rows
            return None
        return builder.series(row).count

    return {row.name: counted(row) for row in tables.shutdowns if row.name}


def _with_mean_flows(tables: Tables, horizon: Horizon, problems: Problems) -> Tables:
    """Return the tables with a rate for each meter that states none."""
    unrated = [(row, row.meter) for row in tables.shutdowns if row.meter and needs_mean_flow(row)]
    if not unrated:
        return tables
    from planlib.model.mean_flows import mean_flows  # CVXPY takes seconds to import

    network = lower_flow(tables, horizon, problems)
    problems.raise_any()
    flows = mean_flows(network, [meter_links(meter, tables) for _, meter in unrated])
    rated = {}
    for (row, meter), flow in zip(unrated, flows, strict=True):
        if flow > 0:
            with_rate = with_mean_flow(row, flow * horizon.per_day)
            rated[row.name] = with_tolerances(with_rate, problems)
            continue
        reason = "nothing passes it" if flow == 0 else "nothing limits the site's flow"
        problems.add(
            row.place,
            f"meter: '{meter.at}' has no mean rate, as {reason} with no shutdowns. "
            "Check the capacities, or fill in meter_rate.",
        )
    problems.raise_any()
    tables = _with_shutdowns(tables, rated.values())

    by_amount = [row for row in rated.values() if not isinstance(row["life"], Running)]
    work = workload_of(tables, horizon)
    return _with_shutdowns(tables, with_expected_rates(work, network, by_amount, problems))


def _with_shutdowns(tables: Tables, rows: Iterable[Shutdown]) -> Tables:
    by_name = {row.name: row for row in rows}
    return tables.changed(shutdowns=[by_name.get(row.name, row) for row in tables.shutdowns])


def _validated(
    tables: Tables, horizon: Horizon, counts: Mapping[str, int | None], problems: Problems
) -> Tables:
    """Return the tables with each `name#k` resolved. Raises on any mistake."""
    tables = resolve_names(tables, counts, problems)
    validate(Draft(tables, horizon, shutdown_names(tables, counts)), problems)
    problems.raise_any()
    return tables


def validated_workload(tables: Tables, problems: Problems) -> Workload:
    """Return the tables with their names resolved, and their operations. Raises on any mistake."""
    horizon = horizon_of(tables.settings, problems)
    uncounted = dict.fromkeys(row.name for row in tables.shutdowns if row.name)
    tables = resolve_names(tables, uncounted, problems)
    tables = resolve_relative(tables, horizon, problems)
    counts = count_operations(tables, horizon, bool(problems.errors))
    tables = _validated(tables, horizon, counts, problems)

    tables = _with_mean_flows(tables, horizon, problems)
    series = _series_of(tables, horizon)
    if None in counts.values():
        counts = {name: each.count for name, each in series.items()}
        tables = _validated(tables, horizon, counts, problems)
    return Workload(tables, horizon, series, build_operations(tables, horizon, series))


def _series_of(tables: Tables, horizon: Horizon) -> dict[str, Series]:
    builder = SeriesBuilder(tables, horizon, open_starts)
    return {row.name: builder.series(row) for row in tables.shutdowns}


def workload_of(tables: Tables, horizon: Horizon) -> Workload:
    """Return the operations that valid tables ask for."""
    series = _series_of(tables, horizon)
    return Workload(tables, horizon, series, build_operations(tables, horizon, series))
