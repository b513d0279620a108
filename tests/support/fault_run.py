"""Is every acknowledged fix stored exactly once, whatever is killed on the way?

A fleet's history is sent in rounds, over a bad line. In the middle of each round, straight after
an acknowledgement, the gateway is killed, the database crashes, or the broker restarts. At the end
`firmware-sim verify` compares the trackers' ledger with `tracker-gateway export positions`.
"""

import argparse
import asyncio
import contextlib
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import uvloop
from sqlalchemy import func, select

from firmware_sim.device.faults import Backlog, Faults
from firmware_sim.ledger import Ledger
from firmware_sim.outcome import Run
from firmware_sim.replay import replay
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import ENCODERS, parse_target
from relocator.base.commands import note
from tests.support.brokers import MOSQUITTO, Broker
from tests.support.databases import SERVERS
from tests.support.gateways import Gateway, command_line, environment
from tests.support.waiting import wait_until
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.tracking.tables import devices, positions

INTERVAL_S = 30
PATIENCE_S = 180
KILL, DATABASE_STOP, BROKER_RESTART = "kill -9", "database stop", "broker restart"
BOTH = "database stop and kill -9"


@dataclass(frozen=True)
class Size:
    devices: int = 200
    fixes: int = 1_600_000  # about two thirds go in protocols that acknowledge them
    kills: int = 20
    database_stops: int = 5
    broker_restarts: int = 5
    seed: int = 0

    def disasters(self):
        """One for each round. Every other database stop comes with a kill, to test the spool."""
        both = min(self.kills, (self.database_stops + 1) // 2)
        disasters = [BOTH] * both + [KILL] * (self.kills - both)
        disasters += [DATABASE_STOP] * (self.database_stops - both)
        disasters += [BROKER_RESTART] * self.broker_restarts
        random.Random(self.seed).shuffle(disasters)
        return [None, *disasters]  # devices can be registered only while the database is there


class Rig:
    def __init__(self, gateway, server, broker):
        self.gateway, self.server, self.broker = gateway, server, broker
        self.struck = Counter()
        address = f"127.0.0.1:{gateway.port}"
        self.targets = [parse_target(f"tcp://{address}", name) for name in ENCODERS["tcp"]]
        self.targets += [parse_target(f"udp://{address}", "teltonika")]
        self.targets += [parse_target(broker.url, name) for name in ENCODERS["mqtt"]]

    async def play_round(self, tracks, faults, ledger, disaster, share):
        """The disaster strikes once this share of the fixes that it endangers is delivered."""
        run = Run(PATIENCE_S, ledger)
        over_mqtt = disaster == BROKER_RESTART
        endangered = [
            number
            for number, target in zip(range(len(tracks)), cycle(self.targets))
            if (target.transport == "mqtt") == over_mqtt
        ]
        threshold = share * sum(len(tracks[number]) for number in endangered)
        due = asyncio.Event()

        def watch(_):
            if sum(run.deliveries[number].delivered for number in endangered) >= threshold:
                run.on_progress = None
                self._strike_at_once(disaster)
                due.set()

        run.on_progress = watch
        sending = asyncio.create_task(replay(tracks, self.targets, faults, run))
        sending.add_done_callback(lambda _: due.set())
        await due.wait()
        await asyncio.to_thread(self._strike_and_restart, disaster)
        await sending
        if disaster in (DATABASE_STOP, BOTH):
            # Only now, so that the rest of the round was acknowledged from the spool.
            await asyncio.to_thread(self.server.start)
        run.check()
        return run

    def _strike_at_once(self, disaster):
        """What must not wait for a thread, or the trackers would be done before it happens."""
        if disaster == KILL:
            self.gateway.kill()
        elif disaster == BROKER_RESTART:
            self.broker.stop()
        elif disaster:
            self.server.stop("immediate")

    def _strike_and_restart(self, disaster):
        if disaster == BOTH:
            spooled = self.gateway.metric("spool_bytes")
            with contextlib.suppress(TimeoutError):
                wait_until(lambda: self.gateway.metric("spool_bytes") > spooled, timeout=10)
            self.gateway.kill()
        if disaster in (KILL, BOTH):
            self.gateway.start()
        if disaster == BROKER_RESTART:
            self.broker.start()
        self.struck.update({BOTH: [KILL, DATABASE_STOP], None: []}.get(disaster, [disaster]))


def fault_run(folder, server, database_url, size, say=lambda message: None):
    """Returns the verdict of `firmware-sim verify --json`, and what the run went through."""
    disasters = size.disasters()
    each = -(-size.fixes // (size.devices * len(disasters)))  # a device's fixes in a round
    days = (each * len(disasters) + 2) * INTERVAL_S / 86_400
    history = generate_fleet(Scenario(size.devices, days, INTERVAL_S, sleep=False, seed=size.seed))
    chance, ledger, deliveries = random.Random(size.seed), Ledger(), []
    with (
        Broker(folder) as broker,
        Gateway(folder, database_url, "--auto-register", "--mqtt", broker.url) as gateway,
    ):
        wait_until(lambda: gateway.metric("broker_up"))
        rig = Rig(gateway, server, broker)
        for number, (disaster, order) in enumerate(zip(disasters, cycle(Backlog))):
            say(f"round {number + 1} of {len(disasters)}: {order}, {disaster or 'no disaster'}")
            tracks = [track[number * each : (number + 1) * each] for track in history.tracks]
            faults = Faults(
                gaps=0.2, backlog=order, lose_acks=0.05, split=0.1, corrupt=0.05, seed=number
            )
            playing = rig.play_round(tracks, faults, ledger, disaster, chance.uniform(0.1, 0.6))
            deliveries += uvloop.run(playing).deliveries
            if number == 0:  # MQTT devices are registered only when the broker passes them on
                _wait_until_stored(database_url, deliveries)
        _wait_until_stored(database_url, deliveries)
        verdict = _verify(folder, gateway, ledger)
        quarantined = len(gateway.export("quarantine"))
    sent = sum(delivery.sent for delivery in deliveries)
    return verdict | {"sent": sent, "quarantined": quarantined, **rig.struck}


def _wait_until_stored(database_url, deliveries):
    """Until the spool and the broker have given up all that was acknowledged, or nothing moves."""
    acknowledging = {delivery.device for delivery in deliveries if delivery.acknowledged}
    expected = sum(delivery.acknowledged for delivery in deliveries)
    query = select(func.count()).select_from(
        positions.join(devices, positions.c.device_id == devices.c.id)
    )
    query = query.where(devices.c.identifier.in_(acknowledging))
    engine = connect(database_url)
    stored, grew = 0, time.monotonic()
    with engine.connect() as connection:
        while stored < expected and time.monotonic() - grew < 60:
            time.sleep(0.25)
            if (count := connection.scalar(query)) > stored:
                stored, grew = count, time.monotonic()
    engine.dispose()


def _verify(folder, gateway, ledger):
    with (folder / "ledger.csv").open("w", newline="") as out:
        ledger.write(out)
    export = command_line("tracker-gateway", "export", "positions", *gateway.storage)
    verify = command_line("firmware-sim", "verify", folder / "ledger.csv", "-", "--json")
    with subprocess.Popen(export, stdout=subprocess.PIPE, env=environment()) as exporting:
        checked = subprocess.run(
            verify, stdin=exporting.stdout, stdout=subprocess.PIPE, check=False
        )
    if exporting.returncode:
        raise RuntimeError("the export failed")
    return json.loads(checked.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=SERVERS, default="timescale")
    for name, default in vars(Size()).items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    arguments = vars(parser.parse_args())
    kind = arguments.pop("database")
    if reason := kind == "timescale" and SERVERS[kind].why_missing():
        sys.exit(f"{reason}; or give --database postgres")
    if not MOSQUITTO:
        sys.exit("the fault run needs Mosquitto, which keeps its sessions across a restart")
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, SERVERS[kind]() as server:
        result = fault_run(Path(folder), server, server.new_database(), Size(**arguments), note)
    print(json.dumps(result | {"seconds": round(time.monotonic() - began)}, indent=2))
    sys.exit(0 if result["holds"] else 1)


if __name__ == "__main__":
    main()
