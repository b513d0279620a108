"""The integer program behind the median models: open sites, and assign each point to one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from relocator.base.geo import Floats, Ints
from relocator.search.control import Search
from relocator.search.mip import Program, Rows, solve_program


class AssignmentResult(NamedTuple):
    """`used` marks the pairs in the best solution found, and `layout` is None if there was none."""

    layout: Ints | None
    used: Ints
    bound: float
    proved: bool


@dataclass(frozen=True, eq=False)
class AssignmentProgram:
    """Pair e would meet `need[e]` of `point[e]` from `site[e]`, at `cost[e]`.

        minimise    sum over e of cost[e] * x[e]
        subject to  sum of x[e] over the pairs of a need = 1
                    sum of x[e] over the pairs of a point and site j <= y[j]
                    sum of load[point[e]] * x[e] over the pairs of site j <= capacity * y[j]
                    sum over j of y[j] = vehicles,   least[j] <= y[j] <= most[j],   y whole

    A point has one need, or one for each vehicle that backs it up. With a capacity, x is whole too.
    """

    point: Ints
    need: Ints
    site: Ints
    cost: Floats
    needs: int
    vehicles: int
    least: Ints
    most: Ints
    load: Floats | None = None
    capacity: float = np.inf

    def solve(
        self, search: Search, max_nodes: int | None, cutoff: float = np.inf
    ) -> AssignmentResult:
        sites = len(self.most)
        # HiGHS's tolerances are absolute, so bring very small or large costs into its range.
        largest = float(self.cost.max(initial=0)) or 1.0
        unit = largest / float(np.clip(largest, 10, 1e6))
        program = replace(self._program(unit), cutoff=cutoff / unit)
        x, bound, proved = solve_program(program, search, max_nodes=max_nodes)
        bound *= unit
        if x is None:
            return AssignmentResult(None, self.site[:0], bound, proved)
        layout = np.repeat(np.arange(sites), x[:sites].round().astype(np.int64))
        return AssignmentResult(layout, np.flatnonzero(x[sites:] > 0.5), bound, proved)

    def _program(self, unit: float) -> Program:
        sites, pairs = len(self.most), len(self.cost)
        y, x = np.arange(sites), sites + np.arange(pairs)

        def rows(height: int, *terms: tuple[Ints, Ints, Floats | float]) -> coo_array:
            row, column, value = (
                np.concatenate(parts)
                for parts in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
            )
            return coo_array((value, (row, column)), shape=(height, sites + pairs))

        links, link = np.unique(self.point * sites + self.site, return_inverse=True)
        constraints = [
            Rows(rows(self.needs, (self.need, x, 1.0)), 1, 1),
            Rows(
                rows(len(links), (link, x, 1.0), (np.arange(len(links)), links % sites, -1.0)),
                upper=0,
            ),
            Rows(rows(1, (0 * y, y, 1.0)), self.vehicles, self.vehicles),
        ]
        if self.load is not None:
            taken = rows(sites, (self.site, x, self.load[self.point]), (y, y, -self.capacity))
            constraints.append(Rows(taken, upper=0))
        return Program(
            cost=np.r_[np.zeros(sites), self.cost / unit],
            rows=constraints,
            integral=np.r_[np.ones(sites), np.full(pairs, self.load is not None)],
            lower=np.r_[self.least, np.zeros(pairs)],
            upper=np.r_[self.most, np.ones(pairs)],
        )
