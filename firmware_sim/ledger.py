"""The trackers' own account of every fix, and its check against what the gateway stored."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np

from firmware_sim.encoders.base import Record
from relocator.base.errors import InputError
from relocator.base.geo import Floats, great_circle
from relocator.base.units import format_time, to_datetime
from relocator.files import ReadOptions, stream_rows, write_table

COLUMNS = "device", "time", "lat", "lon", "acknowledged"
TOLERANCE_M = 1.0  # the coarsest protocol, TAIP, rounds by up to 0.8 m
_EXAMPLES = 5


class Ledger:
    def __init__(self) -> None:
        self._rows: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, device: str, records: Iterable[Record], *, acknowledged: bool) -> None:
        rows = self._rows[device]
        for record in records:
            rows.extend((record.time, record.lat, record.lon, acknowledged))

    def write(self, out: TextIO) -> None:
        write_table(out, COLUMNS, self._in_order())

    def _in_order(self) -> Iterator[tuple[object, ...]]:
        for device in sorted(self._rows):
            for time, lat, lon, acknowledged in _by_time(self._rows[device]).tolist():
                yield device, to_datetime(time), lat, lon, bool(acknowledged)


@dataclass
class Verdict:
    fixes: int = 0  # in the ledger
    acknowledged: int = 0
    missing: int = 0  # acknowledged, but not stored
    doubled: int = 0  # stored more than once
    misplaced: int = 0  # stored at another place
    unacknowledged_missing: int = 0
    not_in_ledger: int = 0  # stored fixes of the ledger's devices, at other times
    examples: list[str] = field(default_factory=list)

    @property
    def holds(self) -> bool:
        return not (self.missing or self.doubled or self.misplaced)


def verify(
    ledger: Path, export: Path, *, tolerance_m: float = TOLERANCE_M, every_fix: bool = False
) -> Verdict:
    """Compare a ledger with the CSV of `export positions`.

    With `every_fix`, a fix counts as missing even if it was not acknowledged.
    """
    claimed = _read(ledger, COLUMNS)
    stored = _read(export, COLUMNS[:4])
    if not claimed:
        raise InputError("the ledger holds no fixes, so there is nothing to check")
    verdict = Verdict()
    for device, rows in claimed.items():
        found = stored.get(device, np.empty((0, 4)))
        first = np.searchsorted(found[:, 0], rows[:, 0])
        copies = np.searchsorted(found[:, 0], rows[:, 0], side="right") - first
        acknowledged = rows[:, 3] == 1
        lost = (copies == 0) & (acknowledged | every_fix)
        misplaced = copies > 0
        here, there = rows[misplaced], found[first[misplaced]]
        off_m = great_circle(here[:, 1], here[:, 2], there[:, 1], there[:, 2])
        misplaced[copies > 0] = ~(off_m <= tolerance_m)

        verdict.fixes += len(rows)
        verdict.acknowledged += int(acknowledged.sum())
        verdict.unacknowledged_missing += int(((copies == 0) & ~acknowledged).sum())
        verdict.not_in_ledger += int((~np.isin(found[:, 0], rows[:, 0])).sum())
        for fault, where in ("missing", lost), ("doubled", copies > 1), ("misplaced", misplaced):
            setattr(verdict, fault, getattr(verdict, fault) + int(where.sum()))
            for time in rows[where, 0][: _EXAMPLES - len(verdict.examples)]:
                verdict.examples.append(f"{fault}: {device} at {format_time(time / 1000)}")
    return verdict


def _read(path: Path, columns: tuple[str, ...]) -> dict[str, Floats]:
    """By device, rows of milliseconds, latitude, longitude and the acknowledged mark.

    Not read as tracks: that would drop the very duplicates and broken rows that are looked for.
    """
    devices: defaultdict[str, array[float]] = defaultdict(lambda: array("d"))
    for piece in stream_rows(path, columns, ReadOptions(side_file=True)):
        time, lat, lon = (piece.numbers[name] for name in ("time", "lat", "lon"))
        mark = piece.numbers.get("acknowledged", np.full(piece.count, np.nan))
        rows = np.column_stack([np.round(time * 1000), lat, lon, mark]).tolist()
        for device, row in zip(piece.names["device"], rows, strict=True):
            devices[device].extend(row)
    return {name: _by_time(rows) for name, rows in devices.items()}


def _by_time(values: "array[float]") -> Floats:
    rows = np.array(values).reshape(-1, 4)
    return rows[np.argsort(rows[:, 0], kind="stable")]
