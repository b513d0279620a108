"""The types that the API's requests and answers share. All input is bounded."""

from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PlainSerializer, WithJsonSchema

from relocator.base.errors import InputError
from relocator.base.units import format_time
from tracker_gateway.store.listings import Scope
from tracker_gateway.store.paging import Paging
from tracker_gateway.store.tracking.devices import LONGEST_IDENTIFIER

Item = TypeVar("Item")

LARGEST_PAGE = 5000
LARGEST_ID = 2**31 - 1


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("control characters are not allowed")
    return text


def _plausible(moment: datetime) -> datetime:
    if not 1970 <= moment.year <= 2200:
        raise ValueError("the year must be from 1970 to 2200")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


Time = Annotated[
    datetime,
    PlainSerializer(format_time, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
GivenTime = Annotated[datetime, AfterValidator(_plausible)]
Text = Annotated[str, Field(max_length=LONGEST_IDENTIFIER), AfterValidator(_printable)]
Name = Annotated[
    str, Field(min_length=1, max_length=LONGEST_IDENTIFIER), AfterValidator(_printable)
]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Id = Annotated[int, Path(ge=1, le=LARGEST_ID)]


class Body(BaseModel):
    """A request. A misspelt field is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Problem(BaseModel):
    detail: str = Field(description="The cause, and the remedy if there is one.")


class Point(BaseModel):
    lat: float
    lon: float


class WeightedPoint(Point):
    weight: float = Field(description="The calls there.")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="Pass it as `cursor` for the next page; null at the end.")


async def _paging(
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = 1000,
    cursor: Annotated[str | None, Query(max_length=4000)] = None,
) -> Paging:
    return Paging(limit, cursor)


async def _scope(
    device: Name | None = None,
    vehicle: Annotated[Name | None, Query(description="A call sign.")] = None,
    start: Annotated[GivenTime | None, Query(alias="from")] = None,
    end: Annotated[GivenTime | None, Query(alias="to")] = None,
) -> Scope:
    if start and end and start > end:
        raise InputError("`from` is later than `to`")
    return Scope(device, start, end, vehicle)


Paged = Annotated[Paging, Depends(_paging)]
Scoped = Annotated[Scope, Depends(_scope)]
