"""A vehicle as the API and the stream show it."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field

from tracker_gateway.store.dispatch.vehicles import State
from tracker_gateway.web.fields import Time

OrderStatus = Literal["queued", "sent", "confirmed", "arrived", "superseded"]


class Destination(BaseModel):
    id: int = Field(description="Of the order.")
    status: OrderStatus
    lat: float
    lon: float
    place: str


class Vehicle(BaseModel):
    """The time and the position are those of the newest valid fix, and null until there is one."""

    device: str
    name: str | None
    on_duty: bool
    state: State
    last_contact: Time | None
    time: Time | None
    lat: float | None
    lon: float | None
    speed_kmh: float | None
    course: float | None
    ignition: bool | None
    battery_percent: float | None
    order: Destination | None


def vehicle_from(row: Mapping[Any, Any]) -> Vehicle:
    order = row["order_id"] and {name: row[f"order_{name}"] for name in Destination.model_fields}
    return Vehicle.model_validate({**row, "order": order})
