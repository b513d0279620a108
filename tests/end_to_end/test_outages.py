"""The database goes away, the spool fills, and the gateway is stopped or killed."""

import os
import signal

import psutil
import pytest
from sqlalchemy import text

from tests.support.gateways import Gateway, run
from tests.support.trackers import Tracker, receive, records, stored
from tests.support.waiting import free_port, wait_until
from tracker_gateway.store.server.embedded import MAJOR


@pytest.mark.both_databases
def test_fixes_acknowledged_in_an_outage_survive_a_kill(start_gateway, database_server, engine):
    gateway = start_gateway("--auto-register")
    with Tracker(gateway.connect()) as tracker:
        assert tracker.report(records(5)) == 5
        database_server.stop("immediate")
        assert tracker.report(records(5, 5)) == 5
    gateway.kill()
    gateway.start()
    with Tracker(gateway.connect()) as tracker:
        assert tracker.report(records(10, 5)) == 10
    assert (gateway.metric("database_up"), gateway.get("/readyz").status_code) == (0, 200)
    database_server.start()
    wait_until(lambda: gateway.metric("spool_bytes") == 0)
    assert stored(engine) == 15
    assert gateway.stop() == 0


def test_a_full_spool_stops_acknowledgements_and_readyz_says_why(
    start_gateway, database_server, engine
):
    gateway = start_gateway("--auto-register", "--spool-limit-mb", "0.0001")
    with Tracker(gateway.connect()) as tracker:
        database_server.stop()
        assert tracker.report(records(5)) == 5
        tracker.link.sendall(tracker.packet(records(6, 5)))
        wait_until(lambda: gateway.get("/readyz").status_code == 503)
        assert "spool is full" in gateway.get("/readyz").text
        assert gateway.get("/healthz").status_code == 200
        assert tracker.hears_nothing()
        queued = gateway.metric("queue_fixes")
        with gateway.connect() as newcomer:
            assert receive(newcomer, 1) == b""
        assert gateway.metric("queue_fixes") == queued
        database_server.start()
        assert tracker.reply() == 6
    wait_until(lambda: stored(engine) == 11)
    assert gateway.get("/readyz").status_code == 200


def test_a_database_that_hangs_counts_as_away(start_gateway, engine):
    gateway = start_gateway("--auto-register")
    with Tracker(gateway.connect()) as tracker, engine.begin() as connection:
        connection.execute(text("LOCK positions IN SHARE MODE"))
        assert tracker.report(records(5)) == 5
        assert gateway.metric("spool_bytes") > 0
    wait_until(lambda: stored(engine) == 5)


def test_a_background_task_that_dies_ends_the_daemon(start_gateway, database_server):
    gateway = start_gateway("--auto-register")
    with Tracker(gateway.connect()) as tracker:
        database_server.stop()
        tracker.report(records(1))
    for path in (gateway.data_dir / "spool").iterdir():
        path.unlink()
    database_server.start()
    assert gateway.process.wait(60) == 1
    assert gateway.logged("a background task ended")


def test_a_database_never_seen_before_must_be_there_at_the_start(tmp_path):
    ports = "--port", free_port(), "--http-port", free_port()
    url = f"postgresql://gateway:hush@127.0.0.1:{free_port()}/fleet"
    done = run(
        "tracker-gateway", "serve", *ports, "--data-dir", tmp_path, "--database-url", url, status=1
    )
    assert "cannot use the database fleet at 127.0.0.1" in done.stderr
    assert "hush" not in done.stderr


def test_the_embedded_database_is_private_adopted_revived_and_stopped(tmp_path):
    folder = tmp_path / ("a long, awkward name " * 4)
    folder.mkdir(mode=0o700)
    with Gateway(folder, None, "--auto-register") as gateway:
        pid_file = gateway.data_dir / "postgres" / MAJOR / "postmaster.pid"
        pid, _, _, _, sockets = pid_file.read_text().splitlines()[:5]
        assert {os.stat(path).st_mode & 0o077 for path in (folder, sockets)} == {0}  # noqa: PTH116
        assert not psutil.Process(int(pid)).net_connections("inet")

        gateway.kill()
        gateway.start()
        assert pid_file.read_text().splitlines()[0] == pid

        os.kill(int(pid), signal.SIGQUIT)
        with Tracker(gateway.connect()) as tracker:
            assert tracker.report(records(5)) == 5
        wait_until(lambda: gateway.metric("database_up") and not gateway.metric("spool_bytes"))
        assert len(gateway.export("positions")) == 5
        assert pid_file.exists()
        assert gateway.stop() == 0
        assert not pid_file.exists()
    assert len(gateway.export("positions")) == 5
    assert not pid_file.exists()
