"""A program written against any release keeps working."""

import json
from pathlib import Path

import pytest

from tests.support.surface import REQUIRED, surface

RELEASES = sorted((Path(__file__).parent / "fixtures" / "surface").glob("*.json"))


def breaks(released, today):
    """An input may become optional, but nothing else may differ."""
    found = [
        f"{fact}: was {was}, is {today.get(fact, 'gone')}"
        for fact, was in released.items()
        if fact not in today or was not in (today[fact], REQUIRED)
    ]
    for fact in today.keys() - released.keys():
        owner = fact.rpartition(" > ")[0]
        if today[fact] == REQUIRED and (owner in released or f"{owner} is object" in released):
            found.append(f"{fact}: is new, and required")
    return found


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_gone_or_changed(release):
    assert breaks(json.loads(release.read_text()), surface()) == []


@pytest.mark.parametrize(
    "today",
    [
        {"command x": "exists"},
        {"command x": "exists", "command x > --n": "2"},
        {"command x": "exists", "command x > --n": "1", "command x > --m": REQUIRED},
    ],
    ids=["a flag is gone", "a default differs", "a new flag is required"],
)
def test_a_break_is_seen(today):
    assert len(breaks({"command x": "exists", "command x > --n": "1"}, today)) == 1
