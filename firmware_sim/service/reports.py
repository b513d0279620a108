"""What reaches a gateway from a simulated service, and when: calls, statuses, orders and fixes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from firmware_sim.device.faults import Coverage, Faults
from firmware_sim.service.ambulances import Fleet
from firmware_sim.service.dispatcher import Posting
from firmware_sim.service.responses import EmergencyCall, Response
from relocator.base.tracks import Track


class CallReport(NamedTuple):
    time: float
    call: EmergencyCall


class StatusReport(NamedTuple):
    time: float
    device: str
    status: str
    call: str


class FixesHeard(NamedTuple):
    """A tracker's newest fix, after any that it held while it was out of coverage."""

    time: float
    track: Track


DispatchReport = CallReport | StatusReport


def dispatch_reports(
    calls: Iterable[EmergencyCall], responses: Iterable[Response]
) -> list[DispatchReport]:
    """In time order, a call before its statuses."""
    reports: list[DispatchReport] = [CallReport(call.received, call) for call in calls]
    for response in responses:
        for time, status in response.statuses():
            reports.append(StatusReport(time, response.device, status, response.call.id))
    return sorted(reports, key=lambda report: report.time)


def timeline(
    fleet: Fleet, faults: Faults | None = None
) -> list[DispatchReport | Posting | FixesHeard]:
    """A whole history in the order in which a gateway would hear of it, with `faults.gaps`."""
    events = [
        *fleet.postings,
        *dispatch_reports((response.call for response in fleet.responses), fleet.responses),
        *(heard for track in fleet.tracks for heard in _heard(track, faults or Faults())),
    ]
    return sorted(events, key=lambda event: event.time)


def _heard(track: Track, faults: Faults) -> Iterator[FixesHeard]:
    covered = np.fromiter(map(Coverage(faults, track.device).at, track.time.tolist()), bool)
    track = track[:]
    track.buffered = ~covered
    first = 0
    for last in np.flatnonzero(covered).tolist():
        yield FixesHeard(float(track.time[last]), track[first : last + 1])
        first = last + 1
