"""Matches a vehicle's fixes to the roads that it drove."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import dist

import numpy as np

from relocator.base.geo import Floats, Ints, great_circle, to_cartesian
from relocator.base.tracks import Track
from relocator.distances.matching import viterbi
from relocator.distances.roads.network import Network, owners
from relocator.distances.roads.paths import Graph, Search
from relocator.distances.roads.snapping import Anchors, RoadIndex

NOISE_M = 10.0
SEARCH_RADIUS_M = 60.0
LONGEST_SILENCE_S = 600.0
_MOST_PLACES = 10  # tried for one fix
_DETOUR_SCALE_M = 20.0  # a route this much longer is e times less likely
_BARRED_TURN_M = 150.0  # ambulances do turn back, and do pass bollards
_FASTEST_M_S = 60.0


@dataclass(frozen=True)
class Route:
    """An unbroken drive. `driven_m` places each fix, counted from the start of the first edge."""

    network: Network
    edges: Ints
    time: Floats
    driven_m: Floats

    @property
    def length_m(self) -> float:
        return float(self.driven_m[-1] - self.driven_m[0])

    def coordinates(self) -> list[list[float]]:
        """GeoJSON's [lon, lat] along the road, from the first fix to the last."""
        return self.network.line(self.edges, self.driven_m[0], self.driven_m[-1])

    def stretches(self) -> tuple[Ints, Ints, Floats]:
        """The drive cut at every fix and junction: each piece's leg, edge and metres.

        Leg i runs from fix i to fix i + 1.
        """
        ends = np.cumsum(self.network.length_m[self.edges])
        cuts = np.union1d(self.driven_m, ends.clip(self.driven_m[0], self.driven_m[-1]))
        leg = np.searchsorted(self.driven_m, cuts[:-1], "right") - 1
        step = np.searchsorted(ends, cuts[:-1], "right").clip(max=len(ends) - 1)
        return leg, self.edges[step], np.diff(cuts)


class Matcher:
    """Holds what matching needs of a network. Not for two threads at once."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._index = RoadIndex(network)
        # Between two fixes, drivers are a little likelier to have taken the faster road.
        reluctance = (50 / network.speed_kmh) ** 0.25
        edge_cost = network.length_m * reluctance
        self._graph = Graph.of(network, edge_cost, barred=_BARRED_TURN_M, toll=0.0)
        self._search = Search.on(self._graph)

    def match(self, track: Track) -> list[Route]:
        """The drives in a track. One ends where the fixes pause, jump or leave the map."""
        track = track[track.valid & np.isfinite(track.lat + track.lon)].in_time_order()
        breaks = np.flatnonzero(np.diff(track.time) > LONGEST_SILENCE_S) + 1
        return [
            route
            for first, stop in pairwise([0, *breaks, len(track)])
            if stop - first > 1
            for route in self._match_unbroken(track[first:stop])
            if route.length_m > 2 * NOISE_M
        ]

    def _match_unbroken(self, track: Track) -> Iterator[Route]:
        track = track[_moved_on(track)]
        candidates = self._index.around(track.lat, track.lon, SEARCH_RADIUS_M, _MOST_PLACES)
        penalty = _DETOUR_SCALE_M * (candidates.offset_m / NOISE_M) ** 2 / 2
        # Skipping a fix costs as much as straying four deviations, and more where fixes are
        # sparse: there, a fix off the direct way is more often a real detour.
        skip_cost = 8 * _DETOUR_SCALE_M + 8 * np.diff(track.time, prepend=track.time[0])
        score, parent = viterbi.likeliest_candidates(
            self._graph, self._search, candidates, penalty, skip_cost, _reach(track)
        )
        fix = owners(candidates.first)
        for chosen in _best_chains(candidates, score, parent, skip_cost):
            edge, fraction = candidates.edge[chosen], candidates.fraction[chosen]
            edges, position = viterbi.join(self._graph, self._search, edge, fraction)
            length = self.network.length_m[edges]
            driven = np.cumsum(length)[position] - (1 - fraction) * length[position]
            yield Route(self.network, edges, track.time[fix[chosen]], np.maximum.accumulate(driven))


def _moved_on(track: Track) -> Ints:
    """The fixes that lie beyond noise from the last one kept; the rest only draw zigzags."""
    places = to_cartesian(track.lat, track.lon).tolist()
    kept = [0]
    for row in range(1, len(places) - 1):
        if dist(places[row], places[kept[-1]]) > 3 * NOISE_M:
            kept.append(row)
    return np.array([*kept, len(places) - 1])


def _reach(track: Track) -> Floats:
    """The longest route worth trying to each fix from each of the few before it."""
    before = (np.arange(len(track))[:, None] - np.arange(1, viterbi.MOST_SKIPPED + 2)).clip(0)
    straight = great_circle(
        track.lat[before], track.lon[before], track.lat[:, None], track.lon[:, None]
    )
    seconds = track.time[:, None] - track.time[before]
    reach: Floats = 400 + np.minimum(_FASTEST_M_S * seconds, 3 * straight + 15 * seconds)
    return reach


def _best_chains(
    candidates: Anchors, score: Floats, parent: Ints, skip_cost: Floats
) -> list[list[int]]:
    """Walk back from the best last candidate, and do so again before each fresh start."""
    fix = owners(candidates.first)
    alive = np.flatnonzero(np.isfinite(score))
    # Ending early means skipping the fixes that follow.
    rating = score - np.cumsum(skip_cost)[fix]
    chains = []
    while len(alive):
        last = alive[np.searchsorted(alive, candidates.first[max(fix[alive[-1]] - 1, 0)]) :]
        chain = [int(last[rating[last].argmin()])]
        while parent[chain[-1]] >= 0:
            chain.append(int(parent[chain[-1]]))
        chains.append(chain[::-1])
        alive = alive[: np.searchsorted(alive, candidates.first[fix[chain[-1]]])]
    return chains[::-1]
