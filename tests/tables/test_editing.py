"""A site changed from Python, beside the same change made in its tables."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest

import planlib
from planlib import InputError, InputWarning, Plan, Site
from planlib.tables.formats import schema_for
from tests.support import ROOT
from tests.support.sites import buffered, line

EXAMPLE = planlib.read_site(ROOT / "params/sites/my-site.xlsx")


def by_hand(table, position, **cells):
    tables = EXAMPLE.to_dict()
    (tables[table] if position is None else tables[table][position]).update(cells)
    return Site.from_dict(tables).fingerprint


@pytest.mark.parametrize(
    ("table", "row", "cells", "position", "meant"),
    [
        ("crews", "fitters", {"capacity": 30}, 0, {"capacity": 30}),
        ("Crews", "FITTERS", {"Capacity": np.int64(30)}, 0, {"capacity": 30}),
        ("crews", "fitters", {"capacity": None}, 0, {"capacity": None}),
        ("crews", "fitters", {"capacity": np.nan}, 0, {"capacity": None}),
        ("links", "pit -> crusher", {"capacity": "2000 t/h"}, 0, {"capacity": 48}),
        ("links", "loadout → customers", {"price": 5}, 7, {"price": 5}),
        (
            "links",
            {"from": "ore pile", "to": "Line B"},
            {"capacity (t/d)": 9000},
            3,
            {"capacity": 9},
        ),
        ("links", {"to": "line B"}, {"from_": "crusher"}, 3, {"from": "crusher"}),
        (
            "shutdowns",
            "track work",
            {"every": "6 weeks", "duration": "48h"},
            4,
            {"every": 42, "duration": 2},
        ),
        ("shutdowns", "plant major", {"latest": "1 March 2027"}, 0, {"latest": date(2027, 3, 1)}),
        (
            "shutdowns",
            "plant major",
            {"latest": np.datetime64("2027-03-01", "ns")},
            0,
            {"latest": date(2027, 3, 1)},
        ),
        ("shutdowns", {"every": "8 weeks"}, {"tolerance": 1}, 4, {"tolerance": 1}),
        ("impacts", "track work", {"loss": "30%"}, 4, {"loss": 0.3}),
        (
            "no_overlaps",
            "plant major",
            {"others": "track work; line A service"},
            0,
            {"others": ["track work", "line A service"]},
        ),
        ("settings", None, {"days": 100}, None, {"days": 100}),
    ],
)
def test_an_edit_reads_its_cells_as_a_file_would(table, row, cells, position, meant):
    before = EXAMPLE.fingerprint
    assert EXAMPLE.edit(table, row, **cells).fingerprint == by_hand(
        table.lower(), position, **meant
    )
    assert EXAMPLE.fingerprint == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.table("crew"), "Did you mean 'crews'"),
        (
            lambda s: s.edit("crews", "fiters", capacity=1),
            "my-site.xlsx: crews: 'fiters' .* Did you mean 'fitters'",
        ),
        (
            lambda s: s.edit("crews", "fitters", capacty=1),
            "crews, row 2: unknown column .* Did you mean 'capacity'",
        ),
        (
            lambda s: s.edit("crews", "fitters", capacity="many"),
            "crews, row 2: capacity: 'many' is not a number",
        ),
        (lambda s: s.edit("crews", capacity=1), "say which row"),
        (lambda s: s.edit("shutdowns", "track work", duration=None), "duration is empty"),
        (
            lambda s: s.edit("shutdowns", "track work", name="plant major"),
            "already in shutdowns, row 2",
        ),
        (
            lambda s: s.edit("links", {"from": "ore pile"}, capacity=1),
            "fits links, row 4; links, row 5",
        ),
        (lambda s: s.edit("links", {"capacity": "many"}, capacity=1), "no row has"),
        (
            lambda s: s.add("no_overlaps", shutdown="track wrk", others=["plant major"]),
            "Did you mean 'track work'",
        ),
        (
            lambda s: s.add("no_overlaps", shutdown="track work"),
            "no_overlaps, row 3: others is empty",
        ),
        (lambda s: s.drop("windows", "track work"), "is not in windows"),
        (lambda s: s.drop("settings", "days"), "cannot be dropped"),
    ],
)
def test_a_mistake_names_its_row_and_remedy(change, message):
    with pytest.raises(InputError, match=message):
        change(EXAMPLE)


def test_every_table_shows_its_columns_and_its_rows_go_back_in(two_plants):
    for name, table in schema_for(1).items():
        frame = two_plants.table(name)
        assert list(frame) == list(table.columns) and len(frame) == len(two_plants.tables[name])
        for _, row in frame.tail(1).iterrows():
            assert two_plants.edit(name, row, **row).fingerprint == two_plants.fingerprint
    assert EXAMPLE.table("links").capacity.sum() == 44 + 24 + 16 + 42


def test_an_added_rule_binds_and_can_be_dropped_again():
    site = Site.from_dict(line())
    barred = site.add("blackouts", shutdown="stop", from_=1, to=4)
    (violation,) = planlib.evaluate(barred, {"stop": 3}).violations
    assert str(violation).startswith("blackouts, row 1: 'stop#1'")
    assert barred.drop("blackouts", "stop").fingerprint == site.fingerprint


def test_a_dropped_name_takes_its_uses_with_it_and_says_so():
    site = EXAMPLE.add("blackouts", shutdown="line A service#2", from_=1, to=2)
    with pytest.warns(
        InputWarning,
        match="impacts, row 4; blackouts, row 1; no_overlaps, row 2; crew_needs, row 4",
    ):
        site = site.drop("shutdowns", "line A service")
    assert (
        site.table("no_overlaps").others[0] == ["line B service"] and site.table("blackouts").empty
    )
    assert "line A service" not in str(site.to_dict())
    site = EXAMPLE.edit("links", {"to": "line B"}, name="belt").add(
        "impacts", shutdown="track work", at="belt"
    )
    assert (
        len(site.drop("nodes", "line B").table("impacts")) == 4
        and len(site.drop("nodes", "line B").table("links")) == 6
    )


def test_a_new_name_is_followed():
    site = EXAMPLE.add("occurrences", shutdown="track work#2", duration=4).edit(
        "shutdowns", "track work", name="rail"
    )
    assert site.table("occurrences").shutdown[0] == "rail#2" and "track work" not in str(
        site.to_dict()
    )
    assert "ore pile" not in str(EXAMPLE.edit("nodes", "ore pile", name="ROM").to_dict())


def test_a_pile_without_a_row_gains_one():
    site = Site.from_dict(buffered({}) | {"stockpiles": []}).edit("stockpiles", "mill", initial=7)
    assert planlib.evaluate(site, {"stop": 1}).objective == pytest.approx(27)


def test_an_edit_warns_only_of_what_it_brings():
    with pytest.warns(InputWarning, match="tolerance has no effect"):
        site = EXAMPLE.edit("shutdowns", "plant major", tolerance=2)
    with warnings.catch_warnings(action="error"):
        site.edit("crews", "fitters", capacity=21)


@pytest.mark.parametrize(
    "start",
    [
        4,
        4.0,
        "4",
        np.int64(4),
        date(2027, 1, 4),
        "2027-01-04",
        "4 Jan 2027",
        pd.Timestamp("2027-01-04"),
        np.datetime64("2027-01-04"),
    ],
)
def test_a_plan_takes_days_and_dates(start):
    site = Site.from_dict(line(settings={"start_date": "2027-01-01"}))
    for plan in (
        {("stop", 1): start},
        {"Stop#1": start},
        Plan({("stop", 1): start}),
        {("stop", 1): 9, "stop": start},
    ):
        assert planlib.evaluate(site, plan).plan == {("stop", 1): 4}
    assert planlib.studies.what_moved(site, {"stop": 1}, {"stop": start}).days_moved[0] == 3


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"stop": date(2027, 1, 4)}, "no start_date"),
        ({"stop": "soon"}, "not a day number or a date"),
        ({"stop": None}, "not a day number or a date"),
        ({"stop": float("nan")}, "not a day number or a date"),
        ({"stpo": 1}, "Did you mean 'stop'"),
        ({("stop", 2): 1}, "has no operation"),
    ],
)
def test_a_bad_start_is_an_input_error(plan, message):
    with pytest.raises(InputError, match=message):
        planlib.evaluate(Site.from_dict(line()), plan)
