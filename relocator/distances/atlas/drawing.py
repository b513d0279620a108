"""What to draw of a map besides its roads, for one view: scenery, and the names of things."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.distances.atlas.features import SHAPE_KINDS
from relocator.distances.atlas.names import Match
from relocator.distances.atlas.scenery import open_scenery
from relocator.distances.roads.lines import GRID, Box, overlaps
from relocator.distances.roads.network import spans
from relocator.distances.roads.network_cache import open_network
from relocator.distances.roads.osm_tags import ROAD_CLASSES

MOST_LABELS = 500
MOST_VERTICES = 30_000
_LABELS_ACROSS = 3  # a long street is named so many times across the view
_SMALLEST_SHAPE = 3 / GRID  # of the view


class Shape(NamedTuple):
    kind: str  # one of SHAPE_KINDS
    coordinates: list[list[float]]  # [lon, lat]


class StreetLabel(NamedTuple):
    name: str
    road_class: str
    lat: float
    lon: float
    angle: float  # degrees anticlockwise from east, from -90 to 90
    length_m: float  # of the street around the label


def shapes_in(roads: Path | str, box: Box) -> list[Shape]:
    """In drawing order. Those too small to see are left out, as are the smallest of too many."""
    scenery, (south, west, north, east) = open_scenery(roads), box
    starts, view = scenery.first_vertex[:-1], max(north - south, east - west, 1e-3)
    if not len(starts):
        return []
    size = np.maximum(_extent(scenery.lat, starts), _extent(scenery.lon, starts))
    seen = overlaps(scenery.lat, starts, south, north) & overlaps(scenery.lon, starts, west, east)
    seen &= size >= _SMALLEST_SHAPE * view
    shapes, room = [], MOST_VERTICES
    for row in np.flatnonzero(seen)[np.argsort(-size[seen])]:
        rows = slice(*scenery.first_vertex[row : row + 2])
        corners = np.c_[scenery.lon[rows], scenery.lat[rows]]
        # Far outside the view, a coarse outline will do.
        cells = corners.clip((west - view, south - view), (east + view, north + view))
        moved = np.diff(cells // (view / GRID), axis=0).any(axis=1)
        corners = corners[np.r_[True, moved[:-1], True]]
        if len(corners) <= room:
            shapes.append(Shape(SHAPE_KINDS[scenery.shape_kind[row]], corners.round(6).tolist()))
            room -= len(corners)
    return sorted(shapes, key=lambda shape: SHAPE_KINDS.index(shape.kind))


def landmarks_in(roads: Path | str, box: Box) -> list[Match]:
    """The most prominent first."""
    scenery = open_scenery(roads)
    lat, lon = scenery.landmark_lat, scenery.landmark_lon
    return [
        Match(str(scenery.name[row]), str(scenery.kind[row]), float(lat[row]), float(lon[row]))
        for row in np.flatnonzero(_inside(lat, lon, box))[:MOST_LABELS]
    ]


def street_labels_in(roads: Path | str, box: Box) -> list[StreetLabel]:
    """One for each street in each part of the view, in the middle of it; major roads first."""
    network, (south, west, north, east) = open_network(roads), box
    links = np.flatnonzero(network.street)
    _, vertex = spans(network.first_vertex[links], network.first_vertex[links + 1] - 1)
    lat, lon = ((axis[vertex] + axis[vertex + 1]) / 2 for axis in (network.lat, network.lon))
    is_inside = _inside(lat, lon, box)
    vertex, lat, lon = vertex[is_inside], lat[is_inside], lon[is_inside]
    link, metres = network.vertex_link[vertex], np.diff(network.along_m)[vertex] + 1e-9
    # The parts lie on a grid that is fixed to the Earth, so that labels stay put as the view moves.
    side = 2 ** np.round(np.log2(max(north - south, east - west, 1e-3) / _LABELS_ACROSS))
    parts = np.c_[network.street[link], lat // side, lon // side]
    group = np.unique(parts, axis=0, return_inverse=True)[1].ravel()
    length_m = np.bincount(group, metres)
    off_centre = sum(
        (axis - (np.bincount(group, axis * metres) / length_m)[group]) ** 2 for axis in (lat, lon)
    )
    order = np.lexsort((np.asarray(off_centre), group))
    chosen = order[np.diff(group[order], prepend=-1) > 0]
    chosen = chosen[np.lexsort((-length_m, network.road_class[link[chosen]]))][:MOST_LABELS]
    northwards, eastwards = (np.diff(axis)[vertex[chosen]] for axis in (network.lat, network.lon))
    angle = np.degrees(np.arctan2(northwards, eastwards * np.cos(np.radians(lat[chosen]))))
    return [
        StreetLabel(
            str(network.street_names[network.street[link[row]]]),
            ROAD_CLASSES[network.road_class[link[row]]],
            round(float(lat[row]), 6),
            round(float(lon[row]), 6),
            round(float(degrees + 90) % 180 - 90, 1),
            round(float(length_m[group[row]])),
        )
        for row, degrees in zip(chosen, angle, strict=True)
    ]


def _extent(values: Floats, starts: Ints) -> Floats:
    return np.asarray(np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts))


def _inside(lat: Floats, lon: Floats, box: Box) -> Bools:
    south, west, north, east = box
    return (south <= lat) & (lat <= north) & (west <= lon) & (lon <= east)
