"""The piles and the ships on the new day 1."""

import numpy as np

from planlib.arrays import Array
from planlib.errors import InputError
from planlib.history.meters import rounded
from planlib.history.new_site import NewSite
from planlib.site.rules.profiles import by_period
from planlib.wording import first_few, listed

_LISTED = 8


def _planned_levels(new: NewSite, names: list[str]) -> dict[str, float]:
    """Return the levels that the plan gives these piles. Raises InputError if it gives none."""
    history = new.history
    stock = new.old.network.stock
    piles = listed(first_few([f"'{name}'" for name in names], _LISTED))
    if history.today == 0:
        levels = stock.opening[:, 0]
    elif history.flows and history.today <= new.old.periods:
        levels = history.flows.level[:, history.today - 1]
        new.account.notes.append(
            f"No level was measured for {piles}, so the plan's is taken. Give stock_levels."
        )
    else:
        remedy = "" if history.plan else ", or the plan in use (--plan PLAN) to take them from"
        raise InputError(
            f"The level of {piles} on the new day 1 is not known. "
            f"Give stock_levels (--stock-levels FILE){remedy}."
        )
    return {name: rounded(levels[stock.names.index(name)]) for name in names}


def open_piles(new: NewSite) -> None:
    """Give each pile its opening level."""
    levels = dict(new.history.levels)
    unmeasured = [name for name in new.old.network.stock.names if name not in levels]
    if unmeasured:
        levels |= _planned_levels(new, unmeasured)
    piles = new.tables.piles
    new.set_rows("stockpiles", [row.changed(initial=levels[row.name]) for row in piles])

    least, live, over = (
        by_period(new.tables, new.horizon, piles, column)[:, 0]
        for column in ("minimum", "live_capacity", "overstock_capacity")
    )
    noise = new.old.level_noise
    for row, low, high in zip(piles, least, live + over, strict=True):
        level = levels[row.name]
        if not low - noise <= level <= high + noise:
            side = f"below its minimum of {low:g}" if level < low else f"above its room of {high:g}"
            new.account.notes.append(
                f"'{row.name}' opens at {level:g}, {side}. "
                "If one period cannot mend that, ease the limit for a while in profiles."
            )


def _loaded_by_plan(new: NewSite) -> Array:
    """Return what each ship has loaded by today. The first to sail is loaded first."""
    ships = new.old.network.shipments
    flows = new.history.flows
    assert flows
    passing = flows.flow[:, : new.history.today].copy()
    loaded = np.zeros(len(ships.names))
    for ship in np.argsort(ships.stop, kind="stable"):
        at_berth = passing[ships.link[ship], ships.first[ship] : ships.stop[ship]]
        taken = np.diff(np.minimum(at_berth.cumsum(), flows.loaded[ship]), prepend=0)
        at_berth -= taken
        loaded[ship] = taken.sum()
    return loaded


def _keep_berths_closed(new: NewSite, links: set[str]) -> None:
    """Keep a link whose ships have all sailed from carrying freely, as far as the old horizon."""
    left = new.old.periods - new.history.today
    for link in sorted(links):
        if left > 0:
            cells = {"item": link, "attribute": "capacity", "value": 0.0}
            note = "its ships have sailed"
            new.add("profiles", cells | {"to": new.horizon.end_as_cell(left), "roll_note": note})
            new.account.notes.append(
                f"No ship is left on '{link}', so a row in profiles closes it until "
                f"{new.until(left)}."
            )
        if new.horizon.periods > left:
            new.account.notes.append(
                f"'{link}' has no ships after {new.until(left)}, so nothing limits it to them. "
                "Add the next ones to shipments."
            )


def load_ships(new: NewSite) -> None:
    """Drop the ships that have sailed, and leave one that is loading with the rest of its cargo."""
    history = new.history
    horizon = new.horizon
    by_plan = _loaded_by_plan(new) if history.flows else None
    kept = []
    sailed = []
    for ship, row in enumerate(new.tables.shipments):
        first = horizon.index(row.earliest, otherwise=-history.today)
        _, stop = horizon.range(row.earliest, row.latest)
        if stop <= 0:
            sailed.append(row.name)
            continue
        loaded = history.actuals.loaded.get(row.name)
        if loaded is None and first < 0 < history.today:
            share = min(-first, history.today) / (stop + min(-first, history.today))
            loaded = share * row.quantity if by_plan is None else by_plan[ship]
            source = "an even rate" if by_plan is None else "the plan's flows"
            new.account.notes.append(
                f"By {source}, '{row.name}' has loaded {loaded:.6g} of {row.quantity:g}. "
                "If you know better, give it a row in the actuals, with a column loaded."
            )
        if loaded is not None:
            row = row.changed(quantity=rounded(max(row.quantity - loaded, 0.0)))
        kept.append(row)
    berths = {row.link for row in new.tables.shipments}
    new.set_rows("shipments", kept)
    if sailed:
        names = sailed if len(sailed) < 3 else [f"{sailed[0]} to {sailed[-1]}"]
        new.account.dropped.append(f"{listed(names)} (sailed)")
    still_used = {row.link for row in kept}
    _keep_berths_closed(new, berths - still_used)
    if history.today + horizon.periods > new.old.periods:
        for link in sorted(still_used):
            last = max(horizon.stop(row.latest) for row in kept if row.link == link)
            if last < horizon.periods:
                new.account.notes.append(
                    f"The last ship on '{link}' sails on {new.until(last)}, and nothing passes "
                    "after it. Add the next ones to shipments."
                )
