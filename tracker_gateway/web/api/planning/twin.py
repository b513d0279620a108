"""The twin of the service, and studies of scenarios on it."""

from datetime import datetime
from typing import Any

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from relocator.base.errors import InputError
from relocator.simulation import Twin
from relocator.studies import MAX_SCENARIOS, Scenario, Scenarios, TwinVerdict
from tracker_gateway.access.roles import Role
from tracker_gateway.fleet.twin.questions import DAYS, CalibrationRequest, Period
from tracker_gateway.fleet.twin.travel import runs_here, twin_for_advice
from tracker_gateway.store.planning import twins
from tracker_gateway.web import twin_jobs
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Body, GivenTime, Id, Name, Page
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, needs, new_router

router = new_router("twin")


class Days(Body):
    start: GivenTime | None = Field(None, alias="from", description=f"{DAYS} days before the end.")
    end: GivenTime | None = Field(None, alias="to", description="By default, now.")

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class Calibrate(Days):
    priorities: list[Name] = Field([], max_length=12, description="From the most urgent.")
    vehicles: int | None = Field(None, ge=1, le=500, description="On duty at all hours.")
    within_s: float | None = Field(None, gt=0, le=86_400, description="Else that of the reports.")
    standard: list[Name] = Field([], max_length=12, description="One priority's, like `A=8min`.")


class Tune(Days):
    extra_driving: float = Field(0.5, ge=0, le=100, description="0.5 allows half as much again.")


class NewStudy(Days):
    scenarios: list[Scenario] = Field(min_length=1, max_length=MAX_SCENARIOS)


class TwinFile(Body):
    text: str = Field(description="A twin's TOML file.")
    replaces: int | None = Field(
        twins.ANY_TWIN, description="The id of the twin that was edited: 409 if another is stored."
    )


class TwinInUse(BaseModel):
    id: int
    created_at: datetime
    created_by: str
    verdict: TwinVerdict
    gives_advice: bool = Field(description="False if it is not trusted, or lacks its map.")
    text: str = Field(description="Its TOML file.")
    twin: Twin


def _in_use(stored: twins.StoredTwin, gateway: Gateway) -> TwinInUse:
    with gateway.engine.connect() as connection:
        gives_advice = twin_for_advice(connection, gateway.settings) is not None
    verdict = TwinVerdict.of(stored.twin.verdict)
    return TwinInUse(**vars(stored), verdict=verdict, gives_advice=gives_advice, twin=stored.twin)


def _download(media_type: str) -> dict[str, Any]:
    answer = {"description": "The file.", "content": {media_type: {}}}
    return {"response_class": Response, **needs(Role.VIEWER, answer)}


@router.get("/twin", **VIEWER)
def read_twin(gateway: Gateway) -> TwinInUse:
    with gateway.engine.connect() as connection:
        stored = twins.find_twin(connection)
    return _in_use(stored, gateway)


@router.put("/twin", **DISPATCHER)
def replace_twin(file: TwinFile, caller: Caller, gateway: Gateway) -> TwinInUse:
    with gateway.engine.begin() as connection:
        stored = twins.store_twin(connection, caller.actor, "load", file.text, file.replaces)
        if not runs_here(stored.twin, gateway.settings):
            raise InputError("this twin's speeds are along roads, and the gateway has no map")
    return _in_use(stored, gateway)


@router.delete("/twin", status_code=204, **DISPATCHER)
def remove_twin(caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        twins.remove_twin(connection, caller.actor)


@router.post("/twin/calibrate", **DISPATCHER)
async def calibrate(asked: Calibrate, caller: Caller, gateway: Gateway) -> TwinInUse:
    """Makes a twin from the stored calls and tracks, and puts it to use."""
    standards = gateway.settings.standards.changed(asked.within_s, asked.standard, "received")
    request = CalibrationRequest(asked.period, standards, tuple(asked.priorities), asked.vehicles)
    stored = await gateway.run_long(twin_jobs.calibrate, caller.actor, request)
    return await run_in_threadpool(_in_use, stored, gateway)


@router.post("/twin/validate", **DISPATCHER)
async def validate(asked: Days, caller: Caller, gateway: Gateway) -> twin_jobs.Findings:
    """Simulated beside real; by default, on the calls since the calibration. Keeps the verdict."""
    return await gateway.run_long(twin_jobs.validate, caller.actor, asked.period)


@router.post("/twin/tune", **DISPATCHER)
async def tune(asked: Tune, caller: Caller, gateway: Gateway) -> twin_jobs.Findings:
    """Finds the best move-up policy on the twin. The advice in `coverage` then follows it."""
    return await gateway.run_long(twin_jobs.tune, caller.actor, asked.period, asked.extra_driving)


@router.get("/scenarios", **VIEWER)
def list_studies(gateway: Gateway) -> Page[twins.StudyEntry]:
    """The newest 200 studies, which are all that are kept."""
    with gateway.engine.connect() as connection:
        return Page[twins.StudyEntry](items=twins.list_studies(connection), next=None)


@router.post("/scenarios", status_code=201, **DISPATCHER)
async def run_study(asked: NewStudy, caller: Caller, gateway: Gateway) -> twins.StoredStudy:
    """Simulates each scenario, and the twin as it is, on the period's calls."""
    scenarios = Scenarios(scenarios=tuple(asked.scenarios))
    return await gateway.run_long(twin_jobs.run_scenarios, caller.actor, scenarios, asked.period)


@router.get("/scenarios/{id}", **VIEWER)
def read_study(id: Id, gateway: Gateway) -> twins.StoredStudy:
    with gateway.engine.connect() as connection:
        return twins.find_study(connection, id)


@router.get("/scenarios/{id}/page", **_download("text/html"))
async def study_page(id: Id, gateway: Gateway) -> Response:
    """One self-contained page for a council. Its maps show areas, and never an address."""
    page = await gateway.run_long(twin_jobs.study_page, id)
    headers = {"Content-Disposition": f'attachment; filename="scenarios-{id}.html"'}
    return Response(page, 200, headers, "text/html")


@router.delete("/scenarios/{id}", status_code=204, **DISPATCHER)
def remove_study(id: Id, caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        twins.remove_study(connection, caller.actor, id)
