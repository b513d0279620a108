"""The genetic algorithm of Vasić, Predić, Rančić, Spalević and Avdić, as they published it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Ints
from relocator.search.control import Search

Chromosome = tuple[int, ...]


@dataclass(frozen=True)
class ClassicSettings:
    generations: int = 200
    # End after this many generations without a gain.
    patience: int = 100
    # The chance that a child is mutated. One that repeats a tested chromosome always is.
    mutation_rate: float = 0.2
    # Stop breeding for a place in the population after this many rejected chromosomes.
    attempts: int = 20


def population_size(sites: int, genes: int) -> int:
    """3n/p, but never so few that there is no elite or no pair of parents."""
    return max(3 * sites // genes, 10)


class ClassicSearch:
    """Chooses `genes` distinct sites out of `sites`, so that `fitness` is least."""

    def __init__(
        self,
        fitness: Callable[[Ints], float],
        sites: int,
        genes: int,
        search: Search,
        settings: ClassicSettings | None = None,
    ) -> None:
        self.fitness = fitness
        self.sites = sites
        self.genes = genes
        self.search = search
        self.settings = settings or ClassicSettings()
        self.random = np.random.default_rng(search.seed)
        self.size = population_size(sites, genes)
        self.tenth = self.size // 10
        self.layouts = math.comb(sites, genes)
        self.memory: dict[Chromosome, float] = {}
        # The best ever tested: a child may be mutated before it joins the population.
        self.best: Chromosome = ()
        self.history: list[tuple[int, float]] = []

    @property
    def tested_everything(self) -> bool:
        return len(self.memory) == self.layouts

    def run(self, start: Ints) -> Ints:
        population = self.first_population(tuple(start.tolist()))
        self.history = [(0, self.cost(self.best))]
        for generation in range(1, self.settings.generations + 1):
            last_gain, best = self.history[-1]
            stalled = generation - last_gain > self.settings.patience
            if stalled or self.tested_everything or self.search.should_stop():
                break
            population = self.next_generation(population)
            if self.cost(self.best) < best:
                self.history.append((generation, self.cost(self.best)))
        return np.array(self.best, np.int64)

    def first_population(self, start: Chromosome) -> list[Chromosome]:
        self.cost(start)
        return self._filled([start] * self.tenth, self._random_chromosome)

    def next_generation(self, ranked: list[Chromosome]) -> list[Chromosome]:
        return self._filled(ranked[: self.tenth], lambda: self._child(ranked))

    def cost(self, chromosome: Chromosome) -> float:
        key = tuple(sorted(chromosome))
        if key not in self.memory:
            self.memory[key] = self.fitness(np.array(key, np.int64))
            if not self.best or self.memory[key] < self.memory[self.best]:
                self.best = key
        return self.memory[key]

    def crossover(self, mother: Chromosome, father: Chromosome) -> list[Chromosome]:
        cut = round(self.random.uniform(0.5, 0.6) * self.genes)
        return [mother[:cut] + father[cut:], father[:cut] + mother[cut:]]

    def mutate(self, chromosome: Chromosome) -> Chromosome:
        locus, site = self.random.integers(self.genes), self.random.integers(self.sites)
        return (*chromosome[:locus], int(site), *chromosome[locus + 1 :])

    def _filled(
        self, population: list[Chromosome], make: Callable[[], Chromosome | None]
    ) -> list[Chromosome]:
        """The population with new chromosomes in its free places, best first."""
        for _ in range(self.size - len(population)):
            if self.tested_everything or self.search.should_stop():
                break
            # Where the memory rejects all that the parents can make, a stranger takes the place.
            if chromosome := self._first(make) or self._first(self._random_chromosome):
                self.cost(chromosome)
                population.append(chromosome)
        return sorted(population, key=self.cost)

    def _first(self, make: Callable[[], Chromosome | None]) -> Chromosome | None:
        return next(filter(None, (make() for _ in range(self.settings.attempts))), None)

    def _random_chromosome(self) -> Chromosome | None:
        chromosome = tuple(self.random.choice(self.sites, self.genes, replace=False).tolist())
        return chromosome if self._is_new(chromosome) else None

    def _child(self, population: list[Chromosome]) -> Chromosome | None:
        mother, father = (population[self.random.integers(len(population))] for _ in range(2))
        feasible = [child for child in self.crossover(mother, father) if self._is_feasible(child)]
        untested = [child for child in feasible if self._is_new(child)]
        if not feasible:
            return None
        child = min(feasible, key=self.cost)
        if child in untested and self.random.random() >= self.settings.mutation_rate:
            return child
        mutant = self.mutate(child)
        return mutant if self._is_new(mutant) else None

    def _is_feasible(self, chromosome: Chromosome) -> bool:
        return len(set(chromosome)) == self.genes

    def _is_new(self, chromosome: Chromosome) -> bool:
        return self._is_feasible(chromosome) and tuple(sorted(chromosome)) not in self.memory
