"""What a track is cut into, and the places that give a stop its meaning. Times are Unix seconds."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from relocator.base.errors import InputError
from relocator.base.fixes import MAX_ACCURACY_M

PlaceKind = Literal["garage", "hospital", "standby", "ignore"]
StopKind = Literal["call", "garage", "hospital", "standby", "other"]

METHOD = 2  # of finding stops and trips; those stored by an older one are found again

STOP_RADIUS_M = 60.0
MIN_STOP_S = 180.0
MERGE_M = 60.0
LONGEST_CALL_S = 7200.0
PLACE_RADIUS_M = 150.0

# Whether a fix is stale is told from so many fixes before it, within so long.
CONTEXT_FIXES = 16
CONTEXT_S = 600.0


@dataclass(frozen=True, slots=True)
class StopRules:
    """A vehicle has stopped if it stays within `radius_m` of one spot for `min_stop_s`."""

    radius_m: float = STOP_RADIUS_M
    min_stop_s: float = MIN_STOP_S
    max_accuracy_m: float = MAX_ACCURACY_M  # vaguer fixes are left out

    def __post_init__(self) -> None:
        if not 1 <= self.radius_m <= 10_000:
            raise InputError(f"the radius of a stop must be 1 m to 10 km, not {self.radius_m:g} m")
        if not 1 <= self.min_stop_s <= 86_400:
            raise InputError(f"the shortest stop must be 1 s to 24 h, not {self.min_stop_s:g} s")
        if not self.max_accuracy_m > 0:
            raise InputError(f"the vaguest fix must be above 0 m, not {self.max_accuracy_m:g} m")


@dataclass(frozen=True, slots=True)
class Stop:
    """A stay at one spot. It is `open` if the track ends before the vehicle is seen to leave."""

    device: str
    start: float
    end: float  # after `last_fix` if the tracker slept
    lat: float
    lon: float
    open: bool = False
    last_fix: float = math.nan
    settled: float = math.inf  # no later fix can change the start, the spot, or an earlier stop

    @property
    def duration_s(self) -> float:
        return self.end - self.start


@dataclass(frozen=True, slots=True)
class Trip:
    """The drive between two stops, or between a stop and an end of the track."""

    device: str
    start: float
    end: float
    start_lat: float
    start_lon: float
    end_lat: float
    end_lon: float
    distance_m: float
    top_speed_kmh: float
    has_gap: bool  # the tracker was silent for a part, which counts as a straight line

    @property
    def duration_s(self) -> float:
        return self.end - self.start


class Checkpoint(NamedTuple):
    """A fix in a long trip, and the trip's figures up to it: where work on the trip can resume."""

    decided: float  # no fix after this time can change them, or make a stop before that fix
    trip_start: float
    start_lat: float
    start_lon: float
    time: float
    lat: float
    lon: float
    distance_m: float = 0.0
    reported_kmh: float = 0.0  # the top speed by the tracker
    measured_kmh: float = 0.0  # and by its positions
    has_gap: bool = False


@dataclass(frozen=True, slots=True)
class Place:
    """A circle in which a stop is not a call."""

    name: str
    kind: PlaceKind
    lat: float
    lon: float
    radius_m: float = PLACE_RADIUS_M


@dataclass(frozen=True, slots=True)
class Wait:
    """Where one vehicle was told to wait, and for what time."""

    device: str
    lat: float
    lon: float
    since: float
    until: float = math.inf
