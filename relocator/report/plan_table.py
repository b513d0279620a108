"""A plan in words and a table, for a dispatcher."""

import math

from relocator.base.commands import print_table
from relocator.base.points import Points
from relocator.models.registry import find_model
from relocator.planning.plan import Alternative, Plan, PlanSite


def print_plan(plan: Plan) -> None:
    print(
        f"{counted(plan.vehicles, 'vehicle')} for {counted(plan.demand.weight.sum(), 'call')} "
        f"at {counted(len(plan.demand), 'point')} ({plan.model} model, {plan.metric} distances)\n"
    )
    print_table(
        ["Site", "Latitude", "Longitude", "Vehicles", "Share of calls", "Mean", "Farthest"],
        site_rows(plan),
    )
    print("", *describe_plan(plan), sep="\n")


def print_posts(layout: Points) -> None:
    """A layout that has no figures."""
    rows = zip(layout.ids, layout.lat, layout.lon, layout.weight, strict=True)
    print_table(
        ["Site", "Latitude", "Longitude", "Vehicles"],
        [[name, f"{lat:.5f}", f"{lon:.5f}", f"{count:g}"] for name, lat, lon, count in rows],
    )


def site_rows(plan: Plan) -> list[list[str]]:
    return [_site_row(site, plan.unit) for site in plan.site_figures()]


def describe_plan(plan: Plan) -> list[str]:
    """The sentences under the table."""
    model = find_model(plan.model)
    mean, p90, most = (format_distance(each, plan.unit) for each in (plan.mean, plan.p90, plan.max))
    lines = [f"To a call: {mean} on average, nine in ten within {p90}, at most {most}."]
    if (ratio := plan.saving_ratio) is not None:
        change = f"{100 - ratio:.1f}% less" if ratio <= 100 else f"{ratio - 100:.1f}% more"
        lines.append(
            f"Saving ratio {ratio:.1f}: the driving is {ratio:.1f}% of that from the garage, "
            f"so {change}." + (f" It counts {model.saving_counts}." if model.saving_counts else "")
        )
    for label, other in (("One vehicle fewer", plan.one_fewer), ("One more", plan.one_more)):
        if other:
            lines.append(f"{label}: {_describe_alternative(other, plan.unit)}.")
    measures = model.measures
    lines.append(f"Objective: {_number(plan.objective)} ({measures}). {_quality(plan)}".rstrip())
    if plan.stopped_by:
        lines.append(f"The {plan.stopped_by} cut the search short; this is the best found by then.")
    return lines + plan.notes


def format_distance(value: float | None, unit: str) -> str:
    if value is None or value != value:
        return "-"
    if unit == "m":
        return f"{value:.0f} m" if value < 999.5 else f"{value / 1000:,.2f} km"
    if unit == "s":
        return f"{value:.0f} s" if value < 59.5 else f"{value / 60:,.1f} min"
    return _number(value)


def counted(count: float, noun: str) -> str:
    return f"{_number(count)} {noun}{'' if count == 1 else 's'}"


def _site_row(site: PlanSite, unit: str) -> list[str]:
    return [
        site.id,
        *("-" if math.isnan(angle) else f"{angle:.5f}" for angle in (site.lat, site.lon)),
        str(site.vehicles),
        f"{site.share:.1%}",
        format_distance(site.mean, unit),
        format_distance(site.max, unit),
    ]


def _describe_alternative(other: Alternative, unit: str) -> str:
    mean, most = format_distance(other.mean, unit), format_distance(other.max, unit)
    return f"{mean} on average, at most {most}, objective {_number(other.objective)}"


def _quality(plan: Plan) -> str:
    if plan.overloaded:
        return ""  # the best sites for a fleet that is never there are no comfort
    if plan.optimal:
        return "Proved optimal."
    if plan.gap is None:
        return ""
    return f"No plan is more than {max(plan.gap, 0.0001):.2%} better."


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
