import shutil
import time
import warnings
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

import planlib
from planlib.cli import main
from planlib.engine.workers.compiling import compile_search

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
PATIENT = 6000.0  # seconds that no test reaches, however busy the machine
OWN_TIME_LIMITS = (
    "engine.options.DEFAULT_TIME_LIMIT",
    "cli.CHECK_SECONDS",
    "engine.solve.CHECK_SECONDS",
    "studies.random_sites._SECONDS_TO_DECIDE",
    "studies.yardsticks._MENDING_SECONDS",
    "studies.what_if.move.CHECK_SECONDS",
    "studies.what_if.move._REPAIR_SECONDS",
    "studies.what_if.review._SECONDS",
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # once, before any time limit starts to run
        compile_search()


@pytest.fixture
def released_limits():
    """Leaves planlib's own time limits as they are."""


@pytest.fixture(autouse=True)
def patience(request):
    """Lifts the time limits that planlib sets itself, so that no test's outcome depends on the machine's speed."""
    with pytest.MonkeyPatch.context() as patch:
        if "released_limits" not in request.fixturenames:
            for name in OWN_TIME_LIMITS:
                module, _, constant = name.rpartition(".")
                patch.setattr(import_module(f"planlib.{module}"), constant, PATIENT)
            patch.setattr(planlib.check, "__defaults__", (PATIENT,))
            patch.setattr(planlib.studies.rank_rules, "__defaults__", (None, PATIENT))
        yield


@pytest.fixture
def skip_ahead(monkeypatch):
    """Moves this process's clock on by so many seconds."""
    skipped, real = [], time.time
    monkeypatch.setattr(time, "time", lambda: real() + sum(skipped))
    return skipped.append


@pytest.fixture(scope="session")
def case_study():
    return planlib.read_site(ROOT / "params/sites/iron-ore.yaml")


@pytest.fixture(scope="session")
def two_plants():
    return planlib.read_site(ROOT / "params/sites/two-plants.yaml")


@pytest.fixture
def command(capsys):
    """Runs the command line, giving its exit code and all that it printed."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, "".join(capsys.readouterr())

    return run


def warnings_of(function, *arguments, **options):
    """What the call returns, and its warnings, one a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        returned = function(*arguments, **options)
    return returned, "\n".join(str(warning.message) for warning in caught)


def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return found or pytest.skip("needs Chromium on PATH")


def line(days=10, settings=None, **tables):
    """pit -> mill -> port at 10 a day, with a two-day stop of the mill. Small enough to work by hand."""
    return {
        "settings": {"days": days} | (settings or {}),
        "nodes": [
            {"name": "pit", "kind": "source"},
            {"name": "mill", "kind": "asset"},
            {"name": "port", "kind": "sink"},
        ],
        "links": [
            {"name": "feed", "from": "pit", "to": "mill", "capacity": 10},
            {"name": "sales", "from": "mill", "to": "port", "capacity": 20, "price": 3},
        ],
        "shutdowns": [{"name": "stop", "duration": 2}],
        "impacts": [{"shutdown": "stop", "at": ["mill"]}],
    } | tables


def buffered(pile, days=4, settings=None, **tables):
    """`line`, with the mill replaced by a pile that the stop cuts off from the pit."""
    site = line(
        days, {"stock_covers_outflow": False} | (settings or {}), stockpiles=[{"name": "mill"} | pile], **tables
    )
    site["nodes"][1]["kind"] = "stockpile"
    return site
