"""What the stops and trips add to responses: the times that nobody reported, and the distances.

All pure. Times are Unix seconds, NaN where unknown, in the order of `RESPONSE_TIMES`.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from relocator.base.geo import Floats
from relocator.history import Stop, StopKind, Trip
from tracker_gateway.fleet.history.movement import Circle

SCENE_RADIUS_M = 300  # an address is rarely quite where a crew can park
LONGEST_RESPONSE_S = 6 * 3600
LONGEST_DRIVE_S = 3600  # more than this between two stops is lost data

DISPATCHED, EN_ROUTE, ON_SCENE, LEFT_SCENE, AT_HOSPITAL, CLEAR = range(6)


class Itinerary:
    """One vehicle's stops in time order, with their kinds."""

    def __init__(self, stops: Sequence[Stop], kinds: Sequence[StopKind]) -> None:
        self.stops, self.kinds = stops, kinds
        self._starts, self._ends = [s.start for s in stops], [s.end for s in stops]

    def complete(
        self, reported: Sequence[float], scene: Circle, sent: float, until: float
    ) -> list[float]:
        """The reported times, with those that the stops from `sent` to `until` add in between."""
        rows = range(bisect_left(self._ends, sent), bisect_right(self._starts, until))
        seen = [math.nan] * len(reported)
        if (at := self._scene_row(rows, scene, sent, reported[ON_SCENE])) is not None:
            seen = self.times_around(at, until, transports=not math.isnan(reported[LEFT_SCENE]))
            seen[ON_SCENE], seen[EN_ROUTE] = max(seen[ON_SCENE], sent), sent
        if rows and rows[0] != at and (wait := self.stops[rows[0]]).start <= sent:
            seen[EN_ROUTE] = math.nan if wait.open else wait.end
        times = list(reported)
        for step, time in enumerate(seen):
            if math.isnan(times[step]) and time <= until:
                too_early = any(earlier > time for earlier in times[:step])
                too_late = any(later < time for later in times[step:])
                times[step] = math.nan if too_early or too_late else time
        return times

    def times_around(self, row: int, until: float, *, transports: bool = False) -> list[float]:
        """The times of a response whose scene is that stop.

        If it is known that a patient was taken, the next stop is the hospital, even if unnamed.
        """
        scene, times = self.stops[row], [math.nan] * 6
        times[ON_SCENE] = scene.start
        if row and scene.start - self.stops[row - 1].end <= LONGEST_DRIVE_S:
            times[EN_ROUTE] = self.stops[row - 1].end
        if scene.open:
            return times
        times[LEFT_SCENE] = scene.end
        if row + 1 < len(self.stops):  # until it stops again, it may have a patient aboard
            after, kind = self.stops[row + 1], self.kinds[row + 1]
            is_hospital = kind == "hospital" or (transports and kind in ("call", "other"))
            if is_hospital and after.start <= min(until, scene.end + LONGEST_DRIVE_S):
                times[AT_HOSPITAL] = after.start
                times[CLEAR] = math.nan if after.open else after.end
            else:
                times[CLEAR] = scene.end
        return times

    def _scene_row(self, rows: range, scene: Circle, sent: float, arrived: float) -> int | None:
        metres = {row: scene.metres_to(self.stops[row].lat, self.stops[row].lon) for row in rows}
        near = [row for row in rows if metres[row] <= scene.radius_m]
        if not near:
            during = (row for row in rows if self._starts[row] <= arrived <= self._ends[row])
            return next(during, None)
        first = near[0]
        # A call just round the corner is near the post too.
        was_there = self._starts[first] <= sent
        return first + 1 if was_there and metres.get(first + 1, math.inf) < metres[first] else first


def metres_driven(trips: Sequence[Trip], start: Floats, end: Floats) -> Floats:
    """Between each two times; NaN outside the track. A part of a trip counts by its time."""
    if not trips:
        return np.full(len(start), np.nan)
    times = np.array([(trip.start, trip.end) for trip in trips]).ravel()
    total = np.repeat(np.cumsum([0, *(trip.distance_m for trip in trips)]), 2)[1:-1]
    metres = np.interp(end, times, total) - np.interp(start, times, total)
    return np.where((end > times[0]) & (start < times[-1]) & (end >= start), metres, np.nan)


def end_of_route(times: Floats) -> Floats:
    """For each row of times: its arrival at the hospital, or else at the scene, or else its end."""
    arrival = np.fmax(times[:, ON_SCENE], times[:, AT_HOSPITAL])
    return np.where(np.isnan(arrival), times[:, CLEAR], arrival)
