"""The road network as arrays.

A *link* is a stretch of one way between two junctions, drawn through its *vertices*. An *edge* is
a link in one allowed direction. A *turn* leads from an edge onto one that starts where it ends.
Searches walk from edge to edge, which is what lets them obey turn restrictions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Bools, Floats, Ints, from_cartesian, to_cartesian


@dataclass(frozen=True, eq=False)
class Network:
    # By vertex, link after link
    node: Ints  # OpenStreetMap id
    lat: Floats
    lon: Floats
    along_m: Floats  # from the start of its link
    # By link
    first_vertex: Ints  # with one more entry, which ends the last link
    road_class: Ints  # index into ROAD_CLASSES
    tunnel: Bools
    street: Ints  # index into `street_names`
    street_names: NDArray[np.str_]  # the first is "", for the links that have no name
    # By edge
    link: Ints
    backward: Bools
    speed_kmh: Floats
    local: Bools  # private or for access only: no through route
    leads_in: Bools  # the connected network can be reached from here
    leads_out: Bools  # can be reached from the connected network
    first_turn: Ints  # with one more entry
    # By turn
    turn_onto: Ints
    turn_allowed: Bools

    @cached_property
    def link_m(self) -> Floats:
        return self.along_m[self.first_vertex[1:] - 1]

    @cached_property
    def length_m(self) -> Floats:
        return self.link_m[self.link]

    @cached_property
    def vertex_link(self) -> Ints:
        return owners(self.first_vertex)

    @cached_property
    def link_edges(self) -> Ints:
        """For each link, its forward and its backward edge; -1 for a forbidden direction."""
        edges = np.full((len(self.road_class), 2), -1)
        edges[self.link, self.backward.astype(int)] = np.arange(len(self.link))
        return edges

    def nth_node(self, place: int) -> Ints:
        """The id of each edge's node at `place` in the direction of travel; -1 is the last."""
        first, last = self.first_vertex[self.link], self.first_vertex[self.link + 1] - 1
        if place < 0:
            return self.node[np.where(self.backward, first - place - 1, last + place + 1)]
        return self.node[np.where(self.backward, last - place, first + place)]

    def outline(self, edges: Ints) -> tuple[Floats, Floats, Floats]:
        """Latitude, longitude and metres driven at each vertex of a run of edges."""
        links = self.link[edges]
        first, stop = self.first_vertex[links], self.first_vertex[links + 1]
        step, vertex = spans(first, stop)
        backward = self.backward[edges][step]
        vertex = np.where(backward, (first + stop - 1)[step] - vertex, vertex)
        length = self.link_m[links]
        along = np.where(backward, length[step] - self.along_m[vertex], self.along_m[vertex])
        fresh = np.r_[True, step[1:] == step[:-1]]  # an edge starts at the last one's end
        driven = along + (np.cumsum(length) - length)[step]
        return self.lat[vertex[fresh]], self.lon[vertex[fresh]], driven[fresh]

    def line(self, edges: Ints, start_m: float, end_m: float) -> list[list[float]]:
        """GeoJSON's [lon, lat] along a run of edges, between two distances from its start."""
        lat, lon, driven = self.outline(edges)
        stations = np.r_[start_m, driven[(driven > start_m) & (driven < end_m)], end_m]
        axes = [np.interp(stations, driven, axis) for axis in to_cartesian(lat, lon).T]
        lat, lon = from_cartesian(np.stack(axes, axis=1))
        corners: list[list[float]] = np.c_[lon, lat].round(7).tolist()
        return corners


def spans(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every number in each range first[i]..stop[i], as the pair of arrays (i, number)."""
    counts = stop - first
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(counts) - counts))[owner]


def owners(first: Ints) -> Ints:
    """For groups that start at `first` (which has one more entry), the group of each member."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def group_starts(owner: Ints, num_groups: int) -> Ints:
    """The inverse of `owners`, for members that are sorted by group."""
    return np.searchsorted(owner, np.arange(num_groups + 1))


def matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with wanted[i] == keys[j], in order of i."""
    order = np.argsort(keys, kind="stable")
    ranked = keys[order]
    which, rank = spans(np.searchsorted(ranked, wanted), np.searchsorted(ranked, wanted, "right"))
    return which, order[rank]
