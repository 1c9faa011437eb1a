"""The breakdowns table."""

import pytest

import planlib
from planlib import InputError, Site
from tests.support import warnings_of
from tests.support.sites import line

ROW = {"at": "mill", "mttr": "6h", "availability": "95%"}
WEAR = {"availability": None, "mtbf": 30, "shape": 2, "renewed_by": "stop"}


def site_with(**cells):
    return Site.from_dict(line(365, format=2, breakdowns=[ROW | cells]))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"at": "mil"}, "Did you mean 'mill'"),
        ({"mttr": None}, "mttr"),
        ({"mttr": 0}, "mttr is 0"),
        ({"mttr": -1}, "out of range"),
        ({"availability": 0}, "availability is 0"),
        ({"availability": 95}, "write 95%"),
        ({"availability": None}, "Fill in availability or mtbf"),
        ({"mtbf": 5}, "both availability and mtbf"),
        ({"loss": 2}, "out of range"),
        ({"repair_spread": -1}, "out of range"),
        (WEAR | {"shape": 0}, "shape is 0"),
        (WEAR | {"renewed_by": "stopp"}, "Did you mean 'stop'"),
        (WEAR | {"renewed_by": "stop#1"}, "Name its shutdown"),
        ({"availability": None, "mtbf": 1e-4}, "3.6e+06 times a year"),
        ({"availability": 0.5, "mttr": "0.1 min"}, "Check mttr and availability"),
        ({"availability": 1e-12, "mttr": 1e-8}, "times a year"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(cells, message):
    with pytest.raises(InputError, match="breakdowns, row 1") as refused:
        site_with(**cells)
    assert message in str(refused.value)


@pytest.mark.parametrize("cells", [{"mtbf": 1, "shape": 4}, {"mtbf": 1e-8, "shape": 20}])
def test_wear_that_runs_away_is_refused_before_any_draw(cells, tmp_path):
    result = planlib.evaluate(site_with(**WEAR | cells), {"stop": 1})
    batch = planlib.studies.Batch(tmp_path)
    with pytest.raises(InputError, match="breakdowns, row 1: fails at up to .* shape and renewed"):
        result.simulate(batch=batch)
    assert not batch.computed


def test_a_partial_loss_needs_a_capacity():
    tables = line(format=2, breakdowns=[ROW | {"at": "sales", "loss": 0.5}])
    tables["links"][1]["capacity"] = None
    with pytest.raises(InputError, match="breakdowns, row 1: a partial loss"):
        Site.from_dict(tables)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({}, ""),
        (WEAR, ""),
        ({"at": "pit"}, "no link enters 'pit'"),
        ({"loss": 0}, "stop nothing"),
        ({"renewed_by": "stop"}, "no effect with a shape of 1"),
        (WEAR | {"renewed_by": None}, "nothing renews it"),
    ],
)
def test_a_cell_with_no_effect_is_named(cells, message):
    _, said = warnings_of(site_with, **cells)
    assert message in said and bool(said) == bool(message)


@pytest.mark.parametrize("form", ["site.yaml", "site.xlsx", "folder"])
def test_it_is_saved_whole(form, tmp_path):
    site = site_with(**WEAR, mttr="100 min", repair_spread=1.5, events=12, at=["mill", "sales"])
    planlib.convert(site, tmp_path / form)
    assert planlib.read_site(tmp_path / form).fingerprint == site.fingerprint


def test_the_optimisers_ignore_it_and_edits_follow_its_names():
    site = Site.from_dict(line()).add("breakdowns", **ROW | WEAR)
    assert site.to_dict()["format"] == 2 and planlib.evaluate(site, {"stop": 1}).objective == 80
    renamed = site.edit("shutdowns", "stop", name="service")
    assert renamed.table("breakdowns").renewed_by[0] == ["service"]
    dropped = site.add("shutdowns", name="other", duration=1).drop("shutdowns", "stop")
    assert dropped.table("breakdowns").renewed_by.isna().all() and dropped.has_breakdowns
