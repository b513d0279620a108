"""The simulator as the dispatch system of a gateway."""

import asyncio
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from firmware_sim.cli import app
from firmware_sim.dispatch_link import DispatchLink
from firmware_sim.live import LiveFleet
from firmware_sim.service.scenario import Dispatching, Scenario
from relocator.base.dispatch_log import RESPONSE_TIMES
from relocator.files import read_dispatch_log
from tests.firmware_sim.servers import TeltonikaServer, closed_port
from tests.support.dispatching import new_token, serving
from tracker_gateway.store.calls.log import read_log


@pytest.fixture
def site(engine):
    with serving(engine) as running:
        yield running


def play(url, *flags):
    history = ["--vehicles", "2", "--days", "0.5", "--until", "2026-03-01T18:00:00Z"]
    return CliRunner().invoke(app, ["fleet", *history, "--dispatch-to", url, *map(str, flags)])


def stored_log(engine):
    with engine.connect() as connection:
        return read_log(connection)


def test_a_history_reported_twice_is_stored_as_its_log_file_has_it(site, engine, tmp_path):
    for _ in range(2):
        flags = "--token", new_token(engine, "dispatcher"), "--calls-out", tmp_path / "calls.csv"
        assert play(site.url, *flags).exception is None
    written, stored = read_dispatch_log(tmp_path / "calls.csv"), stored_log(engine)
    assert len(stored.calls) > 5
    for name in "id", "priority", "district", "lat":
        assert getattr(stored.calls, name).tolist() == getattr(written.calls, name).tolist()
    assert stored.responses.vehicle.tolist() == written.responses.vehicle.tolist()
    assert np.isfinite(stored.responses.at_hospital).any()
    written.responses.left_scene[np.isnan(written.responses.at_hospital)] = np.nan  # has no status
    for name in RESPONSE_TIMES:
        times = getattr(written.responses, name)
        assert getattr(stored.responses, name) == pytest.approx(times, abs=0.51, nan_ok=True)


def test_a_wrong_token_or_address_is_told_before_anything_is_stored(site, engine):
    assert "tokens create" in str(play(site.url).exception)
    assert "HTTP 403" in str(play(site.url, "--token", new_token(engine, "viewer")).exception)
    nobody = play(f"http://127.0.0.1:{closed_port()}", "--give-up-after", "0.1s")
    assert "is the gateway running" in str(nobody.exception)
    assert "gateway's address" in str(play(site.url.removeprefix("http://")).exception)
    assert len(stored_log(engine).calls) == 0


async def test_live_statuses_arrive_when_their_time_comes(site, engine):
    brisk = Scenario(2, 0, 0.05, 50_000, on_scene_s=0.2, speed_kmh=200_000, transport=1)
    link = DispatchLink(site.url, new_token(engine, "dispatcher"))
    async with link:
        await link.add_vehicles(brisk.devices)
    async with TeltonikaServer() as server, asyncio.timeout(60):
        fleet = LiveFleet(replace(brisk, dispatching=Dispatching()), server.targets, link=link)
        driving = asyncio.create_task(fleet.drive())
        while link.statuses < 18 and not driving.done():
            await asyncio.sleep(0.02)
        fleet.stop()
        (await driving).check()
    truth = {response.call.id: response for response in fleet.dispatcher.responses}
    log = stored_log(engine)
    cleared = np.flatnonzero(np.isfinite(log.responses.clear))
    assert len(cleared) >= 2
    for row in cleared:
        response = truth[log.calls.id[log.responses.call[row]]]
        assert log.responses.vehicle[row] == response.device
        assert log.responses.on_scene[row] == pytest.approx(response.on_scene, abs=1e-3)
