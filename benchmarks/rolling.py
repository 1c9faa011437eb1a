"""Rolling the case study after one overrun and planning it again, beside a full solve."""

import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd

import planlib
from benchmarks.earlier import ROOT
from planlib.engine.workers.compiling import compile_search
from planlib.results.options import DEFAULT_TIME_LIMIT

OVERRUNS = (("plant major", 1), ("rail major", 2), ("crusher A service", 2))
_OVER = pd.Timedelta(days=2)


def _after_overrun(
    result: planlib.Result, name: str, number: int, folder: Path
) -> dict[str, float]:
    operations = result.operations.set_index(["shutdown", "occurrence"])
    operations.loc[(name, number), "end_date"] += _OVER
    today = operations.start_date[name, number] + _OVER
    begun = operations[operations.start_date < today].reset_index()
    columns = {"shutdown": "Task Name", "start_date": "Actual Start", "end_date": "Actual Finish"}
    begun[list(columns)].rename(columns=columns).to_csv(folder / "actuals.csv", index=False)

    began = time.time()
    site = result.roll(today, folder / "actuals.csv")
    again = planlib.solve(site, start=result.plan, progress=False)
    seconds = time.time() - began
    full = planlib.solve(site, time_limit=DEFAULT_TIME_LIMIT, progress=False)
    return {
        "seconds": seconds,
        "share of the default limit": seconds / DEFAULT_TIME_LIMIT,
        "below its plan (%)": 100 * (1 - again.priced.objective / full.priced.objective),
        "moves": len(planlib.compare(result, again).moved),
    }


def main() -> None:
    warnings.simplefilter("ignore", planlib.InputWarning)
    compile_search()
    result = planlib.evaluate(ROOT / "params/sites/iron-ore.yaml", ROOT / "reports/case-study")
    with tempfile.TemporaryDirectory() as folder:
        rows = {
            f"{name}#{number}": _after_overrun(result, name, number, Path(folder))
            for name, number in OVERRUNS
        }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
