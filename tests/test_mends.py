"""A mend that is offered gives a site that reads, and does what its message says."""

import random
import re

import pytest

import planlib
from planlib import Site
from tests.conftest import buffered, line

MEND = re.compile(r"Smallest change: (\w+) of .*: \S+ to (\S+) \((\w+)(?:, row (\d+))?\)\.")


def mended(tables, conflicts):
    column, value, table, row = MEND.fullmatch(conflicts[-2]).groups()
    (tables[table][int(row) - 1] if row else tables[table])[column] = value
    return Site.from_dict(tables)


def crowded(seed):
    r = random.Random(seed)

    def stop(name):
        earliest, duration = r.randint(1, 6), r.randint(2, 5)
        row = {"name": name, "duration": duration, "duration_low": r.choice([None, duration])}
        row |= {"earliest": earliest, "latest": r.choice([None, earliest]), "count": r.randint(1, 2)}
        return row | r.choice([{}, {"every": r.randint(1, 6), "last_start": r.randint(-9, 0)}])

    return line(
        9,
        shutdowns=[stop("stop"), stop("b")],
        no_overlaps=[{"shutdown": "stop", "others": "b"}],
        blackouts=[{"from": (day := r.randint(1, 9)), "to": day}],
        alignments=[{"shutdown": "b", "others": "stop", "before": 1, "at_least": 1, "at_most": 1}] * r.randint(0, 1),
    )


@pytest.mark.parametrize("seed", range(25))
def test_every_mend_reads(seed):
    tables = crowded(seed)
    found = planlib.check(Site.from_dict(tables), time_limit=300)
    assert found.feasible is not None
    if found.conflicts and MEND.fullmatch(found.conflicts[-2]):
        after = planlib.check(mended(tables, found.conflicts), time_limit=300)
        assert after.feasible == found.conflicts[-1].startswith("With it")


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_mend_of_an_amount_is_the_same_in_any_unit(unit):
    tables = buffered({"final_minimum": 21 * unit})
    for link in tables["links"]:
        link["capacity"] *= unit
    site = mended(tables, planlib.check(Site.from_dict(tables), time_limit=300).conflicts)
    assert site.tables["stockpiles"][0]["final_minimum"] == pytest.approx(20 * unit)
