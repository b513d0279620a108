"""Orders, and the links to the vehicles' phone pages."""

from typing import Annotated

from fastapi import Query, Request
from pydantic import BaseModel, Field

from tracker_gateway.access import credentials
from tracker_gateway.access.credentials import Kind
from tracker_gateway.fleet.dispatch.orders import move_vehicle
from tracker_gateway.store.access import accounts
from tracker_gateway.store.dispatch import orders
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import (
    LARGEST_ID,
    Body,
    Id,
    Latitude,
    Longitude,
    Name,
    Page,
    Paged,
    Text,
    Time,
)
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router
from tracker_gateway.web.vehicles import Destination

router = new_router("orders")


class Order(Destination):
    device: str
    plan_id: int | None = Field(description="Null for a move-up.")
    issued_at: Time
    issued_by: str
    sent_at: Time | None
    confirmed_at: Time | None
    arrived_at: Time | None
    superseded_at: Time | None


class NewOrder(Body):
    device: Name
    lat: Latitude
    lon: Longitude
    place: Text = Field("", description="A name for the crew.")


class PhoneLink(BaseModel):
    id: int
    device: str = Field(validation_alias="name")
    created_at: Time


class NewPhoneLink(Body):
    device: Name


class IssuedPhoneLink(PhoneLink):
    url: str = Field(description="Shown this once.")


@router.get("/orders", response_model=Page[Order], **VIEWER)
def list_orders(
    paging: Paged,
    gateway: Gateway,
    device: Name | None = None,
    plan_id: Annotated[int | None, Query(ge=1, le=LARGEST_ID)] = None,
    current: Annotated[bool, Query(description="Leave out the superseded ones.")] = False,
) -> object:
    """Newest first."""
    with gateway.engine.connect() as connection:
        return orders.list_orders(connection, device, plan_id, current, paging)


@router.post("/orders", response_model=Order, status_code=201, **DISPATCHER)
def give_order(body: NewOrder, caller: Caller, gateway: Gateway) -> object:
    """Send one vehicle to a place, as when accepting a move-up."""
    with gateway.engine.begin() as connection:
        return move_vehicle(connection, caller.actor, body.device, body.lat, body.lon, body.place)


@router.get("/phone-links", response_model=Page[PhoneLink], **DISPATCHER)
def list_phone_links(paging: Paged, gateway: Gateway) -> object:
    with gateway.engine.connect() as connection:
        return accounts.list_credentials(connection, Kind.PHONE_LINK, paging)


@router.post("/phone-links", response_model=IssuedPhoneLink, status_code=201, **DISPATCHER)
def create_phone_link(
    body: NewPhoneLink, request: Request, caller: Caller, gateway: Gateway
) -> object:
    """Make the link to a vehicle's phone page. Its earlier link stops working."""
    with gateway.engine.begin() as connection:
        device = find_device(connection, body.device)
        secret, link = credentials.create_phone_link(connection, caller.actor, device)
    base = gateway.settings.public_url or str(request.base_url)
    return {**link, "url": f"{base.rstrip('/')}/phone#{secret}"}


@router.delete("/phone-links/{id}", status_code=204, **DISPATCHER)
def revoke_phone_link(id: Id, caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        credentials.revoke(connection, caller.actor, Kind.PHONE_LINK, id)
