"""The response report on many calls, from a file and from the database, beside a pandas script."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from relocator.base.commands import print_table
from tests.support.databases import SERVERS
from tests.support.gateways import run

FIGURES = "calls", "reached", "on_time", "p50_response_s", "p90_response_s"
STEPS_S = {
    "dispatched": 120, "en_route": 40, "on_scene": 380, "left_scene": 1000, "at_hospital": 800,
    "clear": 1800,
}  # fmt: skip

# What an analyst would write for the same figures: by priority, and for each stage of a job.
PANDAS_SCRIPT = f"""
import json, sys
import pandas as pd

times = ["received", *{list(STEPS_S)}]
rows = pd.read_csv(sys.argv[1], parse_dates=times)
calls = rows.sort_values("on_scene").drop_duplicates("call")
calls["seconds"] = (calls.on_scene - calls.received).dt.total_seconds()

def figures(calls):
    seconds = calls.seconds.dropna()
    return {{
        "calls": len(calls), "reached": len(seconds), "on_time": int((seconds <= 480).sum()),
        "mean_response_s": seconds.mean(), "p50_response_s": round(seconds.median(), 1),
        "p90_response_s": round(seconds.quantile(0.9), 1),
    }}

stages = [
    (calls[end] - calls[start]).dt.total_seconds().describe(percentiles=[0.5, 0.9]).to_dict()
    for start, end in zip(times, times[1:])
]
groups = [figures(group) for _, group in calls.groupby("priority")]
print(json.dumps(figures(calls) | {{"groups": groups, "stages": stages}}))
"""


def write_log(path, calls):
    """A row for each unit sent. One call in twelve has a second, and one unit in ten turns back."""
    random = np.random.default_rng(0)
    call = np.sort(np.r_[np.arange(calls), np.arange(0, calls, 12)])
    moment = (1_600_000_000 + np.cumsum(random.exponential(250, calls)))[call].round()
    unit = np.arange(len(call)) % 70
    log = pd.DataFrame({"call": 200_000_000 + call, "unit": [f"M{n}" for n in unit]})
    log["priority"] = random.integers(1, 4, calls)[call]
    log["district"] = [f"B{n:02}" for n in random.integers(1, 11, calls)[call]]
    log["lat"] = random.normal(37.77, 0.02, calls).round(6)[call]
    log["lon"] = random.normal(-122.43, 0.03, calls).round(6)[call]
    log["received"] = pd.to_datetime(moment, unit="s")
    for name, usual in STEPS_S.items():
        moment = moment + (usual * random.lognormal(0, 0.5, len(call))).round()
        log[name] = pd.to_datetime(moment, unit="s")
    log.loc[random.random(len(call)) < 0.1, ["on_scene", "left_scene", "at_hospital"]] = pd.NaT
    log.to_csv(path, index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=500_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--database", choices=SERVERS, default="timescale")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder, SERVERS[options.database]() as server:
        stored = {}
        for calls in (options.calls // 10, options.calls):
            log = Path(folder, f"{calls}.csv")
            write_log(log, calls)
            stored[calls] = "--database-url", server.new_database()
            run("tracker-gateway", "calls", "import", log, *stored[calls])
        script = [sys.executable, "-c", PANDAS_SCRIPT, log]
        report = "tracker-gateway", "report", "responses", "--json"
        commands = {
            "pandas script": lambda: subprocess.run(script, capture_output=True, check=True),
            "from the file": lambda: run("relocator", "performance", log, "--json"),
            "from the database": lambda: run(*report, *stored[options.calls]),
            "a tenth, from the database": lambda: run(*report, *stored[options.calls // 10]),
        }
        seconds, answers = {name: [] for name in commands}, {}
        for _ in range(options.runs):
            for name, command in commands.items():
                began = time.perf_counter()
                answers[name] = json.loads(command().stdout)
                seconds[name].append(time.perf_counter() - began)

    expected, *others, _ = ([answer[name] for name in FIGURES] for answer in answers.values())
    assert others == [expected, expected], answers
    medians = {name: float(np.median(times)) for name, times in seconds.items()}
    rows = [
        [name, f"{s:.2f}", f"{s / medians['pandas script']:.2f}"] for name, s in medians.items()
    ]
    print_table([f"{options.calls:,} calls", "Seconds", "Against pandas"], rows)


if __name__ == "__main__":
    main()
