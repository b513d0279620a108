"""The limits on a layout whose sites may be shared, and how to bring one within them."""

from dataclasses import dataclass

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Ints
from relocator.base.points import Points
from relocator.base.spelling import named


@dataclass(frozen=True, eq=False)
class SiteLimits:
    """`vehicles` (E) on at most `sites` (F) of the `candidates`, at most `per_site` (C) at each.

    Each site in `keep` holds at least one.
    """

    vehicles: int
    candidates: int
    sites: int
    per_site: int
    keep: Ints

    @classmethod
    def of(
        cls, vehicles: int, candidates: int, sites: int | None, per_site: int | None, keep: Ints
    ) -> "SiteLimits":
        """From limits that may not be given. Refuses those that leave no layout."""
        if not candidates:
            raise InputError("there are no candidate sites")
        usable = min(sites or candidates, candidates)
        if per_site and vehicles > usable * per_site:
            limit = named("sites", sites) if usable == sites else f"{usable} candidate sites"
            raise InputError(
                f"{vehicles} vehicles don't fit on {limit} with {named('per_site', per_site)}, "
                f"which is room for {usable * per_site}"
            )
        if len(keep) > usable:
            raise InputError(
                f"{named('keep')} holds {len(keep)} sites, which is more than "
                f"{named('sites', sites)}"
            )
        return cls(
            vehicles, candidates, int(usable), int(min(per_site or vehicles, vehicles)), keep
        )

    @property
    def floor(self) -> Ints:
        return self.counts(self.keep)

    def counts(self, layout: Ints) -> Ints:
        return np.bincount(layout, minlength=self.candidates)

    def holds(self, layout: Ints) -> bool:
        counts = self.counts(layout)
        return bool(
            (self.floor <= counts).all()
            and counts.max() <= self.per_site
            and np.count_nonzero(counts) <= self.sites
        )

    def repair(self, counts: Ints, random: np.random.Generator) -> Ints:
        """The nearest vehicles per site that meet every limit; `random` chooses among equals."""
        counts = self.trim(counts, random)
        for _ in range(counts.sum() - self.vehicles):
            counts[random.choice(np.flatnonzero(counts > self.floor))] -= 1
        for _ in range(self.vehicles - counts.sum()):
            counts[random.choice(self.vacancies(counts))] += 1
        return counts

    def trim(self, counts: Ints, random: np.random.Generator) -> Ints:
        """Within every limit but the number of vehicles: the emptiest sites close first."""
        counts = np.clip(counts, self.floor, self.per_site)
        closable = random.permutation(np.flatnonzero((counts > 0) & (self.floor == 0)))
        excess = max(int(np.count_nonzero(counts)) - self.sites, 0)
        counts[closable[np.argsort(counts[closable], kind="stable")[:excess]]] = 0
        return counts

    def vacancies(self, counts: Ints) -> Ints:
        """The sites that can take one more vehicle."""
        may_open = np.count_nonzero(counts) < self.sites
        return np.flatnonzero((counts < self.per_site) & ((counts > 0) | may_open))


def as_layout(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


def as_points(sites: Points, layout: Ints) -> Points:
    columns, counts = np.unique(layout, return_counts=True)
    used = sites[columns]
    return Points(used.lat, used.lon, counts, ids=used.ids)
