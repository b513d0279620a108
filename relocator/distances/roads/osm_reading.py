"""Reads the drivable ways, barriers and turn restrictions of an OpenStreetMap extract."""

import bz2
import gzip
import math
import zlib
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import osmium

from relocator.base.errors import InputError
from relocator.distances.roads import osm_tags

LONGEST_NAME = 80


class Way(NamedTuple):
    id: int
    num_nodes: int
    road_class: int
    forward_kmh: float
    backward_kmh: float
    tunnel: bool
    local: bool
    street: int


class Restriction(NamedTuple):
    rule: str
    from_way: int
    via_node: int
    to_way: int


@dataclass
class Extract:
    """`node`, `lat` and `lon` list the nodes of each way in turn; NaN if the extract lacks one."""

    ways: list[Way] = field(default_factory=list)
    node: "array[int]" = field(default_factory=lambda: array("q"))
    lat: "array[float]" = field(default_factory=lambda: array("d"))
    lon: "array[float]" = field(default_factory=lambda: array("d"))
    streets: dict[str, int] = field(default_factory=lambda: {"": 0})  # a number for each name
    barriers: list[int] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)


def read_extract(path: Path) -> Extract:
    extract = Extract()
    try:
        source = osmium_source(path)
        # Nodes get a pass of their own, because ways may come before them in the file.
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        for node in _objects(source, osmium.osm.NODE, locations, _having("barrier")):
            if osm_tags.blocks_the_way(dict(node.tags)):
                extract.barriers.append(node.id)
        _read_ways(source, locations, extract)
        _locate_new_nodes(source, extract)
        _read_restrictions(source, extract)
    except (
        RuntimeError, ValueError, EOFError, OSError, zlib.error,
        osmium.InvalidLocationError,
    ) as error:  # fmt: skip
        raise InputError(
            f"{path} is not a whole OpenStreetMap file ({error}); give a .osm.pbf or .osm extract"
        ) from None
    return extract


def osmium_source(path: Path) -> Any:
    """The file for osmium, with its format told by content: downloads often lose their suffix."""
    with path.open("rb") as file:
        head = file.read(32)
    name = str(path.resolve())  # osmium would take "-" for standard input, and fetch a URL
    for magic, packing, unpack in ((b"\x1f\x8b", "gz", gzip.open), (b"BZh", "bz2", bz2.open)):
        if head.startswith(magic):
            with unpack(path) as file:
                head = file.read(32)
                if b"OSMHeader" in head:
                    return osmium.io.FileBuffer(head + file.read(), "pbf")
            return osmium.io.File(name, f"osm.{packing}")
    return osmium.io.File(name, "pbf" if b"OSMHeader" in head else "osm")


def _having(*keys: str) -> Any:
    return osmium.filter.KeyFilter(*keys)


def _objects(source: Any, kind: Any, *handlers: Any) -> Any:
    processor = osmium.FileProcessor(source, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return processor


def _read_ways(source: Any, locations: Any, extract: Extract) -> None:
    roads = osmium.filter.TagFilter(*(("highway", name) for name in osm_tags.HIGHWAYS))
    seen = set()  # extracts that were joined repeat the ways along their border
    for way in _objects(source, osmium.osm.WAY, roads, locations):
        tags = dict(way.tags)
        if way.id in seen or way.deleted or not osm_tags.is_drivable(tags):
            continue
        seen.add(way.id)
        for node in way.nodes:
            location = node.location
            known = location.valid()
            extract.node.append(node.ref)
            extract.lat.append(location.lat if known else math.nan)
            extract.lon.append(location.lon if known else math.nan)
        road_class = osm_tags.ROAD_CLASSES.index(osm_tags.road_class(tags))
        tunnel = tags.get("tunnel") == "yes"
        speeds, local = osm_tags.speeds_kmh(tags), osm_tags.is_local(tags)
        name = (tags.get("name") or tags.get("ref", ""))[:LONGEST_NAME]
        street = extract.streets.setdefault(name, len(extract.streets))
        extract.ways.append(Way(way.id, len(way.nodes), road_class, *speeds, tunnel, local, street))


def _locate_new_nodes(source: Any, extract: Extract) -> None:
    """Map editors give new nodes negative ids, which osmium's index does not hold."""
    if min(extract.node, default=0) >= 0:
        return
    places = {
        node.id: (node.lat, node.lon)
        for node in _objects(source, osmium.osm.NODE)
        if node.id < 0 and node.location.valid()
    }
    for row, node_id in enumerate(extract.node):
        if node_id in places:
            extract.lat[row], extract.lon[row] = places[node_id]


def _read_restrictions(source: Any, extract: Extract) -> None:
    wanted = _having(*osm_tags.keys_for_us("restriction"))
    for relation in _objects(source, osmium.osm.RELATION, wanted):
        rule = osm_tags.turn_rule(dict(relation.tags))
        members = [(member.role, member.type, member.ref) for member in relation.members]
        starts, vias, ends = (
            [ref for role, kind, ref in members if (role, kind) == part]
            for part in (("from", "w"), ("via", "n"), ("to", "w"))
        )
        if rule and len(vias) == 1:
            extract.restrictions += [
                Restriction(rule, start, vias[0], end) for start in starts for end in ends
            ]
