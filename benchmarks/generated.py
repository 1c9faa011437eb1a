"""Seeded sites for the benchmark."""

import random
from collections import defaultdict
from typing import Any

from planlib.site.site import Site


class Builder:
    def __init__(self, name: str, days: int) -> None:
        self.tables: dict[str, Any] = defaultdict(
            list, settings={"name": name, "days": days, "unit": "kt"}
        )
        self.days = days

    def add(self, table: str, **row: Any) -> None:
        self.tables[table].append(row)

    def node(self, name: str, kind: str = "asset", **more: Any) -> str:
        self.add("nodes", name=name, kind=kind, **more)
        return name

    def pile(self, name: str, live: float, over: float, penalty: float) -> str:
        limits = {
            "initial": round(0.6 * live),
            "live_capacity": round(live),
            "overstock_capacity": round(over),
        }
        self.add("stockpiles", name=name, overstock_penalty=penalty, **limits)
        return self.node(name, "stockpile")

    def link(self, start: str, end: str, capacity: float, share: float | None = None) -> None:
        self.add("links", **{"from": start, "to": end, "capacity": round(capacity)})
        if share is not None:
            self.add("splits", node=start, to=[end], share=round(share, 4))

    def series(
        self, name: str, at: list[str], duration: int, every: int, loss: float = 1, **more: Any
    ) -> str:
        self.add(
            "shutdowns", name=name, duration=duration, every=every, count=self.days // every, **more
        )
        self.add("impacts", shutdown=name, at=at, loss=loss)
        return name


def mesh(seed: int) -> Site:
    """Parallel plants on one pile, recycle loops, two products and sinks, small buffers, frequent
    full stops.
    """
    draw = random.Random(seed)
    b = Builder(f"mesh-{seed}", days=240)

    def pile(name: str, rate: float) -> str:
        return b.pile(
            name,
            rate * draw.uniform(1.3, 2.5),
            rate * draw.uniform(0.3, 1.5),
            draw.choice([0.02, 0.05, 0.1, 0.2]),
        )

    rates = [draw.randint(40, 80) for _ in range(draw.randint(2, 3))]
    total = sum(rates)
    lump_shares = [round(draw.uniform(0.3, 0.6), 2) for _ in rates]
    made = {"lump": sum(r * s for r, s in zip(rates, lump_shares, strict=True))}
    made["fines"] = total - made["lump"]
    b.link(b.node("pit", "source"), b.node("crusher"), total * draw.uniform(1.0, 1.25))
    b.link("crusher", pile("run of mine", total), 2 * total)
    assets = ["crusher", b.node("rail", max_inflow=round(total * draw.uniform(1.0, 1.25)))]
    for product, rate in made.items():
        b.link(pile(f"plant {product}", rate), b.node(f"{product} loadout"), rate * 1.4)
        b.link(
            f"{product} loadout",
            b.node(f"{product} customers", "sink"),
            rate * draw.uniform(0.1, 0.25),
        )
        b.link(f"{product} loadout", "rail", rate * 1.3)
        assets.append(f"{product} loadout")
    b.link("rail", pile("port", total), 2 * total)
    b.link("port", b.node("shiploader"), total * draw.uniform(0.85, 1.1))
    b.link("shiploader", b.node("ships", "sink"), 2 * total)
    for number, (rate, lump) in enumerate(zip(rates, lump_shares, strict=True), 1):
        mill, screen, regrind = (
            b.node(f"{part} {number}") for part in ("mill", "screen", "regrind")
        )
        recycled = round(draw.uniform(0.1, 0.25), 2)
        b.link("run of mine", mill, rate)
        b.link(mill, screen, 1.5 * rate)
        b.link(screen, regrind, rate, recycled)
        b.link(regrind, mill, rate)
        b.link(screen, "plant lump", rate, (1 - recycled) * lump)
        b.link(screen, "plant fines", rate, (1 - recycled) * (1 - lump))
        assets += [mill, screen]
    assets.append("shiploader")
    stopped = draw.sample(assets, min(3 + seed % 8, len(assets)))
    for asset in stopped:
        b.series(
            f"{asset} stop",
            [asset],
            draw.randint(2, 4),
            draw.randint(18, 40),
            tolerance=draw.randint(2, 4),
        )
    b.add("no_overlaps", shutdown=f"{stopped[0]} stop", others=[f"{stopped[1]} stop"])
    return Site.from_dict(b.tables)


def _parallel_units(
    b: Builder, name: str, before: str, after: str, capacity: float, every: int
) -> list[str]:
    services = []
    for letter in "ABC":
        unit = b.node(f"{name} {letter}")
        b.link(before, unit, capacity)
        b.link(unit, after, capacity)
        services.append(b.series(f"{unit} service", [unit], 5, every, tolerance=3))
    return services


def _plant(b: Builder, number: int, rate: float, season: int) -> None:
    coarse = b.pile(f"coarse {number}", 2 * rate, 1.5 * rate, 1)
    product = b.pile(f"product {number}", 3 * rate, 2 * rate, 1)
    scrubber, screen, loadout = (
        b.node(f"{part} {number}") for part in ("scrubber", "screen", "loadout")
    )
    crushing = _parallel_units(b, f"crusher {number}", "pits", coarse, 0.4 * rate, every=52)
    b.link(coarse, scrubber, rate)
    b.link(scrubber, screen, 0.8 * rate, 0.78)
    b.link(scrubber, b.node(f"sands {number}"), rate, 0.22)
    desanding = _parallel_units(
        b, f"desand {number}", f"sands {number}", product, 0.085 * rate, every=84
    )
    b.link(screen, product, rate, 0.7)
    b.link(screen, b.node(f"oversize {number}"), rate, 0.3)
    tertiaries = _parallel_units(
        b, f"tertiary {number}", f"oversize {number}", product, 0.1 * rate, every=91
    )
    b.link(product, loadout, 1.1 * rate)
    b.link(loadout, "rail", 1.1 * rate)
    washing = [
        b.series(f"{asset} service", [asset], 21, 30, loss=0.1, tolerance=3)
        for asset in (scrubber, screen)
    ]
    b.add("gaps", first=washing[0], second=washing[1], min=0, max=0)
    b.series(f"{loadout} service", [loadout], 2, 45, tolerance=3)
    b.series(f"sands {number} wash", [f"sands {number}"], 1, 16, loss=0.85, tolerance=3)
    crushers = [name.removesuffix(" service") for name in crushing]
    first = b.series(f"crushing major {number}", crushers, 5, 91, kind="major", tolerance=3)
    second = b.series(f"plant major {number}", [scrubber], 4, 91, kind="major", tolerance=3)
    b.add("windows", shutdown=f"{first}#1", earliest=season, latest=season + 40)
    b.add("gaps", first=first, second=second, min=1, max=1)
    b.add("no_overlaps", shutdown=first, others=crushing)
    b.add("no_overlaps", shutdown=second, others=[*washing, *desanding, *tertiaries])
    for service in tertiaries:
        b.add("alignments", shutdown=service, others=[washing[1]], before=14, after=-1, at_least=1)
    b.add("alignments", shutdown=washing[1], others=tertiaries, before=0, after=20, at_most=1)


def district(plants: int = 4, days: int = 730) -> Site:
    """Several plants, each with rules like the case study's, on one railway and port."""
    draw = random.Random(0)
    b = Builder(f"district-{plants}x{days}", days)
    rates = [draw.randint(180, 260) for _ in range(plants)]
    total = sum(rates)
    b.node("pits", "source")
    b.link(
        b.node("rail", max_inflow=round(1.05 * total)),
        b.pile("port", 5 * total, 2 * total, 1),
        total,
    )
    for number, rate in enumerate(rates, 1):
        _plant(b, number, rate, season=draw.randint(15, 40))
    b.node("ships", "sink")
    for berth in ("berth A", "berth B"):
        b.link("port", b.node(berth), 0.52 * total)
        b.link(berth, "ships", total)
        b.series(f"{berth} service", [berth], 3, 61, tolerance=3)
    b.series("rail major", ["rail"], 6, 91, kind="major", tolerance=3)
    b.series("port major", ["berth A", "berth B"], 4, 91, kind="major", tolerance=3)
    b.add("gaps", first="rail major", second="port major", min=1, max=1)
    return Site.from_dict(b.tables)


def blending() -> Site:
    """Four pits feed two plants through shared piles, each plant to its own grades.

    About 90 operations in a year.
    """
    b = Builder("blending", days=365)
    # Rate, Fe, silica.
    pits = {"A": (62, 64, 2.5), "B": (58, 62, 5.5), "C": (66, 57, 3.5), "D": (54, 55, 7)}
    # Piles, rate, least Fe, most silica.
    plants = {"east": ("ABC", 110, 60.5, 4.0), "west": ("ABCD", 115, 58.5, 5.5)}
    for name, (rate, iron, silica) in pits.items():
        pit = b.node(f"pit {name}", "source")
        crusher = b.node(f"crusher {name}")
        b.link(pit, crusher, rate)
        b.link(crusher, b.pile(f"pile {name}", 3 * rate, rate, 0.3), 2 * rate)
        b.add("grades", item=pit, quality="Fe", value=iron)
        b.add("grades", item=pit, quality="silica", value=silica)
        b.series(f"{crusher} service", [crusher], 3, 40 + rate % 9, tolerance=3)
    b.link(b.pile("port", 700, 200, 0.3), b.node("shiploader"), 205)
    b.link("shiploader", b.node("ships", "sink"), 205)
    b.link(b.node("rail", max_inflow=215), "port", 215)
    b.node("dam", "waste")
    for name, (piles, rate, least_iron, silica) in plants.items():
        mixer = b.node(f"{name} mixer")
        mill = b.node(f"{name} mill")
        product = b.pile(f"{name} product", 2.5 * rate, rate, 0.3)
        for pile in piles:
            b.link(f"pile {pile}", mixer, 0.5 * rate)
        b.add("blends", node=mixer, quality="Fe", min=least_iron)
        b.add("blends", node=mixer, quality="silica", max=silica)
        b.link(mixer, mill, rate)
        b.link(mill, product, rate, 0.88)
        b.link(mill, "dam", rate, 0.12)
        loadout = b.node(f"{name} loadout")
        b.link(product, loadout, 1.15 * rate)
        b.link(loadout, "rail", 1.15 * rate)
        major = b.series(f"{name} major", [mill], 5, 91, kind="major", tolerance=3)
        b.tables["impacts"][-1]["ramp_up"] = [0.4]
        b.add(
            "no_overlaps",
            shutdown=major,
            others=[b.series(f"{mill} service", [mill], 1, 30, tolerance=3)],
        )
        b.series(f"{loadout} service", [loadout], 2, 45, tolerance=3)
    b.series("rail major", ["rail"], 4, 91, kind="major", tolerance=3)
    b.series("shiploader service", ["shiploader"], 2, 52, tolerance=3)
    b.add("gaps", first="east major", second="rail major", min=1, max=1)
    return Site.from_dict(b.tables)


def quarter_in_hours(site: Site) -> Site:
    """Return the first 91 days of a year's site, with the operations that fall due then."""
    tables = site.to_dict()
    tables["settings"] |= {"days": 91, "period": "1h"}
    for row in tables["shutdowns"]:
        row["count"] = max(row["count"] // 4, 1)
    tables["windows"] = [row for row in tables["windows"] if row["shutdown"].endswith("#1")]
    return Site.from_dict(tables)
