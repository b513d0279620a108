"""The cost of the stretches between points and the mapped roads.

A short one crosses a yard or a field. A long one leaves the map, and follows roads that the map
lacks. Two places that are nearer to each other than to those roads need not go round by them. All
of this is continuous, so a site that moves a little changes its costs a little.
"""

import numpy as np

from relocator.base.compiling import compiled, subroutine
from relocator.base.geo import Floats, to_cartesian
from relocator.base.points import Points
from relocator.distances.far_points import FAR_M

OFF_ROAD_KMH = 20.0
UNMAPPED_KMH, UNMAPPED_DETOUR = 50.0, 1.3
# Closer than this, two places are next to each other even on a one-way street.
_BESIDE_M = 2.0


def add_stretches(
    costs: Floats,
    unit: str,
    points: tuple[Points, Floats],
    sites: tuple[Points, Floats],
    *,
    yards_count: bool = True,
) -> None:
    """Adds to costs along the roads. Points and sites each come with their metres to a road."""
    near, far = 1.0, UNMAPPED_DETOUR
    if unit == "s":
        near, far = 3.6 / OFF_ROAD_KMH, UNMAPPED_DETOUR * 3.6 / UNMAPPED_KMH
    point_m, site_m = points[1], sites[1]
    if not yards_count:
        near, point_m, site_m = far, np.maximum(point_m - FAR_M, 0), np.maximum(site_m - FAR_M, 0)
    point_xyz, site_xyz = (to_cartesian(each.lat, each.lon) for each, _ in (points, sites))
    _add(costs, point_xyz, point_m, site_xyz, site_m, near, far)


@subroutine
def _stretch(metres: float, near: float, far: float) -> float:
    return near * min(metres, FAR_M) + far * max(metres - FAR_M, 0.0)


@compiled
def _add(
    costs: Floats,
    point_xyz: Floats,
    point_m: Floats,
    site_xyz: Floats,
    site_m: Floats,
    near: float,
    far: float,
) -> None:
    for i in range(len(point_m)):
        for j in range(len(site_m)):
            costs[i, j] += _stretch(point_m[i], near, far) + _stretch(site_m[j], near, far)
            squared, both = 0.0, (point_m[i] + site_m[j] + _BESIDE_M) ** 2
            for axis in range(3):
                squared += (point_xyz[i, axis] - site_xyz[j, axis]) ** 2
            if squared < both:
                # The direct way grows dearer without bound as it gets as long as both stretches.
                direct = _stretch(np.sqrt(squared), near, far) / (1 - (squared / both) ** 2 + 1e-12)
                costs[i, j] = min(costs[i, j], direct)
