"""CPU time of the decoders, alone: on ordinary traffic, and on the worst input that we know.

python -m benchmarks.decoders
"""

import struct
import time

from pynmeagps import NMEAReader

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.streams import AT, DEFAULTS, NOW, fixes
from tracker_gateway.protocols.registry import PROTOCOLS, new_decoder

IO = [
    (239, 1, 1),
    (240, 1, 1),
    (21, 1, 4),
    (113, 1, 80),
    (66, 2, 12_600),
    (67, 2, 4100),
    (16, 4, 9),
]
AWKWARD_RUNS = [
    b"A", b"1", b"$", b"#", b"(", b"\0", b"\r\n", b"GET /", b"$A", b"xx\xff", b"yy\xf0\x00\r\n",
    b"$$A60000,", bytes(6) + b"\xf0\x00\x08", b"*HQ,", b"$\x01", b"#B#|", b"\xff\x05\x00x",
]  # fmt: skip


def best_microseconds(work, repeats=7):
    timings = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        timings.append(time.process_time() - start)
    return min(timings) * 1e6


def per_fix(login, reads):
    """On a shared port, one frame to a read."""
    decoder = new_decoder(None, DEFAULTS)
    decoder.feed(login, NOW)
    decoder = decoder.settled
    count = len(fixes([item for data in reads for item in decoder.feed(data, NOW)]))

    def work():
        for data in reads:
            decoder.feed(data, NOW)

    return best_microseconds(work) / count


def ordinary_traffic():
    records = [f.teltonika_record(8, IO, ms=(AT + second) * 1000) for second in range(25)]
    cycles = [f.gga(f"0926{second:02}") + f.rmc(f"0926{second:02}") for second in range(60)] * 10
    lines = b"".join(cycles).splitlines()
    unpack = struct.Struct(">QBiihHBH").unpack_from
    rows = {
        "baseline: one `struct` call for a record's GPS part": best_microseconds(
            lambda: [unpack(record) for record in records * 400]
        )
        / 10_000,
        "baseline: pynmeagps parsing GGA and RMC": best_microseconds(
            lambda: [NMEAReader.parse(line) for line in lines]
        )
        / len(cycles),
        "teltonika, 7 IO elements, 25 records a packet": per_fix(
            f.TELTONIKA_LOGIN, [f.teltonika(*records)] * 400
        ),
        "teltonika, 7 IO elements, 1 record a packet": per_fix(
            f.TELTONIKA_LOGIN, [f.teltonika(records[0])] * 4000
        ),
        "teltonika, 1 IO element, 25 records a packet": per_fix(
            f.TELTONIKA_LOGIN, [f.teltonika(*[f.teltonika_record(8, IO[:1])] * 25)] * 400
        ),
        "nmea, GGA and RMC, a fix to a read": per_fix(f.NMEA_LOGIN, cycles),
        "nmea, GGA and RMC, 60 fixes to a read": per_fix(
            f.NMEA_LOGIN, [b"".join(cycles[:60])] * 10
        ),
    }
    for name, sample in f.SAMPLES.items():
        if name != "teltonika":
            rows[name] = per_fix(sample.login, [sample.report] * 300)
    print("| Traffic | CPU µs per fix |\n| --- | ---: |")
    for name, microseconds in rows.items():
        print(f"| {name} | {microseconds:.1f} |")


def per_byte(name, wire, size):
    def work():
        decoder = new_decoder(name, DEFAULTS)
        for at in range(0, len(wire), size):
            decoder.feed(wire[at : at + size], NOW)

    return best_microseconds(work, repeats=1) / len(wire)


def awkward_traffic():
    print("\n| Input | Read size | Worst CPU µs per byte | Where |\n| --- | ---: | ---: | --- |")
    for total, size in ((4000, 1), (16_000, 1), (16_000, 16_384), (128_000, 16_384)):
        worst, name, run = max(
            (per_byte(name, run * (total // len(run)), size), name or "detection", run)
            for name in [*PROTOCOLS, None]
            for run in AWKWARD_RUNS
        )
        print(f"| {total:,} bytes | {size:,} | {worst:.1f} | {name}, `{run.hex()}` repeated |")


if __name__ == "__main__":
    ordinary_traffic()
    awkward_traffic()
