"""The history of a simulated fleet: its tracks, and the truth behind them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.service.city import GARAGE, City, Waypoint
from firmware_sim.service.crew import Crew
from firmware_sim.service.dispatcher import Dispatcher, Posting
from firmware_sim.service.receiver import record_track
from firmware_sim.service.responses import Response
from firmware_sim.service.rota import work_the_rota
from firmware_sim.service.scenario import Scenario
from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog, Responses
from relocator.base.geo import Bools
from relocator.base.points import Points
from relocator.base.tracks import Track
from relocator.base.units import LatLon

VEHICLE_TYPE = "ALS"


class Call(NamedTuple):
    """A response in short, as its track shows it: the crew is sent, arrives, leaves the scene."""

    time: float
    lat: float
    lon: float
    device: str
    arrived: float
    cleared: float
    transported: bool

    @classmethod
    def of(cls, response: Response) -> "Call":
        moments = response.dispatched, response.on_scene, response.left_scene
        sent, arrived, left = map(round, moments)
        call = response.call
        return cls(sent, call.lat, call.lon, response.device, arrived, left, response.transported)


@dataclass(frozen=True)
class Fleet:
    scenario: Scenario
    city: City
    tracks: list[Track]
    responses: list[Response]  # in the order of their dispatch
    postings: list[Posting] = field(default_factory=list)  # in time order
    crews: list[Crew] = field(default_factory=list)  # as a dispatcher leaves them at the end

    @property
    def fixes(self) -> int:
        return sum(map(len, self.tracks))

    @cached_property
    def calls(self) -> list[Call]:
        return list(map(Call.of, self.responses))

    @property
    def demand(self) -> Points:
        """The true calls, one point each."""
        times, lats, lons = ([call[column] for call in self.calls] for column in range(3))
        return Points(lats, lons, time=times)

    @property
    def log(self) -> DispatchLog:
        return dispatch_log(self.responses)

    @property
    def hospitals(self) -> list[LatLon]:
        return list(map(self.city.to_lat_lon, self.city.hospitals))

    @property
    def posts(self) -> list[LatLon]:
        """Every place where a vehicle was told to wait; the garage, if none was."""
        ordered = dict.fromkeys(LatLon(posting.lat, posting.lon) for posting in self.postings)
        return list(ordered) or [self.city.garage]

    def is_busy(self, device: str, times: ArrayLike) -> Bools:
        """Whether the vehicle was on a call at each time: dispatched, and not yet clear."""
        own = [response for response in self.responses if response.device == device]
        changes = [moment for response in own for moment in (response.dispatched, response.clear)]
        return np.asarray(np.searchsorted(changes, np.asarray(times), "right") % 2 == 1)


def generate_fleet(scenario: Scenario) -> Fleet:
    """Every vehicle starts in the garage and ends free, so each call lies whole in the tracks."""
    rng = np.random.default_rng(scenario.seed)
    city = open_city(scenario, rng)
    end = math.floor(time.time() if scenario.until is None else scenario.until)
    start = end - scenario.days * 86_400
    if scenario.dispatching is None:
        paths, responses = work_the_rota(start, end, scenario, city, rng)
        tracks = [
            record_track(device, path, {GARAGE}, city, scenario, rng)
            for device, path in zip(scenario.devices, paths, strict=True)
        ]
        return Fleet(scenario, city, tracks, responses)
    crews = [Crew(name, Waypoint(start, GARAGE), scenario, city, rng) for name in scenario.devices]
    dispatcher = Dispatcher(crews, start, scenario, city, rng, closes=end)
    dispatcher.advance(end if start == end else math.nextafter(end, 0))
    tracks = [
        record_track(crew.device, crew.trail(end), crew.posts_used, city, scenario, rng)
        for crew in crews
    ]
    return Fleet(scenario, city, tracks, dispatcher.responses, dispatcher.postings, crews)


def open_city(scenario: Scenario, rng: np.random.Generator) -> City:
    if scenario.roads is None:
        return City(scenario.garage, rng)
    from firmware_sim.service.mapped_city import MappedCity  # late: it loads SciPy and osmium

    garage = None if scenario.garage is Scenario.garage else scenario.garage
    return MappedCity(scenario.roads, garage, rng)


def dispatch_log(responses: Sequence[Response]) -> DispatchLog:
    """The responses as a perfect dispatch system would have recorded them."""
    responses = sorted(responses, key=lambda response: response.call.received)
    calls = [response.call for response in responses]

    def column(records: Sequence[object], name: str, kind: type = float) -> np.ndarray:
        return np.array([getattr(record, name) for record in records], kind)

    return DispatchLog(
        Calls(
            **{name: column(calls, name) for name in ("received", "lat", "lon")},
            **{name: column(calls, name, object) for name in ("id", "priority", "district")},
        ),
        Responses(
            call=np.arange(len(calls)),
            vehicle=column(responses, "device", object),
            vehicle_type=np.full(len(calls), VEHICLE_TYPE, object),
            **{name: column(responses, name) for name in RESPONSE_TIMES},
        ),
    )
