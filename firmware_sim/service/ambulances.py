"""The history of a fleet that waits in one garage and answers calls, with the truth behind it."""

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from firmware_sim.service.city import GARAGE, City, Waypoint, drive
from firmware_sim.service.receiver import record_track
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import Target
from relocator.base.points import Points
from relocator.base.tracks import Track

_SHORTEST_REST_S = 600.0
_SCENE_RESERVED_S = 1800.0  # after a crew leaves, so that two calls never look like one
_SCENES_APART_M = 200.0
_NEIGHBOURS = [complex(east, north) for east in (0, -1, 1) for north in (0, -1, 1)]


class Call(NamedTuple):
    """Times are Unix seconds: the call comes in, the crew arrives, the crew leaves the scene."""

    time: float
    lat: float
    lon: float
    device: str
    arrived: float
    cleared: float
    transported: bool


class Response(NamedTuple):
    """A vehicle's way to a call, and on to a hospital if the patient needs one."""

    scene: complex
    arrived: float
    cleared: float
    transported: bool
    path: list[Waypoint]

    def as_call(self, device: str, city: City, shift_s: int = 0) -> Call:
        called, arrived, cleared = (
            shift_s + round(moment) for moment in (self.path[0].time, self.arrived, self.cleared)
        )
        lat, lon = city.to_lat_lon(self.scene)
        return Call(called, lat, lon, device, arrived, cleared, self.transported)


@dataclass(frozen=True)
class Fleet:
    scenario: Scenario
    city: City
    tracks: list[Track]
    calls: list[Call]  # in time order

    @property
    def fixes(self) -> int:
        return sum(map(len, self.tracks))

    def calls_as_reported(self, targets: Sequence[Target]) -> list[Call]:
        """The calls, under the ids that the vehicles have when they are dealt to these targets."""
        dealt = zip(self.scenario.devices, cycle(targets))
        ids = {name: target.new_encoder(name).device for name, target in dealt}
        return [call._replace(device=ids.get(call.device, call.device)) for call in self.calls]

    @property
    def demand(self) -> Points:
        """The true calls, one point each."""
        times, lats, lons = ([call[column] for call in self.calls] for column in range(3))
        return Points(lats, lons, time=times)


def generate_fleet(scenario: Scenario) -> Fleet:
    """Every vehicle starts and ends in the garage, so each call lies whole in the tracks."""
    rng = np.random.default_rng(scenario.seed)
    city = City(scenario.garage, rng)
    end = math.floor(time.time() if scenario.until is None else scenario.until)
    # The history is made with its end at 0, so that a seed gives the same one at any time.
    paths, responses = _answer_calls(scenario, city, rng)
    tracks = []
    for device, path in zip(scenario.devices, paths, strict=True):
        track = record_track(device, [*path, Waypoint(0, GARAGE)], city, scenario, rng)
        track.time += end
        tracks.append(track)
    calls = [response.as_call(tracks[vehicle].device, city, end) for vehicle, response in responses]
    return Fleet(scenario, city, tracks, calls)


def respond(
    start: Waypoint, scene: complex, scenario: Scenario, city: City, rng: np.random.Generator
) -> Response:
    path = [start, *drive(start, scene, scenario.speed_kmh, rng)]
    arrived = path[-1].time
    cleared = arrived + scenario.on_scene_s * (0.5 + rng.gamma(2, 0.25))
    path.append(Waypoint(cleared, scene))
    transported = rng.random() < scenario.transport
    if transported:
        hospital = city.nearest_hospital(scene)
        path += drive(path[-1], hospital, scenario.speed_kmh, rng)
        handover_s = scenario.on_scene_s * rng.uniform(0.5, 1)
        path.append(Waypoint(path[-1].time + handover_s, hospital))
    return Response(scene, arrived, cleared, transported, path)


def time_between_calls(scenario: Scenario, rng: np.random.Generator) -> float:
    return rng.exponential(86_400 / scenario.calls_per_day) if scenario.calls_per_day else math.inf


def _answer_calls(
    scenario: Scenario, city: City, rng: np.random.Generator
) -> tuple[list[list[Waypoint]], list[tuple[int, Response]]]:
    """Each vehicle's path, and all responses in time order. A call waits if its crew is out."""
    start = -scenario.days * 86_400
    paths = [[Waypoint(start, GARAGE)] for _ in range(scenario.vehicles)]
    responses: list[tuple[int, Response]] = []
    scenes = _Scenes()
    due: list[tuple[float, float, int]] = []  # when a vehicle leaves, when it was called, which

    def schedule(vehicle: int, last_call: float) -> None:
        called = last_call + time_between_calls(scenario, rng)
        rested = paths[vehicle][-1].time + _SHORTEST_REST_S
        heapq.heappush(due, (max(called, rested), called, vehicle))

    for vehicle in range(scenario.vehicles):
        schedule(vehicle, start)
    while due and due[0][0] < 0:
        leaves, called, vehicle = heapq.heappop(due)
        scene = scenes.draw_free(leaves, city, rng)
        response = respond(Waypoint(leaves, GARAGE), scene, scenario, city, rng)
        way_back = drive(response.path[-1], GARAGE, scenario.speed_kmh, rng)
        if way_back[-1].time + _SHORTEST_REST_S < 0:
            paths[vehicle] += response.path + way_back
            responses.append((vehicle, response))
            scenes.reserve(response, leaves)
            schedule(vehicle, called)
    return paths, responses


class _Scenes:
    """The calls under way, in squares so that a large fleet finds its neighbours quickly."""

    def __init__(self) -> None:
        self._squares: defaultdict[complex, list[Response]] = defaultdict(list)

    def draw_free(self, now: float, city: City, rng: np.random.Generator) -> complex:
        """A call away from the others, unless so many are under way that there is no room."""
        for _ in range(20):
            scene = city.draw_call(rng)
            square = _square_of(scene)
            if not any(
                _is_reserved(other, now) and abs(scene - other.scene) <= _SCENES_APART_M
                for step in _NEIGHBOURS
                for other in self._squares[square + step]
            ):
                break
        return scene

    def reserve(self, response: Response, now: float) -> None:
        others = self._squares[_square_of(response.scene)]
        others[:] = [*(other for other in others if _is_reserved(other, now)), response]


def _square_of(place: complex) -> complex:
    return complex(place.real // _SCENES_APART_M, place.imag // _SCENES_APART_M)


def _is_reserved(response: Response, now: float) -> bool:
    return now < response.cleared + _SCENE_RESERVED_S
