"""What the demo shows, step by step."""

import asyncio
import contextlib
import math
import signal
import time
from dataclasses import replace

from sqlalchemy import Engine

from firmware_sim.device.faults import Faults
from firmware_sim.live import LiveFleet
from firmware_sim.outcome import Run
from firmware_sim.replay import replay
from firmware_sim.service.ambulances import Fleet, generate_fleet
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import Target, parse_target
from relocator.base.commands import note, progress
from relocator.history import Place
from relocator.report.plan_table import print_plan
from tracker_gateway.access.credentials import create_sign_in_link
from tracker_gateway.demo.stage import Stage, open_stage
from tracker_gateway.fleet.dispatch import publishing
from tracker_gateway.fleet.planning import drafting
from tracker_gateway.fleet.planning.requests import PlanRequest
from tracker_gateway.store.history import places
from tracker_gateway.store.server.database import open_database
from tracker_gateway.store.tracking import devices, positions

HISTORY = Scenario(vehicles=6, days=14, calls_per_day=5)
# Livelier than life, so that there is something to watch.
LIVE = replace(HISTORY, interval_s=2, speed_kmh=120, calls_per_day=0, on_scene_s=120, sleep=False)
_CALL_EVERY_S = 40
_LEFT_FREE = 4  # with fewer, none can be spared to move up
_SETTINGS = {
    "plan_at": "never",
    "fleet_time_zone": "Europe/Belgrade",
    "response_standard": "4min",  # tight enough for a call to leave a gap, and bring advice
}
_ACTOR = "demo"


def run_demo(keep_serving: bool, options: dict[str, str]) -> None:
    for number in signal.SIGTERM, signal.SIGHUP:  # like Ctrl-C, so that we clean up
        signal.signal(number, signal.default_int_handler)
    note("1/4 Starting a gateway and its database in a throwaway folder...")
    with open_stage(_SETTINGS | options) as stage, open_database(stage.settings) as engine:
        targets = _targets(stage)
        fleet = generate_fleet(HISTORY)
        _enrol(engine)
        _send_history(stage, engine, fleet, targets)
        plan_id = _plan(stage, engine, fleet)
        if keep_serving:
            _go_live(stage, engine, targets, plan_id)


def _targets(stage: Stage) -> list[Target]:
    targets = [parse_target(stage.tracker_url, name) for name in ("teltonika", "wialon")]
    if stage.broker_url:
        return [*targets, *(parse_target(stage.broker_url, name) for name in ("json", "nmea"))]
    note("    MQTT is left out, for want of a broker: install this package's `demo` extra.")
    return targets


def _enrol(engine: Engine) -> None:
    with engine.begin() as connection:
        for number, identifier in enumerate(HISTORY.devices, 1):
            devices.add_device(connection, identifier, name=f"Ambulance {number}")
        places.add_place(connection, Place("Garage", "garage", *HISTORY.garage, 150))


def _send_history(stage: Stage, engine: Engine, fleet: Fleet, targets: list[Target]) -> None:
    note(
        f"2/4 {HISTORY.vehicles} ambulances send {HISTORY.days:g} days of fixes over "
        f"{'TCP and MQTT' if stage.broker_url else 'TCP'}, with gaps in their coverage..."
    )
    with progress("    Sending", fleet.fixes) as on_progress:
        run = Run(on_progress=on_progress)
        asyncio.run(replay(fleet.tracks, targets, Faults(gaps=0.1), run)).check()

    def stored() -> int:
        with engine.connect() as connection:
            return positions.count_fixes(connection)

    stage.wait_until(lambda: stored() >= run.fixes_delivered)  # the broker may still hold some
    note(f"    {fleet.fixes:,} fixes recorded, {stored():,} stored.")


def _plan(stage: Stage, engine: Engine, fleet: Fleet) -> int:
    note("3/4 Finding the stops, and where to wait (the first run also compiles the search)...")
    draft = drafting.draft_plan(engine, stage.settings, PlanRequest())
    with engine.begin() as connection:
        plan_id = drafting.store_draft(connection, _ACTOR, draft)
    assert plan_id is not None
    found = draft.plan.demand.weight.sum()
    note(f"    The crews answered {len(fleet.calls):,} calls; their tracks show {found:,.0f}.")
    note("4/4 The plan:\n")
    print_plan(draft.plan)
    return plan_id


def _go_live(stage: Stage, engine: Engine, targets: list[Target], plan_id: int) -> None:
    with engine.begin() as connection:
        publishing.publish(connection, stage.settings, _ACTOR, plan_id)
        link = create_sign_in_link(connection, stage.console_url)
    print(f"\nThe ambulances are driving to their places. This link signs you in, once:\n{link}")
    print("Ctrl-C stops the demo and deletes its data.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(_drive(LiveFleet(LIVE, targets, run=Run(patience_s=math.inf))))


async def _drive(fleet: LiveFleet) -> None:
    """Calls come evenly: by chance alone, a visitor could watch ten minutes of nothing."""
    driving = asyncio.create_task(fleet.drive())
    while not (await asyncio.wait([driving], timeout=_CALL_EVERY_S))[0]:
        waiting = [vehicle for vehicle in fleet.vehicles if vehicle.arrived]
        if len(waiting) > _LEFT_FREE:
            scene, now = fleet.city.draw_call(fleet.rng), time.time()
            min(waiting, key=lambda each: abs(each.motion_at(now)[0] - scene)).answer_call(scene)
    driving.result().check()
