"""San Francisco's twin against days that it was not fitted on, and its speed against SimPy.

python -m benchmarks.twin [SECTION ...]    (default: all of them)
"""

import argparse
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.common import public_data
from relocator.files import ReadOptions, read_dispatch_log, read_points
from relocator.report.twin.wording import validation_table
from relocator.simulation.core import run
from relocator.simulation.twin.stage import RULES, Stage
from relocator.studies.twin.calibration import Service, calibrate
from relocator.studies.twin.validation import validate
from tests.relocator.simulation.twin_reference import TwinService

ZONE = ZoneInfo("America/Los_Angeles")
FIRST_TEST_DAY = datetime(2018, 1, 20, tzinfo=ZONE).timestamp()


def print_markdown(headings, rows):
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")


def san_francisco(name):
    return public_data() / f"data/calls/san_francisco_{name}"


def san_francisco_log(year):
    heading = "unit_type" if year == 2018 else "Unit Type"
    options = ReadOptions(time_zone=ZONE, where=(f"{heading}=MEDIC,PRIVATE",))
    return read_dispatch_log(san_francisco(f"{year}_units.csv.gz"), options)


def calibrate_san_francisco(log, until=FIRST_TEST_DAY):
    posts, hospitals = (read_points(san_francisco(f"{n}.csv")) for n in ("stations", "hospitals"))
    return calibrate(log.between(None, until), Service(posts=posts, hospitals=hospitals, zone=ZONE))


def validation():
    recent, older = san_francisco_log(2018), san_francisco_log(2017)
    twin = calibrate_san_francisco(recent)
    split = datetime(2017, 1, 4, tzinfo=ZONE).timestamp()
    for title, result in {
        "2018, its first 7 days": validate(twin, recent.between(None, FIRST_TEST_DAY)),
        "2018, its last 5 days": validate(twin, recent.between(FIRST_TEST_DAY, None)),
        "2017, with the twin of 2018": validate(twin, older),
        "2017, its last 4 days, with a twin of its first 4": validate(
            calibrate_san_francisco(older, split), older.between(split, None)
        ),
    }.items():
        print(f"\n### {title}\n")
        print_markdown(*validation_table(result, "priority"))
        print(f"\nScarcity ratio: {result.simulated_scarcity:.2f}, real {result.real_scarcity:.2f}")
        print(result.verdict.summary, flush=True)


def speed():
    """Both play the same calls, drawn beforehand; each has the best of five turns."""
    log = san_francisco_log(2018)
    twin = calibrate_san_francisco(log)
    meals = {"breaks": [{"after_hours": 4, "minutes": 30}]}
    shifts = [dict(shift) | (meals if shift.hours >= 8 else {}) for shift in twin.shifts]
    stage = Stage.of(twin.changed(shifts=shifts), log.calls)
    design, homes = stage.design(40_000, 1, (0,)), stage.homes()
    calls = design.sampler.draw(design.duration_s, RULES, np.random.default_rng(0))
    ours, theirs = [], []
    for _ in range(5):
        run(calls, stage.geography, homes, RULES, design.policy)
        started = time.process_time()
        played = run(calls, stage.geography, homes, RULES, design.policy)
        ours.append(time.process_time() - started)
        model = TwinService(stage.geography, homes, calls)
        started = time.process_time()
        outcome = model.play()
        theirs.append(time.process_time() - started)
    vehicle, response_s = np.array(outcome).T
    same = (vehicle == played.vehicle) & np.isclose(response_s, played.response_s, 0, 1e-5)
    print(
        f"{len(homes)} crews, {len(same):,} calls, {model.diversions} diversions; "
        f"{np.count_nonzero(~same)} differ. {min(ours) / len(same) * 1e9:.0f} ns a call against "
        f"{min(theirs) / len(same) * 1e9:,.0f} ns: {min(theirs) / min(ours):.0f} times as fast"
    )


SECTIONS = {section.__name__: section for section in (validation, speed)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    for name in parser.parse_args().sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        SECTIONS[name]()
