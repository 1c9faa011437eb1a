"""One warning for a kind of thing, which still names every row."""

import planlib
from planlib import Site
from tests.support import warnings_of
from tests.support.sites import line


def test_rows_with_the_same_doubt_share_a_warning():
    idle = [{"name": name, "duration": 1} for name in ("a", "the mill's lube", "c")]
    _, said = warnings_of(Site.from_dict, line(shutdowns=idle, impacts=[]))
    assert said == (
        "site: shutdowns, row 1: 'a' has no impacts, so it stops nothing. Add a row to impacts. "
        "Likewise shutdowns, row 2: 'the mill's lube'; shutdowns, row 3: 'c'."
    )


def test_doubts_of_two_kinds_stay_apart():
    rows = [{"name": name, "duration": 1, "due": 3} for name in "ab"]
    _, said = warnings_of(Site.from_dict, line(shutdowns=rows, impacts=[]))
    assert len(said.splitlines()) == 2 and said.count("Likewise shutdowns, row 2: 'b'.") == 2


def test_a_plan_whose_lengths_all_differ_gets_one_warning(tmp_path):
    site = Site.from_dict(line(30, shutdowns=[{"name": "stop", "duration": 2, "count": 3}]))
    path = tmp_path / "plan.csv"
    path.write_text("name,start,duration\nstop,1,1\nstop,11,3\nstop,21,4\n")
    _, said = warnings_of(planlib.read_plan, site, path)
    (warning,) = (text for text in said.splitlines() if "which is what counts" in text)
    assert all(f"'stop#{number}'" in warning for number in (1, 2, 3))


def test_a_stated_unit_is_converted_in_silence():
    tables = line()
    tables["links"][0]["capacity"] = "2 t/h"
    site, said = warnings_of(Site.from_dict, tables)
    assert site.table("links").capacity[0] == 48 and said == ""
