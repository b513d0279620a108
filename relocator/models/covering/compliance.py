"""A compliance table (MECRP): one layout for each number of free vehicles.

    maximise    sum over n of  chance[n] * sum over i of  w[i] * [k[n, i] >= 1]
    subject to  sum over j of x[n, j] = n                              for n = 1 .. p
                sum over j of max(x[n, j] - x[n + 1, j], 0) <= moves   for n = 1 .. p - 1

x[n, j] is the vehicles at site j while n are free, and k[n, i] those within `--within` of point i.
chance[n] is the binomial chance that n are free. With no moves, each layout is the one before it
with a vehicle added.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.files.layouts import sites_as_json
from relocator.models.covering.expected import busy_chance
from relocator.models.covering.formulation import check_reach, formulate, site_limits_of
from relocator.models.problem import Problem
from relocator.search.control import Search
from relocator.search.covering.problem import Covering
from relocator.search.covering.program import as_variables, covering_program
from relocator.search.covering.solvers import by_evolution, entries
from relocator.search.mip import Program, Rows, solve_program
from relocator.search.site_limits import as_layout, as_points

MAX_ENTRIES = 5_000_000  # past this, HiGHS would spend its time on loading the program
MAX_NODES = 200


@dataclass(frozen=True, eq=False)
class ComplianceTable:
    """Entry n - 1 of each list is for n free vehicles."""

    layouts: list[Points]
    chance: Floats
    covered: Floats
    busy: float
    optimal: bool

    @property
    def expected_fraction(self) -> float:
        return float(self.chance @ self.covered)

    @property
    def summary(self) -> str:
        proof = "Proved optimal." if self.optimal else "Not proved optimal."
        return (
            f"With each vehicle busy {self.busy:.0%} of the time, {self.expected_fraction:.1%} of "
            f"the calls find a free one in range. {proof}"
        )

    def as_json(self) -> dict[str, Any]:
        rows = zip(self.layouts, self.chance.tolist(), self.covered.tolist(), strict=True)
        return {
            "busy": self.busy,
            "expected_fraction": self.expected_fraction,
            "optimal": self.optimal,
            "table": [
                {
                    "free": n,
                    "chance": chance,
                    "covered_fraction": covered,
                    "sites": sites_as_json(at),
                }
                for n, (at, chance, covered) in enumerate(rows, 1)
            ],
        }


def compliance_table(problem: Problem, max_moves: int, search: Search) -> ComplianceTable:
    if max_moves < 0:
        raise InputError(f"{named('max_moves')} must be 0 or more, not {max_moves}")
    fleet, busy = problem.vehicles, busy_chance(problem)
    chance = np.array([_chance_free(free, fleet, busy) for free in range(1, fleet + 1)])
    integral = formulate(problem, np.array([0.0, 1.0]), site_limits_of(problem))
    check_reach(problem, integral)
    small, sites = replace(integral, weight=integral.weight / integral.weight.mean()).reduced()
    levels = [
        replace(small, limits=replace(small.limits, vehicles=free)) for free in range(1, fleet + 1)
    ]
    layouts, optimal = _nested(levels, int(chance.argmax()), search), False
    if entries(small) * fleet <= MAX_ENTRIES:
        layouts, optimal = _by_highs(levels, chance, max_moves, layouts, search)
    layouts = [sites[layout] for layout in layouts]
    covered = np.array([integral.covered(layout) for layout in layouts]) / integral.weight.sum()
    tables = [as_points(problem.sites, layout) for layout in layouts]
    return ComplianceTable(tables, chance, covered, busy, optimal)


def _chance_free(free: int, fleet: int, busy: float) -> float:
    return math.comb(fleet, free) * (1 - busy) ** free * busy ** (fleet - free)


def _nested(levels: list[Covering], likeliest: int, search: Search) -> list[Ints]:
    """A table with no moves: the best layout for the likeliest number, grown and shrunk."""
    covering, limits = levels[-1], levels[-1].limits
    layouts = [np.asarray(by_evolution(levels[likeliest], search).layout)]
    while len(layouts[0]) > 1:
        smaller = [np.delete(layouts[0], vehicle) for vehicle in range(len(layouts[0]))]
        layouts.insert(0, max(smaller, key=covering.covered))
    while len(layouts) < len(levels):
        # Once all is covered, this still prefers the points that have the fewest vehicles.
        worth = covering.weight * 0.01 ** covering.covers[:, layouts[-1]].sum(axis=1)
        vacant = limits.vacancies(limits.counts(layouts[-1]))
        layouts.append(np.append(layouts[-1], vacant[(worth @ covering.covers)[vacant].argmax()]))
    return layouts


def _by_highs(
    levels: list[Covering], chance: Floats, max_moves: int, start: list[Ints], search: Search
) -> tuple[list[Ints], bool]:
    """The programs of all levels side by side, then a variable for each max(..., 0)."""
    programs = [covering_program(level) for level in levels]
    limits = levels[-1].limits
    first = np.cumsum([0, *(len(program.cost) for program in programs)])
    leaving = (len(levels) - 1) * limits.candidates

    def variables(offset: int, count: int) -> Any:
        return sparse.eye_array(count, first[-1] + leaving, k=int(offset), format="csr")

    rows = [
        row._replace(matrix=row.matrix @ variables(offset, len(program.cost)))
        for offset, program in zip(first[:-1], programs, strict=True)
        for row in program.rows
    ]
    for n in range(len(levels) - 1):
        left = variables(first[-1] + n * limits.candidates, limits.candidates)
        change = variables(first[n], limits.candidates) - variables(first[n + 1], limits.candidates)
        rows.append(Rows(change - left, upper=0))
        rows.append(Rows(np.ones((1, limits.candidates)) @ left, upper=max_moves))

    def joined(parts: list[Any], last: float) -> Floats:
        return np.concatenate([*parts, np.full(leaving, last)], dtype=np.float64)

    program = Program(
        joined([p * program.cost for p, program in zip(chance, programs, strict=True)], 0),
        rows,
        integral=joined([program.integral for program in programs], 0),
        upper=joined([program.upper for program in programs], max_moves),
    )
    guess = joined(list(map(as_variables, levels, start)), 0)
    outcome = solve_program(program, search, start=guess, max_nodes=MAX_NODES)
    if outcome.x is None or program.cost @ outcome.x >= program.cost @ guess - 1e-9:
        return start, outcome.proved
    counts = np.rint(outcome.x).astype(np.int64)
    return [as_layout(counts[at : at + limits.candidates]) for at in first[:-1]], outcome.proved
