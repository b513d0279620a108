"""The loop of the hybrid genetic algorithm. A model supplies the operators."""

from collections import abc, deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Ints
from relocator.search.control import Search

POPULATION = 30
# Children in the making at once, and so the most cores that one search can use. It must not
# depend on the workers: a child's parents are drawn before the last few children have joined.
IN_FLIGHT = 16
# A member of equal cost that shares this part of a child's sites gives way to it.
TWIN_LIKENESS = 0.9


class Member(NamedTuple):
    """A sorted site index for each vehicle, and its cost. Less is better."""

    cost: float
    layout: Ints
    # The site that serves each point, where that is not simply the nearest.
    assignment: Ints | None = None


class Operators(Protocol):
    """Both end in a local search, may run on several threads, and draw only from `random`."""

    def random_member(self, random: Generator) -> Member:
        """A member from a random start."""

    def breed(self, mother: Member, father: Member, random: Generator) -> Member: ...


class Population:
    """Distinct members. A newcomer replaces the most similar worse one, to keep them diverse."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.members: list[Member] = []

    def add(self, child: Member) -> None:
        if not self.members:
            self.members.append(child)
            return
        costs = np.array([member.cost for member in self.members])
        full = len(self.members) == self.size
        if full and child.cost > costs.max():
            return
        layouts = np.array([member.layout for member in self.members])
        if (same := (layouts == child.layout).all(axis=1)).any():
            if child.cost < costs[same.argmax()]:
                self.members[same.argmax()] = child
            return
        used = np.zeros(max(layouts.max(), child.layout[-1]) + 1, bool)
        used[child.layout] = True
        likeness = used[layouts].mean(axis=1)
        twins = (costs == child.cost) & (likeness >= TWIN_LIKENESS)
        if not (full or twins.any()):
            self.members.append(child)
            return
        rivals = twins if twins.any() else costs >= child.cost
        self.members[np.where(rivals, likeness, -1).argmax()] = child


class Evolution:
    """Gives the same result for a seed on any number of workers.

    `threaded` is for operators that release the GIL for long enough to be worth a thread.
    """

    def __init__(
        self, operators: Operators, search: Search, start: Member, *, threaded: bool = True
    ) -> None:
        self.operators = operators
        self.search = search
        self.workers = min(search.workers, IN_FLIGHT) if threaded else 1
        self.best = start
        self.history = [(0, start.cost)]
        self.children = 0
        self.population = Population(POPULATION)
        self.population.add(start)
        self._founders_due = POPULATION
        self._random = np.random.default_rng(search.seed)

    def add(self, member: Member) -> bool:
        """Offer a member to the population. True if it is the best so far."""
        self.population.add(member)
        if member.cost >= self.best.cost:
            return False
        self.best = member
        generation = self.children // POPULATION + 1
        if self.history[-1][0] == generation:
            self.history.pop()
        self.history.append((generation, member.cost))
        return True

    def add_founder(self, member: Member) -> None:
        """In place of one of the members that would be made from random starts."""
        self._founders_due -= 1
        self.add(member)

    def end_founding(self) -> None:
        self._founders_due = 0

    def run(
        self, patience: int, good_enough: abc.Callable[[float], bool] = lambda cost: False
    ) -> None:
        """Breed until `patience` children in a row bring no gain, or the best is `good_enough`."""
        idle = 0
        with closing(self._offspring()) as offspring:
            while idle < patience and not (
                good_enough(self.best.cost) or self.search.should_stop()
            ):
                idle = 0 if self.add(next(offspring)) else idle + 1
                self.children += 1

    def _offspring(self) -> abc.Generator[Member, None, None]:
        if self.workers == 1:
            jobs = deque(self._next_job() for _ in range(IN_FLIGHT - 1))
            while True:
                jobs.append(self._next_job())
                yield jobs.popleft()()
        pool = ThreadPoolExecutor(self.workers)
        try:
            running: deque[Future[Member]] = deque()
            while True:
                while len(running) < IN_FLIGHT:
                    running.append(pool.submit(self._next_job()))
                yield running.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def _next_job(self) -> abc.Callable[[], Member]:
        members = self.population.members
        random = self._random.spawn(1)[0]
        if self._founders_due > 0 or len(members) < 2:
            self._founders_due -= 1
            return partial(self.operators.random_member, random)
        first = int(random.integers(len(members)))
        second = (first + int(random.integers(1, len(members)))) % len(members)
        return partial(self.operators.breed, members[first], members[second], random)
