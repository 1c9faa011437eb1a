"""The benchmark's sites, by name."""

from pathlib import Path

import planlib
from benchmarks.earlier import ROOT
from benchmarks.generated import blending, district, mesh, quarter_in_hours
from benchmarks.plants import concentrator
from planlib import studies

SITES = ROOT / "params" / "sites"
GENERATED = {
    "district": district,
    "blending-year": blending,
    "iron-ore-12h": lambda: planlib.read_site(SITES / "iron-ore.yaml").with_settings(period="12h"),
    "quarter-in-hours": lambda: quarter_in_hours(planlib.read_site(SITES / "iron-ore.yaml")),
}
FAMILIES = {"mesh": mesh, "plant": concentrator}  # a case such as plant-3 names the seed


def site_files(cases: list[str], out: Path) -> list[Path]:
    """Return the cases' files. A case is a name in docs/benchmark.md or params/sites, or a path."""
    files = []
    for case in cases:
        family, _, seed = case.partition("-")
        if case in GENERATED:
            files.append(out / "sites" / f"{case}.yaml")
            planlib.convert(GENERATED[case](), files[-1])
        elif family in FAMILIES and seed.isdigit():
            files.append(out / "sites" / f"{case}.yaml")
            planlib.convert(FAMILIES[family](int(seed)), files[-1])
        elif case == "gap-study":
            base = planlib.read_site(SITES / "iron-ore.yaml")
            _, *variants = studies.gap_scenarios(base, None, 1, [0, 3, 5, 7], [7]).items()
            for name, site in variants:
                files.append(out / "sites" / f"{name.replace(' ', '-')}.yaml")
                planlib.convert(site, files[-1])
        else:
            path = Path(case) if Path(case).exists() else SITES / f"{case}.yaml"
            files += sorted(path.glob("*.yaml")) if path.is_dir() else [path]
    return [file.absolute() for file in files]
