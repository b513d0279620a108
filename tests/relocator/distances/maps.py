"""Small maps, drawn in metres east and north of one spot."""

from itertools import product
from xml.sax.saxutils import quoteattr

import numpy as np

from relocator.base.points import Points
from relocator.base.tracks import Track
from relocator.distances.roads.network_cache import open_network
from tests.relocator.distances.driving import METRES_A_DEGREE

LAT, LON = 43.3, 21.9


def degrees(x, y):
    east = np.divide(x, METRES_A_DEGREE * np.cos(np.radians(LAT)))
    return LAT + np.divide(y, METRES_A_DEGREE), LON + east


def at(*places):
    return Points(*degrees(*np.array(places, float).T))


def track_along(corners, kmh=36, interval_s=10, start=0.0, noise_m=0.0, device="1"):
    corners = np.array(corners, float)
    clock = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))] * 3.6 / kmh
    time = np.r_[np.arange(0, clock[-1] - 0.01, interval_s), clock[-1]]
    places = np.array([np.interp(time, clock, axis) for axis in corners.T])
    places += np.random.default_rng(0).normal(0, noise_m, places.shape)
    return Track(device, start + time, *degrees(*places))


def shuttling(device="1", north=0):
    """Six trips along one street at 18 km/h in June 2025, with ten minutes' rest after each."""
    pieces = []
    for trip in range(6):
        ends = [(0, north), (1000, north)][:: -1 if trip % 2 else 1]
        start = 1_750_000_000 + trip * 800
        pieces.append(track_along(ends, 18, start=start, device=device))
        pieces.append(Track(device, start + np.arange(210, 800, 10), *degrees(*ends[1])))
    return Track.join(pieces)


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


class Map:
    def __init__(self, first_id=1, id_step=1):
        self.nodes, self.node_tags, self.ways, self.relations = {}, {}, [], []
        self._first_id, self._id_step = first_id, id_step

    def node(self, place):
        return self.nodes.setdefault(place, self._first_id + self._id_step * len(self.nodes))

    def way(self, *places, **tags):
        nodes = "".join(f'<nd ref="{self.node(place)}"/>' for place in places)
        tags = _tags({"highway": "residential"} | tags)
        self.ways.append(f'<way id="{len(self.ways) + 1}">{nodes}{tags}</way>')
        return len(self.ways)

    def restrict(self, rule, from_way, via, to_way, **tags):
        self.relations.append(
            f'<relation id="{len(self.relations) + 1}">'
            f'<member type="way" ref="{from_way}" role="from"/>'
            f'<member type="node" ref="{self.node(via)}" role="via"/>'
            f'<member type="way" ref="{to_way}" role="to"/>'
            f"{_tags({'type': 'restriction', 'restriction': rule} | tags)}</relation>"
        )

    def xml(self, backwards=False):
        nodes = [
            '<node id="{}" lat="{:.7f}" lon="{:.7f}">{}</node>'.format(
                number, *degrees(*place), _tags(self.node_tags.get(place, {}))
            )
            for place, number in self.nodes.items()
        ]
        objects = (nodes + self.ways + self.relations)[:: -1 if backwards else 1]
        return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(objects)}</osm>'

    def save(self, folder):
        path = folder / f"map-{len(list(folder.glob('map-*')))}.osm"
        path.write_text(self.xml())
        return path

    def network(self, folder):
        return open_network(self.save(folder))


def grid(size=6, block=200, **ids):
    town = Map(**ids)
    steps = range(0, size * block, block)
    for fixed, flipped in product(steps, (1, -1)):
        town.way(*((fixed, other)[::flipped] for other in steps))
    return town
