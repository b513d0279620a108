"""What a vehicle's phone page asks for, with the secret of its link as the bearer token."""

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from tracker_gateway.access.credentials import CREW
from tracker_gateway.errors import ConflictError
from tracker_gateway.store.dispatch import orders
from tracker_gateway.store.tracking.vehicles import read_entry
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import LARGEST_ID, Body, Time
from tracker_gateway.web.guard import Caller, Identity, needs, new_router
from tracker_gateway.web.vehicles import Destination

router = new_router("phone")


class CrewOrder(Destination):
    issued_at: Time
    confirmed_at: Time | None


class CrewPage(BaseModel):
    vehicle: str = Field(description="Its name, or else its id.")
    order: CrewOrder | None


class Confirmation(Body):
    order: int = Field(ge=1, le=LARGEST_ID)


@router.get("/phone/order", response_model=CrewPage, **needs(CREW))
def read_own_order(caller: Caller, gateway: Gateway) -> object:
    """The vehicle's place. An order that is fetched counts as sent."""
    with gateway.engine.begin() as connection:
        return _page(connection, caller)


@router.post("/phone/confirm", response_model=CrewPage, **needs(CREW))
def confirm_own_order(body: Confirmation, caller: Caller, gateway: Gateway) -> object:
    assert caller.vehicle_id is not None
    with gateway.engine.begin() as connection:
        order = orders.order_in_force(connection, caller.vehicle_id)
        if order is None or order["id"] != body.order:
            raise ConflictError("that order has been replaced; look at the new one")
        orders.confirm(connection, [body.order])
        return _page(connection, caller)


def _page(connection: Connection, link: Identity) -> object:
    assert link.vehicle_id is not None
    device = read_entry(connection, link.vehicle_id)
    order = orders.order_in_force(connection, device.id)
    if order and order["sent_at"] is None and not order["waiting"]:
        orders.mark_sent(connection, [order["id"]])
        order = orders.order_in_force(connection, device.id)
    return {"vehicle": device.name or device.call_sign, "order": order}
