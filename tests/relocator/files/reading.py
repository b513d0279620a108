"""Writing a small file, and reading it as the commands do."""

from pathlib import Path

import pytest

from relocator.base.errors import InputError
from relocator.base.units import format_time
from relocator.files import ReadOptions, ReadSummary, stream_tracks

CASES = Path(__file__).parents[2] / "cases"


def saved(folder, content, name="fleet.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def read(path, **options):
    """The file's pieces of track, and its summary."""
    summary = ReadSummary()
    return list(stream_tracks(path, ReadOptions(**options), summary)), summary


def as_fixes(tracks):
    return [
        (track.device, format_time(time), lat, lon)
        for track in tracks
        for time, lat, lon in zip(track.time, track.lat.tolist(), track.lon.tolist(), strict=True)
    ]


def fixes(path, **options):
    """(device, time, lat, lon) of each fix of a file in which no row may be bad."""
    tracks, summary = read(path, **options)
    assert summary.problems == []
    return as_fixes(tracks)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    return str(caught.value)
