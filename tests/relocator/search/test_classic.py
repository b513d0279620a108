import math

import numpy as np
import pytest

from relocator.search.control import Search
from relocator.search.genetic.classic import ClassicSearch, ClassicSettings, population_size


def searching(sites, genes, **settings):
    """A search on random costs, and the list of the layouts that it has tested."""
    cost, tested = np.random.default_rng(1).random((30, sites)), []

    def fitness(layout):
        tested.append(tuple(layout))
        return cost[:, layout].min(axis=1).sum()

    return ClassicSearch(fitness, sites, genes, Search(), ClassicSettings(**settings)), tested


def test_population_is_three_n_over_p_with_a_tenth_copies_of_the_start():
    classic, _ = searching(217, 4)
    population = classic.first_population((3, 2, 1, 0))
    assert len(population) == population_size(217, 4) == 162
    assert population.count((3, 2, 1, 0)) == 16
    assert len(set(population)) == 162 - 15


def test_best_tenth_passes_unchanged_and_every_child_is_new():
    classic, tested = searching(217, 4)
    parents = classic.first_population((0, 1, 2, 3))
    seen = set(tested)
    children = classic.next_generation(parents)
    assert len(children) == 162
    assert [each for each in children if tuple(sorted(each)) in seen] == parents[:16]


def test_crossover_cuts_once_between_half_and_three_fifths():
    classic, _ = searching(100, 20)
    mother, father = tuple(range(20)), tuple(range(50, 70))
    cuts = set()
    for _ in range(100):
        first, second = classic.crossover(mother, father)
        cuts.add(cut := sum(gene < 50 for gene in first))
        assert (first, second) == (mother[:cut] + father[cut:], father[:cut] + mother[cut:])
    assert cuts == {10, 11, 12}


def test_mutation_changes_one_locus_at_most():
    classic, _ = searching(100, 5)
    changes = {sum(np.array(classic.mutate((0, 1, 2, 3, 4))) != range(5)) for _ in range(50)}
    assert max(changes) == 1


def test_no_layout_is_tested_twice_or_repeats_a_site():
    classic, tested = searching(40, 4, generations=20)
    classic.run(np.arange(4))
    assert len(tested) == len(set(tested)) > 400
    assert all(len(set(layout)) == 4 for layout in tested)
    costs = [cost for _, cost in classic.history]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == min(classic.memory.values()) < costs[0]


def test_best_layout_is_returned_even_if_it_was_mutated_at_birth():
    for sites in range(20, 30):
        classic, _ = searching(sites, 4, generations=10, mutation_rate=1)
        assert classic.fitness(classic.run(np.arange(4))) == min(classic.memory.values())


@pytest.mark.parametrize(("sites", "genes"), [(1, 1), (3, 3), (5, 1), (6, 3), (7, 6)])
def test_search_ends_once_the_memory_holds_every_layout(sites, genes):
    classic, tested = searching(sites, genes, generations=10**9, patience=10**9)
    classic.run(np.arange(genes))
    assert len(tested) == math.comb(sites, genes)
