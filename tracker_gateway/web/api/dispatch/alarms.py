"""The alarms that are open, and acknowledging them."""

from typing import Annotated

from fastapi import Path, Query
from pydantic import BaseModel, Field

from tracker_gateway.services.alerts import ALERT_KINDS
from tracker_gateway.store.dispatch import alarms
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import LARGEST_PAGE, Body, Time
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("alarms")

_LARGEST_EVENT_ID = 2**53 - 1


class Alarm(BaseModel):
    id: int = Field(description="Of its newest event; acknowledge this one.")
    level: alarms.Level
    kind: str
    detail: str
    device: str | None = Field(description="Null for an alert of the gateway itself.")
    vehicle: str | None
    name: str | None
    time: Time = Field(description="When it was raised, which for a tracker is by its own clock.")
    received_at: Time
    first_received_at: Time
    repeats: int


class Alarms(BaseModel):
    items: list[Alarm]
    total: int = Field(description="Also those past the limit.")


class Acknowledgement(BaseModel):
    id: int
    acknowledged_at: Time
    acknowledged_by: str


class Seen(Body):
    up_to: int = Field(ge=1, le=_LARGEST_EVENT_ID, description="The id of the newest one seen.")


class Acknowledged(BaseModel):
    events: int


@router.get("/alarms", response_model=Alarms, **VIEWER)
def list_open_alarms(
    gateway: Gateway, limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 1000
) -> object:
    """What nobody has acknowledged: emergencies of any age first, then the last day's others."""
    with gateway.engine.connect() as connection:
        found, total = alarms.open_alarms(connection, ALERT_KINDS, limit)
    return {"items": found, "total": total}


@router.post("/events/{id}/acknowledge", response_model=Acknowledgement, **DISPATCHER)
def acknowledge_event(
    id: Annotated[int, Path(ge=1, le=_LARGEST_EVENT_ID)], caller: Caller, gateway: Gateway
) -> object:
    """End an alarm and its earlier repeats, for everyone. The answer says who did so first."""
    with gateway.engine.begin() as connection:
        return alarms.acknowledge(connection, caller.actor, id, ALERT_KINDS)


@router.post("/alarms/acknowledge", **DISPATCHER)
def acknowledge_all_but_emergencies(body: Seen, caller: Caller, gateway: Gateway) -> Acknowledged:
    """End the open warnings and routine alarms. An emergency is only ever ended by itself."""
    with gateway.engine.begin() as connection:
        count = alarms.acknowledge_all_but_emergencies(
            connection, caller.actor, body.up_to, ALERT_KINDS
        )
    return Acknowledged(events=count)
