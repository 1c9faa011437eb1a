"""A program written against a release keeps working."""

import json

import pytest

from tests.support import DATA
from tests.support.surface import surface

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def takes_every_call(now, then):
    """Whether a signature takes every call that the released one took, with the same defaults."""
    if then is None or now is None:
        return then is None
    positional = [
        [parameter for parameter in signature if parameter[1] in BY_POSITION]
        for signature in (now, then)
    ]
    added = [parameter for parameter in now if parameter not in then]
    return (
        all(parameter in now for parameter in then)
        and positional[0][: len(positional[1])] == positional[1]
        and all(default != "required" or kind.startswith("VAR_") for _, kind, default in added)
    )


def lost(now, then):
    """The entries of a released surface that today's does not honour."""
    holds = {
        "names": takes_every_call,
        "flags": lambda ours, theirs: ours == theirs,
        "notebooks": lambda ours, theirs: set(theirs) <= set(ours),
        "columns": lambda ours, theirs: [name for name in ours if name in theirs] == theirs,
    }
    return [
        f"{part}: {name}"
        for part, entries in then.items()
        for name, entry in entries.items()
        if name not in now[part] or not holds[part](now[part][name], entry)
    ]


def test_every_released_name_parameter_flag_and_column_is_still_there(released_limits):
    now = surface()
    releases = sorted((DATA / "released").glob("*.json"))
    assert releases
    for release in releases:
        assert lost(now, json.loads(release.read_text())) == [], release.name


SITE = ["site", "POSITIONAL_OR_KEYWORD", "required"]
SEED = ["seed", "POSITIONAL_OR_KEYWORD", "0"]


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ([SITE, SEED, ["more", "KEYWORD_ONLY", "None"]], True),
        ([SITE], False),
        ([SEED, SITE], False),
        ([SITE, ["seed", "POSITIONAL_OR_KEYWORD", "1"]], False),
        ([SITE, SEED, ["more", "KEYWORD_ONLY", "required"]], False),
    ],
)
def test_only_an_optional_parameter_may_be_added(now, kept):
    assert (lost({"names": {"solve": now}}, {"names": {"solve": [SITE, SEED]}}) == []) == kept
    assert lost({"names": {}}, {"names": {"solve": now}}) == ["names: solve"]
