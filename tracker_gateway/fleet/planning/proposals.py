"""A plan as the gateway keeps it: with its question, its demand and what it would change."""

from typing import Literal

from relocator.base.points import Points
from relocator.history import ALL_HOURS, ALL_WEEKDAYS, Demand, format_hours, format_weekdays
from relocator.planning import Plan, region_outline
from relocator.report import counted, describe_plan
from tracker_gateway.fleet.planning.posts import count_among, layout_of
from tracker_gateway.fleet.planning.requests import call_filter, period_of
from tracker_gateway.store.planning import records
from tracker_gateway.store.planning.questions import Question
from tracker_gateway.store.planning.records import Change, Figures, Proposal, Region, Site


def unit_of(question: Question) -> Literal["m", "s"]:
    return "s" if question.metric == "time" else "m"


def with_figures(
    plan: Plan,
    question: Question,
    demand: Demand,
    warnings: list[str],
    in_force: records.Plan | None,
    before: Plan | None,
) -> Proposal:
    """`before` is the plan in force, evaluated on the same demand."""
    start, end = period_of(question)
    document = plan.as_json() | {
        "from": start,
        "to": end,
        "demand": demand.source,
        "calls": len(demand.calls),
        "question": question.model_copy(update={"demand": demand.source}),
        "description": [describe_demand(question, demand), *describe_plan(plan)],
        "warnings": plan.warnings + warnings,
        "change": in_force and _change(in_force, plan.sites, before),
        "regions": [
            Region(site=name, outline=[(lat, lon) for lon, lat in region_outline(plan, index)])
            for index, name in enumerate(plan.sites.ids)
        ],
    }
    proposal = Proposal.model_validate(document)
    for site in proposal.sites:
        site.place = site.id
    return proposal


def without_figures(
    posts: Points, question: Question, in_force: records.Plan | None, why_no_calls: str
) -> Proposal:
    start, end = period_of(question)
    sites = [
        Site(id=name, place=name, lat=lat, lon=lon, vehicles=round(count))
        for name, lat, lon, count in zip(posts.ids, posts.lat, posts.lon, posts.weight, strict=True)
    ]
    return Proposal(
        model=str(question.model),
        solver="given",
        metric=str(question.metric),
        unit=unit_of(question),
        vehicles=sum(site.vehicles for site in sites),
        start=start,
        end=end,
        demand=None,
        calls=0,
        sites=sites,
        description=[f"These posts have no figures yet: {why_no_calls}."],
        change=_change(in_force, posts, None) if in_force else None,
        question=question,
    )


def describe_demand(question: Question, demand: Demand) -> str:
    """Which calls a plan was made for, as a sentence."""
    (start, end), chosen = period_of(question), call_filter(question)
    calls = counted(len(demand.calls), "reported call" if demand.source == "calls" else "call")
    parts = [calls if demand.source == "calls" else f"{calls} inferred from the vehicles' stops"]
    parts.append(f"from {start:%Y-%m-%d} to {end:%Y-%m-%d}")
    if chosen.hours != ALL_HOURS:
        parts.append(f"in the hours {format_hours(chosen.hours)}")
    if chosen.weekdays != ALL_WEEKDAYS:
        parts.append(f"on {format_weekdays(chosen.weekdays)}")
    weights = chosen.priority_weights if demand.source == "calls" else ()
    parts += [f"priority {name} counted {times:g} times" for name, times in weights]
    if chosen.half_life_s:
        parts.append(f"with a half-life of {chosen.half_life_s / 86_400:.3g} days")
    return f"Demand: {', '.join(parts)}."


def _change(in_force: records.Plan, sites: Points, before: Plan | None) -> Change:
    old = layout_of(in_force.sites)
    kept = count_among(sites, old)
    return Change(
        plan=in_force.id,
        vehicles=in_force.vehicles,
        sites_kept=kept,
        sites_new=len(sites) - kept,
        sites_closed=len(old) - count_among(old, sites),
        **Figures.model_validate(before.as_json() if before else {}).model_dump(),
    )
