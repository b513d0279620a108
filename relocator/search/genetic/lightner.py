"""The genetic algorithm of Lightner and Graham, for a fitness that is simulated.

A chromosome is the number of vehicles at each site. A whole generation is scored in one batch and
all chance is drawn here, so the result does not depend on where the scoring runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Ints
from relocator.search.control import Search
from relocator.search.site_limits import SiteLimits, as_layout

Scorer = Callable[[Sequence[Ints]], Sequence[float]]


@dataclass(frozen=True)
class LightnerSettings:
    population: int = 40
    elite: int = 4
    generations: int = 100
    # End after this many generations without a gain.
    patience: int = 12
    mutation_rate: float = 0.5
    polish_rounds: int = 20


class LightnerSearch:
    """Minimises what `score` gives for each of a batch of layouts. None is scored twice.

    `neighbours[j]`, the sites near site j, are our addition: most mutations go there.
    """

    def __init__(
        self,
        score: Scorer,
        limits: SiteLimits,
        search: Search,
        neighbours: Ints | None = None,
        settings: LightnerSettings | None = None,
    ) -> None:
        self.score, self.limits, self.search, self.neighbours = score, limits, search, neighbours
        self.settings = settings or LightnerSettings()
        self.random = np.random.default_rng(search.seed)
        self.memory: dict[bytes, float] = {}
        self.history: list[tuple[int, float]] = []
        self.generation = 0

    def evolve(self, starts: Sequence[Ints] = ()) -> Ints:
        """The best layout. Half of the first generation are the `starts` and their mutants."""
        size = self.settings.population
        given = [self.limits.repair(self.limits.counts(start), self.random) for start in starts]
        population = given + [
            self.mutate(given[n % len(given)]) for n in range(size // 2 if given else 0)
        ]
        population += [self._random_chromosome() for _ in range(size - len(population))]
        population = self._rank(population)
        while not self._finished():
            self.generation += 1
            children = population[: self.settings.elite]
            while len(children) < size:
                children += self._children(self._pick(population), self._pick(population))
            population = self._rank(children)
        return as_layout(population[0])

    def polish(self, layout: Ints) -> Ints:
        """Move a vehicle, or all of a site's, to a neighbour or a used site while that helps."""
        best = self.limits.counts(layout)
        for _ in range(self.settings.polish_rounds):
            before = best
            self.generation += 1
            for site in np.flatnonzero(before).tolist():
                if self.search.should_stop():
                    return as_layout(best)
                best = self._rank([best, *self._moves_from(site, best)])[0]
            if (best == before).all():
                break
        return as_layout(best)

    def crossover(self, mother: Ints, father: Ints) -> list[Ints]:
        hers = self.random.random(len(mother)) < 0.5
        children = np.where(hers, mother, father), np.where(hers, father, mother)
        return [self.limits.repair(child, self.random) for child in children]

    def mutate(self, counts: Ints) -> Ints:
        movable = as_layout(counts - self.limits.floor)
        if not len(movable):
            return counts
        site, counts = self.random.choice(movable), counts.copy()
        if self.neighbours is not None and self.random.random() < 0.7:
            target = self.random.choice(self.neighbours[site])
        else:
            target = self.random.integers(len(counts))
        counts[site] -= 1
        counts[target] += 1
        return self.limits.repair(counts, self.random)

    def _moves_from(self, site: int, counts: Ints) -> list[Ints]:
        near = counts[:0] if self.neighbours is None else self.neighbours[site]
        moves = []
        for target in np.union1d(near, np.flatnonzero(counts)):
            for vehicles in sorted({1, counts[site]}) if counts[site] else ():
                moved = counts.copy()
                moved[site] -= vehicles
                moved[target] += vehicles
                moves.append(moved)
        return [moved for moved in moves if self.limits.holds(as_layout(moved))]

    def _children(self, mother: Ints, father: Ints) -> list[Ints]:
        return [
            self.mutate(child)
            if self.random.random() < self.settings.mutation_rate or child.tobytes() in self.memory
            else child
            for child in self.crossover(mother, father)
        ]

    def _pick(self, ranked: list[Ints]) -> Ints:
        """A tournament of two."""
        return ranked[int(self.random.integers(len(ranked), size=2).min())]

    def _random_chromosome(self) -> Ints:
        layout = self.random.integers(self.limits.candidates, size=self.limits.vehicles)
        return self.limits.repair(self.limits.counts(layout), self.random)

    def _rank(self, population: list[Ints]) -> list[Ints]:
        """The distinct chromosomes, best first; of equals, the earlier."""
        distinct = {counts.tobytes(): counts for counts in population}
        new = [key for key in distinct if key not in self.memory]
        scores = self.score([as_layout(distinct[key]) for key in new])
        self.memory.update(zip(new, scores, strict=True))
        ranked = sorted(distinct, key=self.memory.__getitem__)
        if not self.history or self.memory[ranked[0]] < self.history[-1][1]:
            earlier = [entry for entry in self.history if entry[0] < self.generation]
            self.history = [*earlier, (self.generation, self.memory[ranked[0]])]
        return [distinct[key] for key in ranked]

    def _finished(self) -> bool:
        last_gain, best = self.history[-1]
        return (
            best == 0
            or self.generation >= min(self.settings.generations, last_gain + self.settings.patience)
            or self.search.should_stop()
        )
