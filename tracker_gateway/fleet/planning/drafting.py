"""From the stored calls or stops to a draft plan."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, Engine

from relocator.base.errors import InfeasibleError, InputError
from relocator.base.points import Points
from relocator.history import Demand, NoDemandError, Place
from relocator.models import ModelParameters, find_model
from relocator.planning import (
    LEAST_CALLS,
    LEAST_SPAN_S,
    Plan,
    Planner,
    check_layout,
    check_parameters,
)
from relocator.relocation import worth_changing
from relocator.search import Search
from relocator.simulation import Judge, ServiceRules
from tracker_gateway.fleet.history.demand import demand_with_warnings
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.fleet.planning import proposals
from tracker_gateway.fleet.planning.posts import count_among, layout_of, name_sites
from tracker_gateway.fleet.planning.requests import PlanRequest, call_filter, completed, period_of
from tracker_gateway.fleet.twin.travel import by_road, runs_here
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch.vehicles import count_on_duty
from tracker_gateway.store.history.places import list_places
from tracker_gateway.store.planning import plans, records, slots
from tracker_gateway.store.planning.questions import Question
from tracker_gateway.store.planning.records import Post, Proposal
from tracker_gateway.store.planning.twins import read_twin

_TOO_FEW_PLACES = "There are fewer standby places than vehicles, so call sites were allowed too."


class Draft(NamedTuple):
    """`plan` is None for a layout that there are no calls to judge by."""

    proposal: Proposal
    plan: Plan | None


class _Fleet(NamedTuple):
    """`usual` is the plan whose sites a scheduled plan may keep."""

    on_duty: int
    standby: list[Place]
    in_force: records.Plan | None
    usual: records.Plan | None


def draft_plan(
    engine: Engine, settings: Settings, request: PlanRequest, search: Search | None = None
) -> Draft:
    question = completed(settings, request.question)
    parameters = _read_parameters(question)
    if request.layout is not None:
        check_layout(layout_of(request.layout))
    fleet = _read_fleet(engine, request)
    try:
        demand, warnings = _read_demand(engine, settings, question, request.lag_s)
    except NoDemandError as error:
        if request.layout is None:
            raise
        posts = _named(layout_of(request.layout), settings, fleet)
        proposal = proposals.without_figures(posts, question, fleet.in_force, str(error))
        return Draft(proposal.model_copy(update={"shift": request.shift}), None)

    planner = _planner(settings, question, parameters, demand, _judge(engine, settings, question))
    if request.layout is None:
        plan = _search(planner, demand, request, fleet, search or Search(workers=1))
    else:
        plan = planner.evaluate(demand.points, layout_of(request.layout))
    plan = replace(plan, sites=_named(plan.sites, settings, fleet))
    before = _evaluate_stored(planner, demand, fleet.in_force)
    proposal = proposals.with_figures(plan, question, demand, warnings, fleet.in_force, before)
    return Draft(proposal.model_copy(update={"shift": request.shift}), plan)


def store_draft(
    connection: Connection, actor: str, draft: Draft, slot: datetime | None = None
) -> int | None:
    """The plan's id, or None if the slot has been filled meanwhile."""
    plan = draft.proposal
    plan_id = plans.insert_plan(connection, actor, plan, slot)
    if plan_id is not None:
        audit.record(
            connection, actor, "plan.create", plan_id, model=plan.model, vehicles=plan.vehicles
        )
    return plan_id


def _read_parameters(question: Question) -> ModelParameters:
    unit = proposals.unit_of(question)
    parameters = ModelParameters.read(question.terms.given(), unit, question.speed)
    check_parameters(str(question.model), parameters)
    return parameters


def _read_fleet(engine: Engine, request: PlanRequest) -> _Fleet:
    with engine.connect() as connection:
        in_force = plans.plan_in_force(connection)
        usual = plans.last_published_for(connection, request.shift) if request.shift else None
        standby = [place for place in list_places(connection) if place.kind == "standby"]
        return _Fleet(count_on_duty(connection), standby, in_force, usual or in_force)


def _read_demand(
    engine: Engine, settings: Settings, question: Question, lag_s: float
) -> tuple[Demand, list[str]]:
    with engine.connect() as connection:
        stops_are_behind = slots.stops_lag_by(connection, lag_s)
    if stops_are_behind or not lag_s:
        catch_up(engine, settings)
    with engine.connect() as connection:
        (start, end), chosen = period_of(question), call_filter(question)
        return demand_with_warnings(connection, settings, start, end, chosen, question.demand)


def _judge(engine: Engine, settings: Settings, question: Question) -> Judge | None:
    with engine.connect() as connection:
        stored = read_twin(connection)
    if not (stored and runs_here(stored.twin, settings)):
        return None
    return Judge(stored.twin, by_road(stored.twin, settings), call_filter(question).hours)


def _planner(
    settings: Settings,
    question: Question,
    given: ModelParameters,
    demand: Demand,
    judge: Judge | None,
) -> Planner:
    """The history says how busy the fleet is, unless the user does."""
    name, parameters = str(question.model), given
    is_on_twin = (
        judge and find_model(name).is_simulated and not judge.is_overruled_by(given.given())
    )
    if find_model(name).takes("busy") and given.busy is None and not is_on_twin:
        calls = len(demand.calls)
        drive_s = ServiceRules(service_s=0).mean_busy_s  # which the models add by themselves
        history = ModelParameters(
            calls_per_hour=3600 * calls / max(demand.span_s, 1),
            service=max(demand.busy_s / calls - drive_s, 0),
        )
        parameters = given.or_else(history)
    is_told = (given.busy, given.calls_per_hour, given.service) != (None, None, None)
    is_known = len(demand.calls) >= LEAST_CALLS and demand.span_s >= LEAST_SPAN_S
    workload = demand.busy_s / demand.span_s if is_known and not is_told else None
    at_speed = settings.model_copy(update={"speed": question.speed})
    metric = at_speed.open_metric(question.metric, question.hour)
    return Planner(metric, name, parameters, question.speed, demand.garage, workload, judge)


def _search(
    planner: Planner, demand: Demand, request: PlanRequest, fleet: _Fleet, search: Search
) -> Plan:
    vehicles = _fleet_size(planner, request.vehicles, fleet.on_duty)
    allowed = request.candidates or [
        Post(lat=place.lat, lon=place.lon, place=place.name) for place in fleet.standby
    ]
    too_few = not request.candidates and len(allowed) < (vehicles or 0)
    sites = layout_of(allowed)
    if too_few or not allowed:
        calls = demand.points
        unnamed = [""] * len(calls)
        sites = Points([*sites.lat, *calls.lat], [*sites.lon, *calls.lon], ids=sites.ids + unnamed)
    keep = layout_of(request.keep) if request.keep else None
    plan = planner.solve(
        demand.points, vehicles, search, solver=request.solver, candidates=sites, keep=keep
    )
    if too_few and allowed:
        plan = replace(plan, notes=[*plan.notes, _TOO_FEW_PLACES])
    if request.min_gain is None:
        return plan

    staying = _evaluate_stored(planner, demand, fleet.usual)
    if staying is None or staying.vehicles != plan.vehicles:
        return plan
    if allowed and not too_few and count_among(staying.sites, sites) < len(staying.sites):
        return plan
    maximise = find_model(planner.model).maximises
    if worth_changing(staying.objective, plan.objective, request.min_gain, maximise=maximise):
        return plan
    note = f"The sites stay: no others are more than {100 * request.min_gain:g}% better."
    return replace(staying, seconds=plan.seconds, notes=[*staying.notes, note])


def _fleet_size(planner: Planner, vehicles: int | None, on_duty: int) -> int | None:
    """None where the number of vehicles is the question."""
    is_the_question = find_model(planner.model).minimises_vehicles
    if vehicles or is_the_question or planner.parameters.target is not None:
        return vehicles
    if not on_duty:
        raise InputError("no vehicle is on duty; put some on duty, or give their number")
    return on_duty


def _evaluate_stored(planner: Planner, demand: Demand, stored: records.Plan | None) -> Plan | None:
    """A stored plan's sites on this demand; None if there is none, or they break the limits."""
    if stored is None:
        return None
    try:
        return planner.evaluate(demand.points, layout_of(stored.sites))
    except (InfeasibleError, InputError):
        return None


def _named(sites: Points, settings: Settings, fleet: _Fleet) -> Points:
    present = [site for plan in (fleet.usual, fleet.in_force) if plan for site in plan.sites]
    names = name_sites(sites, settings, fleet.standby, present)
    return Points(sites.lat, sites.lon, sites.weight, ids=names)
