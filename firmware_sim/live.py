"""Ambulances that move in real time, answer calls, and obey their orders."""

import asyncio
import contextlib
import math
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, pairwise

import numpy as np

from firmware_sim.device.faults import Coverage, Faults
from firmware_sim.device.tracker import Tracker
from firmware_sim.encoders.base import Order, Record
from firmware_sim.outcome import Run
from firmware_sim.service.ambulances import Call, Response, respond, time_between_calls
from firmware_sim.service.city import GARAGE, City, Waypoint, course_of, drive
from firmware_sim.service.receiver import DRIFT_S, white_noise
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import Target, allow_connections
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
        self._post = GARAGE  # where it waits between calls
        self._response: Response | None = None
        self._path = [Waypoint(0, GARAGE)]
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
        return self._response is not None and time.time() < self._response.path[-1].time

    @property
    def arrived(self) -> bool:
        """Whether it stands at the place of its last order."""
        return self.order is not None and time.time() >= self._path[-1].time

    def motion_at(self, now: float) -> tuple[complex, complex]:
        """Place, and velocity in metres a second."""
        path = self._path
        for start, end in pairwise(path):
            if now < end.time:
                velocity = (end.place - start.place) / (end.time - start.time)
                return start.place + velocity * (now - start.time), velocity
        return path[-1].place, 0j

    def answer_call(self, scene: complex) -> Call:
        now = time.time()
        here = Waypoint(now, self.motion_at(now)[0])
        response = self._response = respond(here, scene, self._scenario, self._city, self._rng)
        self._return_to_post(response.path)
        return response.as_call(self.device, self._city)

    def _obey(self, order: Order) -> None:
        if not (self.in_coverage and self.tracker.in_coverage):
            return  # lost on the air, though the socket has yet to notice
        if order != self.order:
            now = time.time()
            self._post = self._city.to_place(order.lat, order.lon)
            here = Waypoint(now, self.motion_at(now)[0])
            self._return_to_post(self._response.path if self._response and self.on_call else [here])
            self.order = order
        self.tracker.confirm(order)  # a repeated order may mean that the last answer was lost
        self._has_news.set()

    def _return_to_post(self, after: list[Waypoint]) -> None:
        self._path = after + drive(after[-1], self._post, self._scenario.speed_kmh, self._rng)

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
            ignition=float(now < self._path[-1].time),
        )

    async def keep_sending(self) -> None:
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            await self.tracker.deliver()


class LiveFleet:
    """The vehicles of a scenario, from where its history leaves them: in the garage."""

    def __init__(
        self,
        scenario: Scenario,
        targets: Sequence[Target],
        faults: Faults | None = None,
        run: Run | None = None,
    ) -> None:
        self.scenario = scenario
        self.faults = faults or Faults()
        self.run = run or Run()
        self.rng = np.random.default_rng(scenario.seed)
        self.city = City(scenario.garage, self.rng)  # the first draws, as in the history
        self.rng = self.rng.spawn(1)[0]
        self.vehicles = [
            Vehicle(name, target, self) for name, target in zip(scenario.devices, cycle(targets))
        ]
        self.calls: list[Call] = []
        self._stopping = threading.Event()

    async def drive(self, seconds: float = math.inf) -> Run:
        """Run for so long, until `stop()` or until a tracker gives up; then deliver the rest."""
        allow_connections(len(self.vehicles))
        trackers = [vehicle.tracker for vehicle in self.vehicles]
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(self._keep_dispatching())]
                for vehicle in self.vehicles:
                    tasks += map(
                        group.create_task, (vehicle.keep_recording(), vehicle.keep_sending())
                    )
                await self._wait_for_the_end(time.monotonic() + seconds)
                for task in tasks:
                    task.cancel()
            for vehicle in self.vehicles:
                vehicle.tracker.in_coverage = vehicle.in_coverage
            await asyncio.gather(*(tracker.deliver(hang_up=True) for tracker in trackers))
        finally:
            for tracker in trackers:
                tracker.switch_off()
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
        """Each call goes to the nearest free vehicle. If none is free, another service takes it."""
        while self.scenario.calls_per_day:
            await asyncio.sleep(time_between_calls(self.scenario, self.rng) / len(self.vehicles))
            scene, now = self.city.draw_call(self.rng), time.time()
            if free := [vehicle for vehicle in self.vehicles if not vehicle.on_call]:
                distances = [abs(vehicle.motion_at(now)[0] - scene) for vehicle in free]
                self.calls.append(free[int(np.argmin(distances))].answer_call(scene))
