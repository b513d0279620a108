"""Print how the decoders fare on the frames of Traccar's decoder tests.

python -m benchmarks.corpus [--verbose] [--as-published]
"""

import argparse

from benchmarks.common import public_data
from tests.tracker_gateway.protocols.corpus import NAMES, differences, load_rows, run_row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--verbose", action="store_true", help="say why each frame differs")
    parser.add_argument(
        "--as-published", action="store_true", help="expect Queclink's accuracy 0 to be valid"
    )
    options = parser.parse_args()
    print("| Protocol | Core frames | Others with a good checksum | Share | With a bad checksum |")
    print("| --- | ---: | ---: | ---: | ---: |")
    everything = []
    for name in NAMES:
        rows = load_rows(public_data(), name, unmeasured_is_invalid=not options.as_published)
        for row in rows:
            row["differences"] = differences(row, run_row(row, name))
        print(table_line(name, rows))
        everything += rows
    print(table_line("**all**", everything))
    for row in everything:
        if options.verbose and row["differences"]:
            print(row["id"], "core" if row["core"] else "other", *row["differences"][:2])


def table_line(name, rows):
    core = [not row["differences"] for row in rows if row["core"]]
    other = [
        not row["differences"]
        for row in rows
        if not row["core"] and row["checksum_ok"] is not False
    ]
    bad = sum(row["checksum_ok"] is False for row in rows)
    share = f"{sum(other) / len(other):.0%}" if other else "-"
    return f"| {name} | {sum(core)}/{len(core)} | {sum(other)}/{len(other)} | {share} | {bad} |"


if __name__ == "__main__":
    main()
