"""Reading a large dispatch log, against pandas reading the same columns with no checks.

    python -m benchmarks.dispatch_logs [--calls 500000]

San Francisco's two logs are repeated, each copy with new call numbers and later dates.
"""

import argparse
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import public_data
from relocator.files import ReadOptions, read_dispatch_log

ZONE = "America/Los_Angeles"
SPELLINGS = {"2018": "%Y-%m-%d %H:%M:%S", "2017": "%m/%d/%Y %I:%M:%S %p"}


def time_columns(frame):
    return [name for name in frame if name.endswith(("timestamp", "DtTm"))]


def write_log(path, year, calls):
    source = public_data() / f"data/calls/san_francisco_{year}_units.csv.gz"
    rows = pd.read_csv(source, dtype=str)
    number, spelling = rows.columns[0], SPELLINGS[year]
    day_spelling = spelling.partition(" ")[0]
    days = {name: pd.to_datetime(rows[name], format=spelling) for name in time_columns(rows)}
    for copy in range(-(-calls // rows[number].nunique())):
        later = rows.assign(**{number: rows[number].astype(int) + copy * 10**9})
        for name, times in days.items():
            day = times.dt.normalize()
            moved = {
                d: f"{d + pd.Timedelta(weeks=2 * copy):{day_spelling}}" for d in set(day.dropna())
            }
            later[name] = day.map(moved) + rows[name].str[10:]
        later.to_csv(path, mode="a", header=not copy, index=False)


def with_pandas(path, year):
    frame = pd.read_csv(path, dtype={1: str})
    for name in time_columns(frame):
        local = pd.to_datetime(frame[name], format=SPELLINGS[year])
        frame[name] = local.dt.tz_localize(ZONE, ambiguous="NaT", nonexistent="NaT")
    return len(frame.drop_duplicates(frame.columns[0]))


def with_ours(path, year):
    return len(read_dispatch_log(path, ReadOptions(time_zone=ZONE)).calls)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=500_000)
    calls = parser.parse_args().calls
    print("| Log | Calls | Size | Ours, CPU | pandas, CPU | Ratio |")
    for year in SPELLINGS:
        with tempfile.TemporaryDirectory() as folder:
            write_log(path := Path(folder, "log.csv"), year, calls)
            counts, seconds = set(), []
            for read in (with_ours, with_pandas):
                start = time.process_time()
                counts.add(read(path, year))
                seconds.append(time.process_time() - start)
            (count,), (ours, theirs) = counts, seconds
            print(
                f"| {year} | {count:,} | {path.stat().st_size / 1e6:.0f} MB | {ours:.1f} s "
                f"| {theirs:.1f} s | {ours / theirs:.2f} |"
            )


if __name__ == "__main__":
    main()
