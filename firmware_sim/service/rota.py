"""The plainest service: each vehicle has calls of its own, and is in the garage between them."""

import heapq
from collections import defaultdict

import numpy as np

from firmware_sim.service.city import GARAGE, City, Waypoint
from firmware_sim.service.responses import EmergencyCall, Response, respond, time_between_calls
from firmware_sim.service.scenario import Scenario

_SHORTEST_REST_S = 600.0
_SCENE_RESERVED_S = 1800.0  # after a crew leaves, so that two calls never look like one
_SCENES_APART_M = 200.0
_NEIGHBOURS = [complex(east, north) for east in (0, -1, 1) for north in (0, -1, 1)]


def work_the_rota(
    start: float, end: float, scenario: Scenario, city: City, rng: np.random.Generator
) -> tuple[list[list[Waypoint]], list[Response]]:
    """Each vehicle's path, and all responses in time order. A call waits if its crew is out."""
    devices = scenario.devices
    paths = [[Waypoint(start, GARAGE)] for _ in devices]
    responses: list[Response] = []
    scenes = _Scenes()
    due: list[tuple[float, float, int]] = []  # when a vehicle leaves, when it was called, which

    def schedule(vehicle: int, last_call: float) -> None:
        called = last_call + time_between_calls(scenario, rng)
        rested = paths[vehicle][-1].time + _SHORTEST_REST_S
        heapq.heappush(due, (max(called, rested), called, vehicle))

    for vehicle in range(scenario.vehicles):
        schedule(vehicle, start)
    while due and due[0][0] < end:
        leaves, called, vehicle = heapq.heappop(due)
        scene = scenes.draw_free(leaves, city, rng)
        call = EmergencyCall(str(len(responses) + 1), leaves, scene, *city.to_lat_lon(scene))
        response = respond(call, devices[vehicle], Waypoint(leaves, GARAGE), scenario, city, rng)
        way_back = city.drive(response.path[-1], GARAGE, scenario.speed_kmh, rng)
        if way_back[-1].time + _SHORTEST_REST_S < end:
            paths[vehicle] += response.path + way_back
            responses.append(response)
            scenes.reserve(response, leaves)
            schedule(vehicle, called)
    return [[*path, Waypoint(end, GARAGE)] for path in paths], responses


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
                _is_reserved(other, now) and abs(scene - other.call.scene) <= _SCENES_APART_M
                for step in _NEIGHBOURS
                for other in self._squares[square + step]
            ):
                break
        return scene

    def reserve(self, response: Response, now: float) -> None:
        others = self._squares[_square_of(response.call.scene)]
        others[:] = [*(other for other in others if _is_reserved(other, now)), response]


def _square_of(place: complex) -> complex:
    return complex(place.real // _SCENES_APART_M, place.imag // _SCENES_APART_M)


def _is_reserved(response: Response, now: float) -> bool:
    return now < response.left_scene + _SCENE_RESERVED_S
