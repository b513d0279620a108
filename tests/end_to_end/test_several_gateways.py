"""Two gateways behind HAProxy, with the shipped settings, on one TimescaleDB and one Mosquitto."""

import contextlib
import os
import socket
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import func, select, update

from firmware_sim.encoders.base import Record
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from tests.support.gateways import Gateway, command_line, run
from tests.support.programs import DEPLOY, need
from tests.support.trackers import IMEI, Tracker, receive
from tests.support.waiting import accepts, free_port, wait_until
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.store.dispatch.tables import plans
from tracker_gateway.store.tracking.tables import devices

HOSTS = "127.0.0.11", "127.0.0.12"


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def history(engine):
    """A week of two vehicles, ending before the load's own day, so that a plan is due at once."""
    fleet = generate_fleet(Scenario(2, 7, interval_s=60, until=time.time() - 3 * 86_400))
    with engine.begin() as connection:
        store_track(connection, *fleet.tracks)
        connection.execute(update(devices).values(created_at=datetime.now(UTC) - timedelta(9)))


@pytest.fixture
def cluster(tmp_path, database_url, mosquitto, history):
    haproxy, front, ports = need("haproxy"), free_port(), (free_port(), free_port())
    an_hour_ago = f"{datetime.now(UTC) - timedelta(hours=1):%H:%M}"
    flags = (
        *("--auto-register", "--proxy-protocol", "--plan-at", an_hour_ago),
        *("--mqtt", mosquitto.url, "--mqtt-share", "gateways"),
    )
    addresses = {
        "TRACKERS": f"127.0.0.1:{front}",
        "CONSOLE": f"127.0.0.1:{free_port()}",
        "TRACKER_PORT": str(ports[0]),
        "HTTP_PORT": str(ports[1]),
        "MAX_CONNECTIONS": "200",
    }
    with contextlib.ExitStack() as stack:
        gateways = [
            stack.enter_context(Gateway(tmp_path, database_url, *flags, host=host, ports=ports))
            for host in HOSTS
        ]
        command = [haproxy, "-f", DEPLOY / "haproxy.cfg"]
        stack.enter_context(running(command, env=os.environ | addresses))
        wait_until(lambda: accepts(front))
        yield front, gateways


@pytest.mark.parametrize("database_kind", ["timescale"])
def test_one_gateway_dies_under_load_and_the_service_goes_on(cluster, mosquitto, engine, tmp_path):
    front, (doomed, survivor) = cluster

    def count_plans():
        with engine.connect() as connection:
            return connection.scalar(select(func.count()).select_from(plans))

    wait_until(count_plans, timeout=240)
    ledger, day = tmp_path / "ledger.csv", tmp_path / "day.csv"
    run("firmware-sim", "fleet", "--vehicles", 12, "--days", 1, "--no-sleep", "--out", day)
    load = command_line(
        *("firmware-sim", "replay", day),
        *("--to", f"tcp://127.0.0.1:{front}", "--protocol", "teltonika"),
        *("--to", f"tcp://127.0.0.1:{front}", "--protocol", "wialon"),
        *("--to", mosquitto.url, "--protocol", "json"),
        *("--speed", 10_000, "--lose-acks", 0.01, "--ledger", ledger),
    )
    with running(load) as simulator:
        for gateway in doomed, survivor:
            for protocols in ("mqtt",), ("teltonika", "wialon"):
                wait_until(lambda g=gateway, names=protocols: frames(g, names) > 20)
        assert simulator.poll() is None
        doomed.kill()
        assert simulator.wait(240) == 0

    # The broker keeps the dead gateway's share of the messages until it is back.
    doomed.start()
    export = tmp_path / "positions.csv"

    def all_are_stored_once():
        export.write_text(survivor.run("export", "positions").stdout)
        verify = command_line("firmware-sim", "verify", ledger, export)
        return subprocess.run(verify, capture_output=True).returncode == 0

    wait_until(all_are_stored_once, timeout=120)
    assert count_plans() == 1

    # The order is made on the gateway that does not hold the vehicle's socket.
    with Tracker(socket.create_connection(("127.0.0.1", front), timeout=60)) as vehicle:
        vehicle.report([Record(int(time.time()), 43.3, 21.9, 0)])  # before that it takes no order
        wait_until(lambda: sum(map(teltonika_links, (doomed, survivor))) == 1)
        other = min(doomed, survivor, key=teltonika_links)
        token = run("tracker-gateway", "tokens", "create", "--role", "dispatcher", *other.storage)
        credentials = {"Authorization": f"Bearer {token.stdout.strip()}"}
        order = {"device": IMEI, "lat": 43.32, "lon": 21.9}
        other.post("/api/v1/orders", json=order, headers=credentials).raise_for_status()
        head = receive(vehicle.link, 8)
        assert vehicle.encoder.order_in(head + receive(vehicle.link, int.from_bytes(head) + 4))


def frames(gateway, protocols):
    return sum(gateway.metric("frames_total", protocol=name) for name in protocols)


def teltonika_links(gateway):
    return gateway.metric("connections", protocol="teltonika")
