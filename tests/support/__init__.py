"""What several tests share: paths and helpers here, and sites and independent answers beside it."""

import os
import shutil
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
PATIENT = 6000.0  # seconds that no test reaches, however busy the machine


def seeds(count):
    """The seeds of a property. PLANLIB_SEEDS multiplies their count, and CI sets it to 2."""
    return range(count * int(os.environ.get("PLANLIB_SEEDS", "1")))


def warnings_of(function, *arguments, **options):
    """What the call returns, and its warnings, one a line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        returned = function(*arguments, **options)
    return returned, "\n".join(str(warning.message) for warning in caught)


def chromium():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    return found or pytest.skip("needs Chromium on PATH")


DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one bit changed": lambda content: content[:-9] + bytes([content[-9] ^ 1]) + content[-8:],
    "zeroed": lambda content: bytes(len(content)),
}
