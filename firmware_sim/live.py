"""Ambulances that move in real time, answer calls, and obey their orders."""

import asyncio
import contextlib
import math
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle

import numpy as np

from firmware_sim.device.faults import Coverage, Faults
from firmware_sim.device.tracker import Tracker
from firmware_sim.dispatch_link import DispatchLink
from firmware_sim.encoders.base import Order, Record
from firmware_sim.outcome import Run
from firmware_sim.service.ambulances import Call, Fleet, open_city
from firmware_sim.service.city import GARAGE, Waypoint, course_of
from firmware_sim.service.crew import Crew
from firmware_sim.service.dispatcher import Dispatcher
from firmware_sim.service.receiver import DRIFT_S, white_noise
from firmware_sim.service.reports import DispatchReport, dispatch_reports
from firmware_sim.service.scenario import Dispatching, Scenario
from firmware_sim.targets import Target, allow_connections
from relocator.base.errors import UserError
from relocator.base.units import LatLon

_POLL_S = 0.05


class Vehicle:
    """Other threads may read its attributes, and set `in_coverage`."""

    def __init__(self, name: str, target: Target, fleet: "LiveFleet") -> None:
        self.in_coverage = True
        self.order: Order | None = None
        self.tracker = Tracker(name, target, fleet.faults, fleet.run, self._obey)
        self.device = self.tracker.encoder.device
        self._scenario, self._city, self._rng = fleet.scenario, fleet.city, fleet.rng
        self._coverage = Coverage(fleet.faults, name)
        self.crew = Crew(self.device, Waypoint(0, GARAGE), fleet.scenario, fleet.city, fleet.rng)
        self._fleet = fleet
        self._drift = 0j
        self._has_news = asyncio.Event()

    @property
    def position(self) -> LatLon:
        return self._city.to_lat_lon(self.motion_at(time.time())[0])

    @property
    def connected(self) -> bool:
        return self.tracker.connected

    @property
    def on_call(self) -> bool:
        return time.time() < self.crew.free_from

    @property
    def arrived(self) -> bool:
        """Whether it stands at the place of its last order."""
        return self.order is not None and time.time() >= self.crew.at_post_from

    def motion_at(self, now: float) -> tuple[complex, complex]:
        """Place, and velocity in metres a second."""
        return self.crew.motion_at(now)

    def answer_call(self, scene: complex) -> Call:
        now, dispatcher = time.time(), self._fleet.dispatcher
        return Call.of(dispatcher.send(self.crew, dispatcher.new_call(scene, now), now))

    def _obey(self, order: Order) -> None:
        if not (self.in_coverage and self.tracker.in_coverage):
            return  # lost on the air, though the socket has yet to notice
        if order != self.order:
            self.crew.move_to(self._city.to_place(order.lat, order.lon), time.time())
            self.order = order
        self.tracker.confirm(order)  # a repeated order may mean that the last answer was lost
        self._has_news.set()

    async def keep_recording(self) -> None:
        interval_s = self._scenario.interval_s
        last_stamp = float(self.tracker.clock(time.time()))  # the history may have used this one
        phase = self._rng.uniform(0, interval_s)
        while True:
            await asyncio.sleep(interval_s - (time.time() - phase) % interval_s)
            now = time.time()
            self.tracker.in_coverage = self._coverage.at(now) and self.in_coverage
            if (stamp := float(self.tracker.clock(now))) > last_stamp:
                self.tracker.record([self._take_fix(now, stamp)])
                last_stamp = stamp
            self.crew.forget_the_past()
            self._has_news.set()

    def _take_fix(self, now: float, stamp: float) -> Record:
        place, velocity = self.motion_at(now)
        kept = math.exp(-self._scenario.interval_s / DRIFT_S)
        [fresh] = white_noise(1, self._scenario.noise_m * math.sqrt(1 - kept**2), self._rng)
        self._drift = kept * self._drift + complex(fresh)
        return Record(
            stamp,
            *self._city.to_lat_lon(place + self._drift),
            speed_kmh=round(abs(velocity) * 3.6, 1),
            course=float(course_of(velocity)) if velocity else 0.0,
            buffered=not self.tracker.in_coverage,
            ignition=float(now < self.crew.at_post_from),
        )

    async def keep_sending(self) -> None:
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            await self.tracker.deliver()


class LiveFleet:
    """The vehicles of a scenario, from the garage, or from where their `history` leaves them.

    Calls and statuses are reported over `link`. Only the gateway's orders change the posts.
    """

    def __init__(
        self,
        scenario: Scenario,
        targets: Sequence[Target],
        faults: Faults | None = None,
        run: Run | None = None,
        *,
        history: Fleet | None = None,
        link: DispatchLink | None = None,
    ) -> None:
        self.scenario = scenario
        self.faults = faults or Faults()
        self.run = run or Run()
        self.rng = np.random.default_rng(scenario.seed)
        self.city = open_city(scenario, self.rng)  # the first draws, as in the history
        self.rng = self.rng.spawn(1)[0]
        self.vehicles = [
            Vehicle(name, target, self) for name, target in zip(scenario.devices, cycle(targets))
        ]
        crews, now = [vehicle.crew for vehicle in self.vehicles], time.time()
        for crew, earlier in zip(crews, history.crews if history else (), strict=False):
            crew.place_at(earlier.motion_at(now)[0], now)
            crew.move_to(earlier.post, now)
        unplanned = replace(scenario, dispatching=scenario.dispatching and Dispatching())
        self.dispatcher = Dispatcher(crews, now, unplanned, self.city, self.rng)
        self.dispatcher.posts = [crew.post for crew in crews if crew.post != GARAGE]
        self._link = link
        self._stopping = threading.Event()

    @property
    def calls(self) -> list[Call]:
        return list(map(Call.of, self.dispatcher.responses))

    async def drive(self, seconds: float = math.inf) -> Run:
        """Run for so long, until `stop()` or until a tracker gives up; then deliver the rest."""
        allow_connections(len(self.vehicles))
        trackers = [vehicle.tracker for vehicle in self.vehicles]
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(self._keep_dispatching())]
                if self._link:
                    reporting = group.create_task(self._keep_reporting(self._link))
                for vehicle in self.vehicles:
                    tasks += map(
                        group.create_task, (vehicle.keep_recording(), vehicle.keep_sending())
                    )
                await self._wait_for_the_end(time.monotonic() + seconds)
                for task in tasks:
                    task.cancel()
                self.stop()
            for vehicle in self.vehicles:
                vehicle.tracker.in_coverage = vehicle.in_coverage
            await asyncio.gather(*(tracker.deliver(hang_up=True) for tracker in trackers))
        finally:
            for tracker in trackers:
                tracker.switch_off()
        if self._link and (failure := reporting.result()):
            raise failure
        return self.run

    def stop(self) -> None:
        """Safe from any thread, and from a signal handler."""
        self._stopping.set()

    @contextlib.contextmanager
    def in_background(self) -> Iterator["LiveFleet"]:
        """Drive in a thread for the length of a `with` block."""
        with ThreadPoolExecutor(1) as thread:
            driving = thread.submit(asyncio.run, self.drive())
            try:
                yield self
            finally:
                self.stop()
                driving.result()

    async def _wait_for_the_end(self, deadline: float) -> None:
        while time.monotonic() < deadline and not self._stopping.is_set():
            if any(vehicle.tracker.delivery.failure for vehicle in self.vehicles):
                return
            await asyncio.sleep(_POLL_S)

    async def _keep_dispatching(self) -> None:
        while True:
            self.dispatcher.advance(time.time())
            await asyncio.sleep(_POLL_S)

    async def _keep_reporting(self, link: DispatchLink) -> UserError | None:
        """Report each call and status when its time comes. A failure ends the drive."""
        calls, responses = self.dispatcher.calls, self.dispatcher.responses
        coming: list[DispatchReport] = []
        calls_seen = responses_seen = 0
        async with link:
            while True:
                is_last = self._stopping.is_set()
                coming += dispatch_reports(calls[calls_seen:], responses[responses_seen:])
                calls_seen, responses_seen, now = len(calls), len(responses), time.time()
                due = sorted((each for each in coming if each.time <= now), key=lambda r: r.time)
                coming = [each for each in coming if each.time > now]
                try:
                    await link.report(due)
                except UserError as failure:
                    self.stop()
                    return failure
                if is_last:
                    return None
                await asyncio.sleep(_POLL_S)
