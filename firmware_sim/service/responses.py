"""A call, and one vehicle's response to it: the truth behind tracks and dispatch logs."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firmware_sim.service.city import City, Waypoint
from firmware_sim.service.scenario import Scenario

# The share of the calls that have each priority. The first is driven to with sirens.
PRIORITY_SHARES = {"1": 0.35, "2": 0.4, "3": 0.25}
SIREN_PRIORITY = "1"

# Each status that a dispatch system reports, and the time of a response at which it begins.
STATUS_TIMES = {
    "dispatched": "dispatched",
    "en-route": "en_route",
    "on-scene": "on_scene",
    "transporting": "left_scene",
    "at-hospital": "at_hospital",
    "available": "clear",
}


class EmergencyCall(NamedTuple):
    id: str
    received: float
    scene: complex
    lat: float
    lon: float
    priority: str = ""
    district: str = ""


@dataclass(frozen=True)
class Response:
    """Times are Unix seconds. The vehicle is busy from `dispatched` until `clear`."""

    call: EmergencyCall
    device: str
    dispatched: float
    en_route: float
    on_scene: float
    left_scene: float
    at_hospital: float  # NaN if no patient was taken there
    clear: float
    siren: bool  # on the way to the scene
    distance_m: float  # driven to the scene
    path: list[Waypoint]  # from `dispatched` until `clear`

    @property
    def transported(self) -> bool:
        return not math.isnan(self.at_hospital)

    @property
    def speed_kmh(self) -> float:
        """The mean on the way to the scene, red lights included."""
        return 3.6 * self.distance_m / max(self.on_scene - self.en_route, 1e-3)

    def statuses(self) -> list[tuple[float, str]]:
        """What its crew would report, and when."""
        skipped = () if self.transported else ("transporting", "at-hospital")
        return [(getattr(self, t), name) for name, t in STATUS_TIMES.items() if name not in skipped]


def respond(
    call: EmergencyCall,
    device: str,
    start: Waypoint,
    scenario: Scenario,
    city: City,
    rng: np.random.Generator,
    turnout_s: float = 0.0,
) -> Response:
    """The way from `start` to a call, and on to a hospital if the patient needs one."""
    path = [start, Waypoint(start.time + turnout_s, start.place)] if turnout_s else [start]
    en_route, siren = path[-1].time, call.priority == SIREN_PRIORITY
    gain = scenario.siren_gain if siren else 1
    path += city.drive(path[-1], call.scene, gain * scenario.speed_kmh, rng)
    on_scene = path[-1].time
    distance_m = sum(abs(b.place - a.place) for a, b in pairwise(path))
    left_scene = on_scene + scenario.on_scene_s * (0.5 + rng.gamma(2, 0.25))
    path.append(Waypoint(left_scene, call.scene))
    at_hospital = math.nan
    if rng.random() < scenario.transport:
        hospital = city.hospitals[city.nearest(city.hospitals, call.scene)]
        path += city.drive(path[-1], hospital, scenario.speed_kmh, rng)
        at_hospital = path[-1].time
        path.append(Waypoint(at_hospital + scenario.on_scene_s * rng.uniform(0.5, 1), hospital))
    times = start.time, en_route, on_scene, left_scene, at_hospital, path[-1].time
    return Response(call, device, *times, siren, distance_m, path)


def time_between_calls(scenario: Scenario, rng: np.random.Generator) -> float:
    """For one vehicle's share of the calls."""
    return rng.exponential(86_400 / scenario.calls_per_day) if scenario.calls_per_day else math.inf
