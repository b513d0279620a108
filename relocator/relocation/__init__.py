"""Moving vehicles during the day, and from one day's plan to the next.

Matrices are laid out as `Metric.matrix` makes them: a row for each destination and a column for
each origin. So `covers[i, j]` says that a vehicle at j reaches demand point i within the standard.
"""

from relocator.relocation.assignment import assign_least_driving
from relocator.relocation.busy import estimate_busy_chance
from relocator.relocation.coverage import expected_coverage
from relocator.relocation.hysteresis import worth_changing
from relocator.relocation.move_up import Move, advise_moves

__all__ = [
    "Move",
    "advise_moves",
    "assign_least_driving",
    "estimate_busy_chance",
    "expected_coverage",
    "worth_changing",
]
