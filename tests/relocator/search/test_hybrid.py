"""Each step of the hybrid search alone, on problems where the bound leaves a gap."""

from itertools import combinations

import numpy as np
import pytest

from relocator import Points, solve
from relocator.search import hybrid as hybrid_search
from relocator.search.backup import space as backup_space
from relocator.search.backup.kernels import RankCosts
from relocator.search.backup.space import BackupSpace
from relocator.search.bounds.lagrangian import cutoff_for
from relocator.search.control import Search
from relocator.search.hybrid import Hybrid
from relocator.search.median import coarse, sorted_costs
from relocator.search.median import space as median_space
from relocator.search.median.partition import best_mixture
from relocator.search.median.sorted_costs import SortedCosts
from relocator.search.median.space import MedianSpace
from tests.relocator.models.enumeration import median_cost, optimum


def median(seed):
    cost = np.random.default_rng(seed).integers(100, 200, (40, 14)).astype(float)
    best = min(cost[:, layout].min(axis=1).sum() for layout in combinations(range(14), 4))
    return MedianSpace(cost, np.ones(40), 4), best


def backup(seed):
    cost, weight, theta = np.random.default_rng(seed).random((30, 8)), np.ones(30), (0.8, 0.2)
    best = optimum(median_cost, cost, weight, 4, [], shared=True, theta=theta)
    rank_costs = RankCosts(weight, np.array(theta), np.ones(2), 1e3)
    return BackupSpace(cost, rank_costs, 4, np.empty(0, np.int64)), best


STEPS = {
    "branching": lambda hybrid: hybrid.branch(np.inf),
    "highs": lambda hybrid: hybrid.close_gap(np.inf, None),
}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("problem", [median, backup])
def test_step_finds_and_proves_the_optimum_from_a_poor_start(problem, step):
    for seed in range(6):
        space, best = problem(seed)
        hybrid = Hybrid(space, space.evaluate(np.arange(4)), Search())
        hybrid.subgradient_ascent(seeding=False)
        assert hybrid.bound <= best * (1 + 1e-9) < hybrid.best.cost
        STEPS[step](hybrid)
        assert hybrid.proved_by == step
        assert hybrid.best.cost == pytest.approx(best)


def test_breeding_gives_the_same_population_on_any_number_of_workers():
    cost = np.random.default_rng(0).random((200, 150))
    space = MedianSpace(cost, np.ones(200), 15)
    space.child_work = 1e7  # worth threads, and worth few children

    def population(seed, workers):
        hybrid = Hybrid(space, space.evaluate(np.arange(15)), Search(seed, workers=workers))
        hybrid.breed(1)
        assert hybrid.evolution.workers == workers
        return [member.layout.tolist() for member in hybrid.evolution.population.members]

    alone = population(7, 1)
    assert alone == population(7, 2) == population(7, 5) != population(8, 1)
    assert len(set(map(tuple, alone))) == len(alone)


@pytest.mark.parametrize(("sites", "vehicles"), [(30, 1), (30, 3), (30, 12), (8, 8)])
def test_no_single_swap_improves_a_local_optimum(sites, vehicles):
    random = np.random.default_rng(vehicles)
    cost = random.integers(0, 50, (45, sites)).astype(float)
    space = MedianSpace(cost.copy(), np.ones(45), vehicles)
    for _ in range(5):
        child = space.breed(space.random_member(random), space.random_member(random), random)
        layout = child.layout.tolist()
        assert len(set(layout)) == vehicles
        assert child.cost == cost[:, layout].min(axis=1).sum()
        for slot, site in np.ndindex(vehicles, sites):
            swapped = [*layout[:slot], site, *layout[slot + 1 :]]
            assert cost[:, swapped].min(axis=1).sum() >= child.cost


def test_greedy_adds_the_site_that_lowers_the_cost_most():
    cost, expected = np.random.default_rng(3).random((60, 25)), []
    for _ in range(8):
        expected.append(min(range(25), key=lambda j: cost[:, [*expected, j]].min(axis=1).sum()))
    space = MedianSpace(cost, np.ones(60), 8)
    greedy = space.greedy(np.empty(0, np.int64))
    assert greedy.tolist() == expected
    assert space.evaluate(space.improved_start(greedy)).cost < space.evaluate(greedy).cost


def test_bound_within_one_proves_only_a_whole_cost():
    assert 99 < cutoff_for(100, integral=True) < 99.01
    assert 99.9999 < cutoff_for(100, integral=False) < 100


@pytest.fixture
def all_is_large(monkeypatch):
    for module in (sorted_costs, median_space, backup_space):
        monkeypatch.setattr(module, "LARGE_PAIRS", 0)


def plane(points, seed=0):
    xy = np.random.default_rng(seed).random((points, 2))
    return np.linalg.norm(xy[:, None] - xy, axis=2)


def test_costs_that_differ_only_in_their_last_bits_are_sorted():
    cost = np.array([[1 + 3e-16 * step for step in range(40, 0, -1)], [np.inf, -0.0, *range(38)]])
    costs = SortedCosts.of(cost.copy())
    assert (costs.cost == np.sort(cost)).all()
    assert (np.take_along_axis(cost, costs.site.astype(int), 1) == costs.cost).all()


@pytest.mark.parametrize("vehicles", [5, 40])
def test_a_mixture_of_two_layouts_beats_the_better_one(vehicles):
    cost, random, gains = plane(300), np.random.default_rng(1), 0
    space = MedianSpace(cost.copy(), np.ones(300), vehicles)
    for _ in range(30):
        mother = space.evaluate(random.choice(300, vehicles, replace=False))
        moved = space.evaluate(space.recentred(mother.layout))
        for father in (moved, space.random_member(random)):
            if (child := best_mixture(space.costs, mother.layout, father.layout)) is not None:
                assert len(child) == vehicles
                assert set(child) <= {*mother.layout, *father.layout}
                assert space.evaluate(child).cost <= min(mother.cost, father.cost) + 1e-9
                gains += space.evaluate(child).cost < father.cost - 1e-9
    assert gains or vehicles == 5


@pytest.mark.parametrize("vehicles", [6, 110])
def test_the_search_for_large_problems_proves_the_same_optimum_on_any_workers(
    vehicles, request, monkeypatch
):
    cost, demand = plane(260), Points(np.zeros(260), np.zeros(260))
    usual = solve(demand, vehicles, matrix=cost, solver="exact")
    request.getfixturevalue("all_is_large")
    monkeypatch.setattr(coarse, "LEAST_GROUPS", 20)
    monkeypatch.setattr(coarse, "GROUPS_PER_VEHICLE", 5)
    monkeypatch.setattr(hybrid_search, "THREADED_CHILD_WORK", 0)
    one, two = (solve(demand, vehicles, matrix=cost, workers=count) for count in (1, 2))
    assert (one.sites.ids, one.history) == (two.sites.ids, two.history)
    assert one.bound <= usual.objective * (1 + 1e-9)
    assert one.objective == pytest.approx(usual.objective)


@pytest.mark.parametrize("theta", [(0.7, 0.3), (0.5, 0.3, 0.2), (0.4, 0.3, 0.2, 0.1)])
def test_no_single_swap_improves_a_large_backup_problems_local_optimum(theta, all_is_large):
    cost, keep = plane(40)[:, :25], np.array([3])
    reach = np.array([0.6, *[2.0] * (len(theta) - 1)])
    space = BackupSpace(cost.copy(), RankCosts(np.ones(40), np.array(theta), reach, 1e3), 6, keep)
    best = space.descend(np.arange(10, 22))  # more sites than vehicles, as a child starts with
    assert best.cost == pytest.approx(space.evaluate(best.layout).cost)
    for slot, site in np.ndindex(5, 25):
        swapped = np.r_[np.delete(best.layout, slot), site]
        assert space.evaluate(swapped).cost >= best.cost - 1e-9
