import asyncio
import contextlib
import time

import pytest

from firmware_sim.live import LiveFleet
from firmware_sim.outcome import Run
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import parse_target
from relocator.base.errors import UserError
from tests.firmware_sim.servers import START, TeltonikaServer, closed_port

POST = 43.33, 21.91
ORDER = "Order 17: wait at 43.330000,21.910000"


def scenario(vehicles=1, calls_per_day=0):
    return Scenario(vehicles, 0, 0.02, calls_per_day, on_scene_s=0.1, speed_kmh=200_000)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)


@contextlib.asynccontextmanager
async def driving(setting):
    async with TeltonikaServer() as server:
        fleet = LiveFleet(setting, server.targets)
        task = asyncio.create_task(fleet.drive())
        await until(lambda: len({device for device, _ in server.packets}) == setting.vehicles)
        yield fleet, server
        fleet.stop()
        (await task).check()


async def test_a_vehicle_confirms_its_order_and_drives_to_the_place():
    async with driving(scenario(2)) as (fleet, server):
        ordered, other = fleet.vehicles
        server.command(ordered.device, ORDER)
        await until(lambda: ordered.arrived and server.answers)
    assert server.answers == ["OK 17"]
    assert ordered.position == pytest.approx(POST)
    assert (other.order, other.position) == (None, fleet.scenario.garage)


async def test_an_order_waits_for_the_call_to_end_and_the_vehicle_returns_after_the_next():
    async with driving(scenario()) as (fleet, server):
        [vehicle] = fleet.vehicles
        vehicle.answer_call(3000 + 0j)
        server.command(vehicle.device, ORDER)
        await until(lambda: vehicle.arrived)
        assert not vehicle.on_call
        vehicle.answer_call(-3000 + 0j)
        assert vehicle.motion_at(time.time() + 60)[0] == fleet.city.to_place(*POST)
        await until(lambda: vehicle.arrived)
    assert vehicle.position == pytest.approx(POST)


async def test_out_of_coverage_a_vehicle_records_and_afterwards_sends_its_backlog():
    async with driving(scenario()) as (fleet, server):
        [vehicle], [delivery] = fleet.vehicles, fleet.run.deliveries
        vehicle.in_coverage = False
        await until(lambda: not vehicle.connected and delivery.fixes >= delivery.delivered + 10)
        vehicle.in_coverage = True
        await until(lambda: any(len(times) >= 10 for _, times in server.packets))
    assert len(set(server.times)) == delivery.fixes
    assert max(server.times) + START <= time.time()


async def test_live_calls_happen_in_the_city_of_the_history():
    setting = scenario(3, calls_per_day=100_000)
    async with driving(setting) as (fleet, _):
        await until(lambda: len(fleet.calls) >= 2)
    assert fleet.city.hospitals == generate_fleet(setting).city.hospitals
    assert {call.device for call in fleet.calls} <= set(setting.devices)


def test_a_live_fleet_that_reaches_nobody_ends_by_itself():
    target = parse_target(f"tcp://127.0.0.1:{closed_port()}")
    run = asyncio.run(LiveFleet(scenario(2), [target], run=Run(patience_s=0.1)).drive())
    with pytest.raises(UserError, match="is the server running"):
        run.check()
