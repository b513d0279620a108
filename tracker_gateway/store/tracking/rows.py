"""Batches of fixes as numpy rows, and those as the data of a binary COPY."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relocator.base.fixes import FIELDS, NUMERIC_FIELDS, Fix
from relocator.base.tracks import Track

# A `Fix` with its device. All but the attributes are numbers, in which NaN stands for None.
ROW = np.dtype(
    [(name, np.float64) for name in (*NUMERIC_FIELDS, "device_id", "rolled_over")]
    + [("attributes", object)]
)
Rows = NDArray[np.void]

# The SQL type and wire type of each numeric column of the staging table. None is ever NULL, so
# that they have one width and numpy can lay them all out at once. The attributes come last.
_NUMBERS = {
    "device_id": ("integer", ">i4"),
    "time": ("timestamptz", ">i8"),
    **dict.fromkeys(("lat", "lon"), ("float8", ">f8")),
    **{
        name: ("real", ">f4") if FIELDS[name].optional else ("boolean", "?")
        for name in NUMERIC_FIELDS[3:]
    },
    "rolled_over": ("boolean", "?"),
}
STAGED_COLUMNS = {name: kind for name, (kind, _) in _NUMBERS.items()} | {"attributes": "text"}

_WIRE = np.dtype(
    [("count", ">i2")]
    + [part for name, (_, wire) in _NUMBERS.items() for part in ((f"#{name}", ">i4"), (name, wire))]
    + [("#attributes", ">i4")]
)
_NULL = -1
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_POSTGRES_EPOCH_US = 946_684_800_000_000
_WIDTH, _ATTRIBUTES = len(FIELDS), Fix._fields.index("attributes")


def _blank_wire() -> NDArray[np.void]:
    blank = np.zeros(1, _WIRE)
    blank["count"], blank["#attributes"] = len(STAGED_COLUMNS), _NULL
    for name in _NUMBERS:
        blank[f"#{name}"] = _WIRE[name].itemsize
    return blank


_BLANK = _blank_wire()


def rows_of_fixes(fixes: Iterable[Fix], device_ids: ArrayLike) -> Rows:
    values: list[Any] = list(chain.from_iterable(fixes))
    rows = np.zeros(len(values) // _WIDTH, ROW)
    rows["device_id"], rows["attributes"] = device_ids, values[_ATTRIBUTES::_WIDTH]
    del values[_ATTRIBUTES::_WIDTH]
    table = np.fromiter(values, np.float64, len(values)).reshape(-1, _WIDTH - 1)
    for name, column in zip(NUMERIC_FIELDS, table.T, strict=True):
        rows[name] = column
    return rows


def rows_of_tracks(tracks: Sequence[Track], device_ids: Sequence[int]) -> Rows:
    rows = np.zeros(sum(map(len, tracks)), ROW)
    rows["device_id"] = np.repeat(device_ids, list(map(len, tracks)))
    for name in FIELDS:
        rows[name] = np.concatenate([getattr(track, name) for track in tracks])
    return rows


def as_fix(row: np.void) -> Fix:
    values: dict[str, Any] = {"attributes": row["attributes"]}
    for name, value in zip(NUMERIC_FIELDS, row.item(), strict=False):
        if not (FIELDS[name].optional and math.isnan(value)):
            values[name] = FIELDS[name].kind(value)
    return Fix(**values)


def copy_data(rows: Rows) -> bytes:
    """The rows in PostgreSQL's binary COPY format, for the staging table."""
    wire = np.repeat(_BLANK, len(rows))
    for name in _NUMBERS.keys() - {"time"}:
        wire[name] = rows[name]
    wire["time"] = np.rint(rows["time"] * 1e6).astype(np.int64) - _POSTGRES_EPOCH_US
    attributes = rows["attributes"].tolist()
    if not any(attributes):
        return b"".join((_COPY_HEADER, wire.tobytes(), _COPY_TRAILER))
    texts = [text.encode() if text else b"" for text in attributes]
    lengths = np.fromiter(map(len, texts), np.int32, len(texts))
    wire["#attributes"] = np.where(lengths, lengths, _NULL)
    parts = [_COPY_HEADER] * (2 * len(rows) + 1) + [_COPY_TRAILER]
    parts[1:-1:2], parts[2:-1:2] = wire.view(f"V{_WIRE.itemsize}").tolist(), texts
    return b"".join(parts)
