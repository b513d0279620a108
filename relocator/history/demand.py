"""From stops to calls, and from calls to weighted demand points."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.base.units import LatLon
from relocator.history.kinds import Surroundings, classify
from relocator.history.merging import merge_points
from relocator.history.periods import CallFilter
from relocator.history.records import LONGEST_CALL_S, MERGE_M, Stop, StopKind
from relocator.history.scan import metres_between

_SCENE_M = 100.0  # vehicles this close at one time are at one call
_LONGEST_DRIVE_S = 3600.0  # more than this between two stops is lost data, not work


class NoDemandError(InputError):
    """There are no stops, or none of them is a call."""


@dataclass(frozen=True)
class Demand:
    points: Points  # merged, heaviest first
    calls: Points  # one a call, in time order; its time is the first vehicle's arrival
    on_scene_s: Floats  # of each call, from the first arrival to the last departure
    garage: LatLon | None
    busy_s: float  # that all vehicles spent at these calls, at hospitals, and driving to both
    span_s: float  # of the history, counting only the chosen hours and weekdays


def find_demand(
    stops: Sequence[Stop],
    around: Surroundings,
    filters: CallFilter | None = None,
    *,
    merge_m: float = MERGE_M,
    zone: tzinfo = UTC,
    period: tuple[float, float] = (-np.inf, np.inf),
) -> Demand:
    """The demand of the calls that began in `period`. Raises NoDemandError if there are none."""
    filters = filters or CallFilter()
    if not stops:
        raise NoDemandError(
            f"no stops in the period; see {named('radius')} and {named('min_stop')}"
        )
    stops = sorted(stops, key=lambda stop: (stop.start, stop.lat, stop.lon, stop.device))
    kinds = classify(stops, around)

    def counts(stop: Stop) -> bool:
        return period[0] <= stop.start < period[1] and filters.admits(stop.start, zone)

    at_calls = [stop for stop, kind in zip(stops, kinds, strict=True) if kind == "call"]
    scenes = list(filter(counts, _scenes(at_calls)))
    if not scenes:
        raise NoDemandError(f"no calls in the period: {_why_no_calls(kinds)}")
    time = np.array([scene.start for scene in scenes])
    weight = 0.5 ** ((time[-1] - time) / (filters.half_life_s or np.inf))
    # Rounded as in the export, so that a plan's cost can be worked out again from that.
    lat, lon = np.round([(scene.lat, scene.lon) for scene in scenes], 7).T
    calls = Points(lat, lon, weight, time=time)
    merged = merge_points(calls, merge_m)
    busy_s = _busy_seconds(stops, kinds)
    first, last = max(period[0], stops[0].start), min(period[1], max(stop.end for stop in stops))
    return Demand(
        points=Points(merged.lat, merged.lon, merged.weight),
        calls=calls,
        on_scene_s=np.array([scene.duration_s for scene in scenes]),
        garage=around.garage,
        busy_s=sum(busy for stop, busy in zip(stops, busy_s, strict=True) if busy and counts(stop)),
        span_s=(last - first) * filters.share_of_week,
    )


def _scenes(stops: Sequence[Stop]) -> list[Stop]:
    """The first stop at each call, lengthened until the last vehicle left. Both in time order."""
    scenes: list[Stop] = []
    under_way: list[int] = []
    for stop in stops:
        under_way = [number for number in under_way if scenes[number].end >= stop.start]
        for number in under_way:
            scene = scenes[number]
            if metres_between(scene.lat, scene.lon, stop.lat, stop.lon) <= _SCENE_M:
                scenes[number] = replace(scene, end=max(scene.end, stop.end))
                break
        else:
            under_way.append(len(scenes))
            scenes.append(stop)
    return scenes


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


def _why_no_calls(kinds: Sequence[StopKind]) -> str:
    if "call" in kinds:
        return "none began within the chosen dates, hours and weekdays"
    return (
        f"every stop ({len(kinds):,}) is at the garage, at a known place, or too long for a call; "
        f"see {named('garage')} and {named('longest_call')}"
    )
