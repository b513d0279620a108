"""Candidate sites from the calls themselves, by k-means (Lin, Chuang, Chang and Huang)."""

import numpy as np
from scipy.spatial import KDTree

from relocator.base.errors import InputError
from relocator.base.geo import EARTH_RADIUS_M, Floats, Ints, from_cartesian, to_cartesian
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances import Metric

USUAL_COUNT = 100  # for commands that need sites and are given none
MAX_SITES = 5000
_ROUNDS = 15
_ROUNDING_M = 1e-3


def cluster_sites(
    demand: Points, *, within_m: float | None = None, count: int | None = None
) -> Points:
    """The centres of k clusters, heaviest first, each weighted by its calls.

    k rises until every point is `within_m` of its centre in a straight line, or until it reaches
    `count`. Each new centre starts where the demand is served worst, so no seed is needed.
    """
    if within_m is None and count is None:
        raise InputError(
            f"give {named('within')} or {named('count')}, to say how many sites to make"
        )
    if not len(demand):
        return demand
    xyz, weight = to_cartesian(demand.lat, demand.lon), demand.weight + 1e-9
    centres, group, metres = _settle(xyz, weight, xyz[:1])
    limit = (within_m or 0) + _ROUNDING_M
    while metres.max() > limit and (count is None or len(centres) < count):
        if len(centres) >= MAX_SITES:
            raise InputError(
                f"that takes more than {MAX_SITES:,} sites; ask for a longer {named('within')}"
            )
        # To meet a standard, split the widest clusters; to fill a count, those that drive most.
        farthest = np.lexsort((-metres, group))[np.diff(np.sort(group), prepend=-1) > 0]
        need = np.bincount(group, weight * metres) if within_m is None else metres[farthest]
        worst = farthest[np.argsort(-need, kind="stable")]
        added = min(1 + len(centres) // 25, (count or MAX_SITES) - len(centres))
        seeds = worst[metres[worst] > limit][:added]
        centres, group, metres = _settle(xyz, weight, np.vstack([centres, xyz[seeds]]))
    calls = np.bincount(group, demand.weight)
    order = np.argsort(-calls, kind="stable")
    return Points(*from_cartesian(centres[order]), calls[order])


def uncovered(demand: Points, layout: Points, metric: Metric, within: float) -> Points:
    """The points that no vehicle of the layout covers. Their clusters are the sites to add."""
    nearest = metric.matrix(demand, layout[layout.weight > 0]).min(axis=1, initial=np.inf)
    return demand[nearest > within]


def _settle(xyz: Floats, weight: Floats, centres: Floats) -> tuple[Floats, Ints, Floats]:
    """Lloyd's rounds. Gives the centres in use, and each point's centre and distance to it."""
    group = np.asarray(KDTree(centres).query(xyz)[1])
    for _ in range(_ROUNDS):
        sums = np.column_stack([np.bincount(group, weight * axis) for axis in xyz.T])
        sums = sums[np.bincount(group) > 0]
        centres = sums * EARTH_RADIUS_M / np.linalg.norm(sums, axis=1, keepdims=True)
        before, group = group, np.asarray(KDTree(centres).query(xyz)[1])
        if (group == before).all():
            break
    used, group = np.unique(group, return_inverse=True)
    chord = np.linalg.norm(xyz - centres[used][group], axis=1)
    metres = 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_M), 1))
    return centres[used], group, metres
