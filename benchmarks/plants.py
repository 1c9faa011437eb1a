"""A seeded family of concentrators, whose stops have many rhythms and nest in each other."""

import random
from datetime import date, timedelta
from typing import Any

from benchmarks.generated import Builder
from planlib.site.site import Site

_FIRST_DAY = date(2027, 1, 1)
_MIDWEEK = ["Tue", "Wed", "Thu"]
_DAYS_BETWEEN_SHIPS = 14


class _Plant(Builder):
    def __init__(self, seed: int) -> None:
        super().__init__(f"plant-{seed}", days=365)
        self.draw = random.Random(seed)
        self.tables["settings"] |= {"start_date": _FIRST_DAY, "period": "12h"}

    def pipe(self, start: str, end: str, capacity: float | None = None, **more: Any) -> str:
        """Add a link, and return its end."""
        rounded = None if capacity is None else round(capacity, 3)
        self.add("links", **{"from": start, "to": end, "capacity": rounded}, **more)
        return end

    def store(self, name: str, initial: float, live: float) -> str:
        self.add("stockpiles", name=name, initial=round(initial, 2), live_capacity=round(live, 2))
        return self.node(name, "stockpile")

    def job(
        self,
        name: str,
        at: list[str],
        days: list[float],
        people: int = 0,
        ramp_up: list[float] | None = None,
        **timing: Any,
    ) -> str:
        """Add a shutdown that takes one of these numbers of `days`."""
        self.add("shutdowns", name=name, duration=self.draw.choice(days), **timing)
        self.add("impacts", shutdown=name, at=at, ramp_up=ramp_up)
        if people:
            self.add("crew_needs", shutdown=name, crew="contractors", amount=people)
        return name

    def rhythm(self, weeks: list[int], tolerances: list[int]) -> dict[str, Any]:
        """Return the timing of a series that is under way, and was last done on a Tuesday."""
        every = self.draw.choice(weeks)
        last_start = _FIRST_DAY - timedelta(days=3, weeks=self.draw.randrange(max(every - 2, 1)))
        return {
            "count": "all",
            "every": 7 * every,
            "tolerance": self.draw.choice(tolerances),
            "last_start": last_start,
        }

    def season(self, earliest: int, latest: int) -> dict[str, Any]:
        """Return the window of a job that starts between these days of the year."""
        return {
            "earliest": _FIRST_DAY + timedelta(earliest),
            "latest": _FIRST_DAY + timedelta(latest),
        }


def _crushing(plant: _Plant, milled: float) -> None:
    draw = plant.draw
    crusher = plant.node("crusher")
    plant.pipe(plant.node("pit", "source"), crusher, milled * draw.uniform(1.2, 1.45))
    live = milled * draw.uniform(0.8, 1.8)
    plant.pipe(crusher, plant.store("coarse ore", 0.75 * live, live))
    plant.job("mantle change", [crusher], [1, 1.5, 2], 30, **plant.rhythm([10, 12, 14], [7, 10]))
    plant.job("concave change", [crusher], [4, 5], 60, **plant.season(60, 300))
    plant.job("crusher PM", [crusher], [0.5], start_on=_MIDWEEK, **plant.rhythm([2, 3], [2]))


def _grinding(plant: _Plant, line: int, rate: float) -> str:
    """Add a line of two mills in series, and return the first."""
    sag = plant.pipe("coarse ore", plant.node(f"SAG {line}"), rate)
    ball = plant.pipe(sag, plant.node(f"ball mill {line}"), rate)
    plant.pipe(ball, "flotation")
    sag_rhythm = plant.rhythm([20, 24, 26], [14, 21])
    ball_rhythm = plant.rhythm([40, 48], [21, 28])
    relines = [
        plant.job(f"{sag} reline", [sag], [3.5, 4, 5], 120, [0.3, 0.1], **sag_rhythm),
        plant.job(f"{ball} reline", [ball], [2.5, 3], 60, **ball_rhythm),
    ]
    for reline in relines:
        plant.add("crew_needs", shutdown=reline, crew="reline machine", amount=1)
    plant.job(f"line {line} minor", [sag], [1, 1.5, 2], 70, **plant.rhythm([10, 12, 13], [7, 10]))
    return sag


def _dewatering(plant: _Plant, made: float) -> list[str]:
    """Add all from the flotation to the shed, and return the filters."""
    draw = plant.draw
    tanks = plant.store("tanks", 0.5 * made, made * draw.uniform(1.1, 1.8))
    plant.pipe("flotation", tanks, 1.35 * made)
    shed = plant.store("shed", made * draw.uniform(8, 12), made * draw.uniform(24, 30))
    filters = [plant.node(f"filter {number}") for number in (1, 2)]
    rate = made * draw.uniform(0.65, 0.8)
    for name in filters:
        plant.pipe(plant.pipe(tanks, name, rate), shed)
        plant.job(f"{name} cloths", [name], [1], **plant.rhythm([6, 8], [7]))
    return filters


def _port(plant: _Plant, made: float, has_ships: bool) -> None:
    loader = plant.pipe("shed", plant.node("loader"), (9 if has_ships else 1.5) * made)
    plant.pipe(loader, plant.node("smelters", "sink"), name="sales")
    plant.job("loader overhaul", [loader], [5, 7], 30, **plant.season(90, 350))
    if not has_ships:
        return
    quantity = round(_DAYS_BETWEEN_SHIPS * made * plant.draw.uniform(0.99, 1.03), 1)
    for number, day in enumerate(range(7, plant.days - 6, _DAYS_BETWEEN_SHIPS), 1):
        laycan = plant.season(day, day + 6)
        plant.add("shipments", name=f"ship {number}", link="sales", quantity=quantity, **laycan)


def concentrator(seed: int) -> Site:
    """Return a year in shifts. Any six seeds in a row give 1 to 3 lines, with and without ships."""
    plant = _Plant(seed)
    draw = plant.draw
    rates = [draw.randint(35, 60) for _ in range(1 + seed % 3)]
    recovered = round(draw.uniform(0.018, 0.03), 3)
    made = recovered * sum(rates)

    _crushing(plant, sum(rates))
    flotation = plant.node("flotation")
    mills = [_grinding(plant, line, rate) for line, rate in enumerate(rates, 1)]
    thickener = plant.pipe(flotation, plant.node("tails thickener"), 1.1 * sum(rates))
    plant.pipe(thickener, plant.node("dam", "waste"))
    plant.add("splits", node=flotation, to=["tanks"], share=recovered)
    plant.add("splits", node=flotation, to=[thickener], share=round(1 - recovered, 3))
    filters = _dewatering(plant, made)
    _port(plant, made, has_ships=seed % 2 == 0)

    plant.job("HV test", ["crusher", *mills, *filters], [1], 20, **plant.rhythm([52], [30]))
    plant.job("vessel test", [flotation], [0.5, 1], **plant.rhythm([26], [14]))
    plant.job(
        "total plant shut",
        [*mills, thickener],
        [4, 5, 6],
        140,
        [0.4, 0.15],
        kind="major",
        start_on=["Mon", "Tue"],
        **plant.season(120, 300),
    )
    plant.add("crews", name="reline machine", capacity=1)
    plant.add("crews", name="contractors", capacity=draw.choice([280, 320, 400]))
    return Site.from_dict(plant.tables)
