"""The table `mappings` as a part of a site."""

import pytest

import planlib
from planlib import InputError, Site
from tests.support import warnings_of
from tests.support.sites import line

ROWS = [
    {"column": "Unit", "means": ["asset"]},
    {"column": "Lost", "means": ["duration (min)"]},
    {"column": "Unit", "value": "007", "means": ["mill", "feed"]},
    {"column": "Unit", "value": "*", "means": ["ignore"]},
    {"column": "Text", "value": "=2W *", "means": ["stop"]},
]
SITE = Site.from_dict(line(format=3, mappings=ROWS))


@pytest.mark.parametrize("form", ["site.yaml", "site.xlsx", "folder"])
def test_mappings_survive_every_form_and_a_roll(tmp_path, form):
    planlib.convert(SITE.roll(2), tmp_path / form)
    tables = planlib.read_site(tmp_path / form).to_dict()
    assert (tables["format"], tables["mappings"]) == (3, ROWS)


@pytest.mark.parametrize("number", [1, 2])
def test_in_an_earlier_format_the_name_stays_the_users_own(number):
    site, said = warnings_of(Site.from_dict, line(format=number, mappings=[{"old": "new"}]))
    assert "Setting format: 3 would" in said and not site.tables["mappings"]
    assert not site.roll(2).tables["mappings"]
    assert site.add("mappings", column="Unit", means="asset").settings["format"] == 3


def test_a_new_name_is_followed_and_a_dropped_one_goes():
    renamed = SITE.edit("nodes", "mill", name="SAG")
    assert renamed.table("mappings").means[2] == ["SAG", "feed"]
    other = SITE.add("shutdowns", name="other", duration=1)
    assert other.drop("shutdowns", "stop").to_dict()["mappings"] == ROWS[:-1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"column": "A", "means": "strat"}, "'strat' is not a role. Did you mean 'start'"),
        ({"column": "A", "means": "breakdown"}, "is not a role"),
        ({"column": "A", "means": "duration (t)"}, "is not a role"),
        ({"column": "A", "value": "x", "means": "mil"}, "not a meaning. Did you mean 'mill'"),
        ({"column": "A", "value": "x", "means": "stop; mill"}, "'stop' is not a meaning"),
        (
            {"column": " UNIT", "value": "0 07", "means": "mill"},
            "another meaning in mappings, row 3",
        ),
    ],
)
def test_a_mistake_names_its_row(row, message):
    with pytest.raises(InputError, match=f"mappings, row 6: .*{message}"):
        Site.from_dict(line(format=3, mappings=[*ROWS, row]))
