"""The kernels of map matching: the likeliest place on the roads for each fix, and the way between.

The model is Newson and Krumm's: a fix strays from its road by Gaussian noise, and a route is
exponentially less likely the more it exceeds the straight line between two fixes. That straight
line is the same for all routes, so minus the log-likelihood is, in metres, the length of the route
plus a penalty for each fix. A whole step of Viterbi's recursion is then one search, started from
all the candidates of the fixes before, each at its score.
"""

import numpy as np

from relocator.base.compiling import compiled
from relocator.base.geo import Floats, Ints
from relocator.distances.roads.paths import Graph, Search, dijkstra
from relocator.distances.roads.snapping import Anchors

MOST_SKIPPED = 2  # fixes in a row that may be set aside as wild
SLIP = 40.0  # how far noise may seem to carry a vehicle backwards along its edge
_PATIENCE = 500.0  # candidates that are this much worse than the best are given up


@compiled
def likeliest_candidates(
    graph: Graph,
    search: Search,
    candidates: Anchors,
    penalty: Floats,
    skip_cost: Floats,
    reach: Floats,
) -> tuple[Floats, Ints]:
    """Each candidate's score, and the candidate before it on its best route (-1 at a fresh start).

    `reach[i, n]` is the costliest route that can lead to fix i from the fix n + 1 before it.
    """
    first, edge, fraction = candidates.first, candidates.edge, candidates.fraction
    score = np.full(len(edge), np.inf)
    parent = np.full(len(edge), -1)
    earliest = 0  # the first fix of the present route
    for fix in range(len(first) - 1):
        oldest = max(earliest, fix - 1 - MOST_SKIPPED)
        base, here, stop = first[oldest], first[fix], first[fix + 1]
        start_cost = score[base:here].copy()
        limit, skipped = -np.inf, 0.0
        for before in range(fix - 1, oldest - 1, -1):
            for k in range(first[before] - base, first[before + 1] - base):
                start_cost[k] += skipped
                if start_cost[k] < np.inf and limit == -np.inf:
                    best = score[first[before] : first[before + 1]].min()
                    limit = best + skipped + reach[fix, fix - 1 - before]
            skipped += skip_cost[before]
        if limit == -np.inf:
            earliest = fix
            for goal in range(here, stop):
                score[goal] = penalty[goal]
            continue
        goals = edge[here:stop]
        dijkstra(
            graph, search, edge[base:here], fraction[base:here], start_cost, goals, limit, _PATIENCE
        )
        for goal in range(here, stop):
            length = graph.edge_cost[edge[goal]]
            cost = search.cost[edge[goal]] + fraction[goal] * length
            origin = base + search.start[edge[goal]]
            for k in range(base, here):
                advance = (fraction[goal] - fraction[k]) * length
                if edge[k] == edge[goal] and advance >= -SLIP:
                    direct = start_cost[k - base] + abs(advance)
                    if direct <= cost:
                        cost, origin = direct, k
            if cost <= limit:
                score[goal], parent[goal] = cost + penalty[goal], origin
    return score, parent


@compiled
def join(graph: Graph, search: Search, edge: Ints, fraction: Floats) -> tuple[Ints, Ints]:
    """The edges that link the chosen places, and which of them each place is on."""
    route = [edge[0]]
    position = np.zeros(len(edge), np.int64)
    for k in range(1, len(edge)):
        advance = (fraction[k] - fraction[k - 1]) * graph.edge_cost[edge[k]]
        if edge[k] != edge[k - 1] or advance < -SLIP:
            before = slice(k - 1, k)
            goal = edge[k : k + 1]
            dijkstra(graph, search, edge[before], fraction[before], np.zeros(1), goal, np.inf, 0.0)
            steps = [edge[k]]
            while search.previous[steps[-1]] >= 0:
                steps.append(search.previous[steps[-1]])
            for index in range(len(steps) - 1, -1, -1):
                route.append(steps[index])
        position[k] = len(route) - 1
    return np.array(route), position
