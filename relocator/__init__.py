"""Arrays in, plans out: where vehicles should wait so that help arrives sooner.

The names in `__all__` are the public API. They load on first use, so that `--help` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relocator.base.errors import InfeasibleError as InfeasibleError
    from relocator.base.errors import InputError as InputError
    from relocator.base.points import Points as Points
    from relocator.base.tracks import Track as Track
    from relocator.distances import open_metric as open_metric
    from relocator.history import Stop as Stop
    from relocator.history import Trip as Trip
    from relocator.history import find_stops as find_stops
    from relocator.history import find_trips as find_trips
    from relocator.planning import Plan as Plan
    from relocator.planning import solve as solve
    from relocator.simulation.measures import Simulation as Simulation
    from relocator.simulation.rules import ServiceRules as ServiceRules
    from relocator.simulation.running import simulate as simulate

_HOMES = {
    "InfeasibleError": "base.errors",
    "InputError": "base.errors",
    "Plan": "planning",
    "Points": "base.points",
    "ServiceRules": "simulation.rules",
    "Simulation": "simulation.measures",
    "Stop": "history",
    "Track": "base.tracks",
    "Trip": "history",
    "find_stops": "history",
    "find_trips": "history",
    "open_metric": "distances",
    "simulate": "simulation.running",
    "solve": "planning",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
