"""Learns speeds from a fleet's trips: by road with a map, and by straight distance without."""

from collections.abc import Iterable
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints, great_circle
from relocator.base.spelling import named
from relocator.base.tracks import Track
from relocator.distances.matching.matcher import Matcher, Route
from relocator.distances.roads.network import Network
from relocator.distances.roads.osm_tags import ROAD_CLASSES
from relocator.distances.speeds import NUM_PERIODS, DistanceFit, Segment, Speeds, periods_of

FEWEST_TRIPS = 5
FEWEST_PASSES = 3  # of a segment that gets a speed of its own
_SHORTEST_TRIP_M = 200.0
_MOST_WINDING = 2.0  # a trip that is longer than this many straight lines did not go directly
_LONGEST_LEG_S = 300.0
_PLAUSIBLE_KMH = (2.0, 180.0)
_ROUNDS = 6
# How much driving, or how many trips, it takes to move an estimate halfway from its fall-back.
_CLASS_PRIOR_S = 120.0
_SEGMENT_PRIOR_S = 60.0
_PERIOD_PRIOR_S = 240.0
_PERIOD_PRIOR_TRIPS = 3.0


class _Stretches(NamedTuple):
    """Parts of legs. A leg is the drive between two fixes, and only its total time is known."""

    leg: Ints
    edge: Ints
    metres: Floats
    leg_start: Floats
    leg_s: Floats


def learn_speeds(
    trips: Iterable[Track], network: Network | None = None, time_zone: tzinfo = UTC
) -> Speeds:
    """`trips` are the fixes of one drive each, in time order, without the stops at either end."""
    matcher = Matcher(network) if network else None
    direct: list[tuple[float, float, float]] = []
    stretches: list[_Stretches] = []
    num_trips = num_legs = 0
    for trip in trips:
        trip = trip[trip.valid]
        if len(trip) < 2:
            continue
        num_trips += 1
        if _is_direct(trip):
            direct.append((trip.time[0], _straight_m(trip), trip.time[-1] - trip.time[0]))
        for route in matcher.match(trip) if matcher else ():
            stretches.append(_usable_stretches(route, num_legs))
            num_legs += len(route.time)

    speeds = Speeds(time_zone=str(time_zone), trips=num_trips)
    if len(direct) >= FEWEST_TRIPS:
        start, metres, seconds = np.array(direct).T
        speeds.straight = fit_distance(metres, seconds, periods_of(start, time_zone))
    elif not network:
        raise InputError(
            f"a fit needs {FEWEST_TRIPS} direct trips of {_SHORTEST_TRIP_M:g} m or more, and there "
            f"are {len(direct)}; give more tracks, or a map with {named('roads')}"
        )
    if network:
        if not any(len(part.leg) for part in stretches):
            raise InputError(
                f"none of the {num_trips} trips follows the map's roads; is it the right map?"
            )
        driven = _Stretches(*map(np.concatenate, zip(*stretches, strict=True)))
        speeds.classes, speeds.segments = _fit_roads(network, driven, time_zone)
    return speeds


def _straight_m(trip: Track) -> float:
    return float(great_circle(trip.lat[0], trip.lon[0], trip.lat[-1], trip.lon[-1]))


def _is_direct(trip: Track) -> bool:
    straight_m = _straight_m(trip)
    driven_m = great_circle(trip.lat[:-1], trip.lon[:-1], trip.lat[1:], trip.lon[1:]).sum()
    kmh = 3.6 * straight_m / (trip.time[-1] - trip.time[0])
    return bool(
        max(_SHORTEST_TRIP_M, driven_m / _MOST_WINDING) <= straight_m
        and _PLAUSIBLE_KMH[0] < kmh < _PLAUSIBLE_KMH[1]
        and np.diff(trip.time).max() <= _LONGEST_LEG_S
    )


def fit_distance(metres: Floats, seconds: Floats, period: Ints) -> DistanceFit:
    """Fits ratios rather than differences, with a loss that lets a few crawling trips go."""
    terms = np.stack([np.sqrt(metres / 1000), metres / 1000], axis=1)
    guess = np.median(seconds[:, None] / terms, axis=0) / 2

    def log_ratios(weights: Floats) -> Floats:
        return np.asarray(np.log(seconds / (terms @ weights)))

    fit = least_squares(log_ratios, guess, bounds=(0, np.inf), loss="soft_l1", f_scale=0.1)
    factors = []
    for misses in (fit.fun[period == each] for each in range(NUM_PERIODS)):
        trust = len(misses) / (len(misses) + _PERIOD_PRIOR_TRIPS)
        factors.append(np.exp(trust * np.median(misses)) if trust else 1.0)
    root, linear = _rounded(fit.x)
    return DistanceFit(s_per_root_km=root, s_per_km=linear, factor=_rounded(np.r_[factors, 1]))


def _usable_stretches(route: Route, first_leg: int) -> _Stretches:
    leg, edge, metres = route.stretches()
    seconds = np.diff(route.time)
    kmh = 3.6 * np.diff(route.driven_m) / seconds
    usable = (seconds <= _LONGEST_LEG_S) & (kmh > _PLAUSIBLE_KMH[0]) & (kmh < _PLAUSIBLE_KMH[1])
    kept = usable[leg]
    leg = leg[kept]
    return _Stretches(leg + first_leg, edge[kept], metres[kept], route.time[leg], seconds[leg])


def _fit_roads(
    network: Network, driven: _Stretches, time_zone: tzinfo
) -> tuple[dict[str, list[float]], list[Segment]]:
    """A stretch takes its time on the map, times one factor for each of the levels below.

    Expectation-maximisation: share out each leg's time in proportion to the present estimates,
    then refit the levels from the coarsest down, each drawn towards 1 where its data is thin.
    """
    period = periods_of(driven.leg_start, time_zone)
    edges, segment = np.unique(driven.edge, return_inverse=True)
    edge_class = network.road_class[network.link[edges]]
    road_class = edge_class[segment]
    map_s = driven.metres * 3.6 / network.speed_kmh[driven.edge]
    levels = [
        (period * 0, (1, 1), 1e-9),
        (period, (1, NUM_PERIODS), _PERIOD_PRIOR_S),
        (road_class, (len(ROAD_CLASSES), 1), _CLASS_PRIOR_S),
        (road_class * NUM_PERIODS + period, (len(ROAD_CLASSES), NUM_PERIODS), _PERIOD_PRIOR_S),
        (segment, (len(edges), 1), _SEGMENT_PRIOR_S),
        (segment * NUM_PERIODS + period, (len(edges), NUM_PERIODS), _PERIOD_PRIOR_S),
    ]
    expected_s = map_s
    for _ in range(_ROUNDS):
        spent_s = expected_s * driven.leg_s / np.bincount(driven.leg, expected_s)[driven.leg]
        expected_s, factors = map_s, []
        for group, shape, prior_s in levels:
            spent, expected = (np.bincount(group, s, np.prod(shape)) for s in (spent_s, expected_s))
            factor = (spent + prior_s) / (expected + prior_s)
            expected_s = expected_s * factor[group]
            factors.append(factor.reshape(shape))

    by_class = factors[0] * factors[1] * factors[2] * factors[3]
    by_segment = by_class[edge_class] * factors[4] * factors[5]
    period_share = np.bincount(period, map_s, NUM_PERIODS) / map_s.sum()
    by_class, by_segment = (
        np.c_[slower, slower @ period_share] for slower in (by_class, by_segment)
    )
    classes = {name: _rounded(1 / row) for name, row in zip(ROAD_CLASSES, by_class, strict=True)}

    passes = np.round(np.bincount(segment, driven.metres) / network.length_m[edges].clip(1e-9))
    kmh = (network.speed_kmh[edges, None] / by_segment).clip(*_PLAUSIBLE_KMH)
    nodes = np.c_[network.nth_node(0), network.nth_node(1)][edges].tolist()
    segments = [
        Segment(nodes=nodes[row], passes=int(passes[row]), kmh=_rounded(kmh[row]))
        for row in np.flatnonzero(passes >= FEWEST_PASSES)
    ]
    return classes, segments


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
