"""One ambulance's movements. It is told the time, so it serves in a history and live alike."""

import math
from bisect import bisect_left, bisect_right
from operator import attrgetter

import numpy as np

from firmware_sim.service.city import GARAGE, City, Waypoint
from firmware_sim.service.responses import EmergencyCall, Response, respond
from firmware_sim.service.scenario import Scenario

_TIME = attrgetter("time")
_TURNOUT_SHARE = 0.04  # of the mean time on scene: 48 s for 20 minutes


class Crew:
    """It waits at its post, and returns there after each call. Other threads may read it."""

    def __init__(
        self, device: str, start: Waypoint, scenario: Scenario, city: City, rng: np.random.Generator
    ) -> None:
        self.device = device
        self.post = GARAGE
        self.response: Response | None = None  # the latest
        self.posts_used = {GARAGE}
        self._scenario, self._city, self._rng = scenario, city, rng
        self._past: list[Waypoint] = []
        self._path = [start]

    @property
    def free_from(self) -> float:
        return self.response.clear if self.response else -math.inf

    @property
    def at_post_from(self) -> float:
        return self._path[-1].time

    def motion_at(self, now: float) -> tuple[complex, complex]:
        """Place, and velocity in metres a second."""
        path = self._path
        following = max(bisect_right(path, now, key=_TIME), 1)
        if following == len(path):
            return path[-1].place, 0j
        start, end = path[following - 1], path[following]
        velocity = (end.place - start.place) / (end.time - start.time)
        return start.place + velocity * (now - start.time), velocity

    def plan_response(self, call: EmergencyCall, now: float) -> Response:
        """A crew that stands needs time to turn out; one that is driving does not."""
        here = Waypoint(now, self.motion_at(now)[0])
        usual_s = _TURNOUT_SHARE * self._scenario.on_scene_s if now >= self.at_post_from else 0
        turnout_s = usual_s * self._rng.uniform(0.5, 1.5)
        return respond(call, self.device, here, self._scenario, self._city, self._rng, turnout_s)

    def take(self, response: Response) -> None:
        self.response = response
        self._go_on(response.dispatched, response.path)

    def move_to(self, post: complex, now: float) -> None:
        """Wait there from now on, or from the end of the present call."""
        self.post = post
        self.posts_used.add(post)
        rest = self.response.path if self.response else []
        here = Waypoint(now, self.motion_at(now)[0])
        self._go_on(now, [here, *rest[bisect_right(rest, now, key=_TIME) :]])

    def place_at(self, place: complex, now: float) -> None:
        """Be there at once, without having driven."""
        self._path = [Waypoint(now, place)]

    def trail(self, until: float) -> list[Waypoint]:
        """All that it has driven, with each wait as one leg."""
        driven = [*self._past, *self._before(until), Waypoint(until, self.motion_at(until)[0])]
        middles = zip(driven, driven[1:], driven[2:], strict=False)
        turns = [b for a, b, c in middles if not a.place == b.place == c.place]
        return [driven[0], *turns, driven[-1]]

    def forget_the_past(self) -> None:
        self._past.clear()

    def _before(self, now: float) -> list[Waypoint]:
        return self._path[: bisect_left(self._path, now, key=_TIME)]

    def _go_on(self, now: float, path: list[Waypoint]) -> None:
        self._past += self._before(now)
        if path[-1].place != self.post:
            path = path + self._city.drive(path[-1], self.post, self._scenario.speed_kmh, self._rng)
        self._path = path
