"""The one way into `positions`, for live fixes, the spool, imports and released quarantine."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from sqlalchemy import Connection

from relocator.base.attributes import merge_attributes
from relocator.base.fixes import OPTIONAL_FIELDS
from relocator.base.geo import Floats
from relocator.base.units import parse_time_zone
from tracker_gateway.ingest import screening
from tracker_gateway.records import Event, Fix
from tracker_gateway.store.tracking import fixes as fix_store
from tracker_gateway.store.tracking.devices import Device
from tracker_gateway.store.tracking.events import add_events
from tracker_gateway.store.tracking.fixes import SAME_PLACE_DEGREES
from tracker_gateway.store.tracking.quarantine import Held, hold
from tracker_gateway.store.tracking.rows import Rows, as_fix, rows_of_fixes

# One frame's contents: device, protocol, Unix time of arrival, fixes, events. The protocol is None
# if the frame is no sign of life, like a retained MQTT message. A plain tuple, for speed.
Report = tuple[str, str | None, float, Sequence[Fix], Sequence[Event]]


@dataclass
class Outcome:
    stored: int = 0
    repeated: int = 0
    quarantined: Counter[str] = field(default_factory=Counter)  # by reason
    oldest_age_s: float = 0

    def add(self, other: "Outcome") -> None:
        self.stored += other.stored
        self.repeated += other.repeated
        self.quarantined += other.quarantined


def store_reports(
    connection: Connection, reports: Sequence[Report], devices: Mapping[str, Device]
) -> Outcome:
    """Store what trackers sent, with their clocks corrected."""
    identifiers, _, arrivals, fixes, events = zip(*reports, strict=True)
    senders = [devices[identifier] for identifier in identifiers]
    if any(events):
        add_events(
            connection,
            (
                (device.id, _event_time(event, device, arrival), event.kind, event.detail)
                for device, arrival, happened in zip(senders, arrivals, events, strict=True)
                for event in happened
            ),
        )
    counts = np.fromiter(map(len, fixes), np.int64, len(fixes))
    if not counts.any():
        return Outcome()
    device_ids = np.repeat([device.id for device in senders], counts)
    rows = rows_of_fixes(chain.from_iterable(fixes), device_ids)
    received_at = np.repeat(arrivals, counts)
    sent_times = rows["time"].copy()
    times = rows["time"]
    for device, end, count in zip(senders, counts.cumsum().tolist(), counts.tolist(), strict=True):
        if device.time_zone:
            own = slice(end - count, end)
            times[own] = screening.from_local_time(times[own], parse_time_zone(device.time_zone))
    rows["time"], rows["rolled_over"] = screening.undo_rollover(times, received_at)
    return store_rows(connection, rows, sent_times, received_at)


def store_rows(
    connection: Connection, rows: Rows, sent_times: Floats, received_at: Floats
) -> Outcome:
    """Screen the rows, store the good ones, and quarantine the rest as they were sent."""

    def as_sent(index: int, reason: str) -> Held:
        fix = as_fix(rows[index])._replace(time=float(sent_times[index]))
        return Held(int(rows[index]["device_id"]), fix, reason, float(received_at[index]))

    verdicts = screening.screen(rows, received_at)
    bad = np.flatnonzero(verdicts).tolist()
    held = [as_sent(index, screening.REASONS[verdicts[index]]) for index in bad]
    good = np.flatnonzero(verdicts == 0)
    outcome = Outcome()
    if len(good):
        outcome.stored, clashes = fix_store.insert_new(connection, rows[good] if held else rows)
        outcome.oldest_age_s = float((received_at - rows["time"])[good].max())
        improved: dict[tuple[int, float], Fix] = {}
        for number, kept in clashes:
            index = int(good[number])
            device_id, new = int(rows[index]["device_id"]), as_fix(rows[index])
            kept = improved.get((device_id, new.time), kept)
            best, loser = reconcile(kept, new)
            if best != kept:
                improved[device_id, new.time] = best
            if loser is not None:
                sent = as_sent(index, "conflict")
                held.append(sent._replace(fix=loser._replace(time=sent.fix.time)))
        if improved:
            owners = [device for device, _ in improved]
            fix_store.replace(connection, rows_of_fixes(improved.values(), owners))
    hold(connection, held)
    outcome.quarantined.update(entry.reason for entry in held)
    outcome.repeated = len(rows) - outcome.stored - len(held)
    return outcome


def reconcile(kept: Fix, new: Fix) -> tuple[Fix, Fix | None]:
    """Of two fixes for one device and time: the one to store, and any to quarantine."""
    winner, other = (new, kept) if new.valid and not kept.valid else (kept, new)
    if max(abs(kept.lat - new.lat), abs(kept.lon - new.lon)) > SAME_PLACE_DEGREES:
        return winner, other
    missing = {
        name: getattr(other, name) for name in OPTIONAL_FIELDS if getattr(winner, name) is None
    }
    missing["attributes"] = merge_attributes(winner.attributes, other.attributes)
    return winner._replace(**missing), None


def _event_time(event: Event, device: Device, arrival: float) -> float:
    """The event's time corrected as a fix's would be; its arrival, if that cannot be right."""
    if event.time is None:
        return arrival
    times = np.array([event.time], np.float64)
    if device.time_zone:
        times = screening.from_local_time(times, parse_time_zone(device.time_zone))
    time = float(screening.undo_rollover(times, np.array(arrival))[0][0])
    return time if screening.is_plausible(time, arrival) else arrival
