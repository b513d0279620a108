"""Backup coverage: the nearest vehicle may be out, so the second and third nearest count too.

    minimise    sum over i of  weight[i] * (theta[0] * d1[i] + theta[1] * d2[i] + ...)
    subject to  p vehicles are placed, one at least on each kept site
                d1[i] <= max_distance   for each i, if given

d1[i] <= d2[i] <= ... are the costs from point i's nearest vehicles. Vehicles may share a site.
theta[k] is the share of calls that fall to the vehicle of rank k; (1,) is the p-median.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from relocator.base.errors import InfeasibleError, InputError
from relocator.base.geo import Floats, Ints
from relocator.base.spelling import named
from relocator.models import reachability
from relocator.models.median.weighted import only_choice, with_quality
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.search.backup.kernels import RankCosts
from relocator.search.backup.space import BackupSpace
from relocator.search.control import Search
from relocator.search.genetic.classic import ClassicSearch
from relocator.search.genetic.evolution import Member
from relocator.search.hybrid import RUNS, Hybrid, quick_search

# So that 0.33,0.33,0.33 passes.
SUM_TOLERANCE = 0.011
MOST_VEHICLES = 1000


def shares(problem: Problem) -> Floats:
    """Theta without its trailing zeros. A single θ stands for (θ, 1 - θ)."""
    theta = np.array(problem.parameters.theta)
    if len(theta) == 1:
        theta = np.append(theta, 1 - theta)
    if not ((theta >= 0).all() and abs(theta.sum() - 1) <= SUM_TOLERANCE):
        raise InputError(
            f"{named('theta')} must be shares from 0 to 1 that add up to 1, like 0.6,0.3,0.1"
        )
    theta = np.trim_zeros(theta, "b")
    if len(theta) > problem.vehicles:
        raise InputError(
            f"{named('theta')} counts each point's {len(theta)} nearest vehicles, so it needs "
            f"{named('vehicles', len(theta))} or more"
        )
    return theta


def evaluate(problem: Problem, layout: Ints) -> Solution:
    if reachability.too_far(problem, layout):
        return Solution(layout, np.inf)
    theta, called = shares(problem), problem.weight > 0
    ranked = np.sort(problem.cost[:, layout][called], axis=1)[:, : len(theta)]
    paid = (ranked[:, theta > 0] * theta[theta > 0]).sum(axis=1)
    return Solution(layout, float((problem.weight[called] * paid).sum()))


def refit(problem: Problem, layout: Ints) -> Solution:
    search = Search(time_limit=reachability.WHAT_IF_SECONDS)
    if problem.vehicles == len(problem.keep):
        return _solve("greedy", problem, search)
    space, layout = _space(problem, search), np.sort(layout)
    movable = np.delete(layout, np.searchsorted(layout, problem.keep))
    best = quick_search(space, space.descend(space.greedy(movable)))
    _require_backed_up(problem, space, best, proved=False)
    return evaluate(problem, np.r_[problem.keep, best.layout])


def _space(problem: Problem, search: Search) -> BackupSpace:
    theta, rows = shares(problem), reachability.points_to_serve(problem)
    reachability.require_reachable(problem, rows)
    distance, weight = problem.cost[rows], problem.weight[rows]
    farthest = distance.max(axis=1, where=np.isfinite(distance), initial=0)
    reach = np.full(len(theta), farthest.max())
    reach[0] = min(reach[0], reachability.reach(problem))
    rank_costs = RankCosts(weight, theta, reach, float(2 * (weight * farthest).sum() + 1))
    return BackupSpace(distance, rank_costs, problem.vehicles, problem.keep, search)


def _start(problem: Problem, space: BackupSpace, search: Search, solver: str) -> Member:
    """Greedy, unless that would take long and the solver has no need of it."""
    if space.is_large and solver in RUNS and space.fixings.left:
        start = space.random_member(np.random.default_rng(search.seed))
    else:
        start = space.evaluate(space.greedy(problem.keep[:0]))
    if start.cost < space.rank_costs.penalty:
        return start
    layout = reachability.reaching_layout(
        problem, reachability.points_to_serve(problem), start.layout, search
    )
    return space.descend(layout) if len(layout) else start


def _classic(space: BackupSpace, start: Member, search: Search) -> tuple[Member, ClassicSearch]:
    """A gene is a copy of a site, so that distinct genes can put several vehicles on one."""
    earlier = np.arange(len(start.layout)) - np.searchsorted(start.layout, start.layout)
    copies = max(len(space.fixings.free), (int(earlier.max()) + 1) * space.sites)
    classic = ClassicSearch(
        lambda genes: space.evaluate(genes % space.sites).cost, copies, len(start.layout), search
    )
    return space.evaluate(classic.run(earlier * space.sites + start.layout) % space.sites), classic


def _require_backed_up(problem: Problem, space: BackupSpace, best: Member, *, proved: bool) -> None:
    if best.cost < space.rank_costs.penalty:
        return
    levels, rows = len(space.rank_costs.theta), reachability.points_to_serve(problem)
    goal = (
        f"{problem.vehicles} vehicles to give every point the {levels} that {named('theta')} counts"
    )
    if not proved:
        raise reachability.undecided(goal)
    reaching = np.isfinite(space.by_site[np.r_[problem.keep, best.layout]]).sum(axis=0)
    short = rows[reaching < levels]
    example = f": too few reach {problem.name_points(short)}" if len(short) else ""
    raise InfeasibleError(
        f"there is no way for {goal}{example}; add vehicles, or shorten {named('theta')}"
    )


def _solve(solver: str, problem: Problem, search: Search) -> Solution:
    if problem.vehicles > MOST_VEHICLES:
        raise InputError(
            f"the backup model places at most {MOST_VEHICLES:,} vehicles; lower {named('vehicles')}"
        )
    space = _space(problem, search)
    start = _start(problem, space, search, solver)
    if not space.fixings.left:
        _require_backed_up(problem, space, start, proved=True)
        return only_choice(evaluate(problem, problem.keep))
    classic = None
    if solver == "classic":
        start, classic = _classic(space, space.descend(start.layout), search)
    hybrid = Hybrid(space, start, search)
    if solver in ("classic", "greedy"):
        hybrid.run_bound_only()
    else:
        hybrid.evolution.add(space.descend(start.layout))
        RUNS[solver](hybrid)
    _require_backed_up(problem, space, hybrid.best, proved=bool(hybrid.proved_by))
    solution = with_quality(hybrid, evaluate(problem, np.r_[problem.keep, hybrid.best.layout]))
    return replace(solution, history=classic.history) if classic else solution


ALGORITHMS = Algorithms(
    solvers={name: partial(_solve, name) for name in ("hybrid", "classic", "greedy", "exact")},
    evaluate=evaluate,
    refit=refit,
)
