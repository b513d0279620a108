"""Memory under a long load: `hold` keeps a large fleet connected, `outage` fills the spool."""

import argparse
import asyncio
import contextlib
import sys
import tempfile
from pathlib import Path

import uvloop
from sqlalchemy import func, select

from benchmarks.meters import drive, family_cpu, family_memory_mb
from firmware_sim.load import run_load
from firmware_sim.load_traffic import Load
from firmware_sim.service.scenario import imei
from firmware_sim.targets import parse_target
from tests.support.databases import Timescale
from tests.support.gateways import Gateway
from tests.support.waiting import wait_until
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.tracking.tables import devices, positions

INTERVAL_S = 10


class MemoryLog:
    """Called with the seconds so far; samples the gateway and its workers once a second."""

    def __init__(self, gateway):
        self._pid, self.samples = gateway.process.pid, []

    def __call__(self, elapsed):
        if elapsed >= len(self.samples):
            self.samples.append(family_memory_mb(self._pid))

    def __str__(self):
        step = max(len(self.samples) // 10, 1)
        tenths = " ".join(f"{mb:.0f}" for mb in self.samples[step - 1 :: step])
        return f"memory in MB at each tenth of the run: {tenths}; peak {max(self.samples):.0f}"


def stored(url, identifiers=None):
    query = select(func.count()).select_from(positions)
    if identifiers:
        chosen = select(devices.c.id).where(devices.c.identifier.in_(identifiers))
        query = query.where(positions.c.device_id.in_(chosen))
    engine = connect(url)
    with engine.connect() as connection:
        count = connection.scalar(query)
    engine.dispose()
    return count


def hold(server, folder, options):
    url = server.new_database()
    with Gateway(folder, url, "--auto-register") as gateway:
        memory, pid = MemoryLog(gateway), gateway.process.pid
        before = family_cpu(pid), family_cpu(server.pid)
        load = Load(options.devices, options.seconds, interval_s=INTERVAL_S)
        held = drive(gateway.url, "teltonika", load, memory)
        held.check()
        cores = [
            (family_cpu(p) - b) / held.seconds
            for p, b in zip((pid, server.pid), before, strict=True)
        ]
        print(
            f"{held.devices:,} trackers for {held.seconds:.0f} s: delay in ms {held.ack_delay_ms}"
        )
        print(f"  {memory}\n  cores used: gateway {cores[0]:.2f}, database {cores[1]:.2f}")
        print(f"  acknowledged {held.fixes_acknowledged:,}, stored {(kept := stored(url)):,}")
        assert kept == held.fixes_acknowledged

    url = server.new_database()
    with Gateway(folder, url, "--auto-register") as gateway:
        memory = MemoryLog(gateway)
        storm = Load(options.devices, 180, interval_s=INTERVAL_S, backlog_s=3600)
        back = drive(gateway.url, "teltonika", storm, memory)
        back.check()
        print(f"All back at once with an hour of backlog: delay in ms {back.ack_delay_ms}")
        print(f"  {memory}\n  logged in within {back.connect_seconds:.1f} s")
        wait_until(lambda: not gateway.metric("spool_bytes"), 600)
        print(f"  acknowledged {back.fixes_acknowledged:,}, stored {(kept := stored(url)):,}")
        assert kept == back.fixes_acknowledged
        assert not back.fixes_overdue


def outage(server, folder, options):
    url = server.new_database()
    with Gateway(folder, url, "--auto-register", "--spool-limit-mb", 20) as gateway:
        server.stop()
        memory = MemoryLog(gateway)
        waiting, flood, refused = uvloop.run(press(gateway, options.seconds, memory))
        print(f"/readyz: {gateway.get('/readyz').status_code} {gateway.get('/readyz').text}")
        print(f"Acknowledged from the spool: {waiting.fixes_acknowledged:,}")
        print(f"Sent without waiting: {flood.fixes_sent:,}; newcomers refused: {refused:,}")
        print(memory)
        server.start()
        wait_until(lambda: not gateway.metric("spool_bytes"), 600)
        first = [imei(number + 1) for number in range(waiting.devices)]
        print(f"Of the first kind, stored afterwards: {(kept := stored(url, first)):,}")
        assert kept >= waiting.fixes_acknowledged > 0


async def press(gateway, seconds, on_progress):
    """Trackers that wait for replies, ones that send regardless, and newcomers that keep trying."""

    def load(protocol, first_device, on_progress=None):
        sizes = Load(200, seconds, 25, 0.5, first_device=first_device)
        return run_load(parse_target(gateway.url, protocol), sizes, on_progress=on_progress)

    loads = asyncio.gather(load("teltonika", 1, on_progress), load("nmea", 1000))
    refused = 0
    while not loads.done():
        await asyncio.sleep(0.01)
        with contextlib.suppress(TimeoutError):
            refused += await is_refused(gateway)
    return *loads.result(), refused


async def is_refused(gateway):
    reader, writer = await asyncio.open_connection(gateway.host, gateway.port)
    with contextlib.closing(writer), contextlib.suppress(ConnectionError):
        await asyncio.wait_for(reader.read(1), 1)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["hold", "outage"])
    parser.add_argument("--devices", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    if reason := Timescale.why_missing():
        sys.exit(reason)
    with Timescale() as server, tempfile.TemporaryDirectory() as folder:
        {"hold": hold, "outage": outage}[options.part](server, Path(folder), options)


if __name__ == "__main__":
    main()
