"""A control room: it takes calls, sends the nearest free vehicle, and says where to wait."""

import heapq
import math
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from firmware_sim.service.city import City
from firmware_sim.service.crew import Crew
from firmware_sim.service.responses import (
    PRIORITY_SHARES,
    EmergencyCall,
    Response,
    time_between_calls,
)
from firmware_sim.service.scenario import Dispatching, Scenario

_HANDLING_SHARE = 0.06  # of the mean time on scene: 72 s for 20 minutes
_DAILY_SWING = 0.5  # of the mean rate of calls, up and down
_BUSIEST_HOUR = 15  # by the sun
_CLEAR_OF_POSTS_M = 200.0
_MOST_WAITING = 3  # calls for each vehicle; another service takes the rest


class Posting(NamedTuple):
    """An order to wait at a place. A vehicle that is on a call goes there afterwards."""

    time: float
    device: str
    lat: float
    lon: float
    reason: Literal["plan", "move-up"]


class Dispatcher:
    """Calls wait for a free vehicle by priority, and then in the order received."""

    def __init__(
        self,
        crews: Sequence[Crew],
        now: float,
        scenario: Scenario,
        city: City,
        rng: np.random.Generator,
        closes: float = math.inf,
    ) -> None:
        """No call is taken that would last beyond `closes`."""
        self.crews = crews
        self.posts: list[complex] = []  # of the plan in force, the busiest first
        self.calls: list[EmergencyCall] = []
        self.responses: list[Response] = []
        self.postings: list[Posting] = []
        self._scenario, self._city, self._rng = scenario, city, rng
        self._rules = scenario.dispatching or Dispatching()
        self._now, self._closes = now, closes
        self._next_call = self._draw_call_time(now)
        self._next_plan = now if self._rules.posts else math.inf
        self._being_taken: list[tuple[float, str, EmergencyCall]] = []  # by when it can be sent
        self._waiting: list[tuple[str, float, str, EmergencyCall]] = []
        self._last_id = "", 0

    def advance(self, until: float) -> None:
        """Do all that falls due by then."""
        while True:
            taken = self._being_taken[0][0] if self._being_taken else math.inf
            freed = min(crew.free_from for crew in self.crews) if self._waiting else math.inf
            due = min(self._next_plan, self._next_call, taken, freed)
            if due > until:
                return
            self._now = max(self._now, due)
            if due == self._next_plan:
                self._follow_a_new_plan()
            elif due == self._next_call:
                self._next_call = self._draw_call_time(due)
                self.take_call(due)
            elif due == taken:
                call = heapq.heappop(self._being_taken)[-1]
                heapq.heappush(self._waiting, (call.priority, call.received, call.id, call))
            else:
                self._send_the_nearest(heapq.heappop(self._waiting)[-1])

    def take_call(self, now: float) -> None:
        if len(self._waiting) + len(self._being_taken) < _MOST_WAITING * len(self.crews):
            call = self.new_call(self._draw_scene(), now)
            handling_s = _HANDLING_SHARE * self._scenario.on_scene_s * self._rng.gamma(4, 0.25)
            heapq.heappush(self._being_taken, (now + handling_s, call.id, call))

    def new_call(self, scene: complex, now: float) -> EmergencyCall:
        priority = str(self._rng.choice(list(PRIORITY_SHARES), p=list(PRIORITY_SHARES.values())))
        where, district = self._city.to_lat_lon(scene), self._city.district_of(scene)
        self.calls.append(EmergencyCall(self._new_id(now), now, scene, *where, priority, district))
        return self.calls[-1]

    def send(self, crew: Crew, call: EmergencyCall, now: float) -> Response:
        response = crew.plan_response(call, now)
        if response.clear < self._closes:
            crew.take(response)
            self.responses.append(response)
            if self._rules.move_ups:
                self._move_up(crew)
        return response

    def _free_crews(self) -> list[Crew]:
        return [crew for crew in self.crews if crew.free_from <= self._now]

    def _nearest(self, crews: Sequence[Crew], goal: complex) -> Crew:
        return crews[self._city.nearest([crew.motion_at(self._now)[0] for crew in crews], goal)]

    def _send_the_nearest(self, call: EmergencyCall) -> None:
        self.send(self._nearest(self._free_crews(), call.scene), call, self._now)

    def _follow_a_new_plan(self) -> None:
        """The posts are filled in turn, each by the nearest vehicle that has none yet."""
        self.posts = self._city.draw_posts(self._rules.posts, self._rng)
        unposted = list(self.crews)
        for turn in range(len(self.crews)):
            post = self.posts[turn % len(self.posts)]
            crew = self._nearest(unposted, post)
            unposted.remove(crew)
            self._order(crew, post, "plan")
        self._next_plan += self._rules.new_plan_every_s

    def _move_up(self, sent: Crew) -> None:
        """If one of the busier posts is left empty, a vehicle from a quieter one swaps with it."""
        free, busier = self._free_crews(), self.posts[: math.ceil(len(self.posts) / 2)]
        if sent.post not in busier or any(crew.post == sent.post for crew in free):
            return
        if spare := [crew for crew in free if crew.post not in busier]:
            mover, emptied = self._nearest(spare, sent.post), sent.post
            self._order(sent, mover.post, "move-up")
            self._order(mover, emptied, "move-up")

    def _order(self, crew: Crew, post: complex, reason: Literal["plan", "move-up"]) -> None:
        crew.move_to(post, self._now)
        self.postings.append(Posting(self._now, crew.device, *self._city.to_lat_lon(post), reason))

    def _draw_scene(self) -> complex:
        """Away from the posts, where a call would not look like one; unless they are everywhere."""
        for _ in range(20):
            scene = self._city.draw_call(self._rng)
            if all(abs(scene - post) > _CLEAR_OF_POSTS_M for post in self.posts):
                break
        return scene

    def _draw_call_time(self, moment: float) -> float:
        """A Poisson process that follows the sun, by thinning one at the day's highest rate."""
        highest = (1 + _DAILY_SWING) * len(self.crews)
        while self._scenario.calls_per_day:
            moment += time_between_calls(self._scenario, self._rng) / highest
            hour = moment / 3600 + self._city.garage.lon / 15
            rate = 1 + _DAILY_SWING * math.cos((hour - _BUSIEST_HOUR) * math.tau / 24)
            if self._rng.uniform(0, 1 + _DAILY_SWING) < rate:
                return moment
        return math.inf

    def _new_id(self, now: float) -> str:
        """From the time, so that the calls of two runs never share a number."""
        second = time.strftime("%y%m%d-%H%M%S", time.gmtime(now))
        count = self._last_id[1] + 1 if self._last_id[0] == second else 1
        self._last_id = second, count
        return second if count == 1 else f"{second}-{count}"
