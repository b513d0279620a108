"""Genetic operators for the covering models: every child is taken to a local optimum."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Floats, Ints
from relocator.relocation.coverage import Lists
from relocator.search.covering.problem import Covering
from relocator.search.genetic.evolution import Member
from relocator.search.kernel import kernel
from relocator.search.site_limits import as_layout

# Penalties at which no gain in the objective, which is scaled to at most 1, is worth a violation.
FIRM_MUST = 4.0
FIRM_SHORTFALL = 1e4
LEAST_GAIN = 1e-9


class _Goal(NamedTuple):
    """The covering problem with penalties for its conditions. Required rows follow the points."""

    rows_of: Lists
    sites_of: Lists
    share: Floats
    value: Floats  # for any count
    must_price: Floats
    least_share: float
    shortfall_price: float
    floor: Ints
    per_site: int
    sites: int


class _State(NamedTuple):
    at: Ints  # vehicles at each site
    seen_by: Ints  # vehicles that cover each row
    gain: Floats  # what one more vehicle at each site would add, the shortfall aside
    fresh: Floats  # the share that it would be the first to cover
    totals: Floats  # of the same two, for the vehicles placed


class CoveringOperators:
    """A member's cost is minus its objective, or its violation if it is infeasible."""

    def __init__(self, covering: Covering) -> None:
        self.covering, self.limits = covering, covering.limits
        rows = np.vstack([covering.covers, covering.required])
        total = covering.weight.sum() or 1.0
        self._is_must = np.arange(len(rows)) >= len(covering.covers)
        self._goal = _Goal(
            Lists.of(rows.T),
            Lists.of(rows),
            np.concatenate([covering.weight / total, np.zeros(len(covering.required))]),
            covering.value.take(np.arange(2 * self.limits.vehicles + 4), mode="clip"),
            np.where(self._is_must, FIRM_MUST, 0.0),
            float(covering.least_covered / total),
            FIRM_SHORTFALL,
            self.limits.floor,
            self.limits.per_site,
            self.limits.sites,
        )

    def complete(self, layout: Ints) -> Member:
        """Add or drop vehicles greedily until the number is right, then swap."""
        counts = self.limits.trim(self.limits.counts(layout), np.random.default_rng(0))
        return self._member(self._improve(self._goal, counts))

    def random_member(self, random: Generator) -> Member:
        count = random.integers(1, self.limits.vehicles + 1)
        return self._raise(random.integers(self.limits.candidates, size=count), random)

    def breed(self, mother: Member, father: Member, random: Generator) -> Member:
        """What the parents share and some or all of the rest, with a vehicle or two moved."""
        hers, his = self.limits.counts(mother.layout), self.limits.counts(father.layout)
        shared = np.minimum(hers, his)
        counts = shared + random.binomial(np.maximum(hers, his) - shared, random.choice([0.5, 1]))
        layout = random.permutation(as_layout(counts))[random.integers(3) :]
        newcomers = random.integers(self.limits.candidates, size=random.integers(3))
        return self._raise(np.concatenate([layout, newcomers]), random)

    def _raise(self, layout: Ints, random: Generator) -> Member:
        counts = self.limits.trim(self.limits.counts(layout), random)
        if self._is_must.any() or self._goal.least_share:
            counts = self._improve(self._lenient_goal(random), counts)
        return self._member(self._improve(self._goal, counts))

    def _lenient_goal(self, random: Generator) -> _Goal:
        """Low and uneven penalties let a search cross infeasible layouts to better ones."""
        must_price = 10 ** random.uniform(-3, -1) * random.exponential(size=len(self._is_must))
        return self._goal._replace(
            must_price=self._is_must * must_price, shortfall_price=10 ** random.uniform(-0.5, 1.5)
        )

    def _improve(self, goal: _Goal, counts: Ints) -> Ints:
        return _local_optimum(goal, counts, self.limits.vehicles)

    def _member(self, counts: Ints) -> Member:
        layout = as_layout(counts)
        return Member(self.covering.violation(layout) or -self.covering.objective(layout), layout)


@kernel
def _local_optimum(goal: _Goal, counts: Ints, vehicles: int) -> Ints:
    state, saved = _empty_state(goal), _empty_state(goal)
    for row in range(len(goal.share)):
        _offer(goal, state, row, _step(goal, row, 0), goal.share[row])
    for site in range(len(counts)):
        for _ in range(counts[site]):
            _shift(goal, state, site, 1)
    for _ in range(counts.sum() - vehicles):
        _shift(goal, state, _least_missed(goal, state), -1)
    for _ in range(vehicles - counts.sum()):
        _shift(goal, state, _best_vacancy(goal, state), 1)

    _copy(state, saved)
    site, unchanged = 0, 0
    while unchanged < len(counts):
        site, unchanged = (site + 1) % len(counts), unchanged + 1
        movable = state.at[site] - goal.floor[site]
        # One vehicle, then all of them: a limit on sites may bar any move but a whole site's.
        for attempt in range(min(movable, 2)):
            if _try_moving(goal, state, saved, site, movable if attempt else 1):
                unchanged = 0
                break
    return state.at


@kernel
def _try_moving(goal: _Goal, state: _State, saved: _State, site: int, vehicles: int) -> bool:
    before = _score(goal, state.totals[0], state.totals[1])
    for _ in range(vehicles):
        _shift(goal, state, site, -1)
    for still_out in range(vehicles, 0, -1):
        best = _best_vacancy(goal, state)
        if still_out == 1 and _score_with(goal, state, best) <= before + LEAST_GAIN:
            _copy(saved, state)
            return False
        _shift(goal, state, best, 1)
    _copy(state, saved)
    return True


@kernel
def _best_vacancy(goal: _Goal, state: _State) -> int:
    may_open = np.count_nonzero(state.at) < goal.sites
    best, most = -1, -np.inf
    for site in range(len(state.at)):
        if state.at[site] < goal.per_site and (may_open or state.at[site]):
            score = _score_with(goal, state, site)
            if score > most:
                best, most = site, score
    return best


@kernel
def _least_missed(goal: _Goal, state: _State) -> int:
    start, rows = goal.rows_of
    best, most = -1, -np.inf
    for site in range(len(state.at)):
        if state.at[site] > goal.floor[site]:
            worth, covered = state.totals[0], state.totals[1]
            for row in rows[start[site] : start[site + 1]]:
                worth -= _step(goal, row, state.seen_by[row] - 1)
                covered -= goal.share[row] * (state.seen_by[row] == 1)
            if _score(goal, worth, covered) > most:
                best, most = site, _score(goal, worth, covered)
    return best


@kernel
def _shift(goal: _Goal, state: _State, site: int, sign: int) -> None:
    """Add a vehicle (`sign` 1) or take one away (-1), and keep every site's gain up to date."""
    start, rows = goal.rows_of
    state.at[site] += sign
    for row in rows[start[site] : start[site + 1]]:
        others = state.seen_by[row] - (sign < 0)
        state.seen_by[row] += sign
        step, first = _step(goal, row, others), goal.share[row] * (others == 0)
        state.totals[0] += sign * step
        state.totals[1] += sign * first
        _offer(goal, state, row, sign * (_step(goal, row, others + 1) - step), -sign * first)


@kernel
def _offer(goal: _Goal, state: _State, row: int, gain: float, fresh: float) -> None:
    start, sites = goal.sites_of
    if gain:
        for entry in range(start[row], start[row + 1]):
            state.gain[sites[entry]] += gain
    if fresh and goal.least_share:
        for entry in range(start[row], start[row + 1]):
            state.fresh[sites[entry]] += fresh


@kernel
def _step(goal: _Goal, row: int, others: int) -> float:
    """What a vehicle adds at a row that `others` cover already."""
    step = goal.share[row] * (goal.value[others + 1] - goal.value[others])
    return float(step + goal.must_price[row] * (others == 0))


@kernel
def _score(goal: _Goal, worth: float, covered: float) -> float:
    return worth - goal.shortfall_price * max(goal.least_share - covered, 0.0)


@kernel
def _score_with(goal: _Goal, state: _State, site: int) -> float:
    worth, covered = state.totals[0] + state.gain[site], state.totals[1] + state.fresh[site]
    return float(_score(goal, worth, covered))


@kernel
def _empty_state(goal: _Goal) -> _State:
    sites, rows = len(goal.floor), len(goal.share)
    at, seen_by = np.zeros(sites, np.int64), np.zeros(rows, np.int64)
    return _State(at, seen_by, np.zeros(sites), np.zeros(sites), np.zeros(2))


@kernel
def _copy(source: _State, target: _State) -> None:
    # Loops, because numba takes seconds to compile the assignment of a slice.
    for site in range(len(source.at)):
        target.at[site] = source.at[site]
        target.gain[site], target.fresh[site] = source.gain[site], source.fresh[site]
    for row in range(len(source.seen_by)):
        target.seen_by[row] = source.seen_by[row]
    target.totals[0], target.totals[1] = source.totals[0], source.totals[1]
