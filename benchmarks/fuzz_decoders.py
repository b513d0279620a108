"""Coverage-guided fuzzing of every decoder, seeded with the frames that the tests compose.

    python -m benchmarks.fuzz_decoders [--seconds 600] [FAILURE]

An input that fails is saved in the current folder; name it to run it again.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["tracker_gateway", "relocator.base"]):
    from tracker_gateway.protocols import explain, registry  # noqa: F401

from tests.tracker_gateway.protocols.invariants import (
    MESSAGES,
    STREAMS,
    check_message,
    check_stream,
)

MESSAGE = "message"
TARGETS = [*registry.PROTOCOLS, None, MESSAGE]  # None detects
SIZES = [None, None, 61, 7]


def check(data):
    """The first byte chooses the decoder, and the second how the rest is cut."""
    if len(data) < 2:
        return
    target = TARGETS[data[0] % len(TARGETS)]
    if target == MESSAGE:
        check_message(data[2:])
    else:
        check_stream(target, data[2:], SIZES[data[1] % len(SIZES)])


def seeds():
    for name, wires in [*STREAMS.items(), (MESSAGE, MESSAGES)]:
        yield from (bytes([TARGETS.index(name), 0]) + wire for wire in wires)
        yield bytes([TARGETS.index(None), 0]) + wires[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("failure", nargs="?", type=Path)
    arguments = parser.parse_args()
    if arguments.failure:
        check(arguments.failure.read_bytes())
        return
    with tempfile.TemporaryDirectory() as folder:
        for number, seed in enumerate(seeds()):
            Path(folder, str(number)).write_bytes(seed)
        limits = [f"-max_total_time={arguments.seconds}", "-max_len=1024", "-timeout=60"]
        atheris.Setup([sys.argv[0], folder, "-seed=1", "-print_final_stats=1", *limits], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
