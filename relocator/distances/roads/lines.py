"""The roads as lines to draw, at a detail and in a number that suit the view."""

from pathlib import Path
from typing import Literal, TypedDict

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Bools, Floats, Ints
from relocator.distances.roads.network import Network, spans
from relocator.distances.roads.network_cache import open_network
from relocator.distances.roads.osm_tags import ROAD_CLASSES

ATTRIBUTION = "© OpenStreetMap contributors"
MOST_VERTICES = 40_000
GRID = 1000  # across the view; vertices in one cell are drawn as one

Box = tuple[float, float, float, float]  # south, west, north, east


class MultiLineString(TypedDict):
    type: Literal["MultiLineString"]
    coordinates: list[list[list[float]]]


class RoadFeature(TypedDict):
    type: Literal["Feature"]
    geometry: MultiLineString
    properties: dict[Literal["class"], str]


class RoadLines(TypedDict):
    """GeoJSON, as it is sent."""

    type: Literal["FeatureCollection"]
    bbox: list[float]  # of the whole map
    features: list[RoadFeature]
    complete: bool
    attribution: str


def road_lines(
    roads: Path | str, box: Box | None = None, most_vertices: int = MOST_VERTICES
) -> RoadLines:
    """GeoJSON with one MultiLineString for each `class` of road in the box (default: all).

    Where there are too many, the minor classes are left out, and `complete` is false.
    """
    network = open_network(roads)
    whole = extent_of(network)
    south, west, north, east = box = box or whole
    if not (south <= north and west <= east and np.isfinite(box).all()):
        raise InputError("a box is south, west, north, east, in degrees")
    starts = network.first_vertex[:-1]
    links = np.flatnonzero(
        overlaps(network.lat, starts, south, north) & overlaps(network.lon, starts, west, east)
    )
    cell = max(north - south, east - west, 1e-3) / GRID
    features: list[RoadFeature] = []
    room = most_vertices
    for index, name in enumerate(ROAD_CLASSES):
        chosen = links[network.road_class[links] == index]
        line, vertex = _thinned(network, chosen, cell)
        if len(vertex) > room and features:
            room = -1
            break
        corners = np.c_[network.lon[vertex], network.lat[vertex]][:room].round(6)
        parts = np.split(corners, np.flatnonzero(np.diff(line[:room])) + 1)
        if lines := [part.tolist() for part in parts if len(part) > 1]:
            geometry = MultiLineString(type="MultiLineString", coordinates=lines)
            features.append(
                {"type": "Feature", "geometry": geometry, "properties": {"class": name}}
            )
        room -= len(vertex)
    return {
        "type": "FeatureCollection",
        "bbox": [whole[1], whole[0], whole[3], whole[2]],
        "features": features,
        "complete": room >= 0,
        "attribution": ATTRIBUTION,
    }


def extent_of(network: Network) -> Box:
    return network.lat.min(), network.lon.min(), network.lat.max(), network.lon.max()


def overlaps(values: Floats, starts: Ints, low: float, high: float) -> Bools:
    lowest, highest = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return np.asarray((lowest <= high) & (highest >= low))


def _thinned(network: Network, links: Ints, cell: float) -> tuple[Ints, Ints]:
    """The vertices worth drawing, and the line of each. Links that follow on share a line."""
    _, vertex = spans(network.first_vertex[links], network.first_vertex[links + 1])
    if not len(vertex):
        return vertex, vertex
    starts_line = (np.diff(network.vertex_link[vertex]) != 0) & (np.diff(network.node[vertex]) != 0)
    cells = np.c_[network.lat[vertex], network.lon[vertex]] // cell
    moved = np.diff(cells, axis=0).any(axis=1)
    kept = np.r_[True, starts_line | moved] | np.r_[starts_line, True]
    return np.r_[0, np.cumsum(starts_line)][kept], vertex[kept]
