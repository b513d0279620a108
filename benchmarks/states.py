"""How often a busy vehicle is offered and a free one withheld, against a simulator's truth.

python -m benchmarks.states [--seeds 10 11]
"""

import argparse
import itertools

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES
from tests.support import replays
from tests.support.databases import Postgres
from tracker_gateway.store.server.database import connect

LOOK_EVERY_S = 60


def print_times(server, fleets):
    errors = {name: [] for name in RESPONSE_TIMES[1:]}
    for fleet in fleets:
        engine = connect(server.new_database())
        truth = replays.store_tracks_and_dispatches(engine, fleet)
        for name, own in errors.items():
            own.extend(replays.time_errors(engine, truth, name))
        engine.dispose()
    print("| Time | Responses | Within a minute | Median error |")
    for name, own in errors.items():
        within = np.mean(np.array(own) <= 60)
        print(f"| {name} | {len(own)} | {within:.1%} | {np.median(own):.0f} s |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[10, 11])
    arguments = parser.parse_args()
    fleets = [replays.simulate_day(seed) for seed in arguments.seeds]
    with Postgres() as server:
        print_times(server, fleets)
        print("| Seed | Statuses | Busy time offered | Free time withheld |")
        for fleet, with_statuses in itertools.product(fleets, (False, True)):
            engine = connect(server.new_database())
            script = replays.script_of(fleet, LOOK_EVERY_S, with_statuses)
            offered, withheld = replays.errors_of(fleet, replays.replay(engine, fleet, script))
            engine.dispose()
            seed = fleet.scenario.seed
            print(f"| {seed} | {with_statuses} | {offered:.2%} | {withheld:.1%} |", flush=True)


if __name__ == "__main__":
    main()
