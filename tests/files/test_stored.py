"""Results that earlier releases stored open whole, with their own operations and figures."""

import json
import shutil

import pandas as pd
import pytest

import planlib
from tests.support import DATA, warnings_of

STORED = DATA / "stored"
WARNINGS = {
    "784c62b-own-columns": "",
    "784c62b-columns-like-ours": "",
    "890d0e0-periods": "",
    "890d0e0-replan": "may count measured stock twice",
    "890d0e0-node-loss": "leave a node's max_inflow whole",
    "890d0e0-overdue-grid": "due of 'svc' is set to 1",
    "890d0e0-horizon-end": "count of 'svc' is set to 1",
    "890d0e0-no-plan": "count of 'check' is set to 21",
    "36c3e60-rolled": "",
    "36c3e60-forecast": "",
}
FILES = {
    "plan.csv": "operations",
    "flows.csv": "flows",
    "stock.csv": "stock",
    "shipments.csv": "shipments",
}


def assert_whole(result, folder):
    summary = json.loads((folder / "summary.json").read_text())
    figures = {
        name: summary[name]
        for name in ("status", "objective", "throughput", "overstock", "bound", "details")
    }
    assert {name: getattr(result, name) for name in figures} == figures
    assert list(result.conflicts) == summary["conflicts"]
    for file, name in FILES.items():
        if (folder / file).exists():
            stored = pd.read_csv(folder / file).select_dtypes("number").dropna(axis=1, how="all")
            ours = getattr(result, name)[stored.columns].astype(float)
            pd.testing.assert_frame_equal(ours, stored.astype(float), check_dtype=False)


@pytest.mark.parametrize("name", WARNINGS)
def test_a_stored_result_opens_whole_and_can_be_stored_again(name, tmp_path):
    result, said = warnings_of(planlib.load_result, STORED / name)
    assert WARNINGS[name] in said and bool(said) == bool(WARNINGS[name])
    assert_whole(result, STORED / name)
    result.save(tmp_path)
    assert_whole(again := planlib.load_result(tmp_path), STORED / name)
    assert again.site.fingerprint == result.site.fingerprint
    if result.plan:
        priced = planlib.evaluate(again.site, again.plan, **again.terms.inherited())
        assert priced.status == "feasible"
        assert (priced.objective == pytest.approx(result.objective)) == ("its figures" not in said)


def test_every_stored_result_is_tried():
    assert {folder.name for folder in STORED.iterdir()} == set(WARNINGS)


@pytest.mark.parametrize("name", ["890d0e0-periods", "36c3e60-rolled"])
def test_a_site_of_an_earlier_format_keeps_its_hash(name):
    summary = json.loads((STORED / name / "summary.json").read_text())
    assert planlib.load_result(STORED / name).site.fingerprint == summary["site_hash"]


def test_own_columns_that_look_like_planlibs_are_kept_and_saved_under_another_name():
    site = planlib.load_result(STORED / "784c62b-columns-like-ours").site
    assert site.table("shutdowns").start_on[0] == "Sun" and site.periods == 20
    assert (
        site.to_dict()["shutdowns"][0]["own_start_on"] == "Sun"
        and site.to_dict()["settings"]["own_period"] == "12h"
    )


def test_a_bound_from_before_a_correction_is_not_passed_on():
    old, whole = (
        planlib.load_result(STORED / name) for name in ("890d0e0-node-loss", "784c62b-own-columns")
    )
    assert old.move("svc", 3).bound is None and whole.move("reline", 3).bound == pytest.approx(1800)


def test_a_stored_forecast_is_made_again_with_the_same_draws(tmp_path):
    folder = shutil.copytree(STORED / "36c3e60-forecast", tmp_path / "result")
    stored = {path.name: pd.read_csv(path) for path in folder.glob("forecast/*.csv")}
    batch = planlib.studies.Batch(tmp_path / "kept")
    planlib.load_result(folder).simulate(20, batch=batch).save(folder / "forecast")
    assert len(stored) == 4
    for name, table in stored.items():
        pd.testing.assert_frame_equal(pd.read_csv(folder / "forecast" / name)[table.columns], table)
