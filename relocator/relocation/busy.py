"""The chance that a vehicle is busy, from the fleet's history."""

from relocator.base.errors import InputError
from relocator.base.spelling import named

# A fleet that is busier than this is overloaded, and at 1 every layout would cover nothing.
MAX_BUSY_CHANCE = 0.95


def estimate_busy_chance(busy_s: float, span_s: float, vehicles: int) -> float:
    """The share of `span_s` for which each of the vehicles on duty was busy.

    `busy_s` is the time that all the calls in that span took, from dispatch until free again.
    """
    if vehicles < 1:
        raise InputError("the busy chance needs at least one vehicle on duty")
    if not span_s > 0:
        raise InputError(
            f"the calls span no time, so the busy chance is unknown; give {named('busy')}"
        )
    return min(busy_s / (span_s * vehicles), MAX_BUSY_CHANCE)
