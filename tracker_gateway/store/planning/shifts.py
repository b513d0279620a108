"""The service's shifts. Each lasts from its start until the next one starts."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time
from typing import Any

from sqlalchemy import Connection, RowMapping, delete, func, insert, select, update

from relocator.base.errors import InputError
from relocator.history import (
    ALL_WEEKDAYS,
    format_weekdays,
    parse_time_of_day,
    parse_weekdays,
)
from tracker_gateway.errors import ConflictError, NotFoundError
from tracker_gateway.store.access import audit
from tracker_gateway.store.planning.records import Post
from tracker_gateway.store.planning.tables import shifts
from tracker_gateway.store.server.locks import lock

MOST_SHIFTS = 200
LONGEST_NAME = 100


@dataclass(frozen=True)
class Shift:
    """With `posts`, those are its plan. Without, the planner places `vehicles`, or those on duty.

    `publish` puts its plan in force as it starts; otherwise the plan waits as a draft.
    """

    name: str
    starts: time
    weekdays: frozenset[int] = ALL_WEEKDAYS
    vehicles: int | None = None
    posts: list[Post] | None = None
    publish: bool = True
    id: int = 0
    changed_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def fleet_size(self) -> int | None:
        return sum(post.vehicles for post in self.posts) if self.posts else self.vehicles

    def with_changes(
        self, name: str | None, starts: str | None, weekdays: str | None, publish: bool | None
    ) -> "Shift":
        """As a user writes them. None leaves a field as it is."""
        return replace(
            self,
            name=self.name if name is None else name.strip(),
            starts=self.starts if starts is None else parse_time_of_day(starts),
            weekdays=self.weekdays if weekdays is None else parse_weekdays(weekdays),
            publish=self.publish if publish is None else publish,
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "name": self.name,
            "starts": self.starts.isoformat("auto" if self.starts.second else "minutes"),
            "weekdays": format_weekdays(self.weekdays),
            "vehicles": self.fleet_size,
            "posts": self.posts and [post.model_dump() for post in self.posts],
            "publish": self.publish,
        }


def list_shifts(connection: Connection) -> list[Shift]:
    rows = connection.execute(select(shifts).order_by(shifts.c.weekdays[1], shifts.c.starts))
    return [_as_shift(row) for row in rows.mappings()]


def find_shift(connection: Connection, name_or_id: str | int) -> Shift:
    """Holds off other changes to the shifts until the transaction ends."""
    lock(connection, "shifts")
    for shift in list_shifts(connection):
        if name_or_id in (shift.name, shift.id):
            return shift
    raise NotFoundError(f"there is no shift {name_or_id!r}")


def add_shift(connection: Connection, actor: str, shift: Shift) -> Shift:
    _check(connection, shift)
    row = connection.execute(insert(shifts).values(_values(shift)).returning(shifts))
    audit.record(connection, actor, "shift.add", shift.name, **_in_words(shift))
    return _as_shift(row.mappings().one())


def change_shift(connection: Connection, actor: str, before: Shift, after: Shift) -> Shift:
    _check(connection, after)
    values = _values(after)
    if (after.starts, after.weekdays) != (before.starts, before.weekdays):
        values["changed_at"] = func.now()
    statement = update(shifts).where(shifts.c.id == before.id).values(values).returning(shifts)
    row = connection.execute(statement).mappings().one()
    audit.record_change(
        connection, actor, "shift.change", before.name, _in_words(before), _in_words(after)
    )
    return _as_shift(row)


def remove_shift(connection: Connection, actor: str, shift: Shift) -> None:
    connection.execute(delete(shifts).where(shifts.c.id == shift.id))
    audit.record(connection, actor, "shift.remove", shift.name)


def _check(connection: Connection, shift: Shift) -> None:
    if not (0 < len(shift.name.strip()) <= LONGEST_NAME and shift.name.isprintable()):
        raise InputError(f"a shift's name is 1 to {LONGEST_NAME} printable characters")
    if shift.posts and shift.vehicles is not None:
        raise InputError("a shift's own posts say how many vehicles it has; give no number")
    lock(connection, "shifts")
    others = [other for other in list_shifts(connection) if other.id != shift.id]
    if len(others) >= MOST_SHIFTS:
        raise ConflictError(f"there may be at most {MOST_SHIFTS} shifts")
    for other in others:
        if other.name.casefold() == shift.name.casefold():
            raise ConflictError(f"there is a shift called {other.name!r} already")
        if other.starts == shift.starts and (days := other.weekdays & shift.weekdays):
            raise ConflictError(
                f"the shift {other.name!r} starts at {other.starts:%H:%M} on "
                f"{format_weekdays(days)} already; change that one first"
            )


def _values(shift: Shift) -> dict[str, object]:
    return {
        "name": shift.name,
        "starts": shift.starts,
        "weekdays": sorted(shift.weekdays),
        "vehicles": shift.vehicles,
        "posts": shift.posts and [post.model_dump() for post in shift.posts],
        "publish": shift.publish,
    }


def _in_words(shift: Shift) -> dict[str, object]:
    """For the audit log, which holds no coordinates."""
    fields = {name: value for name, value in shift.as_json().items() if name != "id"}
    names = shift.posts and ", ".join(post.place or "unnamed" for post in shift.posts)
    return fields | {"posts": names}


def _as_shift(row: RowMapping) -> Shift:
    posts = row["posts"] and [Post.model_validate(post) for post in row["posts"]]
    return Shift(**{**row, "weekdays": frozenset(row["weekdays"]), "posts": posts})
