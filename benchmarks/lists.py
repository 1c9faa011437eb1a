"""Reading large exports, beside pandas, and a log at its limit: python -m benchmarks.lists"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import planlib
from benchmarks.memory import peak_bytes
from benchmarks.questions import seconds
from planlib.files.actuals.read import read_actuals
from planlib.limits import MAX_LIST_ROWS

SITE = Path(__file__).parents[1] / "params/sites/my-site.xlsx"
ORDERS = 40_000
TODAY = 59  # 1 March


def orders() -> pd.DataFrame:
    """Return an export of work orders as SAP has them, two of which are the site's."""
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2027-01-01") + pd.to_timedelta(rng.integers(50, size=ORDERS), "D")
    table = pd.DataFrame(
        {
            "Order": 4_000_000 + np.arange(ORDERS),
            "Order Type": rng.choice(["PM01", "PM02"], ORDERS),
            "Description": [f"Inspect item {k}" for k in rng.integers(20_000, size=ORDERS)],
            "Equipment": [f"EQ-{k}" for k in rng.integers(3000, size=ORDERS)],
            **dict.fromkeys(["Bas. start date", "Actual start", "Actual finish"], days),
            "System status": "TECO CNF PRC",
            "User status": "COMP",
            "Total act.costs": rng.random(ORDERS).round(4) * 10_000,
        }
    )
    table.loc[[5, 30_000], "Description"] = ["crusher service", "line A service"]
    table.loc[[5, 30_000], "Equipment"] = ["crusher", "line A"]
    return table


def delays() -> pd.DataFrame:
    """Return a log of delays with 25 columns, as a fleet management system has them."""
    rng = np.random.default_rng(0)
    rows = MAX_LIST_ROWS
    begins = pd.Timestamp("2016-01-01") + pd.to_timedelta(300 * np.arange(rows), "s")
    kinds = ["Unscheduled Equipment Down", "Scheduled Equipment Down", "Unscheduled Process Down"]
    return pd.DataFrame(
        {
            "Delay OID": 10**10 + np.arange(rows),
            "Description": [f"noted by radio, call {k}" for k in range(rows)],
            "Delay Class Category Name": rng.choice(kinds, rows),
            "Target Machine Name": rng.choice(["crusher", "line A", "line B", "DT5266"], rows),
            "Delay Start Timestamp": begins,
            "Delay Finish Timestamp": begins + pd.to_timedelta(rng.integers(9, 200, rows), "s"),
            **{f"Field {k}": rng.choice(["Truck Classes", "N", "994H"], rows) for k in range(19)},
        }
    )


def beside_pandas(path: Path, load: Callable[[Path], object]) -> None:
    site = planlib.read_site(SITE)
    theirs = min(seconds(partial(load, path)) for _ in range(3))
    with warnings.catch_warnings(record=True, action="always") as caught:
        ours = min(seconds(partial(read_actuals, site, path, TODAY)) for _ in range(3))
    said = sum(len(str(warning.message)) for warning in caught) // 3
    print(f"{path.name}: {ours:.2f} s, or {ours / theirs:.2f} of pandas; warns in {said} letters")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        orders().to_excel(folder / "orders.xlsx", index=False)
        orders().to_csv(folder / "orders.csv", index=False)
        beside_pandas(folder / "orders.xlsx", partial(pd.read_excel, engine="openpyxl"))
        beside_pandas(folder / "orders.csv", pd.read_csv)
        log = folder / "delays.csv"
        delays().to_csv(log, index=False)
        for command in (["breakdowns", SITE, log], ["inspect", SITE, log, "--as", "log"]):
            began = time.perf_counter()
            process = psutil.Popen(
                [sys.executable, "-m", "planlib", *command],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            peak = peak_bytes(process, 0.1)
            size = f"{MAX_LIST_ROWS:,} rows in {log.stat().st_size / 1e6:.0f} MB"
            print(
                f"{command[0]}, {size}: exit code "
                f"{process.returncode}, {time.perf_counter() - began:.0f} s, {peak / 1e9:.2f} GB"
            )


if __name__ == "__main__":
    main()
