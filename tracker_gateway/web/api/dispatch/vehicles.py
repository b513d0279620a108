"""The fleet's vehicles, their trackers, and what is reported of them."""

from typing import Literal

from pydantic import BaseModel, Field

from tracker_gateway.fleet import vehicles as fleet
from tracker_gateway.fleet.calls.reporting import report_status
from tracker_gateway.fleet.dispatch.orders import correct_state
from tracker_gateway.fleet.dispatch.state import State
from tracker_gateway.fleet.dispatch.vehicles import assess_one
from tracker_gateway.store.access import audit
from tracker_gateway.store.calls.statuses import Status
from tracker_gateway.store.tracking import vehicles
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Body, GivenTime, Name, Page, Paged, Text, Time
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router
from tracker_gateway.web.vehicles import Vehicle, vehicle_from

router = new_router("fleet")


class FleetEntry(BaseModel):
    id: str = Field(validation_alias="call_sign", description="The call sign.")
    name: str | None
    type: str | None
    on_duty: bool
    retired: bool
    device: str | None = Field(description="The tracker that is in it now.")


class VehicleSettings(Body):
    """A field that is left out stays as it is; an empty text clears it."""

    name: Text | None = None
    type: Text | None = Field(None, description="Any label, such as ALS.")
    on_duty: bool | None = None


class NewVehicle(VehicleSettings):
    id: Name = Field(description="The call sign.")
    device: Name | None = Field(None, description="Its tracker, which is admitted if it is new.")


class VehicleChange(VehicleSettings):
    id: Name | None = Field(None, description="A new call sign.")
    retired: bool | None = None
    state: Literal["free", "on-call", "auto"] | None = Field(
        None, description="Correct its present call or wait; `auto` undoes that."
    )


class Fitting(BaseModel):
    vehicle: str
    device: str
    since: Time | None = Field(description="Null from the tracker's first fix.")
    until: Time | None = Field(description="Null while it is there.")


class Fittings(BaseModel):
    items: list[Fitting]


class NewFitting(Body):
    device: Name
    since: GivenTime | None = Field(None, description="Default: now.")


class StatusReport(Body):
    status: Status
    call: Name | None = Field(None, description="Default: the call that the vehicle is on.")
    time: GivenTime | None = Field(None, description="Default: now. Give it if you may retry.")


@router.get("/vehicles", response_model=Page[FleetEntry], **VIEWER)
def list_vehicles(paging: Paged, gateway: Gateway) -> object:
    """Retired ones too. `positions/latest` has their states."""
    with gateway.engine.connect() as connection:
        return vehicles.list_entries(connection, paging)


@router.post("/vehicles", response_model=FleetEntry, status_code=201, **DISPATCHER)
def add_vehicle(body: NewVehicle, caller: Caller, gateway: Gateway) -> object:
    new = fleet.VehicleChange(body.id, body.name, body.type, body.on_duty)
    with gateway.engine.begin() as connection:
        return fleet.add_vehicle(connection, caller.actor, new, body.device)._asdict()


# A call sign may hold slashes, since it may be a tracker's id.
@router.post("/vehicles/{id:path}/status", response_model=Vehicle, **DISPATCHER)
def post_status(id: Name, body: StatusReport, caller: Caller, gateway: Gateway) -> object:
    """Statuses may come late, repeated or out of order. The one with the latest time holds."""
    with gateway.engine.begin() as connection:
        vehicle = vehicles.find_vehicle(connection, id)
        report_status(connection, caller.actor, vehicle, body.status, body.call, body.time)
        return vehicle_from(assess_one(connection, gateway.settings, vehicle.id).vehicle)


@router.get("/vehicles/{id:path}/fittings", response_model=Fittings, **VIEWER)
def list_fittings(id: Name, gateway: Gateway) -> object:
    """The trackers that the vehicle has held, oldest first."""
    with gateway.engine.connect() as connection:
        own = [vehicles.find_vehicle(connection, id).id]
        return {"items": [f._asdict() for f in vehicles.read_fittings(connection, vehicle_ids=own)]}


@router.post("/vehicles/{id:path}/fittings", response_model=Fitting, status_code=201, **DISPATCHER)
def fit_tracker(id: Name, body: NewFitting, caller: Caller, gateway: Gateway) -> object:
    """From then on the tracker's fixes are this vehicle's, in place of its last tracker's."""
    with gateway.engine.begin() as connection:
        return fleet.fit_tracker(connection, caller.actor, id, body.device, body.since)._asdict()


@router.get("/vehicles/{id:path}", response_model=FleetEntry, **VIEWER)
def read_vehicle(id: Name, gateway: Gateway) -> object:
    with gateway.engine.connect() as connection:
        return vehicles.find_vehicle(connection, id)._asdict()


@router.patch("/vehicles/{id:path}", response_model=FleetEntry, **DISPATCHER)
def change_vehicle(id: Name, body: VehicleChange, caller: Caller, gateway: Gateway) -> object:
    """Retiring a vehicle ends its order, its status and its phone link."""
    change = fleet.VehicleChange(body.id, body.name, body.type, body.on_duty, body.retired)
    with gateway.engine.begin() as connection:
        vehicle = fleet.change_vehicle(connection, caller.actor, id, change)
        if body.state:
            state = None if body.state == "auto" else State(body.state)
            correct_state(connection, gateway.settings, vehicle.id, state)
            audit.record(
                connection, caller.actor, "vehicle.correct", vehicle.call_sign, state=body.state
            )
        return vehicle._asdict()
