"""From demand to a plan: formulate the problem, run a model's solver, and describe the answer."""

from relocator.planning.geojson import plan_as_geojson
from relocator.planning.plan import Plan, PlanSite
from relocator.planning.planner import Planner
from relocator.planning.solving import evaluate, solve

__all__ = ["Plan", "PlanSite", "Planner", "evaluate", "plan_as_geojson", "solve"]
