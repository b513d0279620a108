"""What the median models share: their weighted costs, and how they report a search."""

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.models import reachability
from relocator.models.problem import Problem, Solution
from relocator.search.hybrid import Hybrid


def weighted_costs(problem: Problem, rows: Ints) -> tuple[Floats, float]:
    """Weight times cost, and the penalty that stands for a pair out of reach.

    The penalty is more than any layout that reaches every point can cost.
    """
    cost = problem.cost[rows]
    blocked = cost > reachability.reach(problem)
    cost[blocked] = 0
    cost *= problem.weight[rows, None]
    penalty = float(np.ceil(2 * cost.max(axis=1).sum()) + 1)
    cost[blocked] = penalty
    return cost, penalty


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
