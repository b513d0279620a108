"""Adding, changing and removing named places, each with its entry in the audit log."""

from dataclasses import asdict, replace
from typing import TypedDict, Unpack

from sqlalchemy import Connection

from relocator.history import Place, PlaceKind
from tracker_gateway.errors import NotFoundError
from tracker_gateway.store.access import audit
from tracker_gateway.store.history import places


class PlaceChange(TypedDict, total=False):
    name: str
    kind: PlaceKind
    lat: float
    lon: float
    radius_m: float


def set_place(connection: Connection, actor: str, place: Place, *, may_exist: bool) -> Place:
    """Add the place, or if it `may_exist`, replace the one of its name."""
    before = places.lock_place(connection, place.name) if may_exist else None
    place = replace(place, name=before.name if before else place.name.strip())
    places.add_place(connection, place, may_exist)
    if before:
        audit.record_change(
            connection, actor, "place.change", place.name, asdict(before), asdict(place)
        )
    else:
        audit.record(connection, actor, "place.set", place.name, **_area(place))
    return place


def change_place(
    connection: Connection, actor: str, name: str, /, **changes: Unpack[PlaceChange]
) -> Place:
    """Change only what is given, which may be the name."""
    before = _lock(connection, name)
    if "name" in changes:
        changes["name"] = changes["name"].strip()
    after = replace(before, **changes)
    if after.name == before.name:
        places.add_place(connection, after, replace=True)
    else:
        places.add_place(connection, after)
        places.remove_place(connection, before.name)
        places.rename_in_watches(connection, before.name, after.name)
    audit.record_change(
        connection, actor, "place.change", before.name, asdict(before), asdict(after)
    )
    return after


def remove_place(connection: Connection, actor: str, name: str) -> None:
    place = _lock(connection, name)
    places.remove_place(connection, place.name)
    audit.record(connection, actor, "place.remove", place.name, **_area(place))


def _lock(connection: Connection, name: str) -> Place:
    if (place := places.lock_place(connection, name)) is None:
        raise NotFoundError(f"there is no place {name!r}")
    return place


def _area(place: Place) -> dict[str, object]:
    return {name: value for name, value in asdict(place).items() if name != "name"}
