"""Every model: what it is called, what it takes and what it can do.

Front ends read only this table. A model's algorithms load when they are first asked for.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from relocator.base.errors import InputError

if TYPE_CHECKING:
    from relocator.base.geo import Ints
    from relocator.models.problem import Algorithms, Problem, Solution, SolverFunction

DEFAULT_MODEL = "median"


@dataclass(frozen=True)
class Model:
    """One objective. `module`, in this package, holds its `ALGORITHMS`."""

    module: str
    label: str
    about: str
    # What the objective measures, to follow "Objective: 1,234 ...".
    measures: str
    # Fields of `ModelParameters`. Any other that is set is refused.
    needs: tuple[str, ...] = ()
    accepts: tuple[str, ...] = ()
    # Where the objective counts calls: what holds for them, to follow "62% of calls".
    counts_calls_that: str = ""
    # The objective is a share of the calls, from a simulation.
    is_simulated: bool = False
    maximises: bool = False
    shares_sites: bool = False
    # The number of vehicles is the answer, and a given number is only its limit.
    minimises_vehicles: bool = False
    uses_scheduler: bool = False
    # The objective is a weighted sum of distances, so the saving ratio is taken from it.
    sums_distances: bool = False
    # What that sum counts besides the nearest vehicle's drive, so that the saving can say so.
    saving_counts: str = ""

    def takes(self, parameter: str) -> bool:
        return parameter in self.needs + self.accepts

    @property
    def may_choose_vehicles(self) -> bool:
        return self.minimises_vehicles or self.takes("target")

    @property
    def algorithms(self) -> "Algorithms":
        module = importlib.import_module(f"relocator.models.{self.module}")
        algorithms: Algorithms = module.ALGORITHMS
        return algorithms

    @property
    def solvers(self) -> "Mapping[str, SolverFunction]":
        return self.algorithms.solvers

    @property
    def evaluate(self) -> "Callable[[Problem, Ints], Solution]":
        return self.algorithms.evaluate

    @property
    def refit(self) -> "Callable[[Problem, Ints], Solution] | None":
        return self.algorithms.refit


_COVERING = "alpha", "per_site", "sites", "target"

MODELS = {
    "median": Model(
        "median.algorithms",
        "Least driving",
        "The shortest average drive to a call.",
        measures="total distance to all calls",
        accepts=("max_distance", "capacity"),
        sums_distances=True,
    ),
    "center": Model(
        "center",
        "Best worst case",
        "The shortest drive to the farthest call.",
        measures="distance to the farthest point",
        accepts=("max_distance",),
    ),
    "backup": Model(
        "median.backup",
        "With backup",
        "Also counts the second-nearest vehicle, for when the nearest is busy.",
        measures="total distance, with the backup vehicles' shares",
        needs=("theta",),
        accepts=("max_distance",),
        shares_sites=True,
        sums_distances=True,
        saving_counts="the backup vehicles' longer drives",
    ),
    "set-cover": Model(
        "covering.set_cover",
        "Fewest vehicles",
        "The fewest that reach every call in time.",
        measures="vehicles needed",
        needs=("within",),
        accepts=("alpha", "per_site", "sites"),
        minimises_vehicles=True,
    ),
    "max-cover": Model(
        "covering.max_cover",
        "Most covered",
        "The most calls in reach of a vehicle.",
        measures="calls within the standard",
        needs=("within",),
        accepts=("outer", *_COVERING),
        counts_calls_that="are in reach",
        maximises=True,
        shares_sites=True,
    ),
    "double-standard": Model(
        "covering.double_standard",
        "Covered twice",
        "The most calls in reach of two vehicles.",
        measures="calls within the standard of two vehicles",
        needs=("within", "outer"),
        accepts=_COVERING,
        counts_calls_that="are in reach of two",
        maximises=True,
        shares_sites=True,
    ),
    "expected": Model(
        "covering.expected",
        "Expected cover",
        "The most calls in reach of a vehicle that is not busy.",
        measures="calls that can expect a free vehicle within the standard",
        needs=("within",),
        accepts=("busy", "outer", "service", "calls_per_hour", *_COVERING),
        counts_calls_that="can expect a free vehicle in reach",
        maximises=True,
        shares_sites=True,
    ),
    "simulated": Model(
        "simulated",
        "Simulated",
        "The fewest late or lost calls in a simulation.",
        measures="fraction of calls lost or late",
        accepts=(
            *("within", "per_site", "sites", "busy", "calls_per_hour", "service", "turnout"),
            *("when_busy", "dispatch", "runs", "days"),
        ),
        counts_calls_that="are late or lost in a simulation",
        is_simulated=True,
        shares_sites=True,
        uses_scheduler=True,
    ),
    "best": Model(
        "best",
        "Best of all",
        "Tries the models, and keeps the one with the fewest late calls on the twin.",
        measures="fraction of calls lost or late",
        accepts=("within", "per_site", "sites", "busy", "calls_per_hour", "service", "turnout"),
        counts_calls_that="are late or lost in a simulation",
        is_simulated=True,
        shares_sites=True,
        uses_scheduler=True,
    ),
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}; choose from {', '.join(MODELS)}")
    return MODELS[name]


def models_that_take(parameter: str) -> list[str]:
    return [name for name, model in MODELS.items() if model.takes(parameter)]
