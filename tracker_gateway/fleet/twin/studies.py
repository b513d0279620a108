"""Calibrates, validates and tunes the stored twin, and runs scenarios on it.

Each is a job for a worker process, or for a command.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, Engine

from relocator.base.dispatch_log import DispatchLog
from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.base.units import parse_time_zone
from relocator.history import Place
from relocator.report import scenarios_page
from relocator.search import Search
from relocator.simulation import Stage, Twin, twin_as_toml, with_table
from relocator.studies import Scenarios, Service, Tuning, Validation, compare_scenarios, tune_twin
from relocator.studies import calibrate as calibrate_twin
from relocator.studies import validate as validate_twin
from tracker_gateway.fleet.calls.log import CallRecord, read_record
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.fleet.twin.origins import origins_of
from tracker_gateway.fleet.twin.questions import CalibrationRequest, Period
from tracker_gateway.fleet.twin.travel import by_road, has_map
from tracker_gateway.settings import Settings
from tracker_gateway.store.history.places import list_places
from tracker_gateway.store.planning import twins
from tracker_gateway.store.planning.plans import plan_in_force

_INFERRED = "That each call came as its vehicle set off: no call was reported, so stops stand in."


def calibrate(
    engine: Engine, settings: Settings, request: CalibrationRequest, posts: Points | None = None
) -> Twin:
    """By default, at the posts of the plan in force, the standby places and the garages."""
    record = _read_calls(engine, settings, request.period)
    with engine.connect() as connection:
        places = list_places(connection)
        posts = posts or _posts(connection, settings, places)
        origins = origins_of(connection, record.log)
    service = Service(
        posts=posts,
        hospitals=_points([(p.name, p.lat, p.lon) for p in places if p.kind == "hospital"]),
        zone=parse_time_zone(settings.fleet_time_zone),
        standards=request.standards or settings.standards,
        priorities=request.priorities,
        vehicles=request.vehicles,
        by_road=settings.open_metric("road") if has_map(settings) else None,
        roads=str(settings.roads.resolve()) if settings.roads else None,
        assumed=[_INFERRED] if record.is_inferred else [],
    )
    return calibrate_twin(record.log, service, origins)


def calibrate_and_store(
    engine: Engine, settings: Settings, actor: str, request: CalibrationRequest
) -> twins.StoredTwin:
    text = twin_as_toml(calibrate(engine, settings, request))
    with engine.begin() as connection:
        return twins.store_twin(connection, actor, "calibrate", text)


def validate(engine: Engine, settings: Settings, actor: str, period: Period) -> Validation:
    """By default, on the calls since those that the twin was fitted on. Keeps the verdict."""
    stored = _stored(engine)
    twin, fitted = stored.twin, stored.twin.calibration
    if fitted and period == Period():
        period = Period(max(fitted.end, period.bounds()[0]))
    result = validate_twin(twin, _log(engine, settings, period), by_road(twin, settings))
    if result.is_worth_keeping:
        with engine.begin() as connection:
            text = with_table(stored.text, "validation", result.verdict)
            twins.store_twin(connection, actor, "validate", text, stored.id)
    return result


def tune(
    engine: Engine,
    settings: Settings,
    actor: str,
    period: Period,
    extra_driving: float,
    search: Search | None = None,
) -> Tuning:
    """The best policy then gives the gateway's advice."""
    stored = _stored(engine)
    stage = Stage.of(
        stored.twin, _log(engine, settings, period).calls, by_road(stored.twin, settings)
    )
    result = tune_twin(stage, search or _in_a_worker(), extra_driving)
    with engine.begin() as connection:
        text = with_table(stored.text, "tuned_policy", result.best.policy)
        twins.store_twin(connection, actor, "tune", text, stored.id)
    return result


def run_scenarios(
    engine: Engine,
    settings: Settings,
    actor: str,
    scenarios: Scenarios,
    period: Period,
    search: Search | None = None,
) -> twins.StoredStudy:
    twin, calls = _stored(engine).twin, _log(engine, settings, period).calls
    study = compare_scenarios(
        twin, calls, scenarios, search or _in_a_worker(), by_road(twin, settings)
    )
    with engine.begin() as connection:
        return twins.store_study(connection, actor, list(scenarios.scenarios), study)


def study_page(engine: Engine, _: Settings, study_id: int) -> str:
    with engine.connect() as connection:
        return scenarios_page(twins.find_study(connection, study_id))


def _in_a_worker() -> Search:
    """On one core, and done before the request is given up."""
    return Search(time_limit=300, workers=1)


def _stored(engine: Engine) -> twins.StoredTwin:
    with engine.connect() as connection:
        return twins.find_twin(connection)


def _log(engine: Engine, settings: Settings, period: Period) -> DispatchLog:
    return _read_calls(engine, settings, period).log


def _read_calls(engine: Engine, settings: Settings, period: Period) -> CallRecord:
    start, end = period.bounds()
    catch_up(engine, settings)
    with engine.connect() as connection:
        record = read_record(connection, settings, start, end)
    if not len(record.log.calls):
        raise InputError(
            f"there are no calls from {start:%Y-%m-%d} to {end:%Y-%m-%d}; choose other days"
        )
    return record


def _posts(connection: Connection, settings: Settings, places: Sequence[Place]) -> Points:
    plan = plan_in_force(connection)
    found = [(p.name, p.lat, p.lon) for p in places if p.kind in ("standby", "garage")]
    found += [(site.place, site.lat, site.lon) for site in (plan.sites if plan else [])]
    if not found and settings.garage:
        found = [("Garage", *settings.garage)]
    if not found:
        raise InputError("a twin needs posts; add standby places or a garage, or publish a plan")
    return _points(list({post[1:]: post for post in reversed(found)}.values())[::-1])


def _points(places: Sequence[tuple[str, float, float]]) -> Points:
    return Points([p[1] for p in places], [p[2] for p in places], ids=[p[0] for p in places])
