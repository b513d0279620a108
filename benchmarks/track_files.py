"""Reading the same fixes from CSV in several spellings and from GPX, against GPSBabel's GPX.

python -m benchmarks.track_files [--fixes 200000]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

START = datetime(2026, 3, 1, tzinfo=UTC)
GPX_START = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>\n'
POINT = (
    '  <trkpt lat="{lat}" lon="{lon}">\n    <ele>{ele}</ele>\n'
    "    <time>{time:%Y-%m-%dT%H:%M:%SZ}</time>\n  </trkpt>\n"
)
# The text before the rows, a row, and the text after them.
FILES = {
    "CSV, ISO times": ("time,lat,lon,ele\n", "{time:%Y-%m-%dT%H:%M:%SZ},{lat},{lon},{ele}\n", ""),
    "CSV, month first, AM and PM": (
        "time,lat,lon,ele\n",
        "{time:%-m/%-d/%Y %-I:%M:%S %p},{lat},{lon},{ele}\n",
        "",
    ),
    "CSV, date and time apart": (
        "date;time;lat;lon;ele\n",
        "{time:%d.%m.%Y;%H:%M:%S};{lat};{lon};{ele}\n",
        "",
    ),
    "GPX": (GPX_START, POINT, "</trkseg></trk></gpx>\n"),
}
READ = """
import sys, time
from relocator import read_tracks
start = time.process_time()
(track,) = read_tracks(sys.argv[1])
print(len(track), time.process_time() - start)
"""


def run(*command):
    """What it prints, and the CPU seconds of the whole process."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return printed, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fixes", type=int, default=200_000)
    count = parser.parse_args().fixes
    fixes = [
        {
            "time": START + timedelta(seconds=30 * n),
            "lat": f"{45 + n % 9973 / 1e5:.6f}",
            "lon": f"{19 + n % 7919 / 1e5:.6f}",
            "ele": f"{80 + n % 311 / 10:.1f}",
        }
        for n in range(count)
    ]
    print("| File | Reading, CPU | Rate against ISO | Whole process, CPU |")
    with tempfile.TemporaryDirectory() as folder:
        path, plain = Path(folder, "track"), None
        for name, (before, row, after) in FILES.items():
            path.write_text(before + "".join(row.format(**fix) for fix in fixes) + after)
            printed, whole = run(sys.executable, "-c", READ, path)
            read, seconds = map(float, printed.split())
            assert read == count
            plain = plain or seconds
            print(f"| {name} | {seconds:.2f} s | {plain / seconds:.2f} | {whole:.2f} s |")
        _, whole = run("gpsbabel", "-t", "-i", "gpx", "-f", path)
        print(f"| GPX by GPSBabel, with no output | | | {whole:.2f} s |")


if __name__ == "__main__":
    main()
