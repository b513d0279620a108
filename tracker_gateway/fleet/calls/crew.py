"""What a crew may report from its phone page."""

from sqlalchemy import Connection

from tracker_gateway.errors import ConflictError
from tracker_gateway.fleet.calls.reporting import report_status
from tracker_gateway.store.calls.statuses import ON_A_CALL, Status, present_status
from tracker_gateway.store.tracking.vehicles import read_entry, update_vehicle

# The likeliest first. A vehicle that goes by its track has none: its first `available` would hold
# through every later call.
NEXT_STATUSES: dict[Status | None, list[Status]] = {
    None: [],
    Status.DISPATCHED: [Status.EN_ROUTE, Status.ON_SCENE, Status.AVAILABLE],
    Status.EN_ROUTE: [Status.ON_SCENE, Status.AVAILABLE],
    Status.ON_SCENE: [Status.TRANSPORTING, Status.AVAILABLE],
    Status.TRANSPORTING: [Status.AT_HOSPITAL, Status.AVAILABLE],
    Status.AT_HOSPITAL: [Status.AVAILABLE, Status.OUT_OF_SERVICE],
    Status.AVAILABLE: [Status.ON_BREAK, Status.OUT_OF_SERVICE],
    Status.ON_BREAK: [Status.AVAILABLE],
    Status.OUT_OF_SERVICE: [Status.AVAILABLE],
}


def report_from_crew(
    connection: Connection, vehicle_id: int, status: Status, call: str | None
) -> None:
    """`call` is the call that their page showed. A crew can't put itself on any other."""
    update_vehicle(connection, vehicle_id)
    vehicle, present = read_entry(connection, vehicle_id), present_status(connection, vehicle_id)
    now = present.status if present and present.status != Status.AUTO else None
    if status == now:
        return  # pressed twice
    is_step = status in NEXT_STATUSES[now] or (now in ON_A_CALL and status in ON_A_CALL)
    on_call = present.call if present else None
    if not is_step or call not in (None, on_call):
        raise ConflictError("your call or your status has changed; look again")
    report_status(connection, f"crew of {vehicle.call_sign}", vehicle, status)
