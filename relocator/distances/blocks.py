"""Tables of any size from a metric, a bounded block at a time."""

from collections.abc import Iterator

from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.distances.metric import Metric

_CELLS_A_BLOCK = 2_000_000
_PAIRS_A_BLOCK = 100  # as many searches as pairs, and one request to an OSRM server


def matrix_blocks(metric: Metric, points: Points, sites: Points) -> Iterator[Floats]:
    """The rows of `metric.matrix(points, sites)`, in order."""
    step = max(1, _CELLS_A_BLOCK // max(1, len(sites)))
    for first in range(0, len(points), step):
        yield metric.matrix(points[first : first + step], sites)


def matrix_by_sites(metric: Metric, points: Points, sites: Points) -> Iterator[Floats]:
    """The columns of `metric.matrix(points, sites)`, in order: one search a site on roads."""
    step = max(1, _CELLS_A_BLOCK // max(1, len(points)))
    for first in range(0, len(sites), step):
        yield metric.matrix(points, sites[first : first + step])


def pair_costs(metric: Metric, origins: Points, destinations: Points) -> Iterator[float]:
    """The cost from each origin to the destination in the same row."""
    for first in range(0, len(origins), _PAIRS_A_BLOCK):
        rows = slice(first, first + _PAIRS_A_BLOCK)
        yield from metric.matrix(destinations[rows], origins[rows]).diagonal().tolist()
