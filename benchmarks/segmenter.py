"""What keeping stops up to date costs on TimescaleDB: python -m benchmarks.segmenter"""

import time

import numpy as np

from benchmarks.meters import family_cpu
from relocator import Track, find_stops, find_trips
from tests.relocator.history.drives import Drive
from tests.relocator.history.scoring import rough_fleet
from tests.support.databases import Timescale
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.server.database import connect

DEVICES = 2000
SINGLE_FIXES = 20


def measure(server, engine, label, rounds):
    """Store each round's tracks and segment them. Prints the mean CPU time of the segmenting."""
    seconds = 0.0
    for tracks in rounds:
        with engine.begin() as connection:
            store_track(connection, *tracks)
        before = family_cpu(server.pid) + time.process_time()
        catch_up(engine, HistorySettings())
        seconds += time.process_time() + family_cpu(server.pid) - before
    fixes = sum(map(len, rounds[0]))
    print(f"| {label} | {fixes:,} | {1000 * seconds / len(rounds):,.0f} |", flush=True)


def one_vehicle():
    cases = {
        f"{days} days of calls": rough_fleet(10, vehicles=1, days=days).tracks[0]
        for days in (3, 90)
    }
    cases["7 days parked"] = Drive(jitter=10).park(7 * 86_400).track()
    for label, track in cases.items():
        track.device = label
        late = np.linspace(0, len(track), SINGLE_FIXES + 2).astype(int)[1:-1]
        live = np.arange(len(track) - SINGLE_FIXES, len(track))
        yield label, [[track[np.delete(np.arange(len(track)), [*late, *live])]]]
        yield "then one late fix", [[track[row : row + 1]] for row in late]
        yield "then one live fix", [[track[row : row + 1]] for row in live]


def live_fleet():
    """A third of the vehicles have been driving for ten minutes; the others stand."""
    driving = Drive(jitter=5).park(900).drive(6600).track()
    parked = Drive(jitter=5).park(1560).track()
    shapes = [parked if number % 3 else driving for number in range(DEVICES)]
    tracks = [Track(f"live-{n}", t.time, t.lat, t.lon) for n, t in enumerate(shapes)]
    yield f"{DEVICES:,} vehicles, 25 minutes", [[track[:-6] for track in tracks]]
    yield "then one more minute", [[track[-6:] for track in tracks]]


if __name__ == "__main__":
    warm_up = Drive().park(600).drive(3000).track()
    find_trips(warm_up, find_stops(warm_up))
    print("| New fixes | Count | CPU ms |")
    with Timescale() as server:
        engine = connect(server.new_database())
        for case in (*one_vehicle(), *live_fleet()):
            measure(server, engine, *case)
        engine.dispose()
