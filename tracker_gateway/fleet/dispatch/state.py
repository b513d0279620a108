"""A vehicle's state, as a pure function of what was said of it and what its track shows.

1. A vehicle that may be with a patient is never offered. In doubt, it is busy.
2. A reported status holds until the next one. One that the track long contradicts is a warning.
3. From the track alone, a vehicle that has left on a call stays on it until it stands at a base.
4. A dispatcher's correction holds for the present call or wait.
5. An order counts once it is confirmed, or the vehicle is seen to follow it.
6. A vehicle whose position is old is not ranked as if it were fresh.

Times are Unix seconds.
"""

import math
from enum import StrEnum
from typing import NamedTuple

from tracker_gateway.fleet.history.movement import SCENE_AFTER_S, Circle, Movement, Phase, Terrain
from tracker_gateway.store.calls.statuses import ON_A_CALL, Status

CONTRADICTED_AFTER_S = 20 * 60
UNREACHABLE_AFTER_S = 30
MOVING_FIX_LASTS_S = 120
_FAR_FROM_SCENE_M = 1000


class State(StrEnum):
    FREE = "free"
    ON_CALL = "on-call"
    MOVING_UP = "moving-up"
    OFF_DUTY = "off-duty"
    SILENT = "silent"


AVAILABLE = (State.FREE, State.MOVING_UP)


class Source(StrEnum):
    """What a state rests on."""

    DUTY = "duty"
    REPORTED = "reported"
    CORRECTION = "correction"
    TRACK = "track"
    ASSUMED = "assumed"  # nothing says where the vehicle waits, so no call can be seen
    SILENCE = "silence"
    EMERGENCY = "emergency"  # an SOS or an accident that nobody has acknowledged


class Concern(StrEnum):
    SILENT = "silent"
    OLD_POSITION = "old-position"
    UNREACHABLE = "unreachable"
    CONTRADICTED = "contradicted"


class Report(NamedTuple):
    status: Status
    time: float
    scene: Circle | None = None


class OpenOrder(NamedTuple):
    """An order that is no longer held back, and at whose place the vehicle has yet to arrive."""

    since: float
    sent: bool = False
    confirmed: bool = False


class Evidence(NamedTuple):
    movement: Movement  # as of now
    terrain: Terrain = Terrain()
    on_duty: bool = True
    has_tracker: bool = True
    last_contact: float | None = None
    position_time: float | None = None
    report: Report | None = None
    corrected: Movement | None = None  # as it has gone on from a correction that still holds
    order: OpenOrder | None = None
    has_emergency: bool = False
    is_dozing: bool = False  # many trackers send only heartbeats while the engine is off


class Verdict(NamedTuple):
    state: State
    source: Source
    busy: bool  # it may be with a patient, whatever the state shows
    warnings: tuple[Concern, ...]
    holds_until: float  # with no news, nothing changes before this


def state_of(evidence: Evidence, now: float, silent_after_s: float) -> Verdict:
    state, source = _activity(evidence, now)
    if evidence.has_emergency and state in AVAILABLE:
        state, source = State.ON_CALL, Source.EMERGENCY
    busy = state == State.ON_CALL
    if not evidence.on_duty:
        return Verdict(State.OFF_DUTY, Source.DUTY, busy, (), math.inf)

    deadlines = _deadlines(evidence, state, silent_after_s)
    warnings = [concern for concern, deadline in deadlines.items() if deadline < now]
    if Concern.SILENT in warnings and Concern.OLD_POSITION in warnings:
        warnings.remove(Concern.OLD_POSITION)
    is_said = source in (Source.REPORTED, Source.CORRECTION)
    lost_at = _lost_at(evidence, silent_after_s)
    if lost_at < now and not (is_said and (state not in AVAILABLE or not evidence.has_tracker)):
        state, source = State.SILENT, Source.SILENCE
    moments = [*deadlines.values(), lost_at, *evidence.movement.turning_points(evidence.terrain)]
    moments += evidence.corrected.turning_points(evidence.terrain) if evidence.corrected else []
    coming = [moment for moment in moments if moment >= now]
    return Verdict(state, source, busy, tuple(warnings), min(coming, default=math.inf))


def _activity(evidence: Evidence, now: float) -> tuple[State, Source]:
    if (corrected := evidence.corrected) is not None:
        is_busy = corrected.phase in (Phase.CALLED, Phase.ON_CALL)
        return State.ON_CALL if is_busy else _unoccupied(evidence, corrected), Source.CORRECTION
    movement = evidence.movement
    if (report := evidence.report) is not None:
        if report.status == Status.AVAILABLE:
            return _unoccupied(evidence, movement), Source.REPORTED
        return State.ON_CALL if report.status in ON_A_CALL else State.OFF_DUTY, Source.REPORTED

    state = _unoccupied(evidence, movement)
    if movement.phase == Phase.UNPLACED:
        if evidence.terrain.bases and movement.halted_s(now) >= SCENE_AFTER_S:
            return State.ON_CALL, Source.TRACK
        return state, Source.ASSUMED
    is_waiting = movement.phase == Phase.WAITING and movement.halt is not None
    is_waiting = is_waiting and not movement.is_turning_out(now)
    is_moving_up = state == State.MOVING_UP and movement.phase in (Phase.WAITING, Phase.HEADING)
    return state if is_waiting or is_moving_up else State.ON_CALL, Source.TRACK


def _unoccupied(evidence: Evidence, movement: Movement) -> State:
    if (order := evidence.order) is None:
        return State.FREE
    approach = movement.approach
    if approach and movement.halt and approach.now_m <= approach.destination.radius_m:
        return State.FREE
    follows = approach is not None and approach.is_evident
    return State.MOVING_UP if order.confirmed or follows else State.FREE


def _lost_at(evidence: Evidence, silent_after_s: float) -> float:
    """From then on nobody knows where the vehicle is."""
    if evidence.last_contact is None or evidence.position_time is None:
        return -math.inf
    if evidence.is_dozing:
        return evidence.last_contact + silent_after_s
    return min(evidence.last_contact, evidence.position_time) + silent_after_s


def _deadlines(evidence: Evidence, state: State, silent_after_s: float) -> dict[Concern, float]:
    """When each warning begins to apply, if nothing new is heard."""
    deadlines = {}
    if evidence.last_contact is not None:
        deadlines[Concern.SILENT] = evidence.last_contact + silent_after_s
        if evidence.position_time is not None:
            lasts_s = silent_after_s if evidence.movement.halt else MOVING_FIX_LASTS_S
            deadlines[Concern.OLD_POSITION] = evidence.position_time + min(lasts_s, silent_after_s)
    if (order := evidence.order) and not order.sent and state == State.FREE:
        deadlines[Concern.UNREACHABLE] = order.since + UNREACHABLE_AFTER_S
    report, halt = evidence.report, evidence.movement.halt
    if report and halt and not evidence.corrected and _stands_against(report, evidence):
        deadlines[Concern.CONTRADICTED] = max(halt.time, report.time) + CONTRADICTED_AFTER_S
    return deadlines


def _stands_against(report: Report, evidence: Evidence) -> bool:
    """Whether a vehicle with that status has no reason to stand where it does."""
    movement, terrain = evidence.movement, evidence.terrain
    assert movement.last is not None
    at_base, at_hospital = movement.is_at_base(terrain), movement.is_at_hospital(terrain)
    match report.status:
        case Status.AVAILABLE:
            return bool(terrain.bases) and not (at_base or at_hospital)
        case Status.ON_SCENE if report.scene:
            return report.scene.metres_to(movement.last.lat, movement.last.lon) > _FAR_FROM_SCENE_M
        case Status.ON_SCENE | Status.AT_HOSPITAL:
            return at_base and not at_hospital
        case Status.DISPATCHED | Status.EN_ROUTE | Status.TRANSPORTING:
            return True
    return False
