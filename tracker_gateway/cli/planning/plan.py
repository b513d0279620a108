from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import (
    JsonFlag,
    check_outputs,
    note,
    parsed,
    print_json,
    with_flag_groups,
)
from relocator.base.errors import InputError
from relocator.base.units import parse_time
from relocator.cli.flags import DemandFlags, ModelFlags, ReadFlags, SearchFlags
from tracker_gateway.cli.flags import DemandSourceFlag, with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.settings.roads import RoadSettings

if TYPE_CHECKING:
    from tracker_gateway.fleet.planning.drafting import Draft
    from tracker_gateway.fleet.planning.requests import PlanRequest
    from tracker_gateway.store.planning.records import Post


@dataclass(frozen=True)
class PostFlags:
    layout: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Your own posts: evaluate and store them; do not search."
        ),
    ] = None
    candidates: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where vehicles may wait.  [default: the standby places, else the demand points]",
        ),
    ] = None
    keep: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sites that must keep a vehicle.")
    ] = None

    def requests(
        self, request: "PlanRequest", reading: ReadFlags, settings: Settings
    ) -> "list[PlanRequest]":
        """One; or, for a file of layouts by period, one for each."""
        from dataclasses import replace

        from relocator.files import read_period_layouts, read_points
        from tracker_gateway.fleet.planning.periods import requests_for
        from tracker_gateway.fleet.planning.posts import posts_of

        options = reading.options()
        if self.layout:
            if self.candidates or self.keep or request.vehicles:
                raise InputError(
                    "--layout gives the posts and their vehicles; "
                    "leave out --vehicles, --candidates and --keep"
                )
            return requests_for(read_period_layouts(self.layout, options), settings, request)

        def read(path: Path | None, is_main: bool) -> "list[Post] | None":
            if path is None:
                return None
            sites = read_points(path, options if is_main else options.for_side_file())
            if not len(sites):
                raise InputError(f"{path}: holds no sites")
            return posts_of(sites)

        candidates, keep = read(self.candidates, True), read(self.keep, not self.candidates)
        return [replace(request, candidates=candidates, keep=keep)]


@with_settings(RoadSettings, HistorySettings)
@with_flag_groups
def plan(
    *,
    vehicles: Annotated[
        int | None,
        typer.Option(min=1, metavar="P", help="The vehicles to place.  [default: those on duty]"),
    ] = None,
    days: Annotated[
        float | None, typer.Option(metavar="N", help="Days of history to use.  [default: 30]")
    ] = None,
    until: Annotated[
        datetime | None, parsed(parse_time, "TIME", "Where that history ends.  [default: now]")
    ] = None,
    demand: DemandSourceFlag = "auto",
    calls: DemandFlags,
    model: ModelFlags,
    posts: PostFlags,
    search: SearchFlags,
    hour: Annotated[
        int | None,
        typer.Option(min=0, max=23, metavar="H", help="Use the speeds learned for this hour."),
    ] = None,
    publish: Annotated[
        bool, typer.Option("--publish", help="Put the plan in force, and order the vehicles.")
    ] = False,
    as_json: JsonFlag = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML page with the map and plots.")
    ] = None,
    reading: ReadFlags,
    settings: Settings,
) -> None:
    """Work out from the stored calls or stops where the vehicles should wait; store the plan."""
    from tracker_gateway.fleet.dispatch import publishing
    from tracker_gateway.fleet.planning.drafting import draft_plan, store_draft
    from tracker_gateway.fleet.planning.requests import PlanRequest
    from tracker_gateway.fleet.transfer.maps import follow_uploaded_map
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.planning.questions import Question, Terms
    from tracker_gateway.store.server.database import open_database

    check_outputs(report)
    question = Question.model_construct(  # the planner's own checks name the flag that is wrong
        model=model.model,
        terms=Terms.of(model.parameters()),
        days=days,
        until=until,
        demand=demand,
        hours=calls.hours,
        weekdays=calls.weekdays,
        half_life=calls.half_life,
        priority_weights=dict(calls.filter().priority_weights) or None,
        hour=hour,
    )
    asked = PlanRequest(vehicles, question, solver=search.solver)
    requests = posts.requests(asked, reading, settings)
    with open_database(settings) as engine:
        follow_uploaded_map(engine, settings)
        with search.search_at_terminal() as searching:
            drafts = [draft_plan(engine, settings, request, searching) for request in requests]
        if report and drafts[-1].plan is None:
            raise InputError("--report needs calls to judge the posts by, and the period has none")
        with engine.begin() as connection:
            ids = [store_draft(connection, COMMAND_LINE, draft) or 0 for draft in drafts]
            outcome = f"Stored as plan {ids[-1]}, a draft. Publish it in the console."
            if publish:
                orders = publishing.publish(connection, settings, COMMAND_LINE, ids[-1])
                outcome = f"Published as plan {ids[-1]}. Orders queued: {len(orders)}."

    _show(ids, drafts, publish, as_json)
    if len(drafts) > 1:
        note("Each period is a plan, and the last is the present one's. To schedule them all, use")
        note("`tracker-gateway shifts import` with the same file.")
    note(outcome)
    if report and (found := drafts[-1].plan):
        from relocator.report import describe_distances, write_plan_report

        about = drafts[-1].proposal.description[0].removeprefix("Demand: ")
        speed = settings.speed if "within" in found.terms else None
        distances = describe_distances(settings.open_metric(hour=hour), speed)
        write_plan_report(report, found, roads=settings.roads, calls=about, distances=distances)


def _show(ids: list[int], drafts: "list[Draft]", is_published: bool, as_json: bool) -> None:
    from relocator.report import print_plan, print_posts
    from tracker_gateway.fleet.planning.posts import layout_of

    if as_json:
        documents = [
            {"id": plan_id, "status": "draft"}
            | draft.proposal.model_dump(mode="json", exclude={"regions"})
            for plan_id, draft in zip(ids, drafts, strict=True)
        ]
        others = {"other_plans": documents[:-1]} if len(documents) > 1 else {}
        print_json(documents[-1] | {"status": "published" if is_published else "draft"} | others)
    for plan_id, (proposal, found) in zip(ids, drafts, strict=True):
        if not as_json:
            if len(drafts) > 1:
                print(f"\nPlan {plan_id}, for {proposal.shift}")
            if found:
                print_plan(found)
            else:
                print_posts(layout_of(proposal.sites))
            print(proposal.description[0])
        for warning in proposal.warnings:
            if as_json or warning not in proposal.description:
                note(f"warning: {warning}")
