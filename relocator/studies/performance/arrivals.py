"""Each call's first arrival on scene, and how long each stage of that response took."""

from dataclasses import dataclass

import numpy as np

from relocator.base.dispatch_log import DispatchLog, Responses, Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.studies.performance.groups import Groups, by_text
from relocator.studies.performance.standards import Clock

STAGES = {
    "call_handling": "Call handling",
    "turnout": "Turnout",
    "drive": "Drive",
    "scene": "On scene",
    "transport": "Transport",
    "hospital": "At hospital",
}


@dataclass(frozen=True)
class Arrivals:
    """A row for each call. Its response is the first on scene, or else the first sent."""

    log: DispatchLog
    response: Ints  # the row in the log's responses; -1 if nobody was sent
    vehicles: Groups  # of the responses
    clock_start: Floats
    response_s: Floats  # NaN unless the call was reached, at a known time after the clock's start

    def of(self, column: Floats) -> Floats:
        """A column of the responses, for each call."""
        return np.append(column, np.nan)[self.response]

    @property
    def vehicle(self) -> Texts:
        return np.append(self.log.responses.vehicle, "")[self.response]

    def stages(self) -> dict[str, Floats]:
        """Seconds, by the keys of `STAGES`; NaN where either end is unknown."""
        responses = self.log.responses
        dispatched, en_route = self.of(responses.dispatched), self.of(responses.en_route)
        on_scene, left = self.of(responses.on_scene), self.of(responses.left_scene)
        at_hospital, clear = self.of(responses.at_hospital), self.of(responses.clear)
        stayed = np.isnan(left) & np.isnan(at_hospital)  # nobody was taken away
        spans = {
            "call_handling": dispatched - self.log.calls.received,
            "turnout": en_route - dispatched,
            "drive": on_scene - en_route,
            "scene": np.where(stayed, clear, left) - on_scene,
            "transport": at_hospital - left,
            "hospital": clear - at_hospital,
        }
        return {name: np.where(span >= 0, span, np.nan) for name, span in spans.items()}

    def waited_for_vehicle(self) -> Bools:
        """Whether the vehicle that came was on another call when the clock started."""
        return self.of(_busy_until(self.log.responses, self.vehicles.member)) > self.clock_start


def find_arrivals(log: DispatchLog, clock: Clock) -> Arrivals:
    calls, responses = log.calls, log.responses
    # An arrival before the call is a wrong time, and must not hide a later, true one.
    is_possible = responses.on_scene >= calls.received[responses.call]
    on_scene = np.where(is_possible, responses.on_scene, np.nan)
    first_sent = _least(responses.dispatched, responses.call, len(calls))
    first_there = _least(on_scene, responses.call, len(calls))

    response = np.full(len(calls), -1)
    vehicles = by_text(responses.vehicle)
    # The last row written wins, so a tie goes to the first name, whatever the log's order.
    order = np.argsort(-vehicles.member, kind="stable")
    for is_better in (
        np.ones(len(responses), bool),
        responses.dispatched == first_sent[responses.call],
        on_scene == first_there[responses.call],
    ):
        rows = order[is_better[order]]
        response[responses.call[rows]] = rows
    start = calls.received if clock == "received" else first_sent
    seconds = np.round(first_there - start, 3)  # so that a time exactly at the standard is exact
    return Arrivals(log, response, vehicles, start, np.where(seconds >= 0, seconds, np.nan))


def _least(times: Floats, call: Ints, calls: int) -> Floats:
    least = np.full(calls, np.nan)
    np.fmin.at(least, call, times)
    return least


def _busy_until(responses: Responses, ranks: Ints) -> Floats:
    """For each response, when its vehicle cleared the call before."""
    order = np.lexsort((responses.dispatched, ranks))
    before, after = order[:-1], order[1:]
    follows = (ranks[before] == ranks[after]) & (responses.vehicle[after] != "")
    until = np.full(len(responses), np.nan)
    until[after[follows]] = responses.clear[before[follows]]
    return until
