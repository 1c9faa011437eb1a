"""Which operations moved between two plans, whose sites may cover different days."""

from collections import defaultdict

import numpy as np
import pandas as pd

from planlib.results.result import Result
from planlib.site.operations import Key
from planlib.site.pairing import pair_starts
from planlib.site.site import Site

Pair = tuple[Key | None, Key | None]  # an operation before, and after


def _starts(result: Result, days_on: int) -> dict[str, dict[Key, float]]:
    """Return each shutdown's starts in order, as days of a horizon that begins so much later."""
    starts: dict[str, dict[Key, float]] = defaultdict(dict)
    for key, day in sorted(result.require_plan().items(), key=lambda item: item[1]):
        starts[key[0]][key] = day - days_on
    return starts


def _pairs_of(was: dict[Key, float], now: dict[Key, float], days_on: int, site: Site) -> list[Pair]:
    """Return one shutdown's operations in pairs. Those before the later horizon are left out.

    `site` is that of the plan after, and begins so many days on.
    """
    keeps_numbers = was.keys() == now.keys() or site.settings.today is not None
    keeps_numbers |= any(name in site.covered_by for name, _ in now)
    if not days_on and keeps_numbers:
        keys = sorted(was.keys() | now.keys())
        return [(key if key in was else None, key if key in now else None) for key in keys]
    paired = {}
    if was and now:
        name, _ = next(iter(now))
        own = np.array([site.horizon.index(day) for day in now.values()])
        offered = [site.horizon.index(day) for day in was.values()]
        positions = pair_starts(site, site.shutdown(name), (own, own, own), offered)
        paired = {list(now)[op]: list(was)[start] for op, start in positions.items()}
    first_shared = max(1, 1 - days_on)
    dropped = [key for key in was if key not in paired.values() and was[key] >= first_shared]
    kept = [key for key in now if key in paired or now[key] >= first_shared]
    return [*((paired.get(key), key) for key in kept), *((key, None) for key in dropped)]


def paired_operations(before: Result, after: Result) -> pd.DataFrame:
    """Return a row per operation, with when it `was` and is `now`. One may be empty.

    Where the two sites have other operations or other horizons, they pair by name and nearest date.
    """
    is_dated = before.site.horizon.start_date and after.site.horizon.start_date
    when = "start_date" if is_dated else "start_day"
    names = dict.fromkeys([*before.site.series, *after.site.series])
    days_on = after.site.horizon.days_after(before.site.horizon)
    was = _starts(before, days_on)
    now = _starts(after, 0)
    pairs = [
        pair for name in names for pair in _pairs_of(was[name], now[name], days_on, after.site)
    ]

    def column(result: Result, side: int) -> pd.Series:
        table = result.operations
        position = {
            key: row for row, key in enumerate(zip(table.shutdown, table.occurrence, strict=True))
        }
        rows = [position.get(pair[side] or ("", 0), -1) for pair in pairs]
        return table[when].reindex(rows).reset_index(drop=True)

    keys = [new or old for old, new in pairs]
    table = pd.DataFrame(keys, columns=["shutdown", "occurrence"])
    table["was"] = column(before, 0)
    table["now"] = column(after, 1)
    if not is_dated:
        table["was"] -= days_on
    day = pd.Timedelta(days=1) if is_dated else 1
    return table.assign(days_moved=(table.now - table.was) / day)
