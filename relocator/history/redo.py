"""Rework the stops and trips around changed fixes, and get exactly what a whole pass would.

The pass restarts in the newest stop that was settled before the change. It ends at the first fix
after the change where the old pass and the new one are in the same state (see `scan`): from there
on they cannot differ. Changes may be redone in any order, and more than once.

A stored stop whose own fixes have been deleted is final, and so is all before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from relocator.base.tracks import Track
from relocator.history.records import Stop, StopRules, Trip
from relocator.history.scan import Fixes, metres_between
from relocator.history.stops import scan_stops, usable_fixes
from relocator.history.trips import trips_around

FIRST_READ = 500
LONG_READ = 250_000  # with so many fixes read, what was found is kept and the rest put off
_GROWTH = 8


@dataclass(frozen=True)
class Patch:
    """The old stops and trips give way to the new. Those in both are unchanged."""

    done_until: float  # every change before this time is now accounted for
    finished: bool = True  # if not, another redo must go on from `done_until`
    old_stops: Sequence[Stop] = ()
    new_stops: Sequence[Stop] = ()
    old_trips: Sequence[Trip] = ()
    new_trips: Sequence[Trip] = ()


@dataclass
class Redo:
    """The work for one device's fixes from `earliest` to `latest`. Until there is a patch:

    1. Give `restart_in` the newest stored stop that was settled before `reach`.
    2. Read up to `limit` valid fixes from `since` on.
    3. Give them to `attempt`, with the stored stops and trips that start within their `span`.
    """

    rules: StopRules
    earliest: float
    latest: float
    limit: int = field(default_factory=lambda: FIRST_READ)
    since: float = -math.inf
    origin: Stop | None = None
    _reach: float = math.inf
    _look_back_s: float = 120.0
    _origin_is_final: bool = False

    @property
    def reach(self) -> float:
        """How far back the track is treated as changed."""
        return min(self._reach, self.earliest)

    def restart_in(self, settled: Stop | None) -> None:
        if not self._origin_is_final:
            self.origin = settled
        if self.origin is None:
            self.since = -math.inf
        elif self._origin_is_final or self.origin.last_fix < self.reach:
            self.since = self.origin.last_fix
        else:
            self.since = max(self.origin.settled, self.reach - self._look_back_s)

    def span(self, track: Track) -> tuple[float, float]:
        """The earliest and latest start of the stored stops and trips that this read bears on."""
        edge = float(track.time.max()) if len(track) == self.limit else math.inf
        return self.origin.start if self.origin else -math.inf, edge

    def attempt(self, track: Track, stops: Sequence[Stop], trips: Sequence[Trip]) -> Patch | None:
        """The patch, or None after widening what is to be read."""
        fixes = usable_fixes(track)
        _, edge = self.span(track)
        final = self._newest_without_fixes(stops, fixes, edge)
        if final and not (self._origin_is_final and final == self.origin):
            self.origin, self._origin_is_final = final, True
            return None
        if not len(track) or (self._origin_is_final and self.latest < self.since):
            return Patch(self.since)

        held = None if final and final.last_fix != fixes.time[0] else self.origin
        if held:
            first = self._restart_fix(held, fixes)
            if first is None:
                self._reach, self._look_back_s = self.since, self._look_back_s * _GROWTH
                return None
        else:
            # A trip that began among deleted fixes stays as it is.
            kept = [trip for trip in trips if trip.start < fixes.time[0]]
            first = int(np.searchsorted(fixes.time, kept[-1].end)) if kept else 0
            trips = trips[len(kept) :]
        fixes = Fixes._make(column[first:] for column in fixes)
        patch = self._patch(track.device, fixes, held, stops, trips, edge)
        if patch is None:
            self.limit *= _GROWTH
        return patch

    def _newest_without_fixes(
        self, stops: Sequence[Stop], fixes: Fixes, edge: float
    ) -> Stop | None:
        times = set(fixes.time.tolist())
        for stop in reversed(stops):
            if any(self.since <= t <= edge and t not in times for t in (stop.start, stop.last_fix)):
                return stop
        return None

    def _restart_fix(self, origin: Stop, fixes: Fixes) -> int | None:
        if self.since == origin.last_fix:
            return 0
        return self._fix_inside(origin, fixes, self.since, math.nextafter(self.reach, -math.inf))

    def _patch(
        self,
        device: str,
        fixes: Fixes,
        held: Stop | None,
        old_stops: Sequence[Stop],
        old_trips: Sequence[Trip],
        edge: float,
    ) -> Patch | None:
        stops = scan_stops(device, fixes, self.rules, held)
        done_until, last_start, finished = edge, math.inf, edge == math.inf
        if not finished and (meeting := self._meet(stops, old_stops, fixes)):
            stops, done_until = meeting
            last_start, finished = stops[-1].start, True
        if not finished and (self.limit < LONG_READ or edge <= self.earliest):
            return None
        trips = trips_around(device, fixes, stops, leading=held is None)
        if self.origin and not held:
            stops.insert(0, replace(self.origin, open=False))
        return Patch(
            done_until,
            finished,
            [stop for stop in old_stops if stop.start <= last_start],
            stops,
            [trip for trip in old_trips if trip.start < last_start],
            [trip for trip in trips if trip.start < last_start],
        )

    def _meet(
        self, stops: list[Stop], old_stops: Sequence[Stop], fixes: Fixes
    ) -> tuple[list[Stop], float] | None:
        """The new stops up to the one in which the two passes meet, and the time when they do."""
        old_by_spot = {(old.start, old.lat, old.lon): old for old in old_stops}
        after_change = math.nextafter(self.latest, math.inf)
        for number, new in enumerate(stops):
            old = old_by_spot.get((new.start, new.lat, new.lon))
            if old is None or new.settled == math.inf:
                continue
            joined = replace(old, settled=new.settled)
            if new == joined and not new.open and new.last_fix >= after_change:
                return stops[: number + 1], new.last_fix
            earliest = max(after_change, old.settled, new.settled)
            shared = self._fix_inside(new, fixes, earliest, min(old.last_fix, new.last_fix))
            if shared is not None:
                return [*stops[:number], joined], float(fixes.time[shared])
        return None

    def _fix_inside(self, stop: Stop, fixes: Fixes, earliest: float, latest: float) -> int | None:
        """The first fix between these times that is within the stop's radius."""
        time, lat, lon = fixes.time, fixes.lat, fixes.lon
        for fix in range(time.searchsorted(earliest), time.searchsorted(latest, "right")):
            if metres_between(lat[fix], lon[fix], stop.lat, stop.lon) <= self.rules.radius_m:
                return fix
        return None
