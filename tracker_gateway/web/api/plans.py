"""Demand, plans, what-ifs and publishing."""

from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field

from relocator.models.registry import MODELS
from tracker_gateway.store.dispatch import plans
from tracker_gateway.web import calculations
from tracker_gateway.web.api.orders import Order
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import (
    LARGEST_PAGE,
    Body,
    GivenTime,
    Id,
    Latitude,
    Longitude,
    Name,
    Page,
    Paged,
    Point,
    Text,
    Time,
    WeightedPoint,
)
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("plans")

MOST_VEHICLES = 1000
_LARGEST_PAGE_OF_PLANS = 50

Days = Annotated[float, Field(gt=0, le=3660)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
Limit = Annotated[float, Field(ge=0, le=1e9)] | Name
Status = Literal["draft", "published", "replaced"]


class Terms(Body):
    """As the flags of `plan`. A limit is a number in the plan's unit, or a text like `8min`."""

    max_distance: Limit | None = None
    capacity: float | None = Field(None, gt=0, le=1e9)
    theta: list[Share] | None = Field(None, min_length=1, max_length=10)
    within: Limit | None = Field(None, description="Default: the response standard.")
    outer: Limit | None = None
    alpha: Share | None = None
    busy: Share | None = Field(None, description="Default: from the history.")
    per_site: Count | None = None
    sites: Count | None = None
    target: Share | None = None


class GivenSite(Body):
    id: Text = ""
    lat: Latitude
    lon: Longitude
    vehicles: Count = 1


class PlanQuestion(Body):
    """What is left out is as in the scheduled plans."""

    vehicles: Count | None = Field(None, description="Default: those on duty.")
    model: Name | None = Field(None, json_schema_extra={"enum": [*MODELS, None]})
    terms: Terms = Terms()
    days: Days | None = None
    until: GivenTime | None = None
    layout: list[GivenSite] | None = Field(
        None, min_length=1, max_length=MOST_VEHICLES, description="Price these; do not search."
    )
    seed: int = Field(0, ge=0, lt=2**32)
    time_limit: float = Field(10, gt=0, le=300, description="Of the search, in seconds.")

    def as_request(self) -> dict[str, Any]:
        asked = self.model_dump(exclude_none=True)
        return {"search": {name: asked.pop(name) for name in ("seed", "time_limit")}} | asked


class Site(Point):
    id: str
    place: str = Field(description="The standby place that it lies in, or empty.")
    vehicles: int
    share: float = Field(description="Of all calls.")
    mean: float | None
    max: float | None


class Region(BaseModel):
    site: str
    outline: list[tuple[float, float]] = Field(description="Rows of lat, lon; empty if no area.")


class Figures(BaseModel):
    objective: float | None
    mean: float | None
    p90: float | None
    max: float | None
    saving_ratio: float | None = Field(description="Driving, as a percentage of the garage's.")


class Change(Figures):
    """Against the plan that was in force. The figures are that plan's, on the same demand."""

    plan: int
    vehicles: int
    sites_kept: int
    sites_new: int
    sites_closed: int


class Proposal(Figures):
    """All that `plan --json` prints; a model may add fields of its own."""

    model_config = ConfigDict(extra="allow")

    model: str
    metric: str
    unit: Literal["m", "s"]
    vehicles: int
    start: Time = Field(alias="from")
    end: Time = Field(alias="to")
    demand_points: int
    total_weight: float
    sites: list[Site]
    regions: list[Region] = Field([], description="Empty in the list of plans.")
    garage: Point | None
    bound: float | None
    gap: float | None
    optimal: bool
    seconds: float
    description: list[str] = Field(description="The plan in sentences.")
    warnings: list[str] = Field([], description="What may be wrong with the demand.")
    change: Change | None


class Plan(Proposal):
    id: int
    status: Status = Field(description="`published` is the one plan in force.")
    slot: Time | None = Field(description="Of the schedule; null if made on request.")
    created_at: Time
    created_by: str
    published_at: Time | None
    published_by: str | None


class Publication(Plan):
    orders: list[Order]


class Demand(BaseModel):
    start: Time = Field(alias="from")
    end: Time = Field(alias="to")
    points: list[WeightedPoint] = Field([], description="The heaviest, up to `limit`.")
    total_points: int = 0
    total_weight: float = 0
    garage: Point | None = None
    note: str = Field("", description="Why there is none.")


@router.get("/demand", response_model=Demand, **VIEWER)
async def read_demand(
    gateway: Gateway,
    days: Days | None = None,
    until: GivenTime | None = None,
    hours: Annotated[Name, Query(description="Local hours, like 7-19.")] = "0-24",
    weekdays: Name = "mon-sun",
    limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = LARGEST_PAGE,
) -> object:
    """Where the calls were."""
    return await gateway.run_quick(calculations.demand, days, until, hours, weekdays, limit)


@router.get("/plans", response_model=Page[Plan], **VIEWER)
def list_plans(paging: Paged, gateway: Gateway, status: Status | None = None) -> object:
    """Newest first, and at most 50 to a page."""
    paging = paging._replace(limit=min(paging.limit, _LARGEST_PAGE_OF_PLANS))
    with gateway.engine.connect() as connection:
        rows, following = plans.list_plans(connection, status, paging)
    return {"items": [plans.flatten(row) for row in rows], "next": following}


@router.post("/plans", response_model=Plan, status_code=201, **DISPATCHER)
async def make_plan(body: PlanQuestion, caller: Caller, gateway: Gateway) -> object:
    """Make a plan, and store it as a draft."""
    return await gateway.run_long(calculations.plan, body.as_request(), caller.actor)


@router.post("/what-if", response_model=Proposal, **DISPATCHER)
async def try_plan(body: PlanQuestion, gateway: Gateway) -> object:
    """Make a plan, and store nothing."""
    return await gateway.run_long(calculations.plan, body.as_request(), None)


@router.get("/plans/{id}", response_model=Plan, **VIEWER)
def read_plan(id: Id, gateway: Gateway) -> object:
    with gateway.engine.connect() as connection:
        return plans.flatten(plans.read_plan(connection, id, regions=True))


@router.post("/plans/{id}/publish", response_model=Publication, **DISPATCHER)
async def publish_plan(id: Id, caller: Caller, gateway: Gateway) -> object:
    """Put the plan in force, and order each vehicle on duty to its place."""
    return await gateway.run_quick(calculations.publish, caller.actor, id)
