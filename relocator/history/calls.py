"""The calls that a fleet answered: as a dispatch system reported them, or as its stops show."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from relocator.base.dispatch_log import DispatchLog, Responses, Texts
from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.spelling import named
from relocator.base.units import LatLon
from relocator.history.kinds import Surroundings, classify
from relocator.history.records import LONGEST_CALL_S, Stop, StopKind
from relocator.history.scan import metres_between

DemandSource = Literal["calls", "stops"]

# What a call is taken to last where a log times none of them.
ASSUMED_ON_SCENE_S = 1200.0
ASSUMED_BUSY_S = 2700.0

_SCENE_M = 100.0  # vehicles this close at one time are at one call
_LONGEST_DRIVE_S = 3600.0  # more than this between two stops is lost data, not work
_LONGEST_RESPONSE_S = 12 * 3600.0  # a longer one was left open by mistake


class NoDemandError(InputError):
    """There are no calls to plan for."""


@dataclass(frozen=True, eq=False)
class CallHistory:
    """Calls, and the work that they made. Times are Unix seconds."""

    source: DemandSource
    # By call, in time order
    time: Floats  # when it was received; from stops, when the first vehicle arrived
    lat: Floats
    lon: Floats
    priority: Texts
    on_scene_s: Floats  # from the first arrival to the last departure
    # By spell of work of one vehicle
    busy_time: Floats
    busy_s: Floats
    # The time that the record covers
    start: float
    end: float
    garage: LatLon | None = None


def reported_calls(log: DispatchLog, garage: LatLon | None = None) -> CallHistory:
    """The calls of a log. One whose times are missing is taken to last the mean of the others."""
    log = log.only(np.isfinite(log.calls.received + log.calls.lat + log.calls.lon))
    calls, responses = log.calls, log.responses
    if not len(calls):
        raise NoDemandError("no calls were reported in the period")
    if len(responses):
        busy_time = calls.received[responses.call]
        left = np.where(np.isnan(responses.dispatched), busy_time, responses.dispatched)
        busy_s = _gaps_filled(responses.clear - left, ASSUMED_BUSY_S)
    else:
        busy_time, busy_s = calls.received, np.full(len(calls), ASSUMED_BUSY_S)
    on_scene_s = _gaps_filled(_on_scene_seconds(responses, len(calls)), ASSUMED_ON_SCENE_S)
    order = np.argsort(calls.received, kind="stable")
    return CallHistory(
        "calls",
        calls.received[order],
        calls.lat[order],
        calls.lon[order],
        calls.priority[order],
        on_scene_s[order],
        busy_time,
        busy_s,
        start=float(calls.received.min()),
        end=float((busy_time + busy_s).max(initial=calls.received.max())),
        garage=garage,
    )


def inferred_calls(stops: Sequence[Stop], around: Surroundings) -> CallHistory:
    """The stops that nothing else explains. Raises NoDemandError if there are none."""
    if not stops:
        raise NoDemandError(
            f"no stops in the period; see {named('radius')} and {named('min_stop')}"
        )
    stops = sorted(stops, key=lambda stop: (stop.start, stop.lat, stop.lon, stop.device))
    kinds = classify(stops, around)
    scenes, _ = _scenes([stop for stop, kind in zip(stops, kinds, strict=True) if kind == "call"])
    if not scenes:
        raise NoDemandError(
            f"no calls in the period: every stop ({len(kinds):,}) is at the garage, "
            "at a known place, or too long for a call; "
            f"see {named('garage')} and {named('longest_call')}"
        )
    busy_s = np.array(_busy_seconds(stops, kinds))
    time, lat, lon, on_scene_s = np.array([(s.start, s.lat, s.lon, s.duration_s) for s in scenes]).T
    return CallHistory(
        "stops",
        time,
        lat,
        lon,
        np.full(len(scenes), "", object),
        on_scene_s,
        np.array([stop.start for stop in stops])[busy_s > 0],
        busy_s[busy_s > 0],
        start=stops[0].start,
        end=max(stop.end for stop in stops),
        garage=around.garage,
    )


def _on_scene_seconds(responses: Responses, num_calls: int) -> Floats:
    # A crew that took a patient to hospital cleared there, long after it left the scene.
    stayed_to_the_end = np.isnan(responses.left_scene) & np.isnan(responses.at_hospital)
    left = np.where(stayed_to_the_end, responses.clear, responses.left_scene)
    timed = np.isfinite(responses.on_scene + left)
    first, last = np.full((2, num_calls), np.nan)
    np.fmin.at(first, responses.call[timed], responses.on_scene[timed])
    np.fmax.at(last, responses.call[timed], left[timed])
    return np.asarray(last - first)


def _gaps_filled(seconds: Floats, assumed_s: float) -> Floats:
    known = (seconds >= 0) & (seconds <= _LONGEST_RESPONSE_S)
    return np.where(known, seconds, seconds[known].mean() if known.any() else assumed_s)


def scene_numbers(stops: Sequence[Stop]) -> list[int]:
    """For stops at calls, in time order, the call that each is at, counted from 0."""
    return _scenes(stops)[1]


def _scenes(stops: Sequence[Stop]) -> tuple[list[Stop], list[int]]:
    """The first stop at each call, lengthened until the last vehicle left, and each stop's call."""
    scenes: list[Stop] = []
    numbers = []
    under_way: list[int] = []
    for stop in stops:
        under_way = [number for number in under_way if scenes[number].end >= stop.start]
        for number in under_way:
            scene = scenes[number]
            if metres_between(scene.lat, scene.lon, stop.lat, stop.lon) <= _SCENE_M:
                scenes[number] = replace(scene, end=max(scene.end, stop.end))
                break
        else:
            under_way.append(number := len(scenes))
            scenes.append(stop)
        numbers.append(number)
    return scenes, numbers


def _busy_seconds(stops: Sequence[Stop], kinds: Sequence[StopKind]) -> list[float]:
    """For each stop at a call, or at a hospital after one: its time and the drive there."""
    previous: dict[str, tuple[float, StopKind]] = defaultdict(lambda: (-np.inf, "other"))
    seconds = []
    for stop, kind in zip(stops, kinds, strict=True):
        left, came_from = previous[stop.device]
        drive_s = stop.start - left if stop.start - left <= _LONGEST_DRIVE_S else 0.0
        busy = kind == "call" or (kind == "hospital" and came_from == "call")
        seconds.append(drive_s + min(stop.duration_s, LONGEST_CALL_S) if busy else 0.0)
        previous[stop.device] = stop.end, kind
    return seconds
