from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import JsonFlag, note, parsed, print_json, with_flag_groups
from relocator.base.units import parse_time
from relocator.cli.flags.demand import DemandFlags
from relocator.cli.flags.solve import ModelFlags, SearchFlags, SiteFlags
from relocator.cli.solve import check_outputs
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.settings.roads import RoadSettings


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
    calls: DemandFlags,
    model: ModelFlags,
    candidates: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where vehicles may wait.  [default: the standby places, else the demand points]",
        ),
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sites that must keep a vehicle.")
    ] = None,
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
    settings: Settings,
) -> None:
    """Work out from the stored stops where the vehicles should wait, and store the plan."""
    from relocator.report.plan_table import print_plan
    from tracker_gateway.fleet.dispatch import publishing
    from tracker_gateway.fleet.planning import drafting
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.server.database import open_database

    check_outputs(report)
    terms = model.keywords()
    sites = SiteFlags(candidates, keep).keywords()
    with open_database(settings) as engine:
        with search.at_terminal() as searching:
            request = drafting.PlanRequest(
                vehicles,
                settings.plan_days if days is None else days,
                until,
                terms.pop("model"),
                terms,
                sites | searching,
                calls.filter(),
            )
            draft = drafting.draft_plan(engine, settings, request, hour)
        with engine.begin() as connection:
            plan_id = drafting.store_draft(connection, COMMAND_LINE, draft)
            assert plan_id is not None  # only a slot can be taken
            outcome = f"Stored as plan {plan_id}, a draft. Publish it in the console."
            if publish:
                orders = publishing.publish(connection, settings, COMMAND_LINE, plan_id)
                outcome = f"Published as plan {plan_id}. Orders queued: {len(orders)}."

    if as_json:
        print_json({"id": plan_id, "status": "published" if publish else "draft"} | draft.summary)
    else:
        print_plan(draft.plan)
    for warning in draft.summary["warnings"]:
        note(f"warning: {warning}")
    note(outcome)
    if report:
        from relocator.report.plan import write_plan_report

        write_plan_report(report, draft.plan, roads=settings.roads)
