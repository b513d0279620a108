"""A covering problem as a mixed-integer program.

x[j]      whole: the vehicles at site j; these variables come first
y[l, i]   point i is covered more than l times:  sum over l of y[l, i] <= k[i]
open[j]   site j is used, where the number of sites is limited:  x[j] <= C * open[j]
"""

from typing import Any

import numpy as np
from scipy import sparse

from relocator.base.geo import Floats, Ints
from relocator.search.covering.problem import Covering
from relocator.search.mip import Program, Rows


def covering_program(covering: Covering, *, fewest: bool = False) -> Program:
    """Minimises minus the objective; or with `fewest`, the vehicles, of which the limits' number is
    then the most."""
    limits, points = covering.limits, len(covering.covers)
    steps = np.diff(covering.value)
    widths = [limits.candidates, len(steps) * points, limits.candidates * _limits_sites(covering)]

    def across(x: Any = None, y: Any = None, used: Any = None) -> Any:
        height = next(part.shape[0] for part in (x, y, used) if part is not None)
        parts = zip((x, y, used), widths, strict=True)
        return sparse.hstack(
            [sparse.csr_array((height, w) if p is None else p, dtype=float) for p, w in parts]
        )

    def level(number: int) -> Any:
        return sparse.eye_array(points, widths[1], k=number * points)

    every_site = np.ones((1, limits.candidates))
    levels = sparse.kron(np.ones((1, len(steps))), sparse.eye_array(points))
    rows = [
        Rows(across(x=every_site), 1 if fewest else limits.vehicles, limits.vehicles),
        Rows(across(x=covering.covers, y=-levels), lower=0),
        Rows(across(x=covering.required), lower=1),
    ]
    if covering.least_covered:
        share = covering.weight[None, :] / covering.least_covered
        rows.append(Rows(across(y=1e3 * share @ level(0)), lower=1e3))  # well above tolerances
    # Where a later vehicle is worth more than an earlier one, the levels must fill in order.
    rising = np.diff(steps, prepend=np.inf) > 1e-12
    for n in np.flatnonzero(rising).tolist():
        rows.append(Rows(across(y=level(n - 1) - level(n)), lower=0))
    if widths[2]:
        each = sparse.eye_array(limits.candidates)
        rows.append(Rows(across(x=-each, used=limits.per_site * each), lower=0))
        rows.append(Rows(across(used=every_site), upper=limits.sites))

    def by_variable(x: Any, y: Any, used: Any) -> Floats:
        parts = zip((x, y, used), widths, strict=True)
        return np.concatenate([np.broadcast_to(p, w) for p, w in parts], dtype=np.float64)

    return Program(
        cost=by_variable(fewest, -np.outer(steps, covering.weight).ravel(), 0),
        rows=rows,
        integral=by_variable(1, np.repeat(rising, points), 1),
        lower=by_variable(limits.floor, 0, 0),
        upper=by_variable(limits.per_site, 1, 1),
    )


def as_variables(covering: Covering, layout: Ints) -> Floats:
    counts = covering.limits.counts(layout)
    levels = covering.covers[:, layout].sum(axis=1) > np.arange(len(covering.value) - 1)[:, None]
    used = counts > 0 if _limits_sites(covering) else counts[:0]
    return np.concatenate([counts, levels.ravel(), used], dtype=np.float64)


def _limits_sites(covering: Covering) -> bool:
    limits = covering.limits
    return limits.sites < min(limits.vehicles, limits.candidates)
