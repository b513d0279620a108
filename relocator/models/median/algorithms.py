"""The p-median's solvers, for problems that fit one matrix and for those that do not."""

from functools import partial

from relocator.base.points import Points
from relocator.models.median.large import solve_widening
from relocator.models.median.p_median import evaluate, refit, solve
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.search.control import Search


def _widen(
    solver: str, problem: Problem, all_sites: Points, search: Search
) -> tuple[Problem, Solution] | None:
    is_plain = problem.parameters.capacity is None and problem.vehicles > len(problem.keep)
    return solve_widening(problem, all_sites, search) if is_plain and solver == "hybrid" else None


ALGORITHMS = Algorithms(
    solvers={name: partial(solve, name) for name in ("hybrid", "classic", "greedy", "exact")},
    evaluate=evaluate,
    refit=refit,
    widen=_widen,
)
