"""Is every acknowledged fix stored exactly once, whatever is killed on the way?

A fleet's history is sent in rounds, over a bad line. In the middle of each round, straight after
an acknowledgement, the gateway is killed, the broker restarts, or the database crashes, freezes or
leaves its open connections hanging; and a crew presses SOS. At random moments a tracker misbehaves,
and `doctor` runs. At the end `firmware-sim verify` compares the trackers' ledger with
`tracker-gateway export positions`.
"""

import asyncio
import contextlib
import json
import math
import random
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from itertools import cycle

import uvloop
from sqlalchemy import func, select

from firmware_sim.device.faults import Backlog, Faults
from firmware_sim.ledger import Ledger
from firmware_sim.outcome import Run
from firmware_sim.replay import replay
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import ENCODERS, parse_target
from tests.support.brokers import Broker
from tests.support.gateways import Gateway, command_line, environment
from tests.support.links import Relay
from tests.support.trackers import START, misbehave, press_sos
from tests.support.waiting import wait_until
from tests.support.webhooks import Receiver
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.tracking.tables import devices, positions

INTERVAL_S = 30
PATIENCE_S = 180
ROGUE = "rogue"
KILL, DATABASE_STOP, BROKER_RESTART = "kill -9", "database stop", "broker restart"
FREEZE, HANG = "frozen database", "hung connections"
SOS_LIMIT_S = 60
BOTH = "database stop and kill -9"


@dataclass(frozen=True)
class Size:
    devices: int = 200
    fixes: int = 1_600_000  # about two thirds go in protocols that acknowledge them
    kills: int = 20
    database_stops: int = 5
    broker_restarts: int = 5
    freezes: int = 3
    hangs: int = 3
    freeze_s: int = 25  # past every time limit of the daemon's
    seed: int = 0

    def disasters(self):
        """One for each round. Every other database stop comes with a kill, to test the spool."""
        both = min(self.kills, (self.database_stops + 1) // 2)
        disasters = [BOTH] * both + [KILL] * (self.kills - both)
        disasters += [DATABASE_STOP] * (self.database_stops - both)
        disasters += [BROKER_RESTART] * self.broker_restarts
        disasters += [FREEZE] * self.freezes + [HANG] * self.hangs
        random.Random(self.seed).shuffle(disasters)
        return [None, *disasters]  # devices can be registered only while the database is there


class Rig:
    def __init__(self, gateway, server, broker, relay, freeze_s):
        self.gateway, self.server, self.broker, self.relay = gateway, server, broker, relay
        self.freeze_s = freeze_s
        self.sos_due = {}  # by the alarm's time: from when the database could take it
        self.struck = Counter()
        address = f"127.0.0.1:{gateway.port}"
        self.targets = [parse_target(f"tcp://{address}", name) for name in ENCODERS["tcp"]]
        self.targets += [
            parse_target(f"udp://{address}", name) for name in ("teltonika", "airlink")
        ]
        self.targets += [parse_target(f"mqtt://{address}", name) for name in ENCODERS["mqtt"]]
        self.targets += [parse_target(broker.url, name) for name in ENCODERS["mqtt"]]

    async def play_round(self, tracks, faults, ledger, disaster, share):
        """The disaster strikes once this share of the fixes that it endangers is delivered."""
        run = Run(PATIENCE_S, ledger)
        over_mqtt = disaster == BROKER_RESTART
        endangered = [
            number
            for number, target in zip(range(len(tracks)), cycle(self.targets))
            if (target.port == self.broker.port) == over_mqtt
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
        pressed = await asyncio.to_thread(self._strike_and_restart, disaster)
        await sending
        if disaster in (DATABASE_STOP, BOTH):
            # Only now, so that the rest of the round was acknowledged from the spool.
            await asyncio.to_thread(self.server.start)
            self.sos_due[pressed] = time.time()
        run.check()
        return run

    def _strike_at_once(self, disaster):
        """What must not wait for a thread, or the trackers would be done before it happens."""
        if disaster == KILL:
            self.gateway.kill()
        elif disaster == BROKER_RESTART:
            self.broker.stop()
        elif disaster == FREEZE:
            self.server.freeze()
        elif disaster == HANG:
            self.relay.hang()
        elif disaster:
            self.server.stop("immediate")

    def _strike_and_restart(self, disaster):
        """Returns the time of the SOS that was pressed meanwhile."""
        struck_at, pressed = time.time(), START + len(self.sos_due)
        if disaster == KILL:
            self.gateway.start()
        press_sos(self.gateway, "crew", pressed)
        if disaster == FREEZE:
            time.sleep(max(struck_at + self.freeze_s - time.time(), 0))
            self.server.thaw()
        self.sos_due[pressed] = time.time() if disaster == FREEZE else struck_at
        if disaster == BOTH:
            spooled = self.gateway.metric("spool_bytes")
            with contextlib.suppress(TimeoutError):
                wait_until(lambda: self.gateway.metric("spool_bytes") > spooled, timeout=10)
            self.gateway.kill()
            self.gateway.start()
        if disaster == BROKER_RESTART:
            self.broker.start()
        self.struck.update({BOTH: [KILL, DATABASE_STOP], None: []}.get(disaster, [disaster]))
        return pressed

    def meddle(self, done, chance):
        """Until done, and at least once: a tracker sends what none should, and `doctor` runs."""
        while True:
            with contextlib.suppress(OSError):  # the gateway may be dead just now
                misbehave(self.gateway, ROGUE, chance)
                self.struck["misbehaviour"] += 1
            doctor = "doctor", "--json", "--mqtt", self.broker.url, *self.gateway.storage
            command = command_line("tracker-gateway", *doctor)
            found = subprocess.run(command, capture_output=True, env=environment(), timeout=120)
            assert json.loads(found.stdout), found.stderr
            self.struck["doctor"] += 1
            if done.wait(chance.expovariate(1 / 10)):
                return


def fault_run(folder, server, database_url, size, say=lambda message: None):
    """Returns the verdict of `firmware-sim verify --json`, and what the run went through."""
    disasters = size.disasters()
    each = -(-size.fixes // (size.devices * len(disasters)))  # a device's fixes in a round
    days = (each * len(disasters) + 2) * INTERVAL_S / 86_400
    history = generate_fleet(Scenario(size.devices, days, INTERVAL_S, sleep=False, seed=size.seed))
    chance, ledger, deliveries = random.Random(size.seed), Ledger(), []
    with (
        Broker(folder) as broker,
        Receiver() as webhook,
        Relay(database_url) as relay,
        Gateway(
            folder, relay.url, "--auto-register", "--mqtt", broker.url, "--webhook", webhook.url
        ) as gateway,
        ThreadPoolExecutor(1) as thread,
        contextlib.ExitStack() as ending,
    ):
        wait_until(lambda: gateway.metric("broker_up"))
        rig = Rig(gateway, server, broker, relay, size.freeze_s)
        done = threading.Event()
        ending.callback(server.thaw)
        ending.callback(done.set)
        meddling = thread.submit(rig.meddle, done, random.Random(size.seed))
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
        done.set()
        meddling.result()
        _wait_until_stored(database_url, deliveries)
        delays_s = _sos_delays(webhook, rig.sos_due)
        wait_until(lambda: gateway.metric("spool_bytes") == 0)
        gateway.run("devices", "erase", ROGUE, "--yes")  # it has no ledger
        verdict = _verify(folder, gateway, ledger)
        quarantined = len(gateway.export("quarantine"))
    return verdict | {
        "holds": verdict["holds"] and max(delays_s) <= SOS_LIMIT_S,
        "sent": sum(delivery.sent for delivery in deliveries),
        "quarantined": quarantined,
        "sos": len(delays_s),
        "slowest_sos_s": round(max(delays_s), 1),
        **rig.struck,
    }


def _sos_delays(webhook, due):
    """For each SOS, how long after the database was back it was first posted; inf if never."""

    def posted():
        return {
            datetime.fromisoformat(body["time"]).timestamp(): at
            for at, body in reversed(webhook.posts)
            if (body["device"], body["detail"]) == ("crew", "sos")
        }

    with contextlib.suppress(TimeoutError):
        wait_until(lambda: posted().keys() >= due.keys(), SOS_LIMIT_S)
    return [posted().get(pressed, math.inf) - since for pressed, since in due.items()]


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
