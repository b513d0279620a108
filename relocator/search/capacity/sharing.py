"""Could the vehicles carry every point's load, if a point could be shared between them?

A far smaller program than the real one: it ignores costs, counts points that the same sites reach
as one, and lets a site stand for those that reach only some of its points.
"""

from typing import Any

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.bounds.lagrangian import Fixings
from relocator.search.center import undominated_columns
from relocator.search.control import Search
from relocator.search.mip import Program, Rows, solve_program

MOST_PAIRS = 50_000


def sharing_layout(
    within: Bools,
    load: Floats,
    capacity: float,
    fixings: Fixings,
    search: Search,
    nodes: int | None,
) -> tuple[Ints | None, bool]:
    """Sites that could, or None; and whether None is proved. `within` has a row for each point."""
    sites = np.union1d(undominated_columns(within), fixings.forced.nonzero()[0])
    reached, group = np.unique(within[:, sites], axis=0, return_inverse=True)
    row, column = reached.nonzero()
    if len(row) > MOST_PAIRS:
        return None, False
    pair, (groups, count) = np.arange(len(row)), reached.shape
    loads = np.bincount(group.ravel(), load) / capacity

    # The variables: the vehicles at each site, then the load that each pair carries.
    blocks: list[list[Any]] = [
        [np.ones((1, count)), None],  # every vehicle is placed
        [reached.astype(np.float64), None],  # every group is reached
        [None, coo_array((np.ones(len(pair)), (row, pair)), (groups, len(pair)))],  # and carried
        [-eye_array(count), coo_array((np.ones(len(pair)), (column, pair)), (count, len(pair)))],
    ]
    least = np.r_[fixings.vehicles, np.ones(groups), loads, np.full(count, -np.inf)]
    most = np.r_[fixings.vehicles, np.full(groups, np.inf), loads, np.zeros(count)]
    program = Program(
        np.zeros(count + len(pair)),
        [Rows(block_array(blocks), least, most)],
        integral=np.r_[np.ones(count), np.zeros(len(pair))],
        lower=np.r_[fixings.forced[sites], np.zeros(len(pair))],
        upper=fixings.vehicles,
    )
    x, _, proved = solve_program(program, search, max_nodes=nodes)
    if x is None:
        return None, proved
    return _distinct(np.repeat(sites, x[:count].round().astype(np.int64)), within), False


def _distinct(layout: Ints, within: Bools) -> Ints:
    """A site's further vehicles move to the unused sites that reach most of the same points."""
    sites, counts = np.unique(layout, return_counts=True)
    chosen = sites.tolist()
    for site in np.repeat(sites, counts - 1):
        shared = within[within[:, site]].sum(axis=0)
        shared[chosen] = -1
        chosen.append(int(shared.argmax()))
    return np.array(chosen, np.int64)
