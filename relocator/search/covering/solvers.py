"""The ways to solve a covering problem: swaps alone, the genetic algorithm, and HiGHS."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from relocator.base.geo import Ints
from relocator.search.control import Search
from relocator.search.covering.problem import ROUNDING, Covering
from relocator.search.covering.program import as_variables, covering_program
from relocator.search.covering.swaps import CoveringOperators
from relocator.search.genetic.evolution import Evolution
from relocator.search.mip import solve_program
from relocator.search.site_limits import as_layout

PATIENCE = 400
# After the genetic algorithm, HiGHS gets a short try at a proof if the problem is this small.
PROVABLE_ENTRIES = 15_000
PROOF_NODES = 100
WORTH_THREADS_ENTRIES = 30_000


@dataclass(frozen=True, eq=False)
class CoveringResult:
    """`layout` is None if none was found; if that is `proved`, there is none."""

    layout: Ints | None
    proved: bool = False
    bound: float | None = None
    history: list[tuple[int, float]] = field(default_factory=list)

    def on(self, sites: Ints) -> "CoveringResult":
        """In the site numbers from before a reduction."""
        return self if self.layout is None else replace(self, layout=sites[self.layout])


Solver = Callable[[Covering, Search], CoveringResult]


def by_swaps(covering: Covering, search: Search) -> CoveringResult:
    member = CoveringOperators(covering, search).complete(covering.limits.keep)
    return _as_result(covering, member.layout)


def by_evolution(covering: Covering, search: Search, patience: int = PATIENCE) -> CoveringResult:
    operators = CoveringOperators(covering, search)
    start = operators.complete(covering.limits.keep)
    threaded = entries(covering) > WORTH_THREADS_ENTRIES
    evolution = Evolution(operators, search, start, threaded=threaded)
    enough = -covering.ceiling * (1 - ROUNDING)
    evolution.run(min(patience, 10 * covering.limits.candidates), lambda cost: cost <= enough)
    history = [(generation, -cost) for generation, cost in evolution.history if cost <= 0]
    return replace(_as_result(covering, evolution.best.layout), history=history)


def hybrid(covering: Covering, search: Search) -> CoveringResult:
    result = by_evolution(covering, search)
    if result.layout is None:  # only HiGHS can tell a hard problem from an impossible one
        return by_highs(covering, search, result)
    if is_provable(covering):
        return by_highs(covering, search, result, max_nodes=PROOF_NODES)
    return result


def exact(covering: Covering, search: Search) -> CoveringResult:
    return by_highs(covering, search, by_swaps(covering, search))


def by_highs(
    covering: Covering,
    search: Search,
    start: CoveringResult,
    *,
    max_nodes: int | None = None,
    fewest: bool = False,
) -> CoveringResult:
    if start.proved:
        return start
    scale = 1 if fewest or not len(covering.weight) else covering.weight.mean()
    scaled = replace(
        covering, weight=covering.weight / scale, least_covered=covering.least_covered / scale
    )
    outcome = solve_program(
        covering_program(scaled, fewest=fewest),
        search,
        start=None if start.layout is None else as_variables(covering, start.layout),
        max_nodes=max_nodes,
    )
    layout = start.layout
    if outcome.x is not None:
        layout = as_layout(np.rint(outcome.x[: covering.limits.candidates]).astype(np.int64))
    bound = outcome.bound if fewest else -outcome.bound * scale
    return CoveringResult(
        layout, outcome.proved, bound if math.isfinite(bound) else None, start.history
    )


def is_provable(covering: Covering) -> bool:
    return entries(covering) <= PROVABLE_ENTRIES


def entries(covering: Covering) -> int:
    return int(np.count_nonzero(covering.covers) + np.count_nonzero(covering.required))


def _as_result(covering: Covering, layout: Ints) -> CoveringResult:
    if covering.violation(layout):
        return CoveringResult(None)
    return CoveringResult(
        layout, proved=covering.objective(layout) >= covering.ceiling * (1 - ROUNDING)
    )


SOLVERS: dict[str, Solver] = {"hybrid": hybrid, "greedy": by_swaps, "exact": exact}
