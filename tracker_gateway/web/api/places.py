"""Named places, and those that the history suggests."""

from typing import Annotated

from pydantic import BaseModel, Field

from relocator.history import records
from tracker_gateway.errors import NotFoundError
from tracker_gateway.store import listings
from tracker_gateway.store.access import audit
from tracker_gateway.store.history import places
from tracker_gateway.web import calculations
from tracker_gateway.web.backend import Backend, Gateway
from tracker_gateway.web.fields import Body, Latitude, Longitude, Name, Page, Paged, Point
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("places")


class Area(Body):
    kind: records.PlaceKind
    lat: Latitude
    lon: Longitude
    radius_m: Annotated[float, Field(ge=1, le=places.WIDEST_RADIUS_M)] = records.PLACE_RADIUS_M


class NewPlace(Area):
    name: Name


class Place(Point):
    name: str
    kind: records.PlaceKind
    radius_m: float


class Suggestion(Point):
    kind: records.PlaceKind
    stops: int
    hours: float
    reason: str


class Suggestions(BaseModel):
    items: list[Suggestion]


@router.get("/places", response_model=Page[Place], **VIEWER)
def list_places(paging: Paged, gateway: Gateway) -> object:
    with gateway.engine.connect() as connection:
        return listings.list_places(connection, paging)


@router.post("/places", response_model=Place, status_code=201, **DISPATCHER)
def add_place(body: NewPlace, caller: Caller, gateway: Gateway) -> object:
    return _store(gateway, caller.actor, records.Place(**body.model_dump()), replace=False)


@router.put("/places/{name:path}", response_model=Place, **DISPATCHER)
def set_place(name: Name, body: Area, caller: Caller, gateway: Gateway) -> object:
    """Add a place, or replace the one of that name."""
    return _store(gateway, caller.actor, records.Place(name, **body.model_dump()), replace=True)


@router.delete("/places/{name:path}", status_code=204, **DISPATCHER)
def remove_place(name: Name, caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        if not places.remove_place(connection, name):
            raise NotFoundError(f"there is no place {name!r}")
        audit.record(connection, caller.actor, "place.remove", name)


@router.get("/place-suggestions", response_model=Suggestions, **VIEWER)
async def suggest_places(gateway: Gateway) -> object:
    """Likely depots and hospitals that are no place yet."""
    return {"items": await gateway.run_quick(calculations.suggestions)}


def _store(gateway: Backend, actor: str, place: records.Place, *, replace: bool) -> records.Place:
    with gateway.engine.begin() as connection:
        places.add_place(connection, place, replace)
        where = {"kind": place.kind, "lat": place.lat, "lon": place.lon, "radius_m": place.radius_m}
        audit.record(connection, actor, "place.set", place.name, **where)
    return place
