"""The back-test on two services' real calls, with fleets that are busy about 40% of the time.

python -m benchmarks.backtest [CITY ...] [--move-gain SHARE]    (default: both cities)
"""

import argparse
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import public_data
from relocator import Points, ServiceRules
from relocator.distances import Straight
from relocator.files import read_points
from relocator.models.candidates import cluster_sites
from relocator.search.control import Search
from relocator.simulation.calls import DAY_S
from relocator.studies.backtest.running import BacktestSetup, backtest

# file, vehicles, km/h along the straight line, days from plan to plan, days to test on
CITIES = {
    "cincinnati": ("cincinnati_ems", 16, 40, 1, None),
    "montgomery": ("montgomery_pa_ems", 17, 60, 7, 84),
}


def stand_in_stations(calls, vehicles):
    """Neither service publishes its stations: take a vehicle at each centre of the first calls."""
    centres = cluster_sites(calls[calls.time < calls.time.min() + 28 * DAY_S], count=vehicles)
    return Points(centres.lat, centres.lon)


def report(city, move_gain):
    file, vehicles, speed_kmh, every, test_days = CITIES[city]
    calls = read_points(public_data() / f"data/calls/{file}.csv.gz")
    stray = np.hypot(calls.lat - np.median(calls.lat), calls.lon - np.median(calls.lon)) > 1
    calls = calls[~stray]
    setup = BacktestSetup(
        vehicles=vehicles,
        metric=Straight(speed_kmh),
        rules=ServiceRules(turnout_s=60, move_gain=move_gain),
        every=every,
        test_days=test_days,
        zone=ZoneInfo("America/New_York"),
        present=stand_in_stations(calls, vehicles),
    )
    result = backtest(calls, setup, Search())
    print(f"\n## {city}\n\n{result.heading}; {stray.sum()} stray calls left out\n")
    headings, rows = result.table()
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print("", *result.verdict(), sep="\n", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", nargs="*", metavar="CITY", help=", ".join(CITIES))
    parser.add_argument("--move-gain", type=float, default=ServiceRules.move_gain)
    arguments = parser.parse_args()
    for city in arguments.cities or CITIES:
        report(city, arguments.move_gain)
