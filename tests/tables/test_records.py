"""Each row is parsed once, into a frozen record that keeps its place."""

import pytest

from planlib import Site
from planlib.tables.recurrence import ByMeter, FixedDueDays, FromLastJob
from tests.support.sites import line


def shutdown(**cells):
    tables = line()
    tables["settings"]["format"] = 3
    tables["shutdowns"] = [{"name": "job", "duration": 1, **cells}]
    tables["impacts"] = []
    return Site.from_dict(tables).tables.shutdowns[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ({}, type(None)),
        ({"every": 7}, FromLastJob),
        ({"every": 7, "every_from": "due"}, FixedDueDays),
        ({"life": 70, "meter": "feed"}, ByMeter),
    ],
)
def test_a_shutdown_has_one_recurrence(cells, kind):
    assert type(shutdown(**cells).recurrence) is kind


@pytest.mark.filterwarnings("ignore")
def test_a_record_is_frozen_and_knows_its_row():
    row = shutdown()
    assert "shutdowns" in str(row.place)
    with pytest.raises(AttributeError):
        row.name = "another"
