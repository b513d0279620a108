"""Genetic operators for the covering models: every child is taken to a local optimum."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Floats, Ints
from relocator.relocation.coverage import Lists
from relocator.search.control import Search
from relocator.search.covering.problem import Covering
from relocator.search.genetic.evolution import Member
from relocator.search.kernel import kernel
from relocator.search.site_limits import as_layout

# Penalties at which no gain in the objective, which is scaled to at most 1, is worth a violation.
FIRM_REQUIRED = 4.0
FIRM_SHORTFALL = 1e4
LEAST_GAIN = 1e-9
# A slice of the local search visits at most about this many pairs of point and site.
SLICE_WORK, LEAST_STEPS = 1e8, 10


class _Objective(NamedTuple):
    """The covering problem with penalties for its conditions. Required rows follow the points."""

    rows_of: Lists
    sites_of: Lists
    share: Floats
    value: Floats  # for any count
    required_penalty: Floats
    least_share: float
    shortfall_penalty: float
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

    def __init__(self, covering: Covering, search: Search) -> None:
        self.covering, self.limits, self.search = covering, covering.limits, search
        rows = np.vstack([covering.covers, covering.required])
        total = covering.weight.sum() or 1.0
        self._steps = max(int(SLICE_WORK / (np.count_nonzero(rows) + sum(rows.shape))), LEAST_STEPS)
        self._is_required = np.arange(len(rows)) >= len(covering.covers)
        self._objective = _Objective(
            Lists.of(rows.T),
            Lists.of(rows),
            np.concatenate([covering.weight / total, np.zeros(len(covering.required))]),
            covering.value.take(np.arange(2 * self.limits.vehicles + 4), mode="clip"),
            np.where(self._is_required, FIRM_REQUIRED, 0.0),
            float(covering.least_covered / total),
            FIRM_SHORTFALL,
            self.limits.floor,
            self.limits.per_site,
            self.limits.sites,
        )

    def complete(self, layout: Ints) -> Member:
        """Add or drop vehicles greedily until the number is right, then swap."""
        counts = self.limits.trim(self.limits.counts(layout), np.random.default_rng(0))
        return self._member(self._improve(self._objective, counts))

    def random_member(self, random: Generator) -> Member:
        count = random.integers(1, self.limits.vehicles + 1)
        return self._grown_from(random.integers(self.limits.candidates, size=count), random)

    def breed(self, mother: Member, father: Member, random: Generator) -> Member:
        """What the parents share and some or all of the rest, with a vehicle or two moved."""
        hers, his = self.limits.counts(mother.layout), self.limits.counts(father.layout)
        shared = np.minimum(hers, his)
        counts = shared + random.binomial(np.maximum(hers, his) - shared, random.choice([0.5, 1]))
        layout = random.permutation(as_layout(counts))[random.integers(3) :]
        newcomers = random.integers(self.limits.candidates, size=random.integers(3))
        return self._grown_from(np.concatenate([layout, newcomers]), random)

    def _grown_from(self, layout: Ints, random: Generator) -> Member:
        counts = self.limits.trim(self.limits.counts(layout), random)
        if self._is_required.any() or self._objective.least_share:
            counts = self._improve(self._lenient_objective(random), counts)
        return self._member(self._improve(self._objective, counts))

    def _lenient_objective(self, random: Generator) -> _Objective:
        """Low and uneven penalties let a search cross infeasible layouts to better ones."""
        required_penalty = 10 ** random.uniform(-3, -1) * random.exponential(
            size=len(self._is_required)
        )
        return self._objective._replace(
            required_penalty=self._is_required * required_penalty,
            shortfall_penalty=10 ** random.uniform(-0.5, 1.5),
        )

    def _improve(self, objective: _Objective, counts: Ints) -> Ints:
        """In slices, so that a search of many vehicles can be stopped."""
        cursor = np.zeros(2, np.int64)
        while True:
            counts = _local_optimum(objective, counts, self.limits.vehicles, cursor, self._steps)
            if cursor[1] >= len(counts):
                return counts
            if self.search.should_stop():
                return self.limits.repair(counts, np.random.default_rng(0))

    def _member(self, counts: Ints) -> Member:
        layout = as_layout(counts)
        return Member(self.covering.violation(layout) or -self.covering.objective(layout), layout)


@kernel
def _local_optimum(
    objective: _Objective, counts: Ints, vehicles: int, cursor: Ints, steps: int
) -> Ints:
    """Adds, drops or tries to move about `steps` vehicles, and goes on from `cursor` next time.

    That holds the last site tried, and how many were tried in vain. It is done once all were.
    """
    state, saved = _state_of(objective, counts), _empty_state(objective)
    missing = vehicles - counts.sum()
    for _ in range(min(-missing, steps)):
        _shift(objective, state, _least_missed(objective, state), -1)
    for _ in range(min(missing, steps)):
        _shift(objective, state, _best_vacancy(objective, state), 1)
    steps -= abs(missing)

    _copy(state, saved)
    site, unchanged = cursor[0], cursor[1]
    while unchanged < len(counts) and steps > 0:
        site, unchanged = (site + 1) % len(counts), unchanged + 1
        movable = state.at[site] - objective.floor[site]
        # One vehicle, then all of them: a limit on sites may bar any move but a whole site's.
        for attempt in range(min(movable, 2)):
            moving = movable if attempt else 1
            steps -= moving
            if _try_moving(objective, state, saved, site, moving):
                unchanged = 0
                break
    cursor[0], cursor[1] = site, unchanged
    return state.at


@kernel
def _state_of(objective: _Objective, counts: Ints) -> _State:
    state = _empty_state(objective)
    start, rows = objective.rows_of
    for site in range(len(counts)):
        state.at[site] = counts[site]
        if counts[site]:
            for row in rows[start[site] : start[site + 1]]:
                state.seen_by[row] += counts[site]
    for row in range(len(objective.share)):
        seen, share = state.seen_by[row], objective.share[row]
        state.totals[0] += share * (objective.value[seen] - objective.value[0])
        state.totals[0] += objective.required_penalty[row] * (seen > 0)
        state.totals[1] += share * (seen > 0)
        _spread_gain(objective, state, row, _step(objective, row, seen), share * (seen == 0))
    return state


@kernel
def _try_moving(
    objective: _Objective, state: _State, saved: _State, site: int, vehicles: int
) -> bool:
    before = _score(objective, state.totals[0], state.totals[1])
    for _ in range(vehicles):
        _shift(objective, state, site, -1)
    for still_out in range(vehicles, 0, -1):
        best = _best_vacancy(objective, state)
        if still_out == 1 and _score_with(objective, state, best) <= before + LEAST_GAIN:
            _copy(saved, state)
            return False
        _shift(objective, state, best, 1)
    _copy(state, saved)
    return True


@kernel
def _best_vacancy(objective: _Objective, state: _State) -> int:
    may_open = np.count_nonzero(state.at) < objective.sites
    best, most = -1, -np.inf
    for site in range(len(state.at)):
        if state.at[site] < objective.per_site and (may_open or state.at[site]):
            score = _score_with(objective, state, site)
            if score > most:
                best, most = site, score
    return best


@kernel
def _least_missed(objective: _Objective, state: _State) -> int:
    start, rows = objective.rows_of
    best, most = -1, -np.inf
    for site in range(len(state.at)):
        if state.at[site] > objective.floor[site]:
            worth, covered = state.totals[0], state.totals[1]
            for row in rows[start[site] : start[site + 1]]:
                worth -= _step(objective, row, state.seen_by[row] - 1)
                covered -= objective.share[row] * (state.seen_by[row] == 1)
            if _score(objective, worth, covered) > most:
                best, most = site, _score(objective, worth, covered)
    return best


@kernel
def _shift(objective: _Objective, state: _State, site: int, sign: int) -> None:
    """Add a vehicle (`sign` 1) or take one away (-1), and keep every site's gain up to date."""
    start, rows = objective.rows_of
    state.at[site] += sign
    for row in rows[start[site] : start[site + 1]]:
        others = state.seen_by[row] - (sign < 0)
        state.seen_by[row] += sign
        step, first = _step(objective, row, others), objective.share[row] * (others == 0)
        state.totals[0] += sign * step
        state.totals[1] += sign * first
        _spread_gain(
            objective, state, row, sign * (_step(objective, row, others + 1) - step), -sign * first
        )


@kernel
def _spread_gain(objective: _Objective, state: _State, row: int, gain: float, fresh: float) -> None:
    start, sites = objective.sites_of
    if gain:
        for entry in range(start[row], start[row + 1]):
            state.gain[sites[entry]] += gain
    if fresh and objective.least_share:
        for entry in range(start[row], start[row + 1]):
            state.fresh[sites[entry]] += fresh


@kernel
def _step(objective: _Objective, row: int, others: int) -> float:
    """What a vehicle adds at a row that `others` cover already."""
    step = objective.share[row] * (objective.value[others + 1] - objective.value[others])
    return float(step + objective.required_penalty[row] * (others == 0))


@kernel
def _score(objective: _Objective, worth: float, covered: float) -> float:
    return worth - objective.shortfall_penalty * max(objective.least_share - covered, 0.0)


@kernel
def _score_with(objective: _Objective, state: _State, site: int) -> float:
    worth, covered = state.totals[0] + state.gain[site], state.totals[1] + state.fresh[site]
    return float(_score(objective, worth, covered))


@kernel
def _empty_state(objective: _Objective) -> _State:
    sites, rows = len(objective.floor), len(objective.share)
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
