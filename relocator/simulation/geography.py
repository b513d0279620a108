"""The travel times that a simulation needs, worked out once on any metric.

Drives from a site to a call are exact. In any other drive, a call counts as being at the nearest
of a few hundred hubs, so that memory grows with the number of calls and not with its square.
"""

from typing import NamedTuple

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints, to_cartesian
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances import Metric

MAX_HUBS = 500
MAX_CELLS = 150_000_000
NO_WAY_S = 1e12  # finite, so that it can be interpolated


class Geography(NamedTuple):
    """Seconds, as [to, from]. The places are the sites, then the hubs, then the hospitals."""

    from_sites: Floats  # to each zone
    between: Floats  # any two places
    hub: Ints  # for each zone, the place that stands for it
    hospital: Ints  # for each zone, the place of the nearest hospital


def find_zones(calls: Points) -> tuple[Points, Ints]:
    """The distinct places of the calls, weighted, and the place of each call."""
    if not calls.weight.sum():
        raise InputError("there are no calls to simulate")
    if np.isnan(calls.lat + calls.lon).any():
        raise InputError("every call needs a latitude and a longitude")
    places, zone = np.unique(calls.lat + 1j * calls.lon, return_inverse=True)
    return Points(places.real, places.imag, np.bincount(zone, calls.weight)), zone


def join(*groups: Points) -> Points:
    return Points(
        np.concatenate([group.lat for group in groups]),
        np.concatenate([group.lon for group in groups]),
        np.concatenate([group.weight for group in groups]),
        ids=[name for group in groups for name in group.ids],
    )


def survey(
    zones: Points, sites: Points, metric: Metric, hospitals: Points | None = None
) -> Geography:
    if metric.unit != "s":
        raise InputError(
            f"a simulation needs travel times; give {named('speed', takes='KMH')} or "
            f"{named('metric', 'time')}"
        )
    if hospitals is None:
        hospitals = sites[:0]
    hubs, hub = spread_out(zones, MAX_HUBS)
    places = join(sites, zones[hubs], hospitals)
    if len(zones) * len(sites) + len(places) ** 2 > MAX_CELLS:
        raise InputError(
            f"{len(zones):,} places of calls and {len(sites):,} sites are too many to simulate; "
            "give fewer sites, or merge the calls"
        )
    between = _bounded(metric.matrix(places, places))
    hospital = hub = hub + len(sites)
    if len(hospitals):
        first = len(places) - len(hospitals)
        hospital = first + between[first:].argmin(axis=0)[hub]
    return Geography(_bounded(metric.matrix(zones, sites)), between, hub, hospital)


def _bounded(seconds: Floats) -> Floats:
    return np.ascontiguousarray(np.fmin(seconds, NO_WAY_S), np.float64)


def survey_matrix(seconds: Floats) -> Geography:
    """From the drives from sites to zones alone: a scene counts as being at its nearest site, and
    the way between two sites leads through whichever zone makes it shortest."""
    seconds = _bounded(seconds)
    between = np.array([(seconds + column[:, None]).min(axis=0) for column in seconds.T])
    np.fill_diagonal(between, 0)
    nearest = seconds.argmin(axis=1)
    return Geography(seconds, between, nearest, nearest)


def spread_out(points: Points, count: int) -> tuple[Ints, Ints]:
    """Up to `count` of the points, each the farthest from those before it; and for every point,
    which of them is nearest."""
    if len(points) <= count:
        return np.arange(len(points)), np.arange(len(points))
    xyz = to_cartesian(points.lat, points.lon)
    chosen, nearest = np.zeros(count, np.int64), np.zeros(len(points), np.int64)
    squared = np.full(len(points), np.inf)
    for number in range(count):
        chosen[number] = squared.argmax() if number else points.weight.argmax()
        offset = xyz - xyz[chosen[number]]
        to_new = np.einsum("ij,ij->i", offset, offset)
        nearest[to_new < squared] = number
        squared = np.minimum(squared, to_new)
    return chosen, nearest
