"""A made-up town as OpenStreetMap XML or PBF."""

import tempfile
from pathlib import Path

import osmium
from osmium.osm.mutable import Node, Way

from firmware_sim.service.city import LocalPlane
from firmware_sim.town.layout import lay_out_town
from relocator.base.units import LatLon
from relocator.distances import MADE_UP_BY

_FORMATS = {".pbf": "osm.pbf", ".gz": "osm.gz", ".bz2": "osm.bz2"}


def write_town(path: Path, depot: LatLon, seed: int = 0) -> None:
    """The format follows the file's ending, and is XML for one that says nothing."""
    town, plane = lay_out_town(seed), LocalPlane(depot)
    places = dict.fromkeys(place for _, way in town.ways for place in way)
    node_id = {place: number for number, place in enumerate(places, 1)}
    nodes = [*(({}, place) for place in places), *town.landmarks]
    lat, lon = plane.to_degrees([place for _, place in nodes])
    header = osmium.io.Header()
    header.set("generator", MADE_UP_BY)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, f"town.{_FORMATS.get(path.suffix.lower(), 'osm')}")
        with osmium.SimpleWriter(draft, header=header) as writer:
            for row, (tags, _) in enumerate(nodes):
                writer.add_node(
                    Node(id=row + 1, version=1, location=(lon[row], lat[row]), tags=tags)
                )
            for number, (tags, way) in enumerate(town.ways, 1):
                refs = [node_id[place] for place in way]
                writer.add_way(Way(id=number, version=1, nodes=refs, tags=tags))
        path.write_bytes(draft.read_bytes())
