"""A dispatcher's word on a vehicle's present call or wait."""

from datetime import datetime

from sqlalchemy import Connection, delete, func, insert

from tracker_gateway.store.dispatch.tables import corrections
from tracker_gateway.store.tracking.vehicles import update_vehicle


def set_correction(connection: Connection, vehicle_id: int, state: str | None) -> None:
    update_vehicle(connection, vehicle_id)
    connection.execute(delete(corrections).where(corrections.c.vehicle_id == vehicle_id))
    if state is not None:
        row = {"vehicle_id": vehicle_id, "state": state, "made_at": func.clock_timestamp()}
        connection.execute(insert(corrections).values(row))


def end_correction_before(connection: Connection, vehicle_id: int, time: datetime) -> None:
    """A status from after a correction is the newer word."""
    own = corrections.c.vehicle_id == vehicle_id
    connection.execute(delete(corrections).where(own, corrections.c.made_at <= time))
