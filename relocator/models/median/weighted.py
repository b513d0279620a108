"""What the median models share: their weighted costs, and how they report a search."""

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.models import reachability
from relocator.models.problem import Problem, Solution
from relocator.search.hybrid import Hybrid

_BLOCK = 32


def weighted_costs(problem: Problem, rows: Ints) -> tuple[Floats, float]:
    """Weight times cost, and the penalty that stands for a pair out of reach.

    The penalty is more than any layout that reaches every point can cost.
    """
    cost = np.empty((len(rows), len(problem.sites)))
    reach, dearest, is_blocked = reachability.reach(problem), np.empty(len(rows)), False
    for first in range(0, len(rows), _BLOCK):  # each block is read from memory once
        part = slice(first, first + _BLOCK)
        block = np.take(problem.cost, rows[part], axis=0, out=cost[part], mode="clip")
        beyond = block > reach if block.max() > reach else None
        if beyond is not None:
            block[beyond], is_blocked = 0, True
        block *= problem.weight[rows[part], None]
        dearest[part] = block.max(axis=1)
        if beyond is not None:
            block[beyond] = np.inf
    penalty = float(np.ceil(2 * dearest.sum()) + 1)
    return np.minimum(cost, penalty, out=cost) if is_blocked else cost, penalty


def with_quality(hybrid: Hybrid, evaluated: Solution) -> Solution:
    """An evaluated layout, with what the search knows of its quality."""
    optimal = hybrid.proved_by is not None
    return Solution(
        evaluated.layout,
        evaluated.objective,
        evaluated.objective if optimal else min(hybrid.bound, evaluated.objective),
        optimal,
        hybrid.evolution.history,
        evaluated.assignment,
        {**evaluated.extras, "proved_by": hybrid.proved_by},
        evaluated.notes,
    )


def only_choice(evaluated: Solution) -> Solution:
    """The solution of a problem that leaves nothing to choose."""
    history = [(0, evaluated.objective)]
    return Solution(evaluated.layout, evaluated.objective, evaluated.objective, True, history)
