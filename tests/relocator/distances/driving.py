"""Simulated drives on a network, with the truth to score map matching against."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from relocator.base.tracks import Track
from relocator.distances.matching.matcher import Route
from relocator.distances.roads.network import owners

METRES_A_DEGREE = 111_195.0


def random_route(network, rng, shortest_m=1000, longest_m=10_000):
    """Edges between two random places, for a driver with tastes of their own.

    The driver goes by length or by time, and rates each road up to 40% off either way.
    """
    source = owners(network.first_turn)[network.turn_allowed]
    onto = network.turn_onto[network.turn_allowed]
    usable = np.flatnonzero(network.leads_in & network.leads_out & ~network.local)
    while True:
        cost = network.length_m / network.speed_kmh ** rng.integers(2)
        cost *= rng.uniform(0.6, 1.4, len(cost)) * np.where(network.local, 100, 1)
        turns = csr_array((cost[source] + 1e-6, (source, onto)), shape=(len(cost), len(cost)))
        start, end = rng.choice(usable, 2)
        _, previous = csgraph.dijkstra(turns, indices=start, return_predecessors=True)
        edges = [end]
        while previous[edges[-1]] >= 0:
            edges.append(previous[edges[-1]])
        if shortest_m <= network.length_m[edges].sum() <= longest_m:
            return np.array(edges[::-1], np.int64)


def drive(network, edges, rng, *, noise_m=10.0, interval_s=15.0):
    """The noisy track and the true Route. Each edge is driven at 50-100% of the map's speed."""
    length = network.length_m[edges]
    kmh = network.speed_kmh[edges] * rng.uniform(0.5, 1, len(edges))
    clock = np.r_[0, np.cumsum(length * 3.6 / kmh)]
    time = np.arange(0, clock[-1], interval_s)
    driven = np.interp(time, clock, np.r_[0, np.cumsum(length)])
    lat, lon, stations = network.outline(edges)
    lat, lon = np.interp(driven, stations, lat), np.interp(driven, stations, lon)
    north, east = rng.normal(0, noise_m / METRES_A_DEGREE, (2, len(time)))
    track = Track("1", time, lat + north, lon + east / np.cos(np.radians(lat)))
    return track, Route(network, edges, time, driven)


def metres_by_edge(routes, network):
    metres = np.zeros(len(network.link))
    for route in routes:
        _, edge, length = route.stretches()
        np.add.at(metres, edge, length)
    return metres


def agreement(matched, truth):
    """The metres that both share (same road, same direction), the matched ones and the true."""
    ours, true = metres_by_edge(matched, truth.network), metres_by_edge([truth], truth.network)
    return np.array([np.minimum(ours, true).sum(), ours.sum(), true.sum()])
