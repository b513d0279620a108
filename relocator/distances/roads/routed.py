"""Length and travel time along the roads of a map."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, lru_cache

import numpy as np

from relocator.base.cores import available_cores
from relocator.base.geo import Bools, Floats
from relocator.base.points import Points
from relocator.distances.far_points import FarPoints, require_coordinates
from relocator.distances.roads.network import Network, owners
from relocator.distances.roads.paths import Graph, Search, costs_from
from relocator.distances.roads.snapping import Anchors, RoadIndex

OFF_ROAD_KMH = 20.0
_SEARCHES_A_TASK = 16
# Leaving a private or access-only road costs more than any route, so that one is driven through
# only where there is no other way. The toll is taken off the result again.
_TOLL = 2.0**26


class Routed:
    """The shortest way in metres; or, given each edge's speed, the quickest in seconds.

    The straight stretches between the points and their roads count too, so that a site in a field
    is not as good as one at the roadside.
    """

    def __init__(
        self,
        network: Network,
        speed_kmh: Floats | None = None,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self.name, self.unit = ("road", "m") if speed_kmh is None else ("time", "s")
        per_metre = 1.0 if speed_kmh is None else 3.6 / speed_kmh
        self._network, self._edge_cost = network, network.length_m * per_metre
        self._off_road_per_metre = 1.0 if speed_kmh is None else 3.6 / OFF_ROAD_KMH
        self._for_sites, self._for_points = _indexes(network)
        self._far_points = FarPoints(warn)

    def matrix(self, points: Points, sites: Points) -> Floats:
        costs = np.empty((len(points), len(sites)))
        if not costs.size:
            return costs
        require_coordinates(points, sites)
        starts = self._for_sites.nearest(sites.lat, sites.lon)
        ends = self._for_points.nearest(points.lat, points.lon)
        site_offset_m = starts.offset_m[starts.first[:-1]]
        point_offset_m = ends.offset_m[ends.first[:-1]]
        self._far_points.report((points, point_offset_m), (sites, site_offset_m))

        if len(sites) < len(points):
            _fill_rows(costs.T, self._forwards, starts, ends, self._network.leads_out)
        else:
            _fill_rows(
                costs, self._backwards, _turned(ends), _turned(starts), self._network.leads_in
            )
        np.fmod(costs, _TOLL, out=costs, where=np.isfinite(costs))
        costs += site_offset_m * self._off_road_per_metre
        costs += point_offset_m[:, None] * self._off_road_per_metre
        costs[(points.lat[:, None] == sites.lat) & (points.lon[:, None] == sites.lon)] = 0
        return costs

    @cached_property
    def _forwards(self) -> Graph:
        return Graph.of(self._network, self._edge_cost, np.inf, _TOLL)

    @cached_property
    def _backwards(self) -> Graph:
        return Graph.of(self._network, self._edge_cost, np.inf, _TOLL, backwards=True)


@lru_cache(maxsize=1)
def _indexes(network: Network) -> tuple[RoadIndex, RoadIndex]:
    """For sites and for calls: a one-way street into the map suits one, out of it the other."""
    return RoadIndex(network, network.leads_in), RoadIndex(network, network.leads_out)


def _turned(anchors: Anchors) -> Anchors:
    return anchors._replace(fraction=1 - anchors.fraction)


def _fill_rows(
    costs: Floats, graph: Graph, origins: Anchors, ends: Anchors, reachable: Bools
) -> None:
    # To wait for an edge that cannot be reached is to search the whole map.
    sure = reachable[ends.edge]
    unsure_end = ~np.logical_or.reduceat(sure, ends.first[:-1])
    goals = ends.edge[sure | unsure_end[owners(ends.first)]]

    def fill(first: int) -> None:
        search = Search.on(graph)
        for origin in range(first, min(first + _SEARCHES_A_TASK, len(costs))):
            costs[origin] = costs_from(graph, search, origins, origin, ends, goals)

    with ThreadPoolExecutor(available_cores()) as pool:
        # Leaving the iterator, as Ctrl-C does, cancels the tasks that have not begun.
        list(pool.map(fill, range(0, len(costs), _SEARCHES_A_TASK)))
