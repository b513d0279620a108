"""Cuts tracks into the drives between stops, and writes matched drives as GeoJSON."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np

from relocator.base.tracks import Track
from relocator.base.units import format_time
from relocator.distances.matching.matcher import Matcher, Route
from relocator.distances.roads.lines import ATTRIBUTION
from relocator.history.stops import find_stops
from relocator.history.trips import find_trips


def find_drives(tracks: Iterable[Track]) -> list[Track]:
    """The fixes of each trip."""
    drives = []
    for track in map(Track.in_time_order, tracks):
        for trip in find_trips(track, find_stops(track)):
            first = np.searchsorted(track.time, trip.start)
            drives.append(track[first : np.searchsorted(track.time, trip.end, "right")])
    return drives


def write_matches(out: TextIO, matcher: Matcher, drives: Iterable[Track]) -> int:
    """Write a LineString for each unbroken route. Returns how many drives had one."""
    matched, separator = 0, "\n"
    out.write(f'{{"type": "FeatureCollection", "attribution": {json.dumps(ATTRIBUTION)}, ')
    out.write('"features": [')
    for number, drive in enumerate(drives):
        routes = matcher.match(drive)
        matched += bool(routes)
        for feature in _features(drive.device, number, routes):
            out.write(separator + json.dumps(feature))
            separator = ",\n"
    out.write("\n]}\n")
    return matched


def _features(device: str, trip: int, routes: list[Route]) -> Iterator[dict[str, Any]]:
    for route in routes:
        yield {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": route.coordinates()},
            "properties": {
                "device": device,
                "trip": trip,
                "start": format_time(route.time[0]),
                "end": format_time(route.time[-1]),
                "distance_m": round(route.length_m, 1),
                "duration_s": round(route.time[-1] - route.time[0], 3),
            },
        }
