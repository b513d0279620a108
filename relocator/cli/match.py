"""`relocator match` and `relocator speeds`: what the fleet's own drives say about the roads."""

import sys
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import note, progress, with_flag_groups
from relocator.base.errors import InputError
from relocator.cli.flags.files import TrackFlags
from relocator.cli.flags.metric import RoadsFlag

if TYPE_CHECKING:
    from relocator.base.tracks import Track

_Tracks = Annotated[list[Path], typer.Argument(metavar="TRACKS...", help="Files of fixes.")]


@with_flag_groups
def match(*, tracks: _Tracks, roads: RoadsFlag = None, reading: TrackFlags) -> None:
    """Match the trips in tracks to the roads, and print them as GeoJSON."""
    from relocator.distances.matching.drives import find_drives, write_matches
    from relocator.distances.matching.matcher import Matcher
    from relocator.distances.roads.network_cache import open_network
    from relocator.files import read_tracks

    if roads is None:
        raise InputError("matching needs a map; give --roads FILE")
    matcher = Matcher(open_network(roads))
    drives = find_drives(read_tracks(tracks, reading.options()))
    matched = write_matches(sys.stdout, matcher, _with_progress("Matching", drives))
    hint = "; is it the right map?" if drives and not matched else ""
    note(f"Matched {matched:,} of {len(drives):,} trips{hint}")


@with_flag_groups
def speeds(*, tracks: _Tracks, roads: RoadsFlag = None, reading: TrackFlags) -> None:
    """Learn speeds from tracks, and print the file that --speeds reads.

    With --roads, it learns each road's speed; without, how travel time grows with the straight
    distance. The periods of the day are those of --time-zone.
    """
    from relocator.distances.matching.drives import find_drives
    from relocator.distances.matching.learning import learn_speeds
    from relocator.distances.roads.network_cache import open_network
    from relocator.files import read_tracks

    network = open_network(roads) if roads else None
    drives = find_drives(read_tracks(tracks, reading.options()))
    learned = learn_speeds(_with_progress("Learning", drives), network, reading.time_zone or UTC)
    print(learned.model_dump_json())
    note(learned.summary())


def _with_progress(label: str, drives: "list[Track]") -> "Iterator[Track]":
    with progress(label, len(drives)) as advance:
        for done, drive in enumerate(drives):
            advance(done)
            yield drive
