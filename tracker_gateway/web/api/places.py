"""Named places, and those that the history suggests."""

from typing import Annotated

from pydantic import BaseModel, Field

from relocator.history import PLACE_RADIUS_M, PlaceKind
from relocator.history import Place as StoredPlace
from tracker_gateway.fleet import places
from tracker_gateway.store import listings
from tracker_gateway.store.history.places import WIDEST_RADIUS_M
from tracker_gateway.web import calculations
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Body, Latitude, Longitude, Name, Page, Paged, Point
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("places")

Radius = Annotated[float, Field(ge=1, le=WIDEST_RADIUS_M)]


class Area(Body):
    kind: PlaceKind
    lat: Latitude
    lon: Longitude
    radius_m: Radius = PLACE_RADIUS_M


class NewPlace(Area):
    name: Name


class PlaceChange(Body):
    name: Name | None = None
    kind: PlaceKind | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    radius_m: Radius | None = None


class Place(Point):
    name: str
    kind: PlaceKind
    radius_m: float


class Suggestion(Point):
    kind: PlaceKind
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
    place = StoredPlace(**body.model_dump())
    with gateway.engine.begin() as connection:
        return places.set_place(connection, caller.actor, place, may_exist=False)


@router.put("/places/{name:path}", response_model=Place, **DISPATCHER)
def set_place(name: Name, body: Area, caller: Caller, gateway: Gateway) -> object:
    """Add a place, or replace the one of that name."""
    place = StoredPlace(name, **body.model_dump())
    with gateway.engine.begin() as connection:
        return places.set_place(connection, caller.actor, place, may_exist=True)


@router.patch("/places/{name:path}", response_model=Place, **DISPATCHER)
def change_place(name: Name, body: PlaceChange, caller: Caller, gateway: Gateway) -> object:
    """Change or rename a place. A field that is left out stays as it is."""
    changes = body.model_dump(exclude_none=True)
    with gateway.engine.begin() as connection:
        return places.change_place(connection, caller.actor, name, **changes)


@router.delete("/places/{name:path}", status_code=204, **DISPATCHER)
def remove_place(name: Name, caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        places.remove_place(connection, caller.actor, name)


@router.get("/place-suggestions", response_model=Suggestions, **VIEWER)
async def suggest_places(gateway: Gateway) -> object:
    """Likely depots and hospitals that are no place yet."""
    return {"items": await gateway.run_quick(calculations.suggestions)}
