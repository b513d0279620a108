"""Where each vehicle may stand without being on a call."""

from collections.abc import Iterable, Sequence

from relocator.history import PLACE_RADIUS_M, Place
from tracker_gateway.fleet.history.movement import Circle, Movement, Phase, Terrain
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch.vehicles import VehicleFacts


def common_terrain(settings: Settings, places: Sequence[Place]) -> Terrain:
    def circles(*kinds: str) -> list[Circle]:
        return [Circle(each.lat, each.lon, each.radius_m) for each in places if each.kind in kinds]

    garage = [Circle(*settings.garage, PLACE_RADIUS_M)] if settings.garage else []
    bases = garage + circles("garage", "standby")
    return Terrain(bases, circles("hospital"), longest_call_s=settings.longest_call)


def with_order(terrain: Terrain, facts: VehicleFacts, track: Movement, radius_m: float) -> Terrain:
    if facts.order_id is None:
        return terrain
    post, halt = Circle(facts.order_lat, facts.order_lon, radius_m), track.halt
    was_there = halt and halt.time < facts.order_issued_at.timestamp() and post.holds(*halt[1:3])
    if was_there and facts.order_released_at is None:
        return terrain  # a post on the very spot of its scene ends no call
    destination = post if facts.has_open_order else None
    return terrain._replace(bases=[post, *terrain.bases], post=post, destination=destination)


def with_depots(
    terrain: Terrain, track: Movement, long_stays: Iterable[tuple[float, float, bool]]
) -> Terrain:
    """A spot where the vehicle has stood for many hours is a depot that nobody has named.

    Its present stay counts only if it was not seen to go there on a call.
    """
    depots = [
        Circle(lat, lon, PLACE_RADIUS_M)
        for lat, lon, is_open in long_stays
        if not is_open or track.phase == Phase.UNPLACED
        if not any(hospital.holds(lat, lon) for hospital in terrain.hospitals)
    ]
    return terrain._replace(bases=[*terrain.bases, *depots]) if depots else terrain
