"""A city from an OpenStreetMap extract: calls at its doors, and drives along its streets."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_sim.service.city import CLEARANCE_M, GARAGE, RADIUS_M, City, LocalPlane, Waypoint
from firmware_sim.service.scenario import Scenario
from firmware_sim.service.streets import Streets
from relocator.base.errors import InputError
from relocator.base.geo import great_circle
from relocator.base.units import LatLon
from relocator.distances import SETTLEMENTS, Network, Scenery, open_network, open_scenery

_SHARE_OF_THE_LIMIT = 0.85  # that a vehicle keeps up without sirens
_RED_LIGHTS = 0.25
_HOT_SPOT_M = 600.0
_OFF_THE_MAP_M = 1000.0
_MOST_HOSPITALS = 4
_MOST_WEIGHED = 8  # vehicles, of those nearest in a straight line


class MappedCity(City):
    """The garage is where it is given; else at an ambulance station, or amid the streets."""

    def __init__(self, roads: Path, garage: LatLon | None, rng: np.random.Generator) -> None:
        network, scenery = open_network(roads), open_scenery(roads)
        LocalPlane.__init__(self, garage or _choose_garage(network, scenery))
        self._streets = Streets(network, self)
        if not len(self._streets.doors):
            raise InputError(f"{roads} has no streets that can be driven both to and from")
        if (away_m := abs(self.roadside(GARAGE))) > _OFF_THE_MAP_M:
            raise InputError(f"--garage is {away_m / 1000:,.0f} km from the streets of {roads}")
        doors = self._streets.doors[np.abs(self._streets.doors) <= max(RADIUS_M, away_m)]
        doors = doors if len(doors) else self._streets.doors
        places = self.to_places(scenery.landmark_lat, scenery.landmark_lon)
        in_town = np.abs(places) <= 1.5 * RADIUS_M
        hospitals = np.flatnonzero(in_town & (scenery.kind == "hospital"))
        hospitals = hospitals[np.unique(scenery.name[hospitals], return_index=True)[1]]
        hospitals = hospitals[np.argsort(np.abs(places[hospitals]))][:_MOST_HOSPITALS]
        self.hospitals = [self.roadside(complex(place)) for place in places[hospitals]]
        self.hospital_names = scenery.name[hospitals].tolist()
        if not self.hospitals:
            self.hospitals = rng.choice(doors, 2).tolist()
            self.hospital_names = ["Hospital 1", "Hospital 2"]
        districts = in_town & np.isin(scenery.kind, SETTLEMENTS[2:])
        self._districts, self._district_names = places[districts], scenery.name[districts]

        clear = np.abs(doors[:, None] - [GARAGE, *self.hospitals]).min(axis=1) > CLEARANCE_M
        self._doors = doors[clear] if clear.any() else doors  # a village has no room to spare
        from_hot_spots = np.abs(self._doors[:, None] - rng.choice(self._doors, 6))
        crowd = np.exp(-0.5 * (from_hot_spots / _HOT_SPOT_M) ** 2).sum(axis=1)
        share = 0.45 * crowd / crowd.sum() + 0.45 / len(crowd)
        np.add.at(share, rng.integers(len(share), size=10), 0.01)  # the care homes
        self._cumulative = share.cumsum()

    def draw_call(self, rng: np.random.Generator) -> complex:
        return complex(
            self._doors[self._cumulative.searchsorted(rng.uniform(0, self._cumulative[-1]))]
        )

    def roadside(self, place: complex) -> complex:
        return self._streets.roadside(place)

    def district_of(self, place: complex) -> str:
        if not len(self._districts):
            return super().district_of(place)
        return str(self._district_names[np.abs(self._districts - place).argmin()])

    def nearest(self, places: Sequence[complex], goal: complex) -> int:
        closest = np.argsort(np.abs(np.subtract(places, goal)), kind="stable")[:_MOST_WEIGHED]
        return int(min(closest, key=lambda row: self._streets.seconds(places[row], goal)))

    def drive(
        self, start: Waypoint, goal: complex, speed_kmh: float, rng: np.random.Generator
    ) -> list[Waypoint]:
        """At the default `speed_kmh`, a little under the map's limits; at others, in proportion."""
        way, haste = self._streets.way(start.place, goal), speed_kmh / Scenario.speed_kmh
        kmh = way.kmh * haste * _SHARE_OF_THE_LIMIT * rng.uniform(0.9, 1.1)
        driving_s = 3.6 * np.abs(np.diff(way.places, prepend=start.place)) / kmh
        is_red = way.has_lights & (rng.random(len(kmh)) < _RED_LIGHTS)
        waiting_s = is_red * rng.uniform(5, 35, len(kmh)) / haste
        seconds = np.c_[driving_s, waiting_s].ravel()
        takes_time = seconds > 1e-5
        takes_time[-2] = True
        times = start.time + np.maximum(seconds[takes_time], 1e-5).cumsum()
        return list(map(Waypoint, times.tolist(), way.places.repeat(2)[takes_time].tolist()))


def _choose_garage(network: Network, scenery: Scenery) -> LatLon:
    """On a street: at the station nearest to the thickest streets, or else among them."""
    is_connected = np.isin(network.vertex_link, network.link[network.leads_in & network.leads_out])
    lat, lon = network.lat[is_connected], network.lon[is_connected]
    if not len(lat):
        lat, lon = network.lat, network.lon
    _, cell = np.unique(np.c_[lat, lon] // 0.05, axis=0, return_inverse=True)
    thickest = cell.ravel() == np.bincount(cell.ravel()).argmax()
    middle = lat[thickest].mean(), lon[thickest].mean()
    stations = np.c_[scenery.landmark_lat, scenery.landmark_lon][scenery.kind == "depot"]
    metres = great_circle(stations[:, 0], stations[:, 1], *middle)
    if metres.min(initial=np.inf) <= RADIUS_M:
        middle = tuple(stations[metres.argmin()])
    row = great_circle(lat, lon, *middle).argmin()
    return LatLon(round(float(lat[row]), 6), round(float(lon[row]), 6))
