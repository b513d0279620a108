"""From the stored stops to a draft plan."""

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Engine, RowMapping

from relocator.base.errors import InfeasibleError, InputError
from relocator.base.geo import great_circle
from relocator.base.points import Points
from relocator.base.units import format_time
from relocator.history import Place
from relocator.history.demand import Demand
from relocator.history.periods import CallFilter
from relocator.models.registry import find_model
from relocator.planning import Plan, evaluate, solve
from relocator.planning.geojson import region_outline
from relocator.relocation import worth_changing
from relocator.report.plan_table import describe_plan
from relocator.simulation.rules import ServiceRules
from tracker_gateway.fleet.history.demand import demand_of, read_period
from tracker_gateway.fleet.history.places import hospital_warnings
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch import plans
from tracker_gateway.store.dispatch.vehicles import count_on_duty

_SAME_SITE_M = 60
_USUAL_LAG_S = 120  # the daemon gets to these fixes by itself, at a pace that spares ingest
_EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class PlanRequest:
    """`vehicles` defaults to those on duty, and `until` to now.

    `terms` are the model's, and `search` the other keywords of `relocator.solve`. A `layout` is
    priced as it is. With `min_gain`, the sites in force stay unless new ones gain that share.
    The stops are first brought up to date, unless they lag by less than `lag_s`.
    """

    vehicles: int | None = None
    days: float = 30
    until: datetime | None = None
    model: str = "median"
    terms: dict[str, Any] = field(default_factory=dict)
    search: dict[str, Any] = field(default_factory=dict)
    calls: CallFilter = field(default_factory=CallFilter)
    layout: Points | None = None
    min_gain: float | None = None
    lag_s: float = 0


class Draft(NamedTuple):
    """`summary` and `regions` are the plan as it is stored, and as the API shows it."""

    plan: Plan
    summary: dict[str, Any]
    regions: list[dict[str, Any]]


def usual_request(settings: Settings, **changes: Any) -> PlanRequest:
    """What the schedule asks for, but for `changes`. The set terms go with the set model only."""
    name = changes.setdefault("model", settings.plan_model)
    terms = settings.plan_terms if name == settings.plan_model else {}
    if "within" in find_model(name).needs:
        terms = {"within": settings.response_standard} | terms
    search = {"time_limit": settings.plan_time_limit, "workers": 1}  # the other cores take fixes
    changes["terms"] = terms | changes.get("terms", {})
    changes["search"] = search | changes.get("search", {})
    changes.setdefault("days", settings.plan_days)
    return PlanRequest(lag_s=_USUAL_LAG_S, **changes)


def draft_plan(
    engine: Engine, settings: Settings, request: PlanRequest, hour: int | None = None
) -> Draft:
    """Distances are those of the settings, with the speeds learned for `hour` if it is given."""
    model = find_model(request.model)
    start, end = period(request.days, request.until)
    with engine.connect() as connection:
        stops_are_behind = plans.stops_lag_by(connection, request.lag_s)
    if stops_are_behind or not request.lag_s:
        catch_up(engine, settings)
    with engine.connect() as connection:
        stops, around = read_period(connection, settings, start, end)
        present = plans.plan_in_force(connection)
        on_duty = count_on_duty(connection)

    demand = demand_of(stops, around, settings, start, end, request.calls)
    vehicles = _fleet_size(request, on_duty)
    terms = _workload(request, demand) | request.terms
    travel = {"metric": settings.open_metric(hour=hour), "speed": settings.speed}
    posed: dict[str, Any] = {"model": request.model, "garage": demand.garage, **travel, **terms}

    standby = [place for place in around.places if place.kind == "standby"]
    allowed, notes = _allowed_sites(demand, standby, vehicles)
    if request.layout is None:
        search: dict[str, Any] = {"candidates": allowed} | request.search
        plan = solve(demand.points, vehicles, **posed, **search)
        if "candidates" not in request.search:
            plan = replace(plan, notes=plan.notes + notes)
    else:
        plan = evaluate(demand.points, request.layout, **posed)

    staying = _evaluate_present(present, demand, posed)
    if staying and request.min_gain is not None and _may_stay(staying, plan, allowed, notes):
        gains = worth_changing(
            staying.objective, plan.objective, request.min_gain, maximise=model.maximises
        )
        if not gains:
            note = f"The sites stay: no others are more than {100 * request.min_gain:g}% better."
            plan = replace(staying, seconds=plan.seconds, notes=[*staying.notes, note])

    summary: dict[str, Any] = plan.as_json() | {
        "from": format_time(start),
        "to": format_time(end),
        "description": describe_plan(plan),
        "warnings": hospital_warnings(stops, around),
        "change": present and _describe_change(present, staying, plan),
    }
    for site in summary["sites"]:
        site["place"] = place_at(standby, site["lat"], site["lon"])
    return Draft(plan, summary, _regions(plan))


def store_draft(
    connection: Connection, actor: str, draft: Draft, slot: datetime | None = None
) -> int | None:
    """The plan's id, or None if the slot has been filled meanwhile."""
    plan_id = plans.insert_plan(connection, actor, draft.summary, draft.regions, slot)
    if plan_id is not None:
        plan = draft.plan
        audit.record(
            connection, actor, "plan.create", plan_id, model=plan.model, vehicles=plan.vehicles
        )
    return plan_id


def period(days: float, until: datetime | None) -> tuple[datetime, datetime]:
    if not 0 < days < math.inf:
        raise InputError(f"the number of days must be more than 0, not {days:g}")
    end = until or datetime.now(UTC).replace(microsecond=0)
    days = min(days, max((end - _EARLIEST) / timedelta(days=1), 0))
    return end - timedelta(days=days), end


def layout_of(sites: list[dict[str, Any]]) -> Points:
    """The sites of a plan's summary, weighted by their vehicles."""
    lat, lon, vehicles = ([site[key] for site in sites] for key in ("lat", "lon", "vehicles"))
    ids = [site.get("id") or number for number, site in enumerate(sites, 1)]
    return Points(lat, lon, vehicles, ids=ids)


def points_of(places: list[Place]) -> Points:
    lat, lon = [place.lat for place in places], [place.lon for place in places]
    return Points(lat, lon, ids=[place.name for place in places])


def place_at(places: list[Place], lat: float, lon: float) -> str:
    """The name of the nearest place that holds the point, or an empty text."""
    away = [(float(great_circle(lat, lon, place.lat, place.lon)), place) for place in places]
    holding = [(metres, place.name) for metres, place in away if metres <= place.radius_m]
    return min(holding)[1] if holding else ""


def _fleet_size(request: PlanRequest, on_duty: int) -> int | None:
    """None where the number of vehicles is the question."""
    if request.layout is not None:
        return round(float(request.layout.weight.sum()))
    if request.vehicles or request.model == "set-cover" or "target" in request.terms:
        return request.vehicles
    if not on_duty:
        raise InputError("no vehicle is on duty; put some on duty, or give their number")
    return on_duty


def _workload(request: PlanRequest, demand: Demand) -> dict[str, float]:
    """How busy the history says that the fleet is, for a model that asks and was not told."""
    model = find_model(request.model)
    if "busy" not in model.needs + model.accepts or "busy" in request.terms:
        return {}
    calls = len(demand.calls)
    drive_s = ServiceRules(service_s=0).mean_busy_s  # which the models add by themselves
    return {
        "calls_per_hour": 3600 * calls / max(demand.span_s, 1),
        "service": max(demand.busy_s / calls - drive_s, 0),
    }


def _allowed_sites(
    demand: Demand, standby: list[Place], vehicles: int | None
) -> tuple[Points | None, list[str]]:
    """The standby places, with the demand points too if they are too few. None means anywhere."""
    if not standby:
        return None, []
    named = points_of(standby)
    if len(named) >= (vehicles or 0):
        return named, []
    calls = demand.points
    both = Points([*named.lat, *calls.lat], [*named.lon, *calls.lon], ids=named.ids + calls.ids)
    return both, ["There are fewer standby places than vehicles, so call sites were allowed too."]


def _evaluate_present(present: RowMapping | None, demand: Demand, posed: Any) -> Plan | None:
    """The sites in force on today's demand; None if there are none, or they break the terms."""
    if present is None:
        return None
    try:
        return evaluate(demand.points, layout_of(present["summary"]["sites"]), **posed)
    except (InfeasibleError, InputError):
        return None


def _may_stay(staying: Plan, proposed: Plan, allowed: Points | None, too_few: list[str]) -> bool:
    if staying.vehicles != proposed.vehicles:
        return False
    return allowed is None or bool(too_few) or _kept(staying.sites, allowed) == len(staying.sites)


def _kept(sites: Points, others: Points) -> int:
    """How many of the sites are among the others."""
    apart = great_circle(sites.lat[:, None], sites.lon[:, None], others.lat, others.lon)
    return int((apart <= _SAME_SITE_M).any(axis=1).sum())


def _describe_change(present: RowMapping, staying: Plan | None, plan: Plan) -> dict[str, Any]:
    before = layout_of(present["summary"]["sites"])
    figures = staying.as_json() if staying else {}
    kept = _kept(plan.sites, before)
    return {
        "plan": present["id"],
        "vehicles": present["summary"]["vehicles"],
        "sites_kept": kept,
        "sites_new": len(plan.sites) - kept,
        "sites_closed": len(before) - _kept(before, plan.sites),
        **{name: figures.get(name) for name in ("objective", "mean", "p90", "max", "saving_ratio")},
    }


def _regions(plan: Plan) -> list[dict[str, Any]]:
    return [
        {"site": name, "outline": [[lat, lon] for lon, lat in region_outline(plan, index)]}
        for index, name in enumerate(plan.sites.ids)
    ]
