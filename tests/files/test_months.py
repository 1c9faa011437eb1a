"""The monthly tables, on the page and in the workbook, for a site that is worked by hand."""

import openpyxl
import pytest

import planlib
from planlib import InputError, Site, report
from tests.support.pages import text
from tests.support.sites import line


@pytest.fixture(scope="module")
def result():
    """Two mills take 10 and 6 a day, and half of it is waste. The stop spans the month's end."""
    tables = line(59, {"start_date": "2027-01-01", "period": "12h"})
    tables["nodes"] += [
        {"name": "twin", "kind": "asset"},
        {"name": "cells", "kind": "asset"},
        {"name": "dam", "kind": "waste"},
    ]
    tables["links"] = [
        {"name": "feed", "from": "pit", "to": "mill", "capacity": 10},
        {"name": "=feed", "from": "pit", "to": "twin", "capacity": 6},
        {"from": "mill", "to": "cells"},
        {"from": "twin", "to": "cells"},
        {"from": "cells", "to": "port"},
        {"from": "cells", "to": "dam"},
    ]
    tables["splits"] = [{"node": "cells", "to": [to], "share": 0.5} for to in ("port", "dam")]
    tables["shutdowns"].append({"name": "slow", "duration": 4})
    tables["impacts"].append({"shutdown": "slow", "at": ["mill", "=feed"], "loss": 0.5})
    tables["crews"] = [{"name": "fitters", "capacity": 9}]
    tables["crew_needs"] = [
        {"shutdown": name, "crew": "fitters", "amount": amount}
        for name, amount in (("stop", 5), ("slow", 3))
    ]
    return planlib.evaluate(Site.from_dict(tables), {"stop": 30.5, "slow": 32})


def test_the_workbook(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["months"]
    rows = [row for row in sheet.values if row[0]]
    assert rows[0] == ("passes (t)", "Whole horizon", "Jan 2027", "Feb 2027")
    expected = [
        ("port", 447.25, 240.5, 206.75),
        ("feed + =feed", 894.5, 481, 413.5),
        ("feed", 552.5, 295, 257.5),
        ("=feed", 342, 186, 156),
        ("mill", 90, 36, 54),
        ("twin", 0, 0, 0),
        ("cells", 0, 0, 0),
        ("=feed", 48, 0, 48),
        ("mill", 100 - 9000 / 1416, 100 - 3600 / 744, 100 - 5400 / 672),
    ]
    figures = [row for row in rows if row[1] != "Whole horizon"]
    assert figures[: len(expected)] == [pytest.approx(row) for row in expected]
    assert figures[-1] == ("fitters", 8, 5, 8)
    assert not any(cell.data_type == "f" for row in sheet for cell in row)


def test_the_page(result):
    page = text(report.months(result, {"milled": ["feed", "=feed"]}))
    assert "Jan 2027 Feb 2027 port 447 240 207 milled 894 481 414 feed" in page
    assert "mill 93.6 95.2 92" in page and "lists no shutdown at twin and cells." in page
    with pytest.raises(InputError, match="parameter totals.*Did you mean 'feed'"):
        report.months(result, {"milled": ["fed"]})


def test_a_long_horizon_is_cut_into_years():
    page = report.months(planlib.evaluate(Site.from_dict(line(800)), {"stop": 1}))
    assert page.markup.count("<table>") == 9 and "Month 27" in page.markup
