"""Branch and bound on the Lagrangian bound: open a doubtful site, or close it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.search.bounds.lagrangian import (
    HASTY,
    WORTH_SHRINKING,
    Ascent,
    Bound,
    Choices,
    Relaxation,
    cutoff_for,
)
from relocator.search.control import Search
from relocator.search.genetic.evolution import Evolution

NODE_ITERATIONS = 60


class _Node(NamedTuple):
    choices: Choices
    bound: float
    multipliers: Floats
    relaxation: Relaxation
    sites_in_relaxation: int


class Tree:
    """A depth-first search that can be paused. `offer` hears of each layout worth a look."""

    def __init__(
        self,
        relaxation: Relaxation,
        choices: Choices,
        root: Bound,
        evolution: Evolution,
        offer: Callable[[Ints], object],
        whole: bool,
    ) -> None:
        self.evolution = evolution
        self.offer = offer
        self.whole = whole
        self.nodes = 0
        self._open = [_Node(choices, root.value, root.multipliers, relaxation, len(choices.free))]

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
        choices, _, multipliers, relaxation, listed = node
        allowed = choices.allowed
        count = int(np.count_nonzero(allowed))
        if choices.left == 0 or count == choices.vehicles:
            self.offer((allowed if choices.left else choices.forced).nonzero()[0])
            return 1
        if count < WORTH_SHRINKING * listed:
            relaxation, listed = relaxation.without(~allowed), count

        best = self.evolution.best.cost
        cutoff = cutoff_for(best, self.whole)
        ascent = Ascent(relaxation, choices, multipliers, HASTY)
        bound = ascent.run(NODE_ITERATIONS, best, cutoff, search)
        if bound.value < cutoff:
            if self.nodes % 16 == 0 or ascent.converged:
                self.offer(bound.chosen.nonzero()[0])
            value = max(bound.value, node.bound)
            self._open += [
                _Node(branch, value, bound.multipliers, relaxation, listed)
                for branch in _branches(bound.narrow(choices, cutoff), bound)
            ]
        return ascent.iterations + 1


def _branches(choices: Choices, bound: Bound) -> list[Choices]:
    free = choices.free.nonzero()[0]
    if not 0 < choices.left < len(free):
        return [choices]
    doubtful = free[[np.abs(bound.popularity[free] - 0.5).argmin()]]
    return [
        choices.deciding(to_open=free[:0], to_close=doubtful),
        choices.deciding(to_open=doubtful, to_close=free[:0]),
    ]
