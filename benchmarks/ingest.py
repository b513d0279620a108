"""Ingest on TimescaleDB, beside bare psycopg and a bare uvloop echo server in the same run."""

import argparse
import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.meters import drive, family_cpu, own_cpu
from firmware_sim.load_traffic import Load
from relocator.base.commands import print_table
from tests.support.brokers import Broker
from tests.support.databases import Timescale
from tests.support.gateways import Gateway
from tests.support.waiting import accepts, free_port, wait_until
from tracker_gateway.records import Fix
from tracker_gateway.store.history.changes import newest_change
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.server.time_limits import driver
from tracker_gateway.store.tracking import fixes
from tracker_gateway.store.tracking.positions import count_fixes
from tracker_gateway.store.tracking.rows import copy_data, rows_of_fixes

DEVICES, RECORDS = 1000, 25
BARE_BATCH = 5000
CASES = {  # protocol, over MQTT, fixes in a packet
    "Teltonika backlog": ("teltonika", False, RECORDS),
    "Teltonika live": ("teltonika", False, 1),
    "NMEA backlog": ("nmea", False, RECORDS),
    "MQTT backlog": ("json", True, RECORDS),
    "MQTT live": ("json", True, 1),
}


@contextlib.contextmanager
def fresh_database(server):
    url = server.new_database()
    server.execute("CHECKPOINT")
    engine = connect(url)
    yield url, engine
    engine.dispose()
    server.drop_database(url)


def bare_psycopg(server, seconds):
    """The same COPY and insert, of rows encoded beforehand, 5,000 to a commit."""
    count, start = DEVICES * RECORDS, time.time() // 1 - 86_400
    rows = rows_of_fixes([Fix(*[1] * 11)] * count, np.arange(count) // RECORDS)
    batches = []
    for number in range(int(seconds * 300_000 / count)):
        rows["time"] = start + RECORDS * number + np.arange(count) % RECORDS
        batches += map(copy_data, np.split(rows, count // BARE_BATCH))
    with fresh_database(server) as (_, engine), engine.connect() as connection:
        link = driver(connection)
        link.execute(fixes.CREATE_STAGING)
        began, own, database = time.monotonic(), time.process_time(), family_cpu(server.pid)
        stored = 0
        for batch in batches:
            with link.cursor().copy(fixes.COPY_TO_STAGING) as copy:
                copy.write(batch)
            stored += link.execute(fixes.INSERT_STAGED).rowcount
            link.commit()
            if time.monotonic() > began + seconds:
                break
        spent = time.process_time() - own, 0, family_cpu(server.pid) - database
        return figures(stored, time.monotonic() - began, spent)


def bare_echo(seconds):
    port = free_port()
    with subprocess.Popen([sys.executable, "-m", "benchmarks.echo", str(port)]) as echo:
        try:
            wait_until(lambda: accepts(port))
            before = []
            result = drive(
                f"tcp://127.0.0.1:{port}",
                "teltonika",
                Load(DEVICES, seconds),
                lambda elapsed: elapsed or before.append(own_cpu(echo.pid)),
            )
            result.check()
            spent = own_cpu(echo.pid) - before[0], 0, 0
            return figures(result.fixes_acknowledged, result.seconds, spent)
        finally:
            echo.terminate()


def gateway_case(server, seconds, protocol, over_mqtt, records):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url, engine = stack.enter_context(fresh_database(server))
        broker = over_mqtt and stack.enter_context(Broker(folder))
        flags = ("--mqtt", broker.url) if broker else ()
        gateway = stack.enter_context(Gateway(folder, url, "--auto-register", *flags))
        pid, start = gateway.process.pid, []

        def sample():
            own = own_cpu(pid)
            return np.array([time.monotonic(), own, family_cpu(pid) - own, family_cpu(server.pid)])

        target = broker.url if broker else gateway.url
        warmed = warm_up(gateway, engine, target, protocol)
        # Without the gateway's own replies to pace it, a flood piles up in buffers or the broker.
        is_paced = protocol == "teltonika"
        load = Load(DEVICES, seconds if is_paced else seconds / 5, records, patience_s=300)
        result = drive(target, protocol, load, lambda elapsed: elapsed or start.append(sample()))
        result.check()
        while gateway.metric("fixes_total", outcome="stored") < warmed + result.fixes_delivered:
            assert sample()[0] - start[0][0] < 300, "some fixes never reached the database"
            time.sleep(0.2)
        elapsed, *spent = sample() - start[0]
        with engine.connect() as connection:
            assert count_fixes(connection) == warmed + result.fixes_delivered
        return figures(result.fixes_delivered, elapsed, spent)


def warm_up(gateway, engine, target, protocol):
    """Send a fix and see it segmented, so that starting the worker is not counted as ingest."""
    count = drive(target, protocol, Load(1, 1, interval_s=1, first_device=10**6)).fixes_delivered
    wait_until(lambda: gateway.metric("fixes_total", outcome="stored") == count)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        wait_until(lambda: not newest_change(connection), 120)
    return count


def figures(count, seconds, cpu_seconds):
    return [count / seconds, *(spent / count * 1e6 for spent in cpu_seconds)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of each case")
    parser.add_argument("--rounds", type=int, default=3, help="the median is printed")
    parser.add_argument("--only", default="", help="cases whose names hold this text")
    options = parser.parse_args()
    if reason := Timescale.why_missing():
        sys.exit(reason)
    runs = {}
    with Timescale() as server:
        for _ in range(options.rounds):
            runs.setdefault("bare psycopg", []).append(bare_psycopg(server, options.seconds))
            runs.setdefault("bare echo", []).append(bare_echo(options.seconds))
            for name, case in CASES.items():
                if options.only in name:
                    runs.setdefault(name, []).append(gateway_case(server, options.seconds, *case))
    report(
        {name: list(map(statistics.median, zip(*each, strict=True))) for name, each in runs.items()}
    )


def report(results):
    print_table(
        ["Case", "Fixes/s", "Daemon µs/fix", "Segmenter µs/fix", "Database µs/fix"],
        [
            [name, f"{rate:,.0f}", *(f"{us:.1f}" for us in cpu)]
            for name, (rate, *cpu) in results.items()
        ],
    )
    if backlog := results.get("Teltonika backlog"):
        rate, daemon, segmenter, database = backlog
        print(
            f"Backlog: {rate / results['bare psycopg'][0]:.2f} of the bare rate (aim: 0.5 or more)"
        )
        print(
            f"Backlog: {(daemon + segmenter) / database:.2f} of the database's CPU (aim: 1 or less)"
        )
    if live := results.get("Teltonika live"):
        ratio = (live[1] + live[2]) / results["bare echo"][1]
        print(f"Live: {ratio:.2f} times the echo server's CPU (aim: 4 or less)")


if __name__ == "__main__":
    main()
