"""From demand to a plan: pose the problem, run a model's solver, and describe the answer."""

from relocator.planning.geojson import plan_as_geojson
from relocator.planning.plan import Plan
from relocator.planning.solving import price, solve

__all__ = ["Plan", "plan_as_geojson", "price", "solve"]
