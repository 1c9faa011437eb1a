"""A mend that is offered gives a site that reads, and does what its message says."""

import random
import re
from itertools import combinations, pairwise

import numpy as np
import pytest

import planlib
from planlib import Site
from planlib.instance.tighten import tighten
from planlib.site.plan import plan_from_indices
from planlib.site.rules.kinds import broken_rules
from tests.support import seeds
from tests.support.sites import buffered, line

MEND = re.compile(r"Smallest change: (\w+) of .*: \S+ to (\S+) \((\w+)(?:, row (\d+))?\)\.")


def mended(tables, conflicts):
    column, value, table, row = MEND.fullmatch(conflicts[-2]).groups()
    (tables[table][int(row) - 1] if row else tables[table])[column] = value
    return Site.from_dict(tables)


def crowded(seed):
    r = random.Random(seed)

    def stop(name):
        earliest = r.randint(1, 6)
        duration = r.randint(2, 5)
        row = {"name": name, "duration": duration, "duration_low": r.choice([None, duration])}
        row |= {
            "earliest": earliest,
            "latest": r.choice([None, earliest]),
            "count": r.randint(1, 2),
        }
        return row | r.choice([{}, {"every": r.randint(1, 6), "last_start": r.randint(-9, 0)}])

    return line(
        9,
        shutdowns=[stop("stop"), stop("b")],
        no_overlaps=[{"shutdown": "stop", "others": "b"}],
        blackouts=[{"from": (day := r.randint(1, 9)), "to": day}],
        alignments=[{"shutdown": "b", "others": "stop", "before": 1, "at_least": 1, "at_most": 1}]
        * r.randint(0, 1),
    )


@pytest.mark.parametrize("seed", seeds(13))
def test_every_mend_reads(seed):
    tables = crowded(seed)
    found = planlib.check(Site.from_dict(tables))
    assert found.feasible is not None
    if found.conflicts and MEND.fullmatch(found.conflicts[-2]):
        after = planlib.check(mended(tables, found.conflicts))
        assert after.feasible == found.conflicts[-1].startswith("With it")


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_mend_of_an_amount_is_the_same_in_any_unit(unit):
    tables = buffered({"final_minimum": 21 * unit})
    for link in tables["links"]:
        link["capacity"] *= unit
    site = mended(tables, planlib.check(Site.from_dict(tables)).conflicts)
    assert site.tables["stockpiles"][0]["final_minimum"] == pytest.approx(20 * unit)


def test_a_major_too_long_for_the_openings_in_a_series_is_named_and_mended(case_study):
    site = case_study.edit("shutdowns", "plant major", duration=13)
    assert tighten(site.rules) is None  # so no search was needed
    found = planlib.check(site)
    rows = [text.split(" (line")[0].strip() for text in found.conflicts if text.startswith("  ")]
    # The major and the scrubbers.
    assert rows == ["no_overlaps, row 2", "shutdowns, row 2", "shutdowns, row 8"]
    assert "duration of plant major: 13 to 12" in found.conflicts[-2]


@pytest.mark.parametrize("seed", seeds(30))
def test_narrowing_by_openings_removes_no_valid_plan(seed):
    r = random.Random(seed)
    series = {"name": "stop", "duration": r.randint(1, 2), "count": 3, "every": r.randint(3, 5)}
    series |= {"tolerance": r.randint(0, 1), "latest": r.choice([None, 10])}
    crew = [{"shutdown": name, "crew": "c", "amount": r.randint(2, 3)} for name in ("stop", "b")]
    apart = r.choice(
        [
            {"no_overlaps": [{"shutdown": "b", "others": ["stop"]}]},
            {"crews": [{"name": "c", "capacity": 4}], "crew_needs": crew},
        ]
    )
    site = Site.from_dict(
        line(12, shutdowns=[series, {"name": "b", "duration": r.randint(2, 5)}], **apart)
    )
    tight = tighten(site.rules)
    for days in combinations(range(12), 3):
        if all(
            abs(later - day - series["every"]) <= series["tolerance"]
            for day, later in pairwise(days)
        ):
            for starts in (np.array([*days, other]) for other in range(12)):
                if not (tight and tight.rules.allowed[range(4), starts].all()):
                    assert broken_rules(site, plan_from_indices(site, starts))
