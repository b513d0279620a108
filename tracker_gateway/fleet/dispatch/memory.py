"""What is remembered of a vehicle's track, and how a dispatcher's correction runs its course.

A correction leaves the track's own reading alone, so that it can be undone. It starts a second
reading, which goes on by the same rules until the call or the wait that it was made for is over.
"""

import json
from typing import Any, NamedTuple

from tracker_gateway.fleet.history.movement import (
    Approach,
    Circle,
    Movement,
    Phase,
    Sighting,
    Terrain,
    advance,
    aim,
    let_time_pass,
    wait_here,
)


class Correction(NamedTuple):
    time: float
    is_on_call: bool
    overrules_report: bool = False


class Memory(NamedTuple):
    track: Movement = Movement()
    corrected: Movement | None = None
    correction: Correction | None = None  # the last one seen, whether or not it still holds


def take_note(memory: Memory, correction: Correction | None, terrain: Terrain) -> Memory:
    """Bring the memory up to date with the vehicle's order and correction."""
    track, corrected = aim(memory.track, terrain), memory.corrected
    if correction is None:
        corrected = None
    elif memory.correction is None or memory.correction.time != correction.time:
        corrected = _called(track, terrain) if correction.is_on_call else _freed(track, terrain)
    if corrected is not None:
        corrected = aim(corrected, _with_way_home(terrain, corrected))
    return Memory(track, corrected, correction)


def see(memory: Memory, fix: Sighting, terrain: Terrain) -> Memory:
    corrected = memory.corrected
    if corrected is not None:
        corrected = advance(corrected, fix, _with_way_home(terrain, corrected))
    return _settled(memory, advance(memory.track, fix, terrain), corrected, terrain)


def wait_until(memory: Memory, now: float, terrain: Terrain) -> Memory:
    corrected = memory.corrected and let_time_pass(memory.corrected, terrain, now)
    return _settled(memory, let_time_pass(memory.track, terrain, now), corrected, terrain)


def _settled(
    before: Memory, track: Movement, corrected: Movement | None, terrain: Terrain
) -> Memory:
    """The new memory, without the correction if that has run its course."""
    correction = before.correction
    if corrected is None or correction is None:
        return Memory(track, None, correction)
    if correction.is_on_call:
        is_over = corrected.phase == Phase.WAITING
    elif is_over := corrected.phase == Phase.ON_CALL:  # the next call
        track = track._replace(phase=Phase.ON_CALL) if terrain.bases else track
    else:
        is_back = track.phase == Phase.WAITING and before.track.phase != Phase.WAITING
        is_over = is_back and not correction.overrules_report
    return Memory(track, None if is_over else corrected, correction)


def _called(track: Movement, terrain: Terrain) -> Movement:
    if track.phase == Phase.UNPLACED and track.halt and not terrain.bases:
        track = wait_here(track)
    has_left = track.last is not None and not track.is_at_base(terrain)
    return track._replace(phase=Phase.ON_CALL if has_left else Phase.CALLED)


def _freed(track: Movement, terrain: Terrain) -> Movement:
    """A vehicle that is free away from its post is expected to drive there."""
    if (fix := track.last) is None:
        return track
    homes = [track.wait] if track.wait else terrain.bases
    if homes and not (terrain.destination or track.is_at_base(terrain)):
        home = terrain.post or min(homes, key=lambda each: each.metres_to(fix.lat, fix.lon))
        track = aim(track, terrain._replace(destination=home))
    return wait_here(track)


def _with_way_home(terrain: Terrain, corrected: Movement) -> Terrain:
    approach = corrected.approach
    if terrain.destination or approach is None or approach.now_m <= approach.destination.radius_m:
        return terrain
    home = approach.destination
    return terrain._replace(destination=home, bases=[*terrain.bases, home])


def from_json(text: str | None) -> Memory:
    """A memory that was stored as `json` writes nested tuples."""
    if text is None:
        return Memory()
    track, corrected, correction = json.loads(text)
    return Memory(
        _movement(track), corrected and _movement(corrected), correction and Correction(*correction)
    )


def _movement(fields: list[Any]) -> Movement:
    phase, last, halt, wait, approach, engine_started = fields
    return Movement(
        Phase(phase),
        last and Sighting(*last),
        halt and Sighting(*halt),
        wait and Circle(*wait),
        approach and Approach(Circle(*approach[0]), *approach[1:]),
        engine_started,
    )
