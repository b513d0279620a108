"""Branch and bound on the Lagrangian bound: open a doubtful site, or close it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.search.bounds.lagrangian import (
    NODE_STEPS,
    WORTH_SHRINKING,
    Ascent,
    Bound,
    Fixings,
    Relaxation,
    cutoff_for,
)
from relocator.search.control import Search
from relocator.search.genetic.evolution import Evolution

NODE_ITERATIONS = 60


class _Node(NamedTuple):
    fixings: Fixings
    bound: float
    multipliers: Floats
    relaxation: Relaxation
    sites_in_relaxation: int


class BranchAndBound:
    """A depth-first search that can be paused. `offer` hears of each layout worth a look."""

    def __init__(
        self,
        relaxation: Relaxation,
        fixings: Fixings,
        root: Bound,
        evolution: Evolution,
        offer: Callable[[Ints], object],
        integral: bool,
    ) -> None:
        self.evolution = evolution
        self.offer = offer
        self.integral = integral
        self.nodes = 0
        self._open = [_Node(fixings, root.value, root.multipliers, relaxation, len(fixings.free))]

    @property
    def bound(self) -> float:
        """No layout that beats the best costs less than this; inf once there is none."""
        return min((node.bound for node in self._open), default=np.inf)

    def explore(self, iterations: float, search: Search) -> None:
        """Go on for about this many iterations of the ascent."""
        while self._open and iterations > 0 and not search.should_stop():
            iterations -= self._visit(self._open.pop(), search)
            self.nodes += 1

    def _visit(self, node: _Node, search: Search) -> int:
        fixings, _, multipliers, relaxation, listed = node
        allowed = fixings.allowed
        count = int(np.count_nonzero(allowed))
        if fixings.left == 0 or count == fixings.vehicles:
            self.offer((allowed if fixings.left else fixings.forced).nonzero()[0])
            return 1
        if count < WORTH_SHRINKING * listed:
            relaxation, listed = relaxation.without(~allowed), count

        best = self.evolution.best.cost
        cutoff = cutoff_for(best, self.integral)
        ascent = Ascent(relaxation, fixings, multipliers, NODE_STEPS)
        bound = ascent.run(NODE_ITERATIONS, best, cutoff, search)
        if bound.value < cutoff:
            if self.nodes % 16 == 0 or ascent.converged:
                self.offer(bound.chosen.nonzero()[0])
            value = max(bound.value, node.bound)
            self._open += [
                _Node(branch, value, bound.multipliers, relaxation, listed)
                for branch in _branches(bound.narrow(fixings, cutoff), bound)
            ]
        return ascent.iterations + 1


def _branches(fixings: Fixings, bound: Bound) -> list[Fixings]:
    free = fixings.free.nonzero()[0]
    if not 0 < fixings.left < len(free):
        return [fixings]
    doubtful = free[[np.abs(bound.popularity[free] - 0.5).argmin()]]
    return [
        fixings.deciding(to_open=free[:0], to_close=doubtful),
        fixings.deciding(to_open=doubtful, to_close=free[:0]),
    ]
