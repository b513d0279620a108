"""What a plan's figures rest on, in words for a reader who has never seen the program."""

from datetime import UTC, tzinfo

import numpy as np

from relocator.base.points import Points
from relocator.base.units import to_datetime
from relocator.distances.far_points import OnAMap
from relocator.distances.metric import Metric
from relocator.models.parameters import PARAMETERS, Kind
from relocator.models.registry import find_model
from relocator.planning.plan import Plan
from relocator.report.plan_table import counted, format_distance


def describe_calls(calls: Points, source: str, zone: tzinfo | None = None) -> str:
    """Of calls from a file, before any merging."""
    count = f"{counted(calls.weight.sum(), 'call')} in {source}"
    if calls.time is None or not np.isfinite(calls.time).all():
        return f"{count}, which gives no dates."
    ends = (
        to_datetime(float(end)).astimezone(zone or UTC)
        for end in (calls.time.min(), calls.time.max())
    )
    return f"{count}, from {' to '.join(f'{end.day} {end:%B %Y}' for end in ends)}."


def describe_distances(metric: Metric | None, speed_kmh: float | None = None) -> str:
    """`speed_kmh` is the one that turned a standard in minutes into a length."""
    if metric is None:
        return "Taken from a table that the user gave, in its own unit."
    if metric.unit == "s":
        if steady := getattr(metric, "speed_kmh", None):
            return f"Driving times along straight lines, at a steady {steady:g} km/h."
        if isinstance(metric, OnAMap):
            return "Driving times along the quickest roads, at their usual speeds."
        return "Driving times from straight lines, at the speeds learned from the fleet's trips."
    at_speed = f" Minutes are turned into lengths at {speed_kmh:g} km/h." if speed_kmh else ""
    if metric.name == "road":
        return f"Lengths along the roads.{at_speed}"
    return f"Straight lines. Real drives are longer.{at_speed}"


def basis_of(plan: Plan, calls: str, distances: str) -> list[tuple[str, str]]:
    """Pairs of a heading and a text. `calls` and `distances` may be empty if they are unknown."""
    model = find_model(plan.model)
    goal = f"{model.label}. {model.about}"
    if plan.solver == "given":
        goal = "The sites were given, not searched for."
    kind = "Worked out for the calls above, as if the nearest vehicle were always free."
    if model.is_simulated:
        kind = f"The late or lost calls are simulated. The drives are {kind.lower()}"
    standard = [] if "within" in plan.terms else [("Standard", "None was set for this plan.")]
    return [
        ("Goal", goal),
        ("Calls", calls or f"{counted(plan.demand.weight.sum(), 'call')}."),
        ("Distances", distances or f"{plan.metric.capitalize()}."),
        *standard,
        *(_parameter(name, value, plan.unit) for name, value in plan.terms.items()),
        ("Figures", f"{kind} They are not measured response times."),
    ]


def _parameter(name: str, value: float | str | tuple[float, ...], unit: str) -> tuple[str, str]:
    parameter = PARAMETERS[name]
    label = "Standard" if name == "within" else parameter.label
    if isinstance(value, str):
        return label, value
    if isinstance(value, tuple):
        return label, ", ".join(f"{share:.0%}" for share in value)
    texts = {
        Kind.DISTANCE: f"A drive of at most {format_distance(value, unit)}.",
        Kind.DURATION: format_distance(value, "s"),
        Kind.SHARE: f"{value:.0%}",
    }
    return label, texts.get(parameter.kind, f"{value:,.4g}")
