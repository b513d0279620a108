"""Tolerant readers and safe writers. The names load on first use, so that `--help` is instant."""

import importlib
from typing import TYPE_CHECKING, Any

from relocator.files.options import ReadOptions as ReadOptions
from relocator.files.options import ReadSummary as ReadSummary

if TYPE_CHECKING:
    from relocator.files.calls.log import read_dispatch_log as read_dispatch_log
    from relocator.files.matrix import read_matrix as read_matrix
    from relocator.files.points import read_points as read_points
    from relocator.files.points import read_table as read_table
    from relocator.files.tracks import read_tracks as read_tracks
    from relocator.files.tracks import stream_tracks as stream_tracks
    from relocator.files.writing import write_table as write_table
    from relocator.files.writing import write_tracks as write_tracks

_HOMES = {
    "read_dispatch_log": "calls.log",
    "read_matrix": "matrix",
    "read_points": "points",
    "read_table": "points",
    "read_tracks": "tracks",
    "stream_tracks": "tracks",
    "write_table": "writing",
    "write_tracks": "writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
