"""What a vehicle's track says that it is doing, worked out one fix at a time. All pure.

A vehicle that leaves its wait is on a call, unless it makes for the place of an order. It stays
on the call until it stands at a post or base. Times are Unix seconds.
"""

import math
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from relocator.base.geo import EARTH_RADIUS_M

STANDING_KMH = 10
STANDS_AFTER_S = 60  # at a post: longer than most red lights
HANDOVER_S = 20 * 60  # the same, at a post that is also a hospital
SCENE_AFTER_S = 120  # a halt this long on the way to a post may be a call
TURNOUT_S = 180  # an engine that has idled for longer is only keeping the crew warm
GAP_S = 300  # with no fix for so long, a vehicle on the move may have been anywhere
_SPOT_M = 60  # a parked receiver wanders this far
_WAIT_M = 100  # a crew that comes back to its wait parks within this of the last spot
_DETOUR_M = 300  # streets may lead this far away from a destination
_PROGRESS_M = 200  # a vehicle this much nearer to its destination is seen to make for it
_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)


class Phase(StrEnum):
    UNPLACED = "unplaced"  # not yet seen to wait, or to leave
    WAITING = "waiting"
    HEADING = "heading"  # for its destination
    CALLED = "called"  # said to be on a call, and still at its wait
    ON_CALL = "on-call"


class Sighting(NamedTuple):
    time: float
    lat: float
    lon: float
    speed_kmh: float | None = None
    ignition: bool | None = None


class Circle(NamedTuple):
    lat: float
    lon: float
    radius_m: float

    def holds(self, lat: float, lon: float) -> bool:
        return self.metres_to(lat, lon) <= self.radius_m

    def metres_to(self, lat: float, lon: float) -> float:
        east = ((lon - self.lon + 180) % 360 - 180) * math.cos(math.radians(self.lat))
        return math.hypot(lat - self.lat, east) * _METRES_PER_DEGREE


def holding(circles: Iterable[Circle], fix: Sighting) -> list[Circle]:
    """Those that the fix is in. The first test spares nearly all of them the second."""
    lat, lon = fix.lat, fix.lon
    near = (c for c in circles if abs(lat - c.lat) * _METRES_PER_DEGREE <= c.radius_m)
    return [circle for circle in near if circle.holds(lat, lon)]


class Terrain(NamedTuple):
    """What gives one vehicle's track its meaning."""

    bases: Sequence[Circle] = ()  # garages, standby places, and the place of its order
    hospitals: Sequence[Circle] = ()
    destination: Circle | None = None  # where it is expected to drive without a call
    post: Circle | None = None  # the place of its order
    longest_call_s: float = 7200


class Approach(NamedTuple):
    """How near a vehicle has come to its destination."""

    destination: Circle
    first_m: float
    closest_m: float
    now_m: float

    @property
    def strays(self) -> bool:
        return self.now_m > self.closest_m + _DETOUR_M

    @property
    def is_evident(self) -> bool:
        return self.first_m - self.now_m >= min(_PROGRESS_M, self.first_m / 2) and not self.strays


class Movement(NamedTuple):
    """All that has to be remembered of a track."""

    phase: Phase = Phase.UNPLACED
    last: Sighting | None = None
    halt: Sighting | None = None  # the first fix at the spot where it stands; None if it moves
    wait: Circle | None = None  # where it last waited
    approach: Approach | None = None
    engine_started: float | None = None

    def is_at_base(self, terrain: Terrain) -> bool:
        if (fix := self.last) is None:
            return False
        if self.wait and self.wait.holds(fix.lat, fix.lon):
            return True
        return bool(holding(terrain.bases, fix))

    def is_at_hospital(self, terrain: Terrain) -> bool:
        return self.last is not None and bool(holding(terrain.hospitals, self.last))

    def is_turning_out(self, now: float) -> bool:
        """The engine has just been started where the vehicle waits."""
        started = self.engine_started
        if started is None or self.halt is None:
            return False
        return self.halt.time <= started > now - TURNOUT_S

    def turning_points(self, terrain: Terrain) -> list[float]:
        """The moments at which time alone may change what the track is taken to mean."""
        if self.halt is None or not terrain.bases:
            return []
        if self.phase == Phase.WAITING:
            return [self.engine_started + TURNOUT_S] if self.engine_started else []
        lengths_s: tuple[float, ...] = SCENE_AFTER_S, terrain.longest_call_s
        if self.phase == Phase.ON_CALL:
            lengths_s = (STANDS_AFTER_S, HANDOVER_S) if self.is_at_base(terrain) else ()
        return [self.halt.time + length_s + STANDS_AFTER_S for length_s in lengths_s]

    def halted_s(self, now: float) -> float:
        """A tracker may sleep once it is parked, so after a while no news counts as standing."""
        if self.halt is None or self.last is None:
            return 0
        return max(self.last.time, now - STANDS_AFTER_S) - self.halt.time


def aim(movement: Movement, terrain: Terrain) -> Movement:
    """Take note of a new destination, or of there being none any more."""
    destination, fix = terrain.destination, movement.last
    if destination == (movement.approach and movement.approach.destination):
        return movement
    if destination is None or fix is None:
        return movement._replace(approach=None)
    metres = destination.metres_to(fix.lat, fix.lon)
    movement = movement._replace(approach=Approach(destination, metres, metres, metres))
    if movement.phase == Phase.UNPLACED:
        return wait_here(movement) if movement.halt else movement._replace(phase=Phase.HEADING)
    return movement


def advance(movement: Movement, fix: Sighting, terrain: Terrain) -> Movement:
    """The movement after one more fix."""
    gap_s = fix.time - movement.last.time if movement.last else 0
    if (approach := movement.approach) is not None:
        metres = approach.destination.metres_to(fix.lat, fix.lon)
        approach = approach._replace(closest_m=min(approach.closest_m, metres), now_m=metres)
    starts = fix.ignition and movement.last is not None and movement.last.ignition is False
    started = fix.time if starts else movement.engine_started if fix.ignition else None
    halt = _halt_after(movement, fix)
    moved = Movement(movement.phase, fix, halt, movement.wait, approach, started)
    moved = aim(moved, terrain)
    phase, approach, at_base = moved.phase, moved.approach, moved.is_at_base(terrain)
    if phase == Phase.CALLED:
        return moved if at_base else moved._replace(phase=Phase.ON_CALL)
    if phase == Phase.ON_CALL:
        return let_time_pass(moved, terrain, fix.time)
    if at_base and moved.halt:
        stays = phase == Phase.WAITING and moved.halt == movement.halt
        return moved if stays else wait_here(moved)
    if phase == Phase.UNPLACED:
        if terrain.bases and not moved.halt:
            return moved._replace(phase=Phase.ON_CALL)
        return let_time_pass(moved, terrain, fix.time)
    if phase == Phase.WAITING and at_base:
        return moved
    unwatched = gap_s > GAP_S and phase == Phase.HEADING
    if unwatched or approach is None or approach.strays or moved.halted_s(0) >= SCENE_AFTER_S:
        return moved._replace(phase=Phase.ON_CALL)
    return moved._replace(phase=Phase.HEADING)


def let_time_pass(movement: Movement, terrain: Terrain, now: float) -> Movement:
    """The movement at a moment when no newer fix is known."""
    if movement.halt is None or movement.last is None:
        return movement
    halted_s = movement.halted_s(now)
    if movement.phase == Phase.ON_CALL and movement.is_at_base(terrain):
        if movement.is_at_hospital(terrain):
            return wait_here(movement) if halted_s >= HANDOVER_S else movement
        if halted_s >= STANDS_AFTER_S:
            return wait_here(movement)
    elif movement.phase == Phase.HEADING and halted_s >= SCENE_AFTER_S:
        return movement._replace(phase=Phase.ON_CALL)
    elif movement.phase == Phase.UNPLACED and terrain.bases and halted_s > terrain.longest_call_s:
        return wait_here(movement)  # a depot that nobody has named
    return movement


def wait_here(movement: Movement) -> Movement:
    """From here the vehicle may set out for its destination afresh."""
    assert movement.last is not None
    lat, lon = movement.last.lat, movement.last.lon
    if (approach := movement.approach) is not None:
        approach = approach._replace(first_m=approach.now_m, closest_m=approach.now_m)
    spot = Circle(lat, lon, _WAIT_M)
    return movement._replace(phase=Phase.WAITING, wait=spot, approach=approach)


def _halt_after(movement: Movement, fix: Sighting) -> Sighting | None:
    speed_kmh, last, halt = fix.speed_kmh, movement.last, movement.halt
    stays = halt is not None and Circle(halt.lat, halt.lon, _SPOT_M).holds(fix.lat, fix.lon)
    if speed_kmh is None and not stays and last and fix.time > last.time:
        metres = Circle(last.lat, last.lon, 0).metres_to(fix.lat, fix.lon)
        speed_kmh = metres / (fix.time - last.time) * 3.6
    if (speed_kmh or 0) > STANDING_KMH:
        return None
    return halt if stays else fix
