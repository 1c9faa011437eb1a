"""How building and pricing grow with the size of a site, as ratios to the smallest."""

import time

import pandas as pd

from benchmarks.generated import district
from planlib.instance.tighten import tighten
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming
from planlib.site.site import instance_of

_SIZES = ((1, 365), (2, 365), (4, 365), (4, 730))  # plants and days
_REPEATS = 3  # of which the quickest counts, since the machine's speed varies


def timed(plants: int, days: int) -> dict[str, float]:
    """Return a district's size, and the seconds that it takes to build and to price."""
    instance = instance_of(district(plants, days))
    began = time.perf_counter()
    tight = tighten(instance.rules)
    assert tight
    Milp(instance, StrongTiming(tight)).program()
    pricer = Pricer(flow_program(instance))
    built = time.perf_counter()
    pricer.price(instance.capacity_under(tight.first))
    return {
        "link_days": instance.network.capacity.size,
        "operations": instance.operations,
        "build": built - began,
        "price": time.perf_counter() - built,
    }


if __name__ == "__main__":
    timed(1, 365)  # imports and first calls
    runs = pd.DataFrame([timed(*size) for size in _SIZES * _REPEATS])
    table = runs.groupby(["link_days", "operations"], as_index=False).min()
    print(table.join((table / table.iloc[0]).add_suffix("_ratio")).round(2).to_string(index=False))
