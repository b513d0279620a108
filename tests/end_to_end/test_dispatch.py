"""The whole loop: history, a scheduled plan, orders, arrivals, and the next plan."""

import math
from contextlib import closing
from datetime import UTC, datetime

import pytest

from firmware_sim.live import LiveFleet
from firmware_sim.outcome import Run
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import parse_targets
from relocator.base.geo import great_circle
from tests.support.dispatching import items, new_client, new_token, sql, store_history
from tests.support.waiting import wait_until

PATIENCE_S = 240  # the planner runs at low priority, so a loaded machine holds it up


@pytest.mark.timeout(900)
def test_every_ambulance_gets_its_place_and_waiting_there_is_no_demand(
    start_gateway, broker, engine
):
    history = store_history(engine, vehicles=5, days=2)
    slot = datetime.fromtimestamp(math.ceil(datetime.now(UTC).timestamp()), UTC)
    flags = "--plan-at", f"{slot:%H:%M:%S}", "--mqtt", broker.url, "--min-stop", "3"
    gateway = start_gateway(*flags)
    targets = parse_targets(
        [gateway.url] * 3 + [broker.url, f"http://127.0.0.1:{gateway.port}"],
        ["teltonika", "gt06", "wialon", "json", "owntracks"],
    )
    scenario = Scenario(5, 0, interval_s=1, calls_per_day=0, speed_kmh=10_000)
    fleet = LiveFleet(scenario, targets, run=Run(patience_s=math.inf))
    straggler, *others = fleet.vehicles

    with closing(new_client(gateway.http_url, new_token(engine, "dispatcher"))) as api:

        def statuses():
            orders = {order["device"]: order for order in items(api, "orders")}
            return [orders[vehicle.device]["status"] for vehicle in fleet.vehicles]

        def waits_seen():
            return {s["device"] for s in items(api, "stops") if s["kind"] == "standby"}

        with fleet.in_background():
            [plan] = wait_until(lambda: items(api, "plans"), PATIENCE_S)
            assert (plan["status"], plan["slot"]) == ("draft", f"{slot:%Y-%m-%dT%H:%M:%SZ}")
            calls = plan["total_weight"]  # and some red lights, with so short a --min-stop
            assert (plan["vehicles"], calls) == (5, pytest.approx(len(history.calls), rel=0.2))
            wait_until(lambda: all(each["last_contact"] for each in items(api, "devices")))
            assert not any(vehicle.order for vehicle in fleet.vehicles)

            straggler.in_coverage = False
            wait_until(lambda: not straggler.connected)
            assert api.post(f"/api/v1/plans/{plan['id']}/publish").status_code == 200
            wait_until(lambda: all(vehicle.arrived for vehicle in others))
            wait_until(lambda: statuses() == ["queued"] + ["arrived"] * 4)

            gateway.kill()
            gateway.start()
            assert straggler.order is None
            straggler.in_coverage = True
            wait_until(lambda: statuses() == ["arrived"] * 5)
            wait_until(lambda: len(waits_seen()) == 5, PATIENCE_S)

        orders = {order["device"]: order for order in items(api, "orders")}
        sites = sorted((site["lat"], site["lon"]) for site in plan["sites"])
        assert sorted((order["lat"], order["lon"]) for order in orders.values()) == sites
        for vehicle in fleet.vehicles:
            order = orders[vehicle.device]
            assert great_circle(*vehicle.position, order["lat"], order["lon"]) < 1
            assert order["sent_at"]
            assert order["confirmed_at"] or vehicle is fleet.vehicles[-1]  # OwnTracks has no answer
        assert len(items(api, "plans")) == 1  # the restart made no second one

        assert api.post("/api/v1/plans", json={}).json()["total_weight"] == calls
        sql(engine, "DELETE FROM waits")  # the same stops, had nobody ordered them, are calls
        unexplained = api.post("/api/v1/what-if", json={}).json()["total_weight"]
        assert unexplained == calls + 5
