"""The commands as a user runs them, against a real gateway and broker."""

import csv
import json
import signal
import subprocess

import pytest
from typer.testing import CliRunner

from firmware_sim.cli import app
from firmware_sim.cli.flags import FaultFlags
from relocator.base.errors import InputError
from tests.support.gateways import command_line, run
from tests.support.waiting import free_port, wait_until

TRACK = """device,time,lat,lon
taxi,2026-03-01T08:00:00Z,43.3,21.9
taxi,2026-03-01T08:01:00Z,43.31,21.9
=van,2026-03-01T08:00:30Z,-33.5,-70.25
"""


def invoke(*arguments):
    """In this process, which saves a start for each of the many small cases."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def track(tmp_path):
    (tmp_path / "track.csv").write_text(TRACK)
    return tmp_path / "track.csv"


def test_a_fleet_is_written_with_its_calls(tmp_path):
    tracks, calls = tmp_path / "tracks.csv", tmp_path / "calls.csv"
    result = invoke(
        "fleet", "--vehicles=2", "--days=1", "--out", tracks, "--truth", calls, "--json"
    )
    summary = json.loads(result.stdout)
    assert (len(rows_of(tracks)), len(rows_of(calls))) == (summary["fixes"], summary["calls"])
    assert list(rows_of(calls)[0])[:4] == ["time", "lat", "lon", "device"]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--gaps", "--split"], FaultFlags(gaps=0.2, split=1)),
        (["--gaps", "30%", "--lose-acks=0.1"], FaultFlags(gaps=0.3, lose_acks=0.1)),
        (["--clock-skew", "-1h", "--corrupt"], FaultFlags(clock_skew=-3600, corrupt=0.05)),
    ],
)
def test_a_fault_flag_may_have_a_value_or_none(flags, expected, monkeypatch):
    def stop_here(given):
        raise InputError(given)

    monkeypatch.setattr(FaultFlags, "faults", stop_here)
    with pytest.raises(InputError) as stopped:
        invoke("replay", "--to", "tcp://127.0.0.1:1", *flags, "2026.csv")
    assert stopped.value.args == (expected,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fleet --vehicles 1 --days 1", "give --to URL"),
        ("fleet --vehicles 1 --days 1 --out - --gaps", "need --to"),
        ("fleet --vehicles 1 --days 1 --out - --seconds 5", "bounds --live"),
        ("replay track.csv", "say where to report"),
        ("replay track.csv --to tcp://127.0.0.1:1 --lose-acks 1", "from 0 to below 1"),
        ("replay track.csv --to tls://127.0.0.1:1 --ca-file none.pem", "none.pem"),
    ],
)
def test_flags_that_make_no_sense_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        invoke(*arguments.split())


def test_an_undelivered_replay_fails_in_two_lines_and_leaves_its_ledger(track, tmp_path):
    ledger = tmp_path / "ledger.csv"
    flags = "--to", f"tcp://127.0.0.1:{free_port()}", "--give-up-after", 0.1, "--ledger", ledger
    done = run("firmware-sim", "replay", track, *flags, status=1)
    assert done.stderr.splitlines()[-2].startswith("error: 3 of 3 fixes were not delivered")
    assert [row["acknowledged"] for row in rows_of(ledger)] == ["false"] * 3


def test_replays_are_stored_by_the_time_they_end_and_a_capture_repeats_them(
    track, tmp_path, start_gateway, broker, engine
):
    capture, ledger = tmp_path / "traffic.jsonl", tmp_path / "ledger.csv"
    gateway = start_gateway("--auto-register", "--capture", capture, "--mqtt", broker.url)
    wait_until(lambda: gateway.metric("broker_up"))

    def stored():
        with engine.connect() as connection:
            return connection.exec_driver_sql("SELECT count(*) FROM positions").scalar()

    invoke("replay", track, "--to", gateway.url, "--ledger", ledger)
    assert stored() == 3
    udp = f"udp://127.0.0.1:{gateway.port}"
    renamed = invoke("replay", track, "--to", udp, "--protocol", "teltonika").stderr
    assert stored() == 6
    invoke("replay", track, "--to", broker.url, "--protocol", "json", "--retime")
    wait_until(lambda: stored() == 9)
    export = gateway.run("export", "positions").stdout
    assert renamed.partition("taxi reports as ")[2][:15] in export
    run("firmware-sim", "verify", ledger, "-", "--every-fix", input=export)
    moved = export.replace("-70.25", "-70.26")
    assert "misplaced" in run("firmware-sim", "verify", ledger, "-", input=moved, status=1).stderr

    gateway.stop()
    with engine.begin() as connection:
        connection.exec_driver_sql("DELETE FROM positions")
    second = start_gateway("--mqtt", broker.url)
    wait_until(lambda: second.metric("broker_up"))
    invoke("replay", capture, "--to", second.url, "--to", broker.url, "--split")
    wait_until(lambda: stored() == 9)


def test_an_interrupted_live_fleet_delivers_what_it_has_and_ends_well(broker, tmp_path):
    ledger = tmp_path / "ledger.csv"
    flags = "--vehicles", 2, "--days", 0.01, "--live", "--to", broker.url, "--ledger", ledger
    command = command_line("firmware-sim", "fleet", *flags)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("Driving live") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Delivered" in process.stderr.read()
    assert process.returncode == 0
    assert {row["acknowledged"] for row in rows_of(ledger)} == {"true"}


def test_a_load_over_mqtt_prints_its_rates(broker):
    result = invoke("load", "--to", broker.url, "--devices", 3, "--seconds", 0.05)
    rows = dict(line.strip().rsplit("  ", 1) for line in result.stdout.splitlines()[2:])
    figures = {name.strip(): value for name, value in rows.items()}
    assert figures["fixes acknowledged"] == figures["fixes sent"] != "0"
    assert figures["acknowledgement delay, p99"].endswith("ms")
