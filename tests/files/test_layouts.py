"""One known history in many layouts: each reads as that history, or is refused for its cause."""

import random

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import planlib
from planlib import InputError, Site
from planlib.files.actuals.read import read_actuals
from tests.support.exports import DAYS, TABLES, history, write_export

SEEDS = st.integers(0, 10**9)


def exported(seed, folders):
    rng = random.Random(seed)
    spells = history(rng)
    return spells, *write_export(rng, spells, folders.mktemp("export"))


def rates(site, path):
    table = planlib.read_stops(site, path, since=1, until=DAYS)
    (row,) = (row for row in table.itertuples() if row.at == ["mill 1"])
    return [row.events, 24 * row.mttr * row.events, 24 * row.mtbf * row.events]


def true_rates(spells):
    failed, planned = (
        [end - start for kind, start, end in spells if kind == wanted]
        for wanted in ("breakdown", "planned")
    )
    up = 24 * DAYS - sum(failed) - sum(planned)
    return pytest.approx([len(failed), sum(failed), up], rel=1e-3)


@settings(max_examples=100)
@given(SEEDS)
def test_as_a_log_and_as_actuals(tmp_path_factory, seed):
    spells, path, site, needs_mappings = exported(seed, tmp_path_factory)
    assert rates(site, path) == true_rates(spells)
    jobs = read_actuals(site, path, 24 * DAYS).jobs
    assert [("planned", job.start, job.stop) for job in jobs] == [
        spell for spell in spells if spell[0] == "planned"
    ]
    if needs_mappings:
        with pytest.raises(InputError, match="has no column of .*mappings"):
            rates(Site.from_dict(TABLES), path)
        with pytest.raises(InputError, match="has no column of .*mappings"):
            read_actuals(Site.from_dict(TABLES), path, 24 * DAYS)


@given(SEEDS, st.sampled_from(["log", "actuals"]))
def test_pasting_the_rows_of_an_inspection_changes_nothing(tmp_path_factory, seed, kind):
    spells, path, site, _ = exported(seed, tmp_path_factory)
    found = planlib.inspect(site, path, kind)
    printed = yaml.safe_load(str(found).rpartition("\n\n")[2])["mappings"] or []
    stated = Site.from_dict(TABLES | {"mappings": site.to_dict().get("mappings", []) + printed})
    again = planlib.inspect(stated, path, kind)
    assert not found.problems and not again.problems
    assert again.rows.read_as.tolist() == found.rows.read_as.tolist()
    assert rates(stated, path) == true_rates(spells)
