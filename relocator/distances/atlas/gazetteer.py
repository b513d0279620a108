"""From a place to its street corner, and from a name to its place."""

import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.geo import Ints, great_circle
from relocator.base.units import LatLon
from relocator.distances.atlas.features import Scenery
from relocator.distances.atlas.names import Match, NameIndex
from relocator.distances.atlas.scenery import open_scenery
from relocator.distances.roads.network import Network, matches
from relocator.distances.roads.network_cache import open_network
from relocator.distances.roads.snapping import RoadIndex

_ON_THE_STREET_M = 250.0
_AT_THE_CORNER_M = 80.0
_NEAR_THE_CORNER_M = 600.0
_MOST_TRIED = 30  # streets for each side of a corner
_BETWEEN_STREETS = re.compile(r"\s*[&@/+×]\s*|\s+(?:and|at|near|x)\s+|,", re.IGNORECASE)


class Gazetteer:
    def __init__(self, network: Network, path: Path | str) -> None:
        self._network, self._path = network, path

    def describe(self, lat: ArrayLike, lon: ArrayLike) -> list[str]:
        """Like "Mill Street & Park Road" or "Mill Street near Park Road"; "" off named streets."""
        lat, lon = np.atleast_1d(np.asarray(lat, float)), np.atleast_1d(np.asarray(lon, float))
        network, names = self._network, [""] * len(lat)
        rows = np.flatnonzero(np.isfinite(lat + lon))
        if not (len(rows) and network.street.any()):
            return names
        anchors = self._named_roads.nearest(lat[rows], lon[rows])
        for row, anchor in zip(rows.tolist(), anchors.first.tolist(), strict=False):
            if anchors.offset_m[anchor] <= _ON_THE_STREET_M:
                street = int(network.street[network.link[anchors.edge[anchor]]])
                names[row] = self._along(street, LatLon(lat[row], lon[row]))
        return names

    def search(self, text: str, near: LatLon | None = None, most: int = 8) -> list[Match]:
        """Corners, landmarks and streets whose words begin like those of `text`; the best first."""
        network = self._network
        near = near or LatLon(float(np.median(network.lat)), float(np.median(network.lon)))
        ranked = [*self._find_corners(text, near), *self._find_landmarks(text)]
        for street, misfit in self._streets.matching(text)[:_MOST_TRIED]:
            ranked.append((misfit, self._middle_of(street, near)))
        ranked.sort(key=lambda each: (each[0], great_circle(each[1].lat, each[1].lon, *near)))
        return list(dict.fromkeys(match for _, match in ranked))[:most]

    def _along(self, street: int, place: LatLon) -> str:
        network, (vertex, other) = self._network, self._corners_of(street)
        name = str(network.street_names[street])
        if len(vertex):
            metres = great_circle(network.lat[vertex], network.lon[vertex], *place)
            crossing = network.street_names[other[metres.argmin()]]
            if metres.min() <= _NEAR_THE_CORNER_M:
                return f"{name} {'&' if metres.min() <= _AT_THE_CORNER_M else 'near'} {crossing}"
        return name

    def _find_corners(self, text: str, near: LatLon) -> Iterator[tuple[float, Match]]:
        network, sides = self._network, _BETWEEN_STREETS.split(text.strip())
        if len(sides) != 2:
            return
        firsts, seconds = (self._streets.matching(side)[:_MOST_TRIED] for side in sides)
        for (one, misfit), (another, other_misfit) in product(firsts, seconds):
            vertex, other = self._corners_of(one)
            if len(shared := vertex[other == another]):
                name = f"{network.street_names[one]} & {network.street_names[another]}"
                yield misfit + other_misfit, Match(name, "corner", *self._nearest(shared, near))

    def _find_landmarks(self, text: str) -> Iterator[tuple[float, Match]]:
        scenery = self._scenery
        for row, misfit in self._landmarks.matching(text)[:_MOST_TRIED]:
            where = float(scenery.landmark_lat[row]), float(scenery.landmark_lon[row])
            yield misfit, Match(str(scenery.name[row]), str(scenery.kind[row]), *where)

    def _middle_of(self, street: int, near: LatLon) -> Match:
        """Where several towns have a street of that name, the one in the nearest town."""
        network = self._network
        vertex = np.flatnonzero(network.street[network.vertex_link] == street)
        lat, lon = network.lat[vertex], network.lon[vertex]
        same_town = great_circle(lat, lon, *self._nearest(vertex, near)) < 3000
        middle = LatLon(float(lat[same_town].mean()), float(lon[same_town].mean()))
        return Match(str(network.street_names[street]), "street", *self._nearest(vertex, middle))

    def _nearest(self, vertex: Ints, place: LatLon) -> LatLon:
        lat, lon = self._network.lat[vertex], self._network.lon[vertex]
        row = great_circle(lat, lon, *place).argmin()
        return LatLon(float(lat[row]), float(lon[row]))

    def _corners_of(self, street: int) -> tuple[Ints, Ints]:
        """The vertices at which other named streets meet this one, and those streets."""
        streets, vertex, other = self._corners
        own = slice(*streets.searchsorted([street, street + 1]))
        return vertex[own], other[own]

    @cached_property
    def _corners(self) -> tuple[Ints, Ints, Ints]:
        network = self._network
        vertex = np.r_[network.first_vertex[:-1], network.first_vertex[1:] - 1]
        street = np.tile(network.street, 2)
        vertex, street = vertex[street > 0], street[street > 0]
        one, another = matches(network.node[vertex], network.node[vertex])
        crossing = np.flatnonzero(street[one] != street[another])
        crossing = crossing[np.argsort(street[one[crossing]], kind="stable")]
        return street[one[crossing]], vertex[one[crossing]], street[another[crossing]]

    @cached_property
    def _named_roads(self) -> RoadIndex:
        return RoadIndex(self._network, self._network.street[self._network.link] > 0)

    @cached_property
    def _scenery(self) -> Scenery:
        return open_scenery(self._path)

    @cached_property
    def _streets(self) -> NameIndex:
        return NameIndex(self._network.street_names.tolist())

    @cached_property
    def _landmarks(self) -> NameIndex:
        return NameIndex(self._scenery.name.tolist())


def open_gazetteer(roads: Path | str) -> Gazetteer:
    """The names on an OpenStreetMap extract."""
    return _gazetteer_of(open_network(roads), roads)


_gazetteer_of = lru_cache(maxsize=1)(Gazetteer)
