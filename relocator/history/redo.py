"""Rework the stops and trips around changed fixes, and get exactly what a whole pass would.

The pass restarts in the newest stop that was settled before the change, or at a checkpoint of the
trip after that. It ends at the first fix after the change where the old pass and the new one are in
the same state (see `scan`): from there on they cannot differ. Changes may be redone in any order,
and more than once.

A stored stop whose own fixes have been deleted is final, and so is all before it. But a trip that
spans days of silence is only a guess, which a backlog from those days replaces.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats
from relocator.base.tracks import Track
from relocator.history.records import Checkpoint, Stop, StopRules, Trip
from relocator.history.scan import LONGEST_SILENCE_S, Fixes, metres_between
from relocator.history.screening import context_ends, usable_fixes
from relocator.history.stops import scan_stops
from relocator.history.trips import FIRST_SECTION_S, trips_around

FIRST_READ = 500
LONG_READ = 250_000  # with so many fixes read, what was found is kept and the rest put off
LOOK_FIRST_S = 3600.0  # before reading further back than this, see whether the change matters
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
    checkpoints: Mapping[float, Checkpoint | None] = field(default_factory=dict)  # by trip's start


class _Window(NamedTuple):
    device: str
    fixes: Fixes  # from where the pass restarts
    affected_until: float  # the change may have made a fix stale up to this time, or no longer so
    edge: float  # the time of the last fix read; inf if that is the end of the track


@dataclass
class Redo:
    """The work for one device's fixes from `earliest` to `latest`. Until there is a patch:

    1. Give `restart_in` the newest stored stop that was settled before `reach`, and the checkpoint
       of the trip that follows it.
    2. Read up to `limit` valid fixes from `since` on, and their context (see `screening`).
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
    _resumed: Checkpoint | None = None
    _may_resume: bool = True
    _matters: bool = False  # as far as is known, the change could be one of useless fixes only
    _is_looking: bool = False

    @property
    def reach(self) -> float:
        """How far back the track is treated as changed."""
        return min(self._reach, self.earliest)

    def restart_in(self, settled: Stop | None, checkpoint: Checkpoint | None = None) -> None:
        if not self._origin_is_final:
            self.origin = settled
        if self.origin is None:
            self.since = -math.inf
        elif self._origin_is_final or self.origin.last_fix < self.reach:
            self.since = self.origin.last_fix
        else:
            self.since = max(self.origin.settled, self.reach - self._look_back_s)
        can_resume = checkpoint and self.since < checkpoint.time and checkpoint.decided < self.reach
        self._resumed = checkpoint if can_resume and self._may_resume else None
        if self._resumed:
            self.since = self._resumed.time
        self._is_looking = not self._matters and self.since < self.earliest - LOOK_FIRST_S
        if self._is_looking:
            self.since = self.earliest

    def span(self, track: Track) -> tuple[float, float]:
        """The earliest and latest start of the stored stops and trips that this read bears on."""
        is_cut_short = np.count_nonzero(track.time >= self.since) == self.limit
        edge = float(track.time.max()) if is_cut_short else math.inf
        return self.origin.start if self.origin else -math.inf, edge

    def attempt(self, track: Track, stops: Sequence[Stop], trips: Sequence[Trip]) -> Patch | None:
        """The patch, or None after widening what is to be read."""
        _, edge = self.span(track)
        valid_times = np.sort(track.time)
        read = valid_times[valid_times >= self.since]
        restarts_at_a_fix = self._resumed or (self.origin and self.origin.last_fix == self.since)
        trusted_time = self.since if restarts_at_a_fix and not self._is_looking else math.nan
        fixes = usable_fixes(track, self.rules.max_accuracy_m, trusted_time)
        fixes = _from(fixes, int(fixes.time.searchsorted(self.since)))
        if self._is_looking:
            ends_the_track = edge == math.inf and not (read > self.latest).any()
            ends = [stop.end for stop in stops] + [trip.end for trip in trips]
            is_new_ground = all(end < self.since for end in ends)
            self._matters = bool(len(fixes.time)) or not (ends_the_track and is_new_ground)
            return None if self._matters else Patch(self.latest)
        if self._resumed and self._resumed.time not in read[:1]:
            self._may_resume = False  # its fix has been deleted
            return None

        final = self._newest_without_fixes(stops, read, edge)
        if final and not (self._origin_is_final and final == self.origin):
            self.origin, self._origin_is_final, self._may_resume = final, True, False
            return None
        if not len(read) or (self._origin_is_final and self.latest < self.since):
            return Patch(self.since)

        held = None if self._resumed or (final and final.last_fix != read[0]) else self.origin
        if self._resumed:
            first, trip_start = 0, self._resumed.trip_start
            stops = [stop for stop in stops if stop.start >= trip_start]
            trips = [trip for trip in trips if trip.start >= trip_start]
        elif held:
            inside = self._restart_fix(held, fixes)
            if inside is None:
                self._reach, self._look_back_s = self.since, self._look_back_s * _GROWTH
                return None
            first = inside
        else:
            # A trip that began among deleted fixes stays as it is.
            kept = [trip for trip in trips if trip.start < read[0]]
            first = int(np.searchsorted(fixes.time, kept[-1].end)) if kept else 0
            if self.origin:  # fixes that its stay passed over may look usable without the rest
                first = max(first, int(np.searchsorted(fixes.time, self.origin.end)))
            if kept and self._fills_silence_of(kept[-1]):
                guessed, first = kept.pop(), 0
                fixes = _with_departure(guessed, fixes)
                held = final if final and final.last_fix == guessed.start else None
            trips = trips[len(kept) :]
        affected_until = context_ends(valid_times, self.latest)
        window = _Window(track.device, _from(fixes, first), affected_until, edge)
        patch = self._patch(window, held, stops, trips)
        if patch is None:
            self.limit *= _GROWTH
        return patch

    def _fills_silence_of(self, trip: Trip) -> bool:
        is_a_guess = trip.has_gap and trip.duration_s > LONGEST_SILENCE_S
        return is_a_guess and trip.start < self.earliest < trip.end

    def _newest_without_fixes(
        self, stops: Sequence[Stop], read: Floats, edge: float
    ) -> Stop | None:
        times = set(read.tolist())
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
        window: _Window,
        held: Stop | None,
        old_stops: Sequence[Stop],
        old_trips: Sequence[Trip],
    ) -> Patch | None:
        device, fixes, _, edge = window
        stops = scan_stops(device, fixes, self.rules, held)
        done_until, last_start, finished = edge, math.inf, edge == math.inf
        if not finished and (meeting := self._meet(stops, old_stops, window)):
            stops, done_until = meeting
            last_start, finished = stops[-1].start, True
        if not finished and (self.limit < LONG_READ or edge <= self.earliest):
            return None
        found = trips_around(
            device,
            fixes,
            stops,
            leading=held is None,
            resumed=self._resumed,
            min_stop_s=self.rules.min_stop_s,
        )
        found = [each for each in found if each.trip.start < last_start]
        if self.origin and not (held or self._resumed):
            stops.insert(0, replace(self.origin, open=False))
        return Patch(
            done_until,
            finished,
            [stop for stop in old_stops if stop.start <= last_start],
            stops,
            [trip for trip in old_trips if trip.start < last_start],
            [trip for trip, _ in found],
            {trip.start: mark for trip, mark in found if trip.duration_s > FIRST_SECTION_S},
        )

    def _meet(
        self, stops: list[Stop], old_stops: Sequence[Stop], window: _Window
    ) -> tuple[list[Stop], float] | None:
        """The new stops up to the one in which the two passes meet, and the time when they do."""
        old_by_spot = {(old.start, old.lat, old.lon): old for old in old_stops}
        fixes, after_change = window.fixes, math.nextafter(window.affected_until, math.inf)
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


def _with_departure(trip: Trip, fixes: Fixes) -> Fixes:
    """With a stand-in for the deleted fix at which the trip began."""
    departure = trip.start, trip.start_lat, trip.start_lon, math.nan, False
    return Fixes._make(np.r_[value, column] for value, column in zip(departure, fixes, strict=True))


def _from(fixes: Fixes, first: int) -> Fixes:
    return Fixes._make(column[first:] for column in fixes)
