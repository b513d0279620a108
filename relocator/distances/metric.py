"""What every kind of distance offers to the solvers and the simulator."""

from typing import Protocol

from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.base.units import Quantity


class Metric(Protocol):
    @property
    def name(self) -> str:
        """As in `--metric`: "straight", "road" or "time"."""

    @property
    def unit(self) -> str:
        """Either "m" or "s"."""

    def matrix(self, points: Points, sites: Points) -> Floats:
        """Entry [i, j] is the cost of driving from site j to point i; inf if there is no way."""


def in_unit(limit: Quantity, unit: str, speed_kmh: float | None = None) -> float:
    """A limit such as `8min` or `5km` as a number in a metric's unit."""
    if limit.unit in (None, unit):
        return limit.value
    if speed_kmh is None:
        given, other = ("a time", "time") if limit.unit == "s" else ("a length", "road")
        raise InputError(
            f"the limit of {limit.value:g} {limit.unit} is {given}, but the metric is in "
            f"{'metres' if unit == 'm' else 'seconds'}; give {named('speed', takes='KMH')} or "
            f"{named('metric', other)}"
        )
    metres_per_second = speed_kmh / 3.6
    return limit.value * metres_per_second if unit == "m" else limit.value / metres_per_second
