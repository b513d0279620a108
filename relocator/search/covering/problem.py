"""The form that all covering models share, and what can be left out of it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Bools, Floats, Ints
from relocator.relocation.coverage import merge_alike
from relocator.search.kernel import kernel
from relocator.search.site_limits import SiteLimits

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Covering:
    """With k[i] vehicles at the sites that `covers[i]` marks:

    maximise    sum over i of  weight[i] * value[k[i]]   (the last value holds for any greater k)
    subject to  the points with k[i] >= 1 weigh at least `least_covered`
                each row of `required` marks a site that has a vehicle
                the layout keeps to the `limits`
    """

    covers: Bools
    weight: Floats
    value: Floats
    limits: SiteLimits
    least_covered: float
    required: Bools

    def seen_by(self, layout: Ints) -> Ints:
        """k[i], for each point."""
        sites, counts = np.unique(layout, return_counts=True)
        return np.asarray(self.covers[:, sites] @ counts)

    def objective(self, layout: Ints) -> float:
        return float(self.weight @ self.value.take(self.seen_by(layout), mode="clip"))

    def covered(self, layout: Ints) -> float:
        return float(self.weight @ self.covers[:, layout].any(axis=1))

    def violation(self, layout: Ints) -> float:
        """The required rows that are unmet, plus the shortfall in coverage; 0 if feasible."""
        short = 1 - self.covered(layout) / self.least_covered if self.least_covered else 0
        unmet = np.count_nonzero(~self.required[:, layout].any(axis=1))
        return float(unmet + (short if short > ROUNDING else 0))

    @property
    def ceiling(self) -> float:
        """The objective if every vehicle covered every point that any site covers."""
        most = self.value.take(self.limits.vehicles, mode="clip")
        return float(most * (self.weight @ self.covers.any(axis=1)))

    def reduced(self, also: Ints | None = None) -> tuple["Covering", Ints]:
        """A smaller problem with the same optimum, and the sites that remain, `also` among them.

        Points that the same sites cover become one. A required row goes if another implies it.
        A site goes if another covers all that it does, unless a limit per site could make both
        worth having.
        """
        limits, sites = self.limits, np.arange(self.limits.candidates)
        counted = (self.weight > 0) & bool(self.value.any() or self.least_covered)
        covers, weight = merge_alike(self.covers[counted], self.weight[counted])
        required = self.required[_maximal(~self.required)]
        if limits.per_site >= min(limits.vehicles, len(self.value) - 1):
            best = np.union1d(_maximal(np.vstack([covers, required]).T), limits.keep)
            if len(best) * limits.per_site >= limits.vehicles:
                sites = best if also is None else np.union1d(best, also)
        covers, weight = merge_alike(covers[:, sites], weight)
        required = required[:, sites][_maximal(~required[:, sites])]
        limits = replace(limits, candidates=len(sites), keep=np.searchsorted(sites, limits.keep))
        return replace(self, covers=covers, weight=weight, required=required, limits=limits), sites


def _maximal(sets: Bools) -> Ints:
    """The rows that no other row contains; of equal rows, the first."""
    order = np.argsort(-sets.sum(axis=1), kind="stable")
    packed = np.packbits(sets, axis=1)[order]
    words = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, 8 - packed.shape[1] % 8))))
    return np.sort(order[_uncontained(words.view(np.uint64))])


@kernel
def _uncontained(largest_first: NDArray[np.uint64]) -> Ints:
    kept, count = np.empty(len(largest_first), np.int64), 0
    for row in range(len(largest_first)):
        contained = False
        for other in kept[:count]:
            contained = True
            for word in range(largest_first.shape[1]):
                if largest_first[row, word] & ~largest_first[other, word]:
                    contained = False
                    break
            if contained:
                break
        if not contained:
            kept[count] = row
            count += 1
    return kept[:count]
