"""The response report and the fleet report, as data and as files."""

from typing import Annotated, Any

from fastapi import Depends, Query, Response

from relocator.studies import CallChoice, Clock, Grouping
from tracker_gateway.access.roles import Role
from tracker_gateway.fleet.reports import responses, vehicles
from tracker_gateway.fleet.reports.records import FleetReport, ResponseQuestion, ResponseReport
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import GivenTime, Name
from tracker_gateway.web.guard import Caller, needs, new_router

router = new_router("reports")

Start = Annotated[GivenTime | None, Query(alias="from")]
End = Annotated[GivenTime | None, Query(alias="to")]
Names = Annotated[list[Name], Query(max_length=100, default_factory=list)]

_MEDIA_TYPES = {"csv": "text/csv", "html": "text/html"}


async def _question(
    gateway: Gateway,
    standard: Annotated[Names, Query(description="One priority's own, like `A=8min`.")],
    priority: Names,
    district: Names,
    vehicle: Names,
    start: Start = None,
    end: End = None,
    within_s: Annotated[float | None, Query(gt=0, le=86_400)] = None,
    clock: Clock = "received",
    by: Grouping = "priority",
    split: GivenTime | None = None,
) -> ResponseQuestion:
    standards = gateway.settings.standards.changed(within_s, standard, clock)
    choice = CallChoice(start, end, priority, district, vehicle)
    return ResponseQuestion(standards, choice, by, split)


Question = Annotated[ResponseQuestion, Depends(_question)]


def _download(kind: str) -> dict[str, Any]:
    answer = {"description": "The file.", "content": {_MEDIA_TYPES[kind]: {}}}
    return {"response_class": Response, **needs(Role.VIEWER, answer)}


def _file(name: str, text: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text, 200, headers, _MEDIA_TYPES[name.partition(".")[2]])


@router.get("/reports/responses", **needs(Role.VIEWER))
async def response_report(asked: Question, gateway: Gateway) -> ResponseReport:
    """What `tracker-gateway report responses --json` prints, every grouping, and the late calls.

    The late calls are the 3,000 that were latest against their standard.
    """
    return await gateway.run_quick(responses.response_report, asked)


@router.get("/reports/responses.html", **_download("html"))
async def response_page(
    asked: Question, caller: Caller, gateway: Gateway, show_calls: bool = False
) -> Response:
    """One self-contained page. Its map shows areas, and single addresses only with `show_calls`."""
    what = "page with addresses" if show_calls else "page"
    page = await gateway.run_long(responses.response_file, caller.actor, asked, what)
    return _file("responses.html", page)


@router.get("/reports/responses.csv", **_download("csv"))
async def response_table(asked: Question, caller: Caller, gateway: Gateway) -> Response:
    table = await gateway.run_quick(responses.response_file, caller.actor, asked, "table")
    return _file("responses.csv", table)


@router.get("/reports/late-calls.csv", **_download("csv"))
async def late_calls(asked: Question, caller: Caller, gateway: Gateway) -> Response:
    """Every late call, with its place and its likely cause."""
    table = await gateway.run_long(responses.response_file, caller.actor, asked, "late calls")
    return _file("late-calls.csv", table)


@router.get("/reports/fleet", **needs(Role.VIEWER))
async def fleet_report(
    gateway: Gateway, vehicle: Names, start: Start = None, end: End = None
) -> FleetReport:
    """What `tracker-gateway report fleet` prints."""
    return await gateway.run_long(vehicles.fleet_report, start, end, vehicle)


@router.get("/reports/fleet.csv", **_download("csv"))
async def fleet_table(
    gateway: Gateway, vehicle: Names, start: Start = None, end: End = None
) -> Response:
    report = await fleet_report(gateway, vehicle, start, end)
    return _file("fleet.csv", "".join(vehicles.fleet_csv(report)))
