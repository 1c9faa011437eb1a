"""What `rank_rules` calls a loosening, against enumeration."""

import itertools
import random

import pytest

import planlib
from planlib import Site, studies
from planlib.site.plan import plan_keys
from planlib.site.rules.kinds import broken_rules
from planlib.studies.loosening import _loosened, _loosenings
from tests.support import seeds
from tests.support.sites import case, line


def ranked(name, folder):
    result = planlib.solve(case(name), progress=False)
    return studies.rank_rules(result, studies.Batch(folder)).set_index("change")


def test_a_pin_is_loosened_by_a_day_whatever_its_windows(tmp_path):
    assert ranked("pin-in-window", tmp_path).gain["a day either side of its pin"] == 0


def test_a_tolerance_that_takes_starts_away_is_not_ranked(tmp_path):
    (row,) = ranked("overdue-tolerance", tmp_path).itertuples()
    assert row.gain != row.gain and row.found_by.startswith("not tried")


def ruled(seed):
    r = random.Random(seed)
    series = {
        "name": "stop",
        "duration": 1,
        "count": r.choice([1, 2, "all"]),
        "every": r.randint(4, 6),
    }
    series |= {"tolerance": r.randint(0, 2), "every_from": r.choice(["start", "due"])}
    series |= {
        "last_start": r.choice([None, r.randint(-9, 0)]),
        "start_on": r.choice([None, None, "Wed-Sat"]),
    }
    rules = {
        "occurrences": [{"shutdown": "b", "start": r.randint(1, 7)}],
        "windows": [{"shutdown": "b", "earliest": r.randint(1, 3), "latest": r.randint(4, 7)}],
        "blackouts": [
            {"shutdown": "stop", "from": (day := r.randint(-1, 4)), "to": day + r.randint(0, 3)}
        ],
        "gaps": [
            {"first": "stop#1", "second": "b", "min": r.randint(-4, 1), "max": r.randint(1, 5)}
        ],
        "alignments": [
            {
                "shutdown": "b",
                "others": "stop",
                "before": 2,
                "after": 1,
                "at_least": 1,
                "at_most": 1,
            }
        ],
        "no_overlaps": [{"shutdown": "b", "others": "stop"}],
    }
    chosen = {name: rows for name, rows in rules.items() if r.random() < 0.5}
    return Site.from_dict(
        line(
            8,
            {"start_date": "2027-01-04"},
            shutdowns=[series, {"name": "b", "duration": 2}],
            **chosen,
        )
    )


def valid_starts(site):
    keys = plan_keys(site)
    every = itertools.product(range(1, site.days + 1), repeat=len(keys))
    in_order = (starts for starts in every if list(starts[:-1]) == sorted(set(starts[:-1])))
    return {
        starts
        for starts in in_order
        if not broken_rules(site, dict(zip(keys, starts, strict=True)))
    }


@pytest.mark.parametrize("seed", seeds(20))
def test_whatever_is_called_a_loosening_never_loses(seed):
    """Every plan stays valid, and only the timing rules change, so the best can only rise."""
    site = ruled(seed)
    before = valid_starts(site)
    tried = list(_loosenings(site))
    assert tried
    for old, _, change, new in tried:
        if looser := _loosened(site, old, new):
            after = valid_starts(looser)
            assert after >= before, change
            if old.table == "occurrences":
                assert all(abs(starts[-1] - old["start"]) <= 1 for starts in after)
