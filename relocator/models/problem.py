"""What passes between the planner and a model: a `Problem` in, a `Solution` out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.distances.metric import Metric
from relocator.models.parameters import ModelParameters
from relocator.search.control import Search

if TYPE_CHECKING:
    from relocator.simulation.twin.judging import Judge


@dataclass(frozen=True, eq=False)
class Problem:
    """Place `vehicles` on the columns of `cost`, to serve its rows.

    `cost[i, j]` is from site j to point i, in `unit`, and inf where there is no way.
    `keep` lists the sites that must hold a vehicle; those vehicles count among `vehicles`,
    which is 0 only for a model that chooses the number itself. `calls` is the demand as it
    was given, before any merging. `metric` is None if the user brought the matrix.
    """

    cost: Floats
    demand: Points
    sites: Points
    vehicles: int
    keep: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    parameters: ModelParameters = field(default_factory=ModelParameters)
    unit: str = ""
    metric: Metric | None = None
    calls: Points | None = None
    # What each point takes of a vehicle's capacity, where that is not its weight.
    load: Floats | None = None
    # Turns lengths into times, for a model that needs a clock.
    speed_kmh: float | None = None
    # The twin, which then gives a simulation its times, speeds and priorities.
    judge: "Judge | None" = None
    # What a model has worked out that holds for any number of vehicles. `replace` drops it.
    prepared: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def with_vehicles(self, vehicles: int) -> "Problem":
        other = replace(self, vehicles=vehicles)
        other.prepared.update(self.prepared)
        return other

    @property
    def weight(self) -> Floats:
        return self.demand.weight

    def name_points(self, rows: Ints, most: int = 5) -> str:
        """The ids of some demand points, for a message."""
        names = ", ".join(self.demand.ids[row] for row in rows[:most])
        more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
        return f"point{'s' if len(rows) > 1 else ''} {names}{more}"


@dataclass(frozen=True, eq=False)
class Solution:
    """`layout` holds one site index for each vehicle; a repeated index is a shared site.

    No layout can do better than `bound`, and `optimal` is true only when proved. `history` is
    (generation, best objective) at each gain. `assignment` gives the site index that serves each
    point, where that is not simply the nearest. `extras` join the plan's JSON, and `notes` are
    sentences printed under its table.
    """

    layout: Ints
    objective: float
    bound: float | None = None
    optimal: bool = False
    history: list[tuple[int, float]] = field(default_factory=list)
    assignment: Ints | None = None
    extras: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


# Raises InfeasibleError if no layout meets the limits.
SolverFunction = Callable[[Problem, Search], Solution]


@dataclass(frozen=True)
class Algorithms:
    """The ways to optimise one model's objective."""

    # By the solver's name.
    solvers: Mapping[str, SolverFunction]
    # The Solution that a given layout amounts to: infinitely bad if it breaks a limit.
    evaluate: Callable[[Problem, Ints], Solution]
    # Quickly adapts a layout that has one vehicle too many or too few for the problem.
    refit: Callable[[Problem, Ints], Solution] | None = None
    # With the named solver, goes beyond a problem's sample of sites to all of them, if it can.
    widen: Callable[[str, Problem, Points, Search], tuple[Problem, Solution] | None] | None = None
