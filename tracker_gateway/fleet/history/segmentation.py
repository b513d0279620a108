"""Keeps the stored stops and trips in step with the stored fixes.

Stops and trips are a vehicle's, whichever trackers it held. A batch of devices is one transaction:
it locks their vehicles, redoes the earliest changed range of each, and deletes the changes that it
has accounted for. So a process may die at any point, and any number of them may work at once.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, Engine

from relocator.history import Patch, Redo, Stop, Trip
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history import changes, segments
from tracker_gateway.store.history.changes import Change

_FIXES_PER_BATCH = 500_000
_ONE_RANGE_S = 900.0  # changes this close are redone together


def catch_up(engine: Engine, settings: HistorySettings) -> None:
    """Account for every fix that was stored before this call, waiting for whoever else is at it."""
    with engine.begin() as connection:
        changes.adopt_rules(
            connection, settings.stop_radius, settings.min_stop, settings.max_accuracy
        )
        newest = changes.newest_change(connection)
    while True:
        with engine.begin() as connection:
            due = changes.changed_devices(connection, newest=newest)
            if not due:
                return
            segment_batch(connection, due, wait=True, newest=newest)


def segment_batch(
    connection: Connection, device_ids: Sequence[int], *, wait: bool, newest: int | None = None
) -> None:
    """Do a bounded part of the work of these devices. Unless `wait`, skip those in other hands."""
    changed = changes.changed_vehicles(connection, device_ids)
    locked = segments.lock_vehicles(connection, changed, wait=wait)
    queued = changes.read_changes(connection, device_ids, locked, newest)
    # Read after the changes: a change that new rules have queued is never done by the old ones.
    rules = changes.read_rules(connection)
    redos = {vehicle_id: Redo(rules, *_first_range(own)) for vehicle_id, own in queued.items()}
    patches = dict(_work_out(connection, redos))

    done: list[int] = []
    put_off = {}
    for vehicle_id, patch in patches.items():
        own, latest = queued[vehicle_id], redos[vehicle_id].latest
        done += [each.id for each in own if each.latest <= latest or each.latest < patch.done_until]
        if not patch.finished:
            put_off[vehicle_id] = Change(patch.done_until, max(patch.done_until, latest), own[0].id)
    changes.settle_changes(connection, done, put_off)
    old_stops = [stop for patch in patches.values() for stop in patch.old_stops]
    new_stops = [stop for patch in patches.values() for stop in patch.new_stops]
    segments.exchange(connection, Stop, old_stops, new_stops)
    old_trips = [trip for patch in patches.values() for trip in patch.old_trips]
    new_trips = [trip for patch in patches.values() for trip in patch.new_trips]
    segments.exchange(connection, Trip, old_trips, new_trips)
    marks = [(key, *each) for key, patch in patches.items() for each in patch.checkpoints.items()]
    segments.store_checkpoints(connection, marks)


def _first_range(queued: Sequence[Change]) -> tuple[float, float]:
    latest = queued[0].latest
    for change in queued:
        if change.earliest > latest + _ONE_RANGE_S:
            break
        latest = max(latest, change.latest)
    return queued[0].earliest, latest


def _work_out(connection: Connection, redos: dict[int, Redo]) -> Iterator[tuple[int, Patch]]:
    """Patches for at least one vehicle, and for as many more as the batch's size allows."""
    waiting = deque(redos)
    fixes_read, any_done = 0, False
    while waiting and not (any_done and fixes_read >= _FIXES_PER_BATCH):
        turn: dict[int, Redo] = {}
        room = _FIXES_PER_BATCH
        while waiting and (not turn or redos[waiting[0]].limit <= room):
            vehicle_id = waiting.popleft()
            turn[vehicle_id] = redos[vehicle_id]
            room -= redos[vehicle_id].limit
        for vehicle_id, count, patch in _attempt(connection, turn):
            fixes_read += count
            if patch is None:
                waiting.appendleft(vehicle_id)
            else:
                any_done = True
                yield vehicle_id, patch


def _attempt(
    connection: Connection, redos: dict[int, Redo]
) -> Iterator[tuple[int, int, Patch | None]]:
    """One attempt at each redo: its vehicle, the number of fixes read, and the result."""
    reaches = {vehicle_id: redo.reach for vehicle_id, redo in redos.items()}
    settled = segments.stops_settled_before(connection, reaches)
    origins = dict.fromkeys(redos, -math.inf) | {key: stop.start for key, stop in settled.items()}
    checkpoints = segments.checkpoints_after(connection, origins)
    for vehicle_id, redo in redos.items():
        redo.restart_in(settled.get(vehicle_id), checkpoints.get(vehicle_id))
    windows = [(vehicle_id, redo.since, redo.limit) for vehicle_id, redo in redos.items()]
    tracks = segments.read_windows(connection, windows)
    spans = [(vehicle_id, *redo.span(tracks[vehicle_id])) for vehicle_id, redo in redos.items()]
    stops = segments.read_starting(connection, Stop, spans)
    trips = segments.read_starting(connection, Trip, spans)
    for vehicle_id, redo in redos.items():
        track = tracks[vehicle_id]
        yield vehicle_id, len(track), redo.attempt(track, stops[vehicle_id], trips[vehicle_id])
