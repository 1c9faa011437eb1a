import gc
import time
from importlib import import_module

import pytest
from hypothesis import settings

import planlib
from planlib.cli import main
from planlib.engine.workers.compiling import compile_search
from tests.support import PATIENT, ROOT

OWN_TIME_LIMITS = (
    "results.options.DEFAULT_TIME_LIMIT",
    "cli.arguments.CHECK_SECONDS",
    "engine.solve.CHECK_SECONDS",
    "studies.random_sites._SECONDS_TO_DECIDE",
    "studies.replanning._FEW_MOVES_SECONDS",
    "engine.nearest._MENDING_SECONDS",
    "studies.what_if.move.CHECK_SECONDS",
    "studies.what_if.move._REPAIR_SECONDS",
    "studies.what_if.review._SECONDS",
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # once, before any time limit starts to run
        compile_search()


def pytest_collection_finish():
    """Spare the collector from going through the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def released_limits():
    """Leaves planlib's own time limits as they are."""


@pytest.fixture(autouse=True)
def patience(request):
    """Lifts the time limits that planlib sets itself, so that no test's outcome depends on the
    machine's speed.
    """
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
    skipped = []
    real = time.time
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
