"""Looking changes nothing; and the embedded server can be the system's own."""

import json
import subprocess
from pathlib import Path

import pytest
from paho.mqtt import publish

from tests.support.dispatching import sql
from tests.support.gateways import Gateway, run
from tests.support.programs import DEPLOY, need
from tests.support.trackers import START, stored
from tests.support.waiting import accepts, free_port, wait_until
from tracker_gateway.operations.doctor import examine
from tracker_gateway.settings import Settings
from tracker_gateway.store.server.database import connect, open_database
from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.server.schema import current_revision, upgrade


@pytest.fixture
def shipped_broker(tmp_path):
    port, passwords = free_port(), tmp_path / "passwords"
    passwords.write_text("gateway:hush\na:one\n")
    subprocess.run([need("mosquitto_passwd"), "-U", passwords], check=True, capture_output=True)
    shipped = (DEPLOY / "mosquitto/mosquitto.conf").read_text()
    (tmp_path / "mosquitto.conf").write_text(
        shipped.replace("listener 1883", f"user root\nlistener {port} 127.0.0.1")
        .replace("/mosquitto/config/rights", str(DEPLOY / "mosquitto/rights"))
        .replace("/mosquitto/config", str(tmp_path))
        .replace("/mosquitto/data", str(tmp_path))
    )
    with subprocess.Popen([need("mosquitto"), "-c", tmp_path / "mosquitto.conf"]) as broker:
        try:
            wait_until(lambda: accepts(port))
            yield port
        finally:
            broker.kill()


def test_doctor_leaves_the_fixes_that_wait_at_the_broker(
    tmp_path, database_url, engine, shipped_broker
):
    url = f"mqtt://gateway:hush@127.0.0.1:{shipped_broker}"
    with Gateway(tmp_path, database_url, "--auto-register", "--mqtt", url) as gateway:
        wait_until(lambda: gateway.metric("broker_up"))
        assert gateway.stop() == 0
        fixes = (json.dumps({"time": START + n, "lat": 1, "lon": 1}) for n in range(50))
        publish.multiple(
            [("trackers/a/json", fix, 1) for fix in fixes],
            hostname="127.0.0.1",
            port=shipped_broker,
            auth={"username": "a", "password": "one"},
        )
        assert "ok       broker" in gateway.run("doctor", "--mqtt", url).stdout
        gateway.start()
        wait_until(lambda: stored(engine, "a") == 50, 30)


def test_doctor_makes_nothing_in_a_new_folder(tmp_path):
    assert {each.status for each in examine(Settings(data_dir=tmp_path / "new"))} == {"ok"}
    assert not list(tmp_path.iterdir())


def test_a_command_neither_waits_for_a_migration_s_lock_nor_takes_it(engine, database_url):
    with engine.begin() as holder:
        lock(holder, "migrate")
        with open_database(Settings(database_url=f"{database_url}")) as opened:
            assert sql(opened, "SELECT count(*) FROM devices") == [(0,)]


def test_no_command_migrates_under_a_running_gateway_of_an_older_release(tmp_path, database_server):
    url = database_server.new_database(migrated=False)
    older = connect(url)
    with older.connect() as gateway:
        upgrade(gateway, "0003")
        gateway.commit()
        with older.connect().execution_options(isolation_level="AUTOCOMMIT") as listener:
            listener.exec_driver_sql('LISTEN "devices"')
            flags = "--database-url", url, "--data-dir", tmp_path
            done = run("tracker-gateway", "devices", "list", *flags, status=1)
        assert "an older release is using the database" in done.stderr
        assert current_revision(gateway) == "0003"
    older.dispose()


def test_a_data_folder_remembers_the_system_s_postgres_that_made_it(tmp_path):
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = installed[-1].parent if installed else pytest.skip("PostgreSQL is not installed")
    with open_database(Settings(data_dir=tmp_path, postgres_bin=programs)) as engine:
        sql(engine, "INSERT INTO devices (identifier) VALUES ('a')")
    with open_database(Settings(data_dir=tmp_path)) as engine:
        [(version, devices)] = sql(engine, "SELECT version(), count(*) FROM devices")
    assert (version.split()[1].split(".")[0], devices) == (programs.parent.name, 1)
    flags = "--data-dir", tmp_path, "--postgres-bin", tmp_path
    assert "lacks PostgreSQL's" in run("tracker-gateway", "migrate", *flags, status=2).stderr
