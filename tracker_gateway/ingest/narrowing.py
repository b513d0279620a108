"""When the database refuses a batch for good, finds the rows to blame and stores the rest."""

from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial

import structlog
from sqlalchemy import Connection

from tracker_gateway.ingest.storing import Outcome, Report, set_aside_fixes, store_reports
from tracker_gateway.logs import Throttle
from tracker_gateway.store.server.database import cause, is_refusal
from tracker_gateway.store.tracking.devices import Device

# A device with more bad rows than this finds has the rest set aside in lumps, to spare the others.
_MOST_REFUSALS_A_DEVICE = 200

log = structlog.get_logger()
_complaints = Throttle(period_s=60)


def store_or_set_aside(
    connection: Connection,
    reports: Sequence[Report],
    devices: Mapping[str, Device],
    begin: Callable[[], AbstractContextManager[object]],
    prepare: Callable[[Sequence[Report]], Sequence[Report]] = lambda piece: piece,
) -> tuple[Outcome, list[Report]]:
    """Store all that the database takes, and put the fixes that it refuses in quarantine.

    Each attempt is a transaction of `begin`'s, on what `prepare` leaves of the piece. Also returns
    what has no place even in quarantine: refused events, and fixes of a refused device.
    """

    def attempt(store: Callable[..., Outcome], piece: Sequence[Report]) -> Outcome:
        piece = prepare(piece)
        with begin():
            return store(connection, piece, devices) if piece else Outcome()

    outcome, refused = _narrow(reports, partial(attempt, store_reports))
    fixes: list[Report] = [(*report[:4], ()) for report in refused if report[3]]
    events: list[Report] = [(*report[:3], (), report[4]) for report in refused if report[4]]
    set_aside, homeless = _narrow(fixes, partial(attempt, set_aside_fixes))
    outcome.add(set_aside)
    return outcome, events + homeless


def _narrow(
    reports: Sequence[Report], attempt: Callable[[Sequence[Report]], Outcome]
) -> tuple[Outcome, list[Report]]:
    """Halve whatever `attempt` fails on: by device, then by report, then by row.

    `attempt` must store all that it is given, or nothing. Also returns what was not stored.
    """
    total, refused = Outcome(), list[Report]()
    refusals: Counter[str] = Counter()
    pieces = deque([reports] if reports else [])
    while pieces:
        piece = pieces.popleft()
        try:
            total.add(attempt(piece))
        except Exception as error:
            if not is_refusal(error):
                raise
            devices = sorted({report[0] for report in piece})
            if len(devices) > 1:  # ahead of any one device's rows
                first = set(devices[: len(devices) // 2])
                pieces.appendleft([report for report in piece if report[0] not in first])
                pieces.appendleft([report for report in piece if report[0] in first])
                continue
            refusals.update(devices)
            if refusals[devices[0]] <= _MOST_REFUSALS_A_DEVICE and (halves := halve(piece)):
                pieces += halves
                continue
            refused += piece
            if _complaints.allows(devices[0], type(error).__name__):
                log.error("the database refuses rows", device=devices[0], cause=cause(error))
    return total, refused


def halve(reports: Sequence[Report]) -> list[Sequence[Report]]:
    """Two halves in their order; or none, of a single fix or event."""
    if middle := len(reports) // 2:
        return [reports[:middle], reports[middle:]]
    device, protocol, arrival, fixes, events = reports[0]
    if fixes and events:
        return [[(device, protocol, arrival, (), events)], [(device, None, arrival, fixes, ())]]
    if middle := (len(fixes) + len(events)) // 2:
        first = device, protocol, arrival, fixes[:middle], events[:middle]
        return [[first], [(device, None, arrival, fixes[middle:], events[middle:])]]
    return []
