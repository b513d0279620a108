"""The one way into `positions`, for live fixes, the spool, imports and released quarantine."""

from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from itertools import accumulate, chain
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from relocator.base.attributes import merge_attributes
from relocator.base.fixes import OPTIONAL_FIELDS
from relocator.base.geo import Floats
from relocator.base.units import parse_time_zone, to_datetime
from tracker_gateway.ingest import screening
from tracker_gateway.records import Event, Fix
from tracker_gateway.store.server import timescale
from tracker_gateway.store.tracking import fixes as fix_store
from tracker_gateway.store.tracking.devices import Device
from tracker_gateway.store.tracking.events import add_events
from tracker_gateway.store.tracking.fixes import SAME_PLACE_DEGREES
from tracker_gateway.store.tracking.quarantine import REFUSED, hold
from tracker_gateway.store.tracking.rows import Rows, as_fix, rows_of_fixes

# One frame's contents: device, protocol, Unix time of arrival, fixes, events. The protocol is None
# if the frame is no sign of life, like a retained MQTT message. A plain tuple, for speed.
Report = tuple[str, str | None, float, Sequence[Fix], Sequence[Event]]

_LONG_AGO_S = timescale.WIDE_CHUNK_S + timescale.CHUNK_S  # so a wide chunk never reaches today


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
        self.oldest_age_s = max(self.oldest_age_s, other.oldest_age_s)


def store_reports(
    connection: Connection, reports: Sequence[Report], devices: Mapping[str, Device]
) -> Outcome:
    """Store what trackers sent, with their clocks corrected."""
    identifiers, _, arrivals, fixes, events = zip(*reports, strict=True)
    senders = [devices[identifier] for identifier in identifiers]
    if any(events):
        _store_events(connection, senders, arrivals, events)
    if not any(fixes):
        return Outcome()
    rows, received_at = _rows(senders, arrivals, fixes)
    sent_times = rows["time"].copy()
    _correct_zones(rows["time"], senders, fixes)
    rows["time"], rows["rolled_over"] = screening.undo_rollover(rows["time"], received_at)
    return store_rows(connection, rows, sent_times, received_at, from_trackers=True)


def set_aside_fixes(
    connection: Connection, reports: Sequence[Report], devices: Mapping[str, Device]
) -> Outcome:
    """Put the reports' fixes in quarantine, because `positions` refuses them."""
    identifiers, _, arrivals, fixes, _ = zip(*reports, strict=True)
    rows, received_at = _rows([devices[identifier] for identifier in identifiers], arrivals, fixes)
    screening.screen(rows, received_at)  # for the values that no column can hold
    hold(connection, rows, [REFUSED] * len(rows), received_at)
    return Outcome(quarantined=Counter({REFUSED: len(rows)}))


def store_rows(
    connection: Connection,
    rows: Rows,
    sent_times: Floats,
    received_at: Floats,
    *,
    from_trackers: bool = False,
    replace: bool = False,
) -> Outcome:
    """Screen the rows, store the good ones, and quarantine the rest as they were sent.

    With `replace`, a good row overwrites the stored fix of its device and time.
    """
    outcome = Outcome()

    def quarantine(held: Rows, sent: NDArray[np.intp], reasons: list[str]) -> None:
        held["time"] = sent_times[sent]
        hold(connection, held, reasons, received_at[sent])
        outcome.quarantined.update(reasons)

    verdicts = screening.screen(rows, received_at, from_trackers=from_trackers)
    bad, good = np.flatnonzero(verdicts), np.flatnonzero(verdicts == 0)
    if len(bad):
        quarantine(rows[bad], bad, [screening.REASONS[each] for each in verdicts[bad].tolist()])
    if len(good):
        kept = rows[good] if len(bad) else rows
        # As the database will round them: times that are one to it must be one to us.
        kept["time"] = np.rint(kept["time"] * 1e6) / 1e6
        outcome.oldest_age_s = float((received_at[good] - kept["time"]).max())
        if outcome.oldest_age_s > _LONG_AGO_S:
            _make_old_chunks(connection, kept["time"], received_at[good])
        outcome.stored, clashes = fix_store.insert_new(connection, kept)
        if replace:
            _, firsts = np.unique(kept["device_id"] + 1j * kept["time"], return_index=True)
            fix_store.replace(connection, kept[firsts])
        elif losers := _settle_clashes(connection, kept, clashes):
            numbers = list(losers)
            held = rows_of_fixes(losers.values(), kept["device_id"][numbers])
            quarantine(held, good[numbers], ["conflict"] * len(held))
    outcome.repeated = len(rows) - outcome.stored - outcome.quarantined.total()
    return outcome


def _rows(
    senders: Sequence[Device], arrivals: Sequence[float], fixes: Sequence[Sequence[Fix]]
) -> tuple[Rows, Floats]:
    """The fixes of all the reports, and when each arrived."""
    counts = np.fromiter(map(len, fixes), np.int64, len(fixes))
    device_ids = np.repeat([device.id for device in senders], counts)
    return rows_of_fixes(chain.from_iterable(fixes), device_ids), np.repeat(arrivals, counts)


def _correct_zones(times: Floats, senders: Sequence[Device], groups: Sequence[Sized]) -> None:
    """`times` has a run for each sender, as long as its group."""
    if any(map(attrgetter("time_zone"), senders)):
        for device, group, end in zip(senders, groups, accumulate(map(len, groups)), strict=True):
            if device.time_zone:
                own = slice(end - len(group), end)
                times[own] = screening.from_local_time(
                    times[own], parse_time_zone(device.time_zone)
                )


def _make_old_chunks(connection: Connection, times: Floats, received_at: Floats) -> None:
    old = times[received_at - times > _LONG_AGO_S]
    weeks = np.unique(old // timescale.CHUNK_S) * timescale.CHUNK_S
    timescale.make_wide_chunks(connection, map(to_datetime, weeks.tolist()))


def _settle_clashes(
    connection: Connection, rows: Rows, clashes: Sequence[tuple[int, Fix]]
) -> dict[int, Fix]:
    """Store the better of each row and the fix that it clashes with. Returns the losers by row."""
    improved: dict[tuple[int, float], Fix] = {}
    losers = {}
    for number, kept in clashes:
        device_id, new = int(rows[number]["device_id"]), as_fix(rows[number])
        kept = improved.get((device_id, new.time), kept)
        best, loser = reconcile(kept, new)
        if best != kept:
            improved[device_id, new.time] = best
        if loser is not None:
            losers[number] = loser
    if improved:
        owners = [device for device, _ in improved]
        fix_store.replace(connection, rows_of_fixes(improved.values(), owners))
    return losers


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


def _store_events(
    connection: Connection,
    senders: Sequence[Device],
    arrivals: Sequence[float],
    events: Sequence[Sequence[Event]],
) -> None:
    """Each at its time, corrected as a fix's would be; or at its arrival, if that is wrong."""
    counts, every = list(map(len, events)), list(chain.from_iterable(events))
    received_at = np.repeat(arrivals, counts)
    times = np.array([event.time for event in every], np.float64)
    _correct_zones(times, senders, events)
    times, _ = screening.undo_rollover(times, received_at)
    device_ids = np.repeat([device.id for device in senders], counts).tolist()
    add_events(
        connection,
        (
            (device_id, time if screening.is_plausible(time, arrival) else arrival, *event[1:])
            for device_id, time, arrival, event in zip(
                device_ids, times.tolist(), received_at.tolist(), every, strict=True
            )
        ),
    )
