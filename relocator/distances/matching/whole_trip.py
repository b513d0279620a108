"""A trip from end to end: along the roads where it was matched, and else through its fixes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relocator.base.fixes import MAX_ACCURACY_M
from relocator.base.geo import great_circle
from relocator.base.tracks import Track
from relocator.distances.matching.matcher import Route
from relocator.history.measuring import STEP_M
from relocator.history.scan import WILD_FIXES, Fixes, metres_between
from relocator.history.screening import usable_fixes

Line = list[list[float]]  # of [lon, lat]


class Stretch(NamedTuple):
    coordinates: Line
    length_m: float
    on_road: bool


def whole_trip(track: Track, routes: Sequence[Route]) -> list[Stretch]:
    """The matched `routes` of the track, with what lies before, between and after them."""
    fixes = usable_fixes(track, MAX_ACCURACY_M)
    stretches: list[Stretch] = []
    since, last = -math.inf, Line()
    for route in routes:
        line = route.coordinates()
        stretches += _off_road(last, fixes, since, route.time[0], line[:1])
        stretches.append(Stretch(line, route.length_m, on_road=True))
        since, last = route.time[-1], line[-1:]
    return [*stretches, *_off_road(last, fixes, since, math.inf, [])]


def _off_road(
    start: Line, fixes: Fixes, since: float, until: float, end: Line
) -> Iterator[Stretch]:
    """Nothing for a few fixes that the matcher passed over as wild, or a few steps into a yard."""
    between = (fixes.time > since) & (fixes.time < until)
    between &= between.sum() > WILD_FIXES
    corners = [*start, *np.c_[fixes.lon[between], fixes.lat[between]].tolist(), *end]
    line = corners[:1]
    for lon, lat in corners[1:-1]:
        if metres_between(lat, lon, line[-1][1], line[-1][0]) >= STEP_M:  # jitter adds nothing
            line.append([lon, lat])
    lons, lats = np.reshape([*line, *corners[-1:]], (-1, 2)).T
    length_m = float(great_circle(lats[:-1], lons[:-1], lats[1:], lons[1:]).sum())
    if length_m > STEP_M:
        yield Stretch([*line, corners[-1]], length_m, on_road=False)
