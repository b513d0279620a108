"""Every wait has an end, and health tells the truth meanwhile."""

import contextlib
import os
import resource
import signal
import socket
import time

import pytest
from sqlalchemy import make_url

from tests.support.dispatching import new_client, new_token, sql
from tests.support.gateways import Gateway
from tests.support.links import Relay, pgbouncer
from tests.support.programs import need
from tests.support.trackers import START, Tracker, press_sos, receive, records, stored
from tests.support.waiting import wait_until
from tests.support.webhooks import Receiver


def test_an_sos_is_posted_although_all_open_connections_hang(tmp_path, database_url):
    with (
        Receiver() as webhook,
        Relay(database_url) as relay,
        Gateway(tmp_path, relay.url, "--auto-register", "--webhook", webhook.url) as gateway,
    ):
        press_sos(gateway, "crew", START)
        wait_until(lambda: len(webhook.posts) == 1)
        relay.hang()
        press_sos(gateway, "crew", START + 1)
        wait_until(lambda: len({body["time"] for body in webhook.bodies}) == 2, 60)


def test_sigterm_ends_the_daemon_cleanly_while_the_database_is_frozen(
    start_gateway, database_server, engine
):
    gateway = start_gateway("--auto-register")
    with Tracker(gateway.connect()) as tracker:
        assert tracker.report(records(5)) == 5
        frames = gateway.metric("frames_total")
        database_server.freeze()
        tracker.link.sendall(tracker.packet(records(5, 5)))
        wait_until(lambda: gateway.metric("frames_total") > frames)
        gateway.process.terminate()
        assert gateway.process.wait(30) == 0
        assert tracker.reply() == 5
    assert "Traceback" not in gateway.log_file.read_text()
    assert gateway.logged("stopped")
    database_server.thaw()
    gateway.start()
    wait_until(lambda: stored(engine) == 10)


def test_the_embedded_server_is_restarted_while_no_tracker_reports(tmp_path):
    with Gateway(tmp_path) as gateway:
        [pid_file] = gateway.data_dir.glob("postgres/*/postmaster.pid")
        pid = pid_file.read_text().split()[0]
        os.kill(int(pid), signal.SIGKILL)
        wait_until(lambda: gateway.logged("database back"))
        assert pid_file.read_text().split()[0] != pid


def test_a_read_only_database_means_spooling_even_with_retention(
    start_gateway, database_server, database_url, engine
):
    name = make_url(database_url).database
    database_server.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    gateway = start_gateway("--auto-register", "--retention", "30d")
    with Tracker(gateway.connect()) as tracker:
        assert tracker.report(records(5)) == 5
    assert gateway.metric("spool_bytes") > 0
    wait_until(lambda: any(each["service"] == "upkeep" for each in waiting(gateway)))
    assert "read-only" in gateway.run("doctor", status=1).stdout
    database_server.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    wait_until(lambda: gateway.metric("spool_bytes") == 0)
    assert stored(engine) == 5
    assert "Traceback" not in gateway.log_file.read_text()


def waiting(gateway):
    assert gateway.process.poll() is None
    return gateway.logged("waiting for the database")


def test_silent_http_clients_shut_nobody_out_and_are_dropped(start_gateway):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    gateway = start_gateway()
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(gateway.connect(gateway.http_port)) for _ in range(1100)]
        clients[-1].sendall(b"GET /readyz HTTP/1.1\r\nHost")
        clients[-2].sendall(b"POST /auth/session HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{")
        with new_client(gateway.http_url) as newcomer:
            assert newcomer.get("/readyz").status_code == 200
        assert {receive(client, 1) for client in clients} == {b""}
    assert "Traceback" not in gateway.log_file.read_text()


def test_a_cancelled_download_is_freed_and_an_open_console_stops_without_a_traceback(
    start_gateway, engine
):
    sql(
        engine,
        """INSERT INTO devices (identifier) VALUES ('a');
        INSERT INTO positions (device_id, time, lat, lon, valid, buffered)
        SELECT 1, now() - n * interval '1 s', random(), random(), true, false
        FROM generate_series(1, 100000) n""",
    )
    gateway, token = start_gateway(), new_token(engine, "viewer")

    def downloads():

        descriptors = (f"/proc/{gateway.process.pid}/fd/{n}" for n in range(256))
        paths = map(os.path.realpath, descriptors)
        return [path for path in paths if "/tracker-gateway-" in path and "(deleted)" in path]

    with socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        reader.connect((gateway.host, gateway.http_port))
        head = "GET /api/v1/exports/positions?format=geojson HTTP/1.1\r\nHost: gateway"
        reader.sendall(f"{head}\r\nAuthorization: Bearer {token}\r\n\r\n".encode())
        assert receive(reader, 12) == b"HTTP/1.1 200"
        assert downloads()
    wait_until(lambda: not downloads(), 10)

    with (
        new_client(gateway.http_url, token) as console,
        console.stream("GET", "/api/v1/stream") as stream,
    ):
        lines = stream.iter_lines()
        assert next(lines) == "event: snapshot"
        assert gateway.stop() == 0
    log = gateway.log_file.read_text()
    assert "Traceback" not in log
    assert '"level": "error"' not in log


@pytest.mark.parametrize("database_kind", ["timescale"])
def test_the_gateway_works_through_pgbouncer(tmp_path, database_url, engine):
    with (
        pgbouncer(need("pgbouncer"), database_url) as url,
        Gateway(tmp_path, url) as gateway,
    ):
        gateway.run("devices", "add", "350000000000001")

        def is_admitted():  # which takes a notification
            with Tracker(gateway.connect()) as tracker:
                return tracker.accepted and all(tracker.report(records(5, n)) for n in range(20))

        wait_until(is_admitted, 30)
        assert len(gateway.export("positions")) == 24
        with new_client(gateway.http_url, new_token(engine, "viewer")) as client:
            [newest] = client.get("/api/v1/positions/latest").json()["items"]
        assert newest["time"] == time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(START + 23))
        assert not gateway.logged("database away; fixes go to the spool")
        assert gateway.stop() == 0
