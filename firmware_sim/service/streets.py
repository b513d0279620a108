"""Quickest ways along a map's streets. It shares no search with the gateway, which it tests."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from firmware_sim.service.city import LocalPlane, Places
from relocator.base.geo import Bools, Floats, Ints
from relocator.distances import ROAD_CLASSES, Network, spans

_SAMPLE_M = 20.0
_GOALS_KEPT = 64  # posts and hospitals are driven to again and again
_LARGEST_STREET = ROAD_CLASSES.index("primary")  # nobody calls from a motorway
_SMALLEST_WITH_LIGHTS = ROAD_CLASSES.index("tertiary")


class Way(NamedTuple):
    """The places passed; and for the stretch to each, its limit and whether it ends at lights."""

    places: Places
    kmh: Floats
    has_lights: Bools


class _Projection(NamedTuple):
    """A place on a segment, which is a straight piece of street in one direction."""

    segment: int
    share: float


class Streets:
    def __init__(self, network: Network, plane: LocalPlane) -> None:
        edges = np.flatnonzero(network.leads_in & network.leads_out)
        links = network.link[edges]
        edge, vertex = spans(network.first_vertex[links], network.first_vertex[links + 1] - 1)
        _, firsts, node = np.unique(network.node, return_index=True, return_inverse=True)
        self._places = plane.to_places(network.lat[firsts], network.lon[firsts])
        backward = network.backward[edges][edge]
        pairs = np.c_[node[vertex + backward], node[vertex + ~backward]]
        pairs, unique = np.unique(pairs, axis=0, return_index=True)
        self._tail, self._head = pairs.T
        self._segment_of = {pair: row for row, pair in enumerate(map(tuple, pairs.tolist()))}
        self._kmh = network.speed_kmh[edges][edge][unique]
        metres = np.abs(self._places[self._head] - self._places[self._tail])
        self._seconds = np.maximum(3.6 * metres / self._kmh, 1e-3)
        size = len(self._places)
        self._backwards = csr_array((self._seconds, (self._head, self._tail)), shape=(size, size))
        road_class = network.road_class[links][edge][unique]
        self._has_lights = (
            np.bincount(self._head[road_class <= _SMALLEST_WITH_LIGHTS], None, size) > 2
        )

        counts = (metres // _SAMPLE_M).astype(np.int64) + 1
        self._sampled, rank = spans(np.zeros_like(counts), counts)
        samples = self._along(self._sampled, (rank + 0.5) / counts[self._sampled])
        self._samples = KDTree(np.c_[samples.real, samples.imag])
        self.doors: Places = samples[road_class[self._sampled] >= _LARGEST_STREET]
        self._projections = lru_cache(_GOALS_KEPT)(self._project)
        self._towards = lru_cache(_GOALS_KEPT)(self._search_towards)

    def roadside(self, place: complex) -> complex:
        segment, share = self._projections(place)[0]
        return complex(self._along(segment, share))

    def seconds(self, start: complex, goal: complex) -> float:
        return self._quickest(start, goal)[0]

    def way(self, start: complex, goal: complex) -> Way:
        """From the street at `start` to `goal`, which may lie off the street."""
        _, first, last, following = self._quickest(start, goal)
        segments = [first.segment]
        if following is not None:
            node = int(self._head[first.segment])
            while node != self._tail[last.segment]:
                segments.append(self._segment_of[node, node := int(following[node])])
            segments.append(last.segment)
        corners = self._head[segments[:-1]]
        ends = self._along(first.segment, first.share), self._along(last.segment, last.share)
        return Way(
            np.r_[ends[0], self._places[corners], ends[1], goal],
            self._kmh[[segments[0], *segments, segments[-1]]],
            np.r_[False, self._has_lights[corners], False, False],
        )

    def _quickest(
        self, start: complex, goal: complex
    ) -> tuple[float, _Projection, _Projection, Ints | None]:
        """The seconds, where the way joins and leaves the streets, and each node's next one."""
        ways: list[tuple[float, _Projection, _Projection, Ints | None]] = []
        for first in self._projections(start):
            for last, to_go_s, following in self._towards(goal):
                leaving_s, arriving_s = self._seconds[[first.segment, last.segment]]
                if first.segment == last.segment and first.share <= last.share:
                    ways.append(((last.share - first.share) * leaving_s, first, last, None))
                ends_s = (1 - first.share) * leaving_s + last.share * arriving_s
                ways.append((ends_s + to_go_s[self._head[first.segment]], first, last, following))
        return min(ways, key=lambda way: way[0])

    def _search_towards(self, goal: complex) -> list[tuple[_Projection, Floats, Ints]]:
        ends = self._projections(goal)
        tails = self._tail[[end.segment for end in ends]]
        found = csgraph.dijkstra(self._backwards, indices=tails, return_predecessors=True)
        return list(zip(ends, *found, strict=True))

    def _project(self, place: complex) -> list[_Projection]:
        """The nearest place on a street, in each direction that it can be driven."""
        segment = int(self._sampled[self._samples.query((place.real, place.imag))[1]])
        tail, head = int(self._tail[segment]), int(self._head[segment])
        along = complex(self._places[head] - self._places[tail]) or 1
        share = min(max(((place - complex(self._places[tail])) / along).real, 0), 1)
        opposite = self._segment_of.get((head, tail))
        return [
            _Projection(segment, share),
            *([] if opposite is None else [_Projection(opposite, 1 - share)]),
        ]

    def _along(self, segment: Ints | int, share: Floats | float) -> Places:
        tail, head = self._places[self._tail[segment]], self._places[self._head[segment]]
        return np.asarray(tail + share * (head - tail), np.complex128)
