"""What has happened: fixes, stops, trips and events."""

from typing import Annotated, Any

from fastapi import Path, Query
from pydantic import BaseModel, Field, Json, computed_field, create_model

from relocator.base.attributes import Value
from relocator.base.fixes import FIELDS, FixField
from relocator.history import StopKind
from tracker_gateway.errors import NotFoundError
from tracker_gateway.store import listings
from tracker_gateway.web import calculations
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Name, Page, Paged, Scoped, Time
from tracker_gateway.web.guard import VIEWER, new_router

router = new_router("history")


def _position_field(field: FixField) -> Any:
    kind: Any = Json[dict[str, Value]] if field.kind is str else field.kind
    kind = Time if field.name == "time" else kind
    return kind | None if field.optional else kind, Field(description=field.about.meaning)


_POSITION_FIELDS = {name: _position_field(field) for name, field in FIELDS.items()}
Position: Any = create_model(
    "Position", device=(str, ...), **_POSITION_FIELDS, vehicle=(str | None, ...)
)


class Span(BaseModel):
    device: str = Field(description="The tracker that the vehicle held at the start.")
    vehicle: str
    start: Time
    end: Time

    @computed_field  # type: ignore[prop-decorator]
    @property
    def duration_s(self) -> float:
        return (self.end - self.start).total_seconds()


class Stop(Span):
    lat: float
    lon: float
    kind: StopKind
    open: bool = Field(description="The vehicle has not been seen to leave.")


class Trip(Span):
    id: int
    distance_m: float
    start_lat: float
    start_lon: float
    end_lat: float
    end_lon: float
    top_speed_kmh: float
    has_gap: bool
    matched: bool | None = Field(description="Whether it has a route along the roads.")


class Route(BaseModel):
    route: dict[str, Any] | None = Field(description="A GeoJSON MultiLineString, if matched.")


class Event(BaseModel):
    id: int
    device: str | None = Field(description="Null for an event of the gateway itself.")
    name: str | None = Field(description="Of the device.")
    time: Time
    kind: str
    detail: str
    received_at: Time = Field(validation_alias="created_at")
    acknowledged_at: Time | None
    acknowledged_by: str | None
    vehicle: str | None = Field(description="That held the device then.")


@router.get("/positions", response_model=Page[Position], **VIEWER)
def list_positions(scope: Scoped, paging: Paged, gateway: Gateway) -> object:
    """Stored fixes, by device and time."""
    with gateway.engine.connect() as connection:
        return listings.list_positions(connection, scope, paging)


@router.get("/stops", response_model=Page[Stop], **VIEWER)
async def list_stops(scope: Scoped, paging: Paged, gateway: Gateway) -> object:
    """The stops that overlap the period, by device and time."""
    return await gateway.run_quick(calculations.stops, scope, paging)


@router.get("/trips", response_model=Page[Trip], **VIEWER)
def list_trips(scope: Scoped, paging: Paged, gateway: Gateway) -> object:
    """The trips that overlap the period, by device and time."""
    with gateway.engine.connect() as connection:
        return listings.list_trips(connection, scope, paging)


@router.get("/trips/{id}/route", response_model=Route, **VIEWER)
def read_route(id: Annotated[int, Path(ge=1, lt=2**53)], gateway: Gateway) -> object:
    with gateway.engine.connect() as connection:
        if (route := listings.read_route(connection, id)) is None:
            raise NotFoundError(f"there is no trip {id}")
        return route


@router.get("/events", response_model=Page[Event], **VIEWER)
def list_events(
    scope: Scoped,
    paging: Paged,
    gateway: Gateway,
    kind: Annotated[list[Name] | None, Query(max_length=20, description="Repeatable.")] = None,
) -> object:
    """Alerts, and the devices' own events, newest first."""
    with gateway.engine.connect() as connection:
        return listings.list_events(connection, scope, kind or [], paging)
