"""Reads the water, parks and named places of an OpenStreetMap extract."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import shapely
from osmium.osm import Area, Node, NodeRef, Way

from relocator.base.geo import Floats
from relocator.distances.atlas.features import LANDMARK_KINDS, SETTLEMENTS, SHAPE_KINDS, Scenery
from relocator.distances.roads.osm_reading import LONGEST_NAME, osmium_source

_KINDS = {
    ("natural", "water"): "water",
    ("waterway", "riverbank"): "water",
    ("landuse", "reservoir"): "water",
    ("waterway", "river"): "river",
    ("waterway", "canal"): "river",
    ("natural", "coastline"): "coast",
    ("amenity", "hospital"): "hospital",
    ("emergency", "ambulance_station"): "depot",
    **{("leisure", value): "park" for value in ("park", "garden", "golf_course")},
    **{("landuse", value): "park" for value in ("forest", "cemetery", "recreation_ground")},
    ("natural", "wood"): "park",
    **{("place", value): value for value in SETTLEMENTS},
}
_SEA_MARGIN = 0.0001  # degrees


class _Landmark(NamedTuple):
    name: str
    kind: str
    lat: float
    lon: float


def read_scenery(path: Path) -> Scenery:
    """It is only decoration, so a file that osmium cannot make areas of gives what it can."""
    shapes: list[tuple[str, Floats]] = []
    landmarks: list[_Landmark] = []
    for assemble_areas in (True, False):
        shapes, landmarks = [], []
        with contextlib.suppress(RuntimeError, ValueError, osmium.InvalidLocationError):
            _read_into(shapes, landmarks, path, assemble_areas)
            break
    coasts = [corners for kind, corners in shapes if kind == "coast"]
    shapes = [shape for shape in shapes if shape[0] in SHAPE_KINDS]
    shapes += [("water", ring) for ring in _sea(coasts)]
    corners = np.concatenate([np.empty((0, 2)), *(corners for _, corners in shapes)])
    landmarks.sort(key=lambda landmark: LANDMARK_KINDS.index(landmark.kind))
    return Scenery(
        lat=corners[:, 1],
        lon=corners[:, 0],
        first_vertex=np.cumsum([0, *(len(corners) for _, corners in shapes)]),
        shape_kind=np.array([SHAPE_KINDS.index(kind) for kind, _ in shapes], np.int64),
        name=np.array([each.name for each in landmarks], np.str_),
        kind=np.array([each.kind for each in landmarks], np.str_),
        landmark_lat=np.array([each.lat for each in landmarks], np.float64),
        landmark_lon=np.array([each.lon for each in landmarks], np.float64),
        generator=np.array(_generator(path)),
    )


def _generator(path: Path) -> str:
    with osmium.io.Reader(osmium_source(path), osmium.osm.NOTHING) as reader:
        return reader.header().get("generator")


def _read_into(
    shapes: list[tuple[str, Floats]], landmarks: list[_Landmark], path: Path, assemble_areas: bool
) -> None:
    wanted = osmium.filter.TagFilter(*_KINDS)
    objects = osmium.FileProcessor(osmium_source(path))
    objects = objects.with_areas(wanted) if assemble_areas else objects.with_locations()
    for thing in objects.with_filter(wanted):
        kind = next(kind for (key, value), kind in _KINDS.items() if thing.tags.get(key) == value)
        outlines = []
        if isinstance(thing, Node) and thing.location.valid():
            outlines = [np.array([[thing.lon, thing.lat]])]
        elif isinstance(thing, Way) and kind in ("river", "coast") and "tunnel" not in thing.tags:
            shapes.append((kind, _corners(thing.nodes)))
        elif isinstance(thing, Area) and kind not in ("river", "coast"):
            for outer in thing.outer_rings():
                outlines.append(_corners(outer))
                shapes += [(kind, _corners(ring)) for ring in (outer, *thing.inner_rings(outer))]
        name = (thing.tags.get("name") or "")[:LONGEST_NAME]
        if outlines and name and kind in LANDMARK_KINDS:
            lon, lat = _middle(max(outlines, key=len))
            landmarks.append(_Landmark(name, kind, lat, lon))
    shapes[:] = [shape for shape in shapes if len(shape[1]) > 1]


def _corners(nodes: Iterable[NodeRef]) -> Floats:
    known = [(node.lon, node.lat) for node in nodes if node.location.valid()]
    return np.array(known, np.float64).reshape(-1, 2)


def _middle(outline: Floats) -> tuple[float, float]:
    if len(outline) < 4:
        return float(outline[0, 0]), float(outline[0, 1])
    inside = shapely.Polygon(outline).point_on_surface()  # a bent lake's centre may be on land
    return inside.x, inside.y


def _sea(coasts: list[Floats]) -> Iterator[Floats]:
    """The rings of the sea, which lies to the right of the coastline, as far as that reaches."""
    if not coasts:
        return
    lines = shapely.MultiLineString(coasts)
    west, south, east, north = lines.bounds
    # Just inside the coastline's extent, so that one which is cut off still divides the frame.
    frame = shapely.box(west, south, east, north).buffer(-_SEA_MARGIN, join_style="mitre")
    faces = shapely.get_parts(shapely.polygonize([shapely.union(lines, frame.boundary)]))
    middle = np.concatenate([(line[1:] + line[:-1]) / 2 for line in coasts])
    along = np.concatenate([np.diff(line, axis=0) for line in coasts])
    step = 1e-3 * along[:, ::-1] * (1, -1)
    for face in faces:
        wet, dry = (shapely.contains_xy(face, *(middle + side * step).T).sum() for side in (1, -1))
        if wet > 10 * dry:
            oriented = shapely.geometry.polygon.orient(face)
            yield from map(shapely.get_coordinates, (oriented.exterior, *oriented.interiors))
