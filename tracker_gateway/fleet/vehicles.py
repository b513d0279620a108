"""Adds, changes and retires vehicles, and moves trackers between them.

The commands and the API share these, so both keep the same rules and the same audit log.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from relocator.base.errors import InputError
from relocator.base.units import format_time
from tracker_gateway.errors import ConflictError
from tracker_gateway.store.access import accounts, audit
from tracker_gateway.store.calls.statuses import forget_present_status, has_responses
from tracker_gateway.store.dispatch import orders
from tracker_gateway.store.dispatch.corrections import set_correction
from tracker_gateway.store.history import changes, segments
from tracker_gateway.store.history.places import end_wait
from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.server.notifications import notify
from tracker_gateway.store.tracking import devices, vehicles
from tracker_gateway.store.tracking.positions import first_fix_time
from tracker_gateway.store.tracking.vehicles import Fitting, FleetEntry, clean_label

_CLOCKS_DIFFER = timedelta(minutes=5)


class VehicleChange(NamedTuple):
    """None leaves a field as it is. An empty name or type clears it."""

    call_sign: str | None = None
    name: str | None = None
    type: str | None = None
    on_duty: bool | None = None
    retired: bool | None = None

    def columns(self) -> dict[str, str | bool | None]:
        given = {name: value for name, value in self._asdict().items() if value is not None}
        for name in given.keys() & {"call_sign", "name", "type"}:
            is_cleared = given[name] == "" and name != "call_sign"
            what = f"a vehicle's {name.replace('_', ' ')}"
            given[name] = None if is_cleared else clean_label(given[name], what)
        return given


def add_vehicle(
    connection: Connection, actor: str, new: VehicleChange, device: str | None = None
) -> FleetEntry:
    """A tracker that so far had a vehicle of its own brings that vehicle's history with it."""
    columns = new.columns()
    call_sign = str(columns.pop("call_sign"))
    if device is None:
        vehicle_id = vehicles.insert_vehicle(connection, call_sign, **columns)
    else:
        lock(connection, "orders")
        namesake = vehicles.look_up_vehicle(connection, call_sign)
        tracker = _admit(connection, device)
        holder = vehicles.holder_of(connection, tracker.id)
        if namesake and not (namesake.implicit and namesake == holder):
            raise ConflictError(f"there is a vehicle {call_sign!r} already")
        if holder is None:
            vehicle_id = vehicles.insert_vehicle(connection, call_sign, **columns)
            _fit(connection, vehicle_id, tracker, orders.clock(connection))
        elif holder.implicit:
            vehicle_id = holder.id
            columns |= {"call_sign": call_sign, "implicit": False, "retired": False}
            vehicles.update_vehicle(connection, vehicle_id, **columns)
        else:
            raise ConflictError(
                f"the tracker {tracker.identifier!r} is in {holder.call_sign!r}; "
                "add the vehicle without it, and then fit it"
            )
    entry = vehicles.read_entry(connection, vehicle_id)
    known = {name: getattr(entry, name) for name in ("name", "type", "device")}
    audit.record(
        connection, actor, "vehicle.add", call_sign, **{k: v for k, v in known.items() if v}
    )
    return entry


def change_vehicle(
    connection: Connection, actor: str, call_sign: str, change: VehicleChange
) -> FleetEntry:
    columns = change.columns()
    lock(connection, "orders")
    before = vehicles.find_vehicle(connection, call_sign)
    new_sign = str(columns.get("call_sign", before.call_sign))
    if new_sign != before.call_sign and vehicles.look_up_vehicle(connection, new_sign):
        raise ConflictError(f"there is a vehicle {new_sign!r} already")
    implicit = before.implicit and new_sign == before.call_sign
    vehicles.update_vehicle(connection, before.id, implicit=implicit, **columns)
    if change.retired:
        stand_down(connection, before.id)
    old = before._asdict()
    audit.record_change(connection, actor, "vehicle.change", before.call_sign, old, columns)
    return vehicles.read_entry(connection, before.id)


def follow_tracker(connection: Connection, device_id: int) -> None:
    """Call this after retiring a tracker, which retires a vehicle that was only its own."""
    if (holder := vehicles.holder_of(connection, device_id)) and holder.retired:
        stand_down(connection, holder.id)


def stand_down(connection: Connection, vehicle_id: int) -> None:
    """End all that would be wrong if a retired vehicle were brought back one day."""
    now = orders.clock(connection)
    orders.supersede(connection, now, [vehicle_id])
    end_wait(connection, vehicle_id, now)
    accounts.delete_credentials(connection, vehicle_id=vehicle_id)
    set_correction(connection, vehicle_id, None)
    forget_present_status(connection, vehicle_id)
    notify(connection, orders.CHANNEL)


def fit_tracker(
    connection: Connection, actor: str, call_sign: str, device: str, since: datetime | None = None
) -> Fitting:
    """From `since` on, by default now, the tracker's fixes are this vehicle's.

    That ends the fitting of the vehicle's last tracker, and that of this tracker elsewhere.
    """
    lock(connection, "orders")
    now, vehicle = orders.clock(connection), vehicles.find_vehicle(connection, call_sign)
    if since is not None and since > now + _CLOCKS_DIFFER:
        raise InputError("a fitting can't begin in the future; record it once the tracker is in")
    if vehicle.retired:
        if not (vehicle.device and devices.find_device(connection, vehicle.device).retired):
            raise ConflictError(f"{vehicle.call_sign!r} is retired; bring it back first")
        vehicles.update_vehicle(connection, vehicle.id, retired=False)  # it went with its tracker
    tracker = _admit(connection, device)
    _fit(connection, vehicle.id, tracker, min(since or now, now))
    fitting = vehicles.read_fittings(connection, vehicle_ids=[vehicle.id])[-1]
    detail = {"device": fitting.device, "since": fitting.since, "was": {"device": vehicle.device}}
    audit.record(connection, actor, "vehicle.fit", vehicle.call_sign, **detail)
    return fitting


def _admit(connection: Connection, identifier: str) -> devices.Device:
    (tracker,) = devices.register(connection, [identifier.strip()]).values()
    if tracker.retired:
        raise ConflictError(f"the tracker {tracker.identifier!r} is retired; approve it first")
    return tracker


def _fit(connection: Connection, vehicle_id: int, tracker: devices.Device, since: datetime) -> None:
    others = {
        *vehicles.read_fittings(connection, vehicle_ids=[vehicle_id]),
        *vehicles.read_fittings(connection, device_ids=[tracker.id]),
    }
    pair = vehicle_id, tracker.id, None
    same = next((f for f in others if (f.vehicle_id, f.device_id, f.until) == pair), None)
    if same and (same.since is None or same.since <= since):
        return
    others.discard(same)
    # To give the present fitting an earlier start is to correct it, and those that it ended.
    ending = [each for each in others if each.until in (None, same and same.since)]
    for other in sorted(others):
        begins_later = other.since is not None and other.since >= since
        if begins_later or (other not in ending and other.until and other.until > since):
            raise ConflictError(f"that would overlap another fitting: {_described(other)}")

    segments.lock_vehicles(connection, [vehicle_id, *(f.vehicle_id for f in ending)], wait=True)
    if same:
        vehicles.delete_fitting(connection, same.id)
    for other in ending:
        vehicles.end_fitting(connection, other.id, since)
        _take_fixes_away(connection, other, since)
    vehicles.begin_fitting(connection, vehicle_id, tracker.id, since)
    if first := first_fix_time(connection, tracker.id, since):
        changes.queue_change(connection, vehicle_id, tracker.id, first)
    name = vehicles.read_entry(connection, vehicle_id).name or tracker.name
    vehicles.update_vehicle(connection, vehicle_id, implicit=False, name=name)
    for other in ending:
        if other.vehicle_id != vehicle_id:
            _leave_without_tracker(connection, other, since)
    orders.send_again(connection, vehicle_id)
    notify(connection, orders.CHANNEL)


def _take_fixes_away(connection: Connection, fitting: Fitting, since: datetime) -> None:
    if first := first_fix_time(connection, fitting.device_id, since):
        gap = min(segments.forget(connection, fitting.vehicle_id, first) or first, first)
        changes.queue_change(connection, fitting.vehicle_id, fitting.device_id, gap)


def _leave_without_tracker(connection: Connection, fitting: Fitting, since: datetime) -> None:
    """A vehicle that was made for the tracker goes with it, and leaves only what is history."""
    if not vehicles.read_entry(connection, fitting.vehicle_id).implicit:
        vehicles.update_vehicle(connection, fitting.vehicle_id)
        return
    first = first_fix_time(connection, fitting.device_id, None)
    has_past = segments.has_any(connection, fitting.vehicle_id) or (first and first < since)
    if has_past or has_responses(connection, fitting.vehicle_id):
        vehicles.update_vehicle(connection, fitting.vehicle_id, retired=True)
        stand_down(connection, fitting.vehicle_id)
    else:
        vehicles.delete_vehicle(connection, fitting.vehicle_id)


def _described(fitting: Fitting) -> str:
    bounds = ("from", fitting.since), ("until", fitting.until)
    period = "".join(f" {word} {format_time(time)}" for word, time in bounds if time)
    return f"{fitting.device!r} in {fitting.vehicle!r}{period}"
