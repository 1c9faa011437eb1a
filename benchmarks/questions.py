"""A warm move beside a cold `evaluate`, and `explain`, for a stored result: python -m
benchmarks.questions FOLDER
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import planlib


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main(folder: str = "reports/case-study") -> None:
    stored = planlib.load_result(folder)
    plan = stored.require_plan()
    evaluate = partial(planlib.evaluate, stored.site, plan)
    cold = np.median([seconds(evaluate) for _ in range(5)])
    print(f"cold evaluate: {cold:.3f} s")
    result = evaluate()
    for days in (1, 7):
        times = []
        for key, day in plan.items():
            result.move(key, day)  # so that each is timed from the plan itself
            times.append(seconds(partial(result.move, key, day + days)))
        median, high = np.quantile(times, [0.5, 0.9])
        print(
            f"a move of {days} d: median {median:.3f} s, or {median / cold:.2f} of that;", end=" "
        )
        print(f"90% under {high:.3f} s; slowest {max(times):.3f} s")
    print(f"explain: {seconds(result.explain):.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
