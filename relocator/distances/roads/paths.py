"""Dijkstra's search over edges, between places that may lie anywhere along an edge.

SciPy's search pays for the whole graph on every call. Map matching makes a small search for each
fix, and starts from several places at once, so this one touches only the edges that it reaches.
"""

import heapq
from typing import NamedTuple

import numpy as np

from relocator.base.compiling import compiled
from relocator.base.geo import Bools, Floats, Ints
from relocator.distances.roads.network import Network, group_starts, owners
from relocator.distances.roads.snapping import Anchors


class Graph(NamedTuple):
    edge_cost: Floats
    first_turn: Ints
    turn_onto: Ints
    turn_cost: Floats

    @classmethod
    def of(
        cls,
        network: Network,
        edge_cost: Floats,
        barred: float,
        toll: float,
        backwards: bool = False,
    ) -> "Graph":
        """A barred turn costs `barred`, and one from a local road onto an open one `toll`."""
        source, onto = owners(network.first_turn), network.turn_onto
        allowed = network.turn_allowed
        if backwards:
            order = np.argsort(onto, kind="stable")
            source, onto, allowed = onto[order], source[order], allowed[order]
        turn_cost = np.where(allowed, toll * (network.local[source] & ~network.local[onto]), barred)
        return cls(edge_cost, group_starts(source, len(edge_cost)), onto, turn_cost)


class Search(NamedTuple):
    """What a search knows of each edge. One thread reuses it from search to search."""

    cost: Floats  # of reaching the edge's start
    previous: Ints  # the edge before it; -1 if that is the edge of a start
    start: Ints  # which of the starts it is reached from
    wanted: Bools
    touched: Ints  # a count, then that many edges to reset

    @classmethod
    def on(cls, graph: Graph) -> "Search":
        count = len(graph.edge_cost)
        previous, start = np.zeros((2, count), np.int64)
        touched = np.zeros(count + 1, np.int64)
        return cls(np.full(count, np.inf), previous, start, np.zeros(count, bool), touched)


@compiled
def dijkstra(
    graph: Graph,
    search: Search,
    start_edge: Ints,
    start_fraction: Floats,
    start_cost: Floats,
    goals: Ints,
    limit: float,
    patience: float,
) -> None:
    """Search until all goal edges are passed, or the cost passes the limit.

    The limit drops to `patience` more than the cost at which the first goal is passed.
    """
    cost, touched, wanted = search.cost, search.touched, search.wanted
    for index in range(1, touched[0] + 1):
        cost[touched[index]] = np.inf
    touched[0] = 0
    missing = 0
    for edge in goals:
        missing += not wanted[edge]
        wanted[edge] = True

    # The heap holds the cost at the end of an edge. Start number k is entered as -1 - k.
    heap = [
        (start_cost[k] + (1 - start_fraction[k]) * graph.edge_cost[start_edge[k]], -1 - k)
        for k in range(len(start_edge))
    ]
    heapq.heapify(heap)
    while missing and heap and heap[0][0] <= limit:
        so_far, entry = heapq.heappop(heap)
        start = -1 - entry if entry < 0 else search.start[entry]
        edge = start_edge[start] if entry < 0 else entry
        if entry >= 0 and so_far > cost[edge] + graph.edge_cost[edge]:
            continue
        if entry >= 0 and wanted[edge]:
            wanted[edge] = False
            missing -= 1
            limit = min(limit, so_far + patience)
        for turn in range(graph.first_turn[edge], graph.first_turn[edge + 1]):
            onto, arrival = graph.turn_onto[turn], so_far + graph.turn_cost[turn]
            if arrival >= cost[onto]:
                continue
            if cost[onto] == np.inf:
                touched[0] += 1
                touched[touched[0]] = onto
            cost[onto], search.previous[onto], search.start[onto] = arrival, max(entry, -1), start
            heapq.heappush(heap, (arrival + graph.edge_cost[onto], onto))
    for edge in goals:
        wanted[edge] = False


@compiled
def costs_from(
    graph: Graph, search: Search, origins: Anchors, origin: int, ends: Anchors, goals: Ints
) -> Floats:
    """The cheapest way from one origin to every end. `goals` hold an edge of each."""
    rows = slice(origins.first[origin], origins.first[origin + 1])
    edges, fractions = origins.edge[rows], origins.fraction[rows]
    dijkstra(graph, search, edges, fractions, np.zeros(len(edges)), goals, np.inf, np.inf)
    costs = np.empty(len(ends.first) - 1)
    for end in range(len(costs)):
        best = np.inf
        for anchor in range(ends.first[end], ends.first[end + 1]):
            edge, fraction = ends.edge[anchor], ends.fraction[anchor]
            best = min(best, search.cost[edge] + fraction * graph.edge_cost[edge])
            for k in range(len(edges)):
                if edges[k] == edge and fractions[k] <= fraction:
                    best = min(best, (fraction - fractions[k]) * graph.edge_cost[edge])
        costs[end] = best
    return costs
