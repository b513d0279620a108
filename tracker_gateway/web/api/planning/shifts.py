"""The shifts that plans are scheduled for."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from relocator.base.errors import InputError
from relocator.history import parse_time_of_day, parse_weekdays
from tracker_gateway.fleet.planning.timetable import slot_at
from tracker_gateway.store.planning import plans, shifts
from tracker_gateway.store.planning.records import Post
from tracker_gateway.web.api.planning.plans import Count, Layout, PlanId
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Body, Id, Name, Page
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("plans")

TimeOfDay = Annotated[Name, Field(description="In the fleet's time zone, like 07:00.")]
Weekdays = Annotated[Name, Field(description="The days on which it starts, like mon-fri.")]


class _Staffing(Body):
    """One of these at most. With none, the planner places the vehicles that are on duty."""

    vehicles: Count | None = Field(None, description="The planner places this many.")
    plan: PlanId | None = Field(None, description="The posts of this stored plan.")
    layout: Layout | None = Field(None, description="These posts.")

    def posts(self, connection: Connection) -> list[Post] | None:
        if self.plan and self.layout:
            raise InputError("give a plan or a layout, not both")
        if self.plan:
            return plans.read_posts(connection, self.plan)
        return [site.as_post() for site in self.layout] if self.layout else None


class NewShift(_Staffing):
    name: Name
    starts: TimeOfDay
    weekdays: Weekdays = "mon-sun"
    publish: bool = Field(True, description="Put its plan in force; else that waits as a draft.")


class ShiftChange(_Staffing):
    """What is left out stays. Any of `vehicles`, `plan` and `layout` replaces all three."""

    name: Name | None = None
    starts: TimeOfDay | None = None
    weekdays: Weekdays | None = None
    publish: bool | None = None


class Shift(BaseModel):
    id: int
    name: str
    starts: str
    weekdays: str
    vehicles: int | None = Field(description="Null for those on duty.")
    posts: list[Post] | None = Field(description="Null if the planner chooses them.")
    publish: bool
    is_now: bool = Field(False, description="In the list: the shift whose hours these are.")

    @classmethod
    def of(cls, shift: shifts.Shift, is_now: bool = False) -> "Shift":
        return cls(**shift.as_json(), is_now=is_now)


@router.get("/shifts", **VIEWER)
def list_shifts(gateway: Gateway) -> Page[Shift]:
    """All of them. While there are none, plans are made at the times in the settings."""
    with gateway.engine.connect() as connection:
        stored = shifts.list_shifts(connection)
    slot = slot_at(gateway.settings, datetime.now(UTC), stored)
    now = slot.shift if slot else None
    return Page[Shift](items=[Shift.of(shift, shift is now) for shift in stored], next=None)


@router.post("/shifts", status_code=201, **DISPATCHER)
def add_shift(body: NewShift, caller: Caller, gateway: Gateway) -> Shift:
    """It takes effect when it next starts."""
    starts, days = parse_time_of_day(body.starts), parse_weekdays(body.weekdays)
    with gateway.engine.begin() as connection:
        posts = body.posts(connection)
        shift = shifts.Shift(body.name.strip(), starts, days, body.vehicles, posts, body.publish)
        return Shift.of(shifts.add_shift(connection, caller.actor, shift))


@router.patch("/shifts/{id}", **DISPATCHER)
def change_shift(id: Id, body: ShiftChange, caller: Caller, gateway: Gateway) -> Shift:
    with gateway.engine.begin() as connection:
        before = shifts.find_shift(connection, id)
        after = before.with_changes(body.name, body.starts, body.weekdays, body.publish)
        if body.model_fields_set & _Staffing.model_fields.keys():
            after = replace(after, vehicles=body.vehicles, posts=body.posts(connection))
        return Shift.of(shifts.change_shift(connection, caller.actor, before, after))


@router.delete("/shifts/{id}", status_code=204, **DISPATCHER)
def remove_shift(id: Id, caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        shifts.remove_shift(connection, caller.actor, shifts.find_shift(connection, id))
