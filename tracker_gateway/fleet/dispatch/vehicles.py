"""Each vehicle as it is now: its newest fix, its order, and the state that follows from them.

The watch stores what it has made of each track. A reader adds the few fixes that have come since,
so that no answer waits for the watch.
"""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal, NamedTuple, cast

from sqlalchemy import Connection

from relocator.history.records import PLACE_RADIUS_M, Place
from tracker_gateway.errors import ConflictError
from tracker_gateway.fleet.dispatch.memory import (
    Correction,
    Memory,
    from_json,
    see,
    take_note,
    wait_until,
)
from tracker_gateway.fleet.dispatch.movement import Circle, Sighting, Terrain
from tracker_gateway.fleet.dispatch.state import (
    AVAILABLE,
    Concern,
    Evidence,
    OpenOrder,
    Report,
    Source,
    State,
    state_of,
)
from tracker_gateway.settings import Settings
from tracker_gateway.store.calls.statuses import Status
from tracker_gateway.store.dispatch.orders import clock
from tracker_gateway.store.dispatch.vehicles import VehicleFacts, fixes_since, read_facts
from tracker_gateway.store.history.places import list_places

OrderStatus = Literal["queued", "sent", "confirmed", "arrived", "superseded"]

NEWS_LASTS_S = 3600  # older fixes are history: they make no state, and raise no alert
_AHEAD_S = 30  # a fix dated later than this is not remembered, lest it hide the true ones
_FIXES_AT_ONCE = 50_000
_MOST_FIXES, _FEWEST_FIXES = 1000, 10  # of one vehicle at once


class Destination(NamedTuple):
    id: int
    status: OrderStatus
    lat: float
    lon: float
    place: str
    waiting: bool  # held back until the vehicle's call is over
    spare: bool  # the plan in force has no post for this vehicle


class Vehicle(NamedTuple):
    """The time and the position are those of the newest usable fix, and None until there is one."""

    id: int
    call_sign: str
    name: str | None
    type: str | None
    on_duty: bool
    tracker: str | None
    last_contact: datetime | None
    time: datetime | None
    lat: float | None
    lon: float | None
    speed_kmh: float | None
    course: float | None
    ignition: bool | None
    battery_percent: float | None
    state: State
    state_source: Source
    busy: bool  # it may be with a patient, even if it shows as silent or off duty
    warnings: tuple[Concern, ...]
    status: Status | None
    status_time: datetime | None
    call: str | None
    order: Destination | None

    @property
    def device(self) -> str:
        """How a program that knows only devices names this vehicle."""
        return self.tracker or self.call_sign

    @property
    def is_available(self) -> bool:
        return self.state in AVAILABLE


class Assessment(NamedTuple):
    """A vehicle, with the working that led to its state."""

    vehicle: Vehicle
    facts: VehicleFacts
    memory: Memory  # to be stored
    fixes: Sequence[Sighting]  # that were new to the stored memory
    is_followed: bool  # whether its track bears on anything
    is_at_post: bool
    holds_until: float


def all_vehicles(
    connection: Connection, settings: Settings, ids: Collection[int] | None = None
) -> list[Vehicle]:
    """These vehicles or all, unless they are retired, by call sign."""
    return [each.vehicle for each in assess(connection, settings, read_facts(connection, ids))]


def vehicles_on_duty(connection: Connection, settings: Settings) -> list[Vehicle]:
    facts = read_facts(connection, on_duty=True)
    return [each.vehicle for each in assess(connection, settings, facts)]


def assess_one(connection: Connection, settings: Settings, vehicle_id: int) -> Assessment:
    if not (found := assess(connection, settings, read_facts(connection, [vehicle_id]))):
        raise ConflictError("that vehicle is retired; bring it back first")
    return found[0]


def assess(
    connection: Connection, settings: Settings, fleet: Sequence[VehicleFacts]
) -> list[Assessment]:
    now, places = clock(connection).timestamp(), list_places(connection)
    common = _common_terrain(settings, places)
    has_places = bool(common.bases) or any(place.kind != "ignore" for place in places)
    memories = [from_json(facts.memory) for facts in fleet]
    followed = [
        has_places or any((facts.memory, facts.order_id, facts.status, facts.correction))
        for facts in fleet
    ]
    behind = {
        facts.device_id: since
        for facts, memory, is_followed in zip(fleet, memories, followed, strict=True)
        if is_followed and facts.device_id and (since := _unseen_since(facts, memory, now))
    }
    most = min(max(_FIXES_AT_ONCE // max(len(behind), 1), _FEWEST_FIXES), _MOST_FIXES)
    unseen = fixes_since(connection, behind, now + _AHEAD_S, most)
    assessments = []
    for facts, memory, is_followed in zip(fleet, memories, followed, strict=True):
        fixes = [Sighting(*values) for values in unseen.get(facts.device_id or 0, ())]
        terrain = _own_terrain(common, facts, memory, settings.arrival_radius)
        found = _assess(facts, memory, fixes, len(fixes) < most, terrain, now, settings)
        assessments.append(found._replace(is_followed=is_followed))
    return assessments


def _unseen_since(facts: VehicleFacts, memory: Memory, now: float) -> float | None:
    seen = memory.track.last.time if memory.track.last else 0
    since = max(seen, now - NEWS_LASTS_S, _seconds(facts.fitted_since) or 0)
    return since if facts.time and facts.time.timestamp() > since else None


def _assess(
    facts: VehicleFacts,
    memory: Memory,
    fixes: Sequence[Sighting],
    is_complete: bool,
    terrain: Terrain,
    now: float,
    settings: Settings,
) -> Assessment:
    report, newest = _report(facts), _newest_fix(facts)
    correction = None
    if facts.corrected_at is not None:
        is_on_call = facts.correction == State.ON_CALL
        correction = Correction(facts.corrected_at.timestamp(), is_on_call, report is not None)
    memory = take_note(memory, correction, terrain)
    for fix in fixes:
        memory = see(memory, fix, terrain)
    present = memory
    if newest and (memory.track.last is None or newest.time > memory.track.last.time):
        present = see(memory, newest, terrain)
        if is_complete and newest.time <= now + _AHEAD_S:
            memory = present
    is_remembered = present is memory
    present = wait_until(present, now, terrain)
    memory = present if is_remembered else memory

    evidence = Evidence(
        present.track,
        terrain,
        facts.on_duty,
        facts.device_id is not None,
        _seconds(facts.last_contact),
        newest.time if newest else None,
        report,
        present.corrected,
        _open_order(facts),
        bool(facts.has_emergency),
    )
    verdict = state_of(evidence, now, settings.silent_after)
    halt, post = present.track.halt, terrain.post
    is_at_post = bool(newest and halt and post and post.holds(newest.lat, newest.lon))
    vehicle = Vehicle(
        *(facts.id, facts.call_sign, facts.name, facts.type, facts.on_duty),
        *(facts.device, facts.last_contact, facts.time, facts.lat, facts.lon),
        *(facts.speed_kmh, facts.course, facts.ignition, facts.battery_percent),
        *(verdict.state, verdict.source, verdict.busy, verdict.warnings),
        status=report.status if report else None,
        status_time=facts.status_time if report else None,
        call=facts.call,
        order=_destination(facts),
    )
    holds_until = verdict.holds_until if is_complete else now
    return Assessment(vehicle, facts, memory, fixes, True, is_at_post, holds_until)


def _common_terrain(settings: Settings, places: Sequence[Place]) -> Terrain:
    def circles(*kinds: str) -> list[Circle]:
        return [Circle(each.lat, each.lon, each.radius_m) for each in places if each.kind in kinds]

    garage = [Circle(*settings.garage, PLACE_RADIUS_M)] if settings.garage else []
    bases = garage + circles("garage", "standby")
    return Terrain(bases, circles("hospital"), longest_call_s=settings.longest_call)


def _own_terrain(common: Terrain, facts: VehicleFacts, memory: Memory, radius_m: float) -> Terrain:
    if facts.order_id is None:
        return common
    post = Circle(facts.order_lat, facts.order_lon, radius_m)
    halt = memory.track.halt
    was_there = halt and halt.time < facts.order_issued_at.timestamp() and post.holds(*halt[1:3])
    if was_there and facts.order_released_at is None:
        return common  # a post on the very spot of its scene ends no call
    destination = post if _open_order(facts) else None
    return common._replace(bases=[post, *common.bases], post=post, destination=destination)


def _open_order(facts: VehicleFacts) -> OpenOrder | None:
    if facts.order_released_at is None or facts.order_status == "arrived":
        return None
    status = facts.order_status
    return OpenOrder(facts.order_released_at.timestamp(), status != "queued", status == "confirmed")


def _destination(facts: VehicleFacts) -> Destination | None:
    if facts.order_id is None:
        return None
    return Destination(
        facts.order_id,
        cast(OrderStatus, facts.order_status),
        *(facts.order_lat, facts.order_lon, facts.order_place),
        waiting=facts.order_released_at is None,
        spare=facts.order_spare,
    )


def _report(facts: VehicleFacts) -> Report | None:
    if facts.status is None or facts.status_time is None or facts.status == Status.AUTO:
        return None
    lat, lon = facts.call_lat, facts.call_lon
    scene = None if lat is None or lon is None else Circle(lat, lon, 0)
    return Report(Status(facts.status), facts.status_time.timestamp(), scene)


def _newest_fix(facts: VehicleFacts) -> Sighting | None:
    if facts.time is None or facts.lat is None or facts.lon is None:
        return None
    return Sighting(facts.time.timestamp(), facts.lat, facts.lon, facts.speed_kmh, facts.ignition)


def _seconds(moment: datetime | None) -> float | None:
    return moment.timestamp() if moment else None
