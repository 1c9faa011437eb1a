"""Small sites that can be worked by hand."""

import planlib
from planlib import Site
from tests.support import DATA

FIGURES = DATA / "cases/figures"


def line(days=10, settings=None, **tables):
    """pit -> mill -> port at 10 a day, with a two-day stop of the mill.

    Small enough to work by hand.
    """
    return {
        "settings": {"days": days} | (settings or {}),
        "nodes": [
            {"name": "pit", "kind": "source"},
            {"name": "mill", "kind": "asset"},
            {"name": "port", "kind": "sink"},
        ],
        "links": [
            {"name": "feed", "from": "pit", "to": "mill", "capacity": 10},
            {"name": "sales", "from": "mill", "to": "port", "capacity": 20, "price": 3},
        ],
        "shutdowns": [{"name": "stop", "duration": 2}],
        "impacts": [{"shutdown": "stop", "at": ["mill"]}],
    } | tables


def buffered(pile, days=4, settings=None, **tables):
    """`line`, with the mill replaced by a pile that the stop cuts off from the pit."""
    site = line(
        days,
        {"stock_covers_outflow": False} | (settings or {}),
        stockpiles=[{"name": "mill"} | pile],
        **tables,
    )
    site["nodes"][1]["kind"] = "stockpile"
    return site


def two_stops(days=12, settings=None, **tables):
    """Both stop the mill, so each day that they share saves 10."""
    shutdowns = [{"name": "stop", "duration": 2}, {"name": "b", "duration": 3}]
    impacts = [{"shutdown": name, "at": "mill"} for name in ("stop", "b")]
    return Site.from_dict(
        line(days, settings, **{"shutdowns": shutdowns, "impacts": impacts} | tables)
    )


def case(name):
    return planlib.read_site(FIGURES / f"{name}.yaml")
