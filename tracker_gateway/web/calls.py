"""Calls and responses as the API and the stream show them."""

from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import Engine

from relocator.base.dispatch_log import RESPONSE_TIMES
from tracker_gateway.settings import Settings
from tracker_gateway.store.calls import calls
from tracker_gateway.store.calls.statuses import Status
from tracker_gateway.store.listings import Scope
from tracker_gateway.store.paging import Paging
from tracker_gateway.web.fields import Time


class ResponseTimes(BaseModel):
    dispatched: Time | None
    en_route: Time | None
    on_scene: Time | None
    left_scene: Time | None
    at_hospital: Time | None
    clear: Time | None


class SentVehicle(ResponseTimes):
    """The times that were reported. `responses` adds those that its track shows."""

    vehicle: str | None
    status: Status | None = Field(description="Null once the vehicle has left this call.")


class Call(BaseModel):
    id: str
    received: Time
    lat: float
    lon: float
    priority: str
    district: str
    cancelled: bool
    source: Literal["reported"] = "reported"
    responses: list[SentVehicle]


class Response(ResponseTimes):
    call: str
    vehicle: str | None = Field(description="Null where an imported log names no unit.")
    received: Time
    lat: float
    lon: float
    priority: str
    distance_m: float | None = Field(description="To the scene, and on to the hospital.")
    source: str = Field(description="`reported`, `inferred`, or like `track:on_scene+clear`.")
    sources: dict[str, Literal["reported", "track"]] = Field(description="Of each known time.")


def call_from(call: calls.Call) -> Call:
    responses = [each._asdict() | each.times._asdict() for each in call.responses]
    return Call.model_validate(call._asdict() | {"id": call.identifier, "responses": responses})


# These two run in a worker process, and only there load what they need.


def page_of_responses(
    engine: Engine, settings: Settings, scope: Scope, call: str | None, paging: Paging
) -> dict[str, object]:
    from tracker_gateway.fleet.calls.responses import list_responses

    with engine.connect() as connection:
        found, following = list_responses(connection, settings, scope, call, paging)
    items = []
    for each in found:
        times = dict(zip(RESPONSE_TIMES, each.times, strict=True))
        known = [name for name, time in times.items() if time]
        sources = {name: "track" if name in each.from_track else "reported" for name in known}
        shown = {"vehicle": each.vehicle or None, "source": each.source, "sources": sources}
        items.append(Response.model_validate(each._asdict() | times | shown))
    return {"items": items, "next": following}


def route_of_response(
    engine: Engine, settings: Settings, scope: Scope, call: str
) -> list[list[list[float]]]:
    from tracker_gateway.fleet.calls.responses import route_of

    with engine.connect() as connection:
        return route_of(connection, settings, scope, call)
