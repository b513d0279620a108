"""Turns the layouts that the bound favours on its way up into members of the population."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from relocator.base.geo import Ints
from relocator.search.bounds.lagrangian import Bound, Fixings
from relocator.search.genetic.evolution import Evolution, Member
from relocator.search.space import Space


class Seeder:
    """On a large problem each seed is improved while the ascent goes on, and mixed with the best.

    It joins the population at the next offer, with or without a thread, so the number of workers
    changes no result.
    """

    def __init__(self, space: Space, evolution: Evolution) -> None:
        self._space, self._evolution = space, evolution
        self._pool = ThreadPoolExecutor(1) if space.is_large and evolution.workers > 1 else None
        self._pending: Callable[[], tuple[Member, Member]] | None = None

    def offer(self, bound: Bound, fixings: Fixings) -> None:
        if not self._space.is_large:
            self._evolution.add(self._space.improve(bound.chosen.nonzero()[0]))
            return
        self._collect()
        # The sites that were chosen most often are much nearer the optimum than the latest ones.
        rank = np.argsort(-(bound.popularity + 2 * fixings.forced), kind="stable")
        job = partial(self._grow, np.sort(rank[: fixings.vehicles]), self._evolution.best)
        self._pending = self._pool.submit(job).result if self._pool else job

    def close(self) -> None:
        self._collect()
        if self._pool:
            self._pool.shutdown()

    def _grow(self, sites: Ints, best: Member) -> tuple[Member, Member]:
        seed = self._space.improve(sites)
        return seed, self._space.mix(*sorted((best, seed), key=lambda member: member.cost))

    def _collect(self) -> None:
        pending, self._pending = self._pending, None
        if pending:
            seed, mixed = pending()
            self._evolution.add_founder(seed)
            self._evolution.add(mixed)
