"""Whether ten times the stored history slows ingest, the latest positions, or a vehicle's day."""

import argparse
import contextlib
import statistics
import sys
import tempfile
import time
from pathlib import Path

from sqlalchemy import text

from benchmarks.meters import drive
from firmware_sim.load_traffic import Load
from firmware_sim.service.scenario import imei
from relocator.base.commands import print_table
from relocator.base.units import format_time
from tests.support.databases import Timescale
from tests.support.gateways import Gateway
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.tracking.devices import register

DEVICES, INTERVAL_S, DAY_S = 100, 60, 86_400

# In time order across the fleet, as live fixes arrive, so one vehicle's day is spread over pages.
FILL = text("""
    INSERT INTO positions (device_id, time, lat, lon, speed_kmh, course, valid, buffered)
    SELECT device, to_timestamp(:end - :interval * (:each - step)),
           43 + random() / 10, 21 + random() / 10, 40, 90, true, false
    FROM generate_series(1, :each) step,
         LATERAL (SELECT generate_series(1, :devices + 0 * step) AS device) fleet""")


def fill(server, fixes, end):
    url = server.new_database()
    engine = connect(url)
    with engine.begin() as connection:
        register(connection, [imei(number) for number in range(1, DEVICES + 1)])
        sizes = {"each": fixes // DEVICES, "devices": DEVICES, "interval": INTERVAL_S}
        connection.execute(FILL, sizes | {"end": end})
        size = connection.scalar(text("SELECT hypertable_size('positions')"))
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("VACUUM ANALYZE"))
    engine.dispose()
    print(f"{fixes:,} fixes take {size / fixes:.0f} bytes each", file=sys.stderr)
    return url


def ingest_ms(gateway):
    """For 1,000 fixes. Each run's are new, since their times end at the present millisecond."""
    result = drive(gateway.url, "teltonika", Load(DEVICES, 3, 25))
    result.check()
    return 1e6 / result.fixes_per_second


def request_ms(gateway, path, rows, **query):
    began = time.perf_counter()
    answer = gateway.get(f"/api/v1/{path}", params=query, headers=gateway.credentials)
    elapsed = time.perf_counter() - began
    assert len(answer.raise_for_status().json()["items"]) == rows
    return elapsed * 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fixes", type=int, default=2_000_000, help="of the smaller history")
    fixes = parser.parse_args().fixes
    if reason := Timescale.why_missing():
        sys.exit(reason)
    end = int(time.time()) - DAY_S
    day = {"from": format_time(end - 3 * DAY_S), "to": format_time(end - 2 * DAY_S), "limit": 2000}
    jobs = {  # each with its number of runs, which alternate between the two databases
        "Ingest of 1,000 fixes": (5, lambda gateway, _: ingest_ms(gateway)),
        "Latest positions": (
            100,
            lambda gateway, _: request_ms(gateway, "positions/latest", DEVICES),
        ),
        "One vehicle's day": (
            DEVICES,
            lambda gateway, run: request_ms(
                gateway, "positions", DAY_S // INTERVAL_S, device=imei(run + 1), **day
            ),
        ),
    }
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(Timescale())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        urls = [fill(server, size, end) for size in (fixes, 10 * fixes)]
        server.execute("CHECKPOINT")
        gateways = [stack.enter_context(Gateway(folder, url)) for url in urls]
        for gateway in gateways:
            token = gateway.run("tokens", "create", "--role", "viewer").stdout.strip()
            gateway.credentials = {"Authorization": f"Bearer {token}"}
        rows = []
        for name, (runs, job) in jobs.items():
            pairs = [[job(gateway, run) for gateway in gateways] for run in range(runs)]
            small, large = map(statistics.median, zip(*pairs, strict=True))
            rows.append([name, f"{small:.1f}", f"{large:.1f}", f"{large / small:.2f}"])
    print_table(["Median ms", f"{fixes:,} fixes", f"{10 * fixes:,} fixes", "Ratio"], rows)


if __name__ == "__main__":
    main()
