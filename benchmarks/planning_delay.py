"""The acknowledgement delay of a moving fleet while a plan is computed, against that without one.

One gateway takes the same load in alternate spells. A console's stream is open throughout.
"""

import argparse
import json
import statistics
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import psutil

from tests.support.databases import Postgres
from tests.support.dispatching import new_client, new_token, store_history
from tests.support.gateways import Gateway, run
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.settings import Settings
from tracker_gateway.store.server.database import connect

QUESTION = {"vehicles": 60, "time_limit": 3}
PERCENTILES = "p50", "p90", "p99"


@contextmanager
def repeating(work):
    """Do the work over and over in a thread, for the length of the block."""
    stop = threading.Event()

    def repeat():
        while not stop.is_set():
            work(stop)

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(repeat)
        try:
            yield
        finally:
            stop.set()
            running.result()


def spell(gateway, options):
    load = "--devices", options.devices, "--seconds", options.seconds, "--first-device", 1000
    pace = "--protocol", "teltonika", "--records", 1, "--interval", 1
    result = json.loads(
        run("firmware-sim", "load", "--to", gateway.url, *load, *pace, "--json").stdout
    )
    return result["ack_delay_ms"]


def workers_cpu_s(gateway):
    workers = psutil.Process(gateway.process.pid).children()
    return sum(sum(worker.cpu_times()[:2]) for worker in workers)


def measure(gateway, api, options):
    def plan(_):
        return api.post("/api/v1/what-if", json=QUESTION).raise_for_status().json()

    def watch(stop):
        with api.stream("GET", "/api/v1/stream") as response:
            next(line for line in response.iter_lines() if stop.is_set())

    print(f"planning {QUESTION['vehicles']} vehicles for {plan(None)['demand_points']} points")
    delays = {"without": [], "with": []}
    with repeating(watch):
        spell(gateway, options)  # registers the devices
        for name in ["without", "with"] * options.rounds:
            before = workers_cpu_s(gateway)
            with repeating(plan) if name == "with" else nullcontext():
                delays[name].append(spell(gateway, options))
                spent = workers_cpu_s(gateway) - before
            print(f"{name:7} a plan: {delays[name][-1]} ms; workers used {spent:.1f} CPU-s")
    return delays


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1000, help="each sends a fix a second")
    parser.add_argument("--seconds", type=float, default=8, help="of each spell")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Postgres() as server:
        url = server.new_database()
        engine = connect(url)
        store_history(engine, vehicles=30, days=10, calls_per_day=12)
        catch_up(engine, Settings())
        token = new_token(engine, "dispatcher")
        engine.dispose()
        with (
            Gateway(Path(folder), url, "--auto-register", "--plan-at", "never") as gateway,
            closing(new_client(gateway.http_url, token)) as api,
        ):
            delays = measure(gateway, api, options)
    for percentile in PERCENTILES:
        calm, busy = (
            statistics.median(each[percentile] for each in delays[name]) for name in delays
        )
        print(f"{percentile}: {calm:.1f} ms without, {busy:.1f} ms with; ratio {busy / calm:.2f}")


if __name__ == "__main__":
    main()
