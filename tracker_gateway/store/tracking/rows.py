"""Batches of fixes as numpy rows, and those as the data of a binary COPY."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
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
COPY_COLUMNS = (*_NUMBERS, "attributes")
_STAGED_WIRE = tuple(wire for _, wire in _NUMBERS.values())
# In `positions` itself, each optional field has the type of its kind.
_OPTIONAL = [name for name in NUMERIC_FIELDS if FIELDS[name].optional]
_FINAL_WIRE = {name: wire for name, (_, wire) in _NUMBERS.items()} | {
    name: {float: ">f4", int: ">i2", bool: "?"}[FIELDS[name].kind] for name in _OPTIONAL
}

_NULL = -1
_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_POSTGRES_EPOCH_US = 946_684_800_000_000
_WIDTH, _ATTRIBUTES = len(FIELDS), Fix._fields.index("attributes")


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
    return b"".join((_COPY_HEADER, *_encoded(rows, _STAGED_WIRE), _COPY_TRAILER))


def final_copy_data(rows: Rows) -> bytes:
    """The same for `positions`, in any order: rows that lack the same fields have one width."""
    lacking = np.zeros(len(rows), np.int64)
    for bit, name in enumerate(_OPTIONAL):
        lacking |= np.isnan(rows[name]) << bit
    patterns, parts = np.unique(lacking).tolist(), [_COPY_HEADER]
    for pattern in patterns:
        nulls = {name for bit, name in enumerate(_OPTIONAL) if pattern >> bit & 1}
        wire_types = tuple(None if name in nulls else wire for name, wire in _FINAL_WIRE.items())
        parts += _encoded(rows[lacking == pattern] if len(patterns) > 1 else rows, wire_types)
    return b"".join((*parts, _COPY_TRAILER))


def _encoded(rows: Rows, wire_types: tuple[str | None, ...]) -> list[bytes]:
    """`wire_types` has one for each numeric column; None makes it NULL."""
    wire = np.repeat(_blank_row(wire_types), len(rows))
    for name, wire_type in zip(_NUMBERS, wire_types, strict=True):
        if wire_type and name != "time":
            wire[name] = rows[name]
    wire["time"] = np.rint(rows["time"] * 1e6).astype(np.int64) - _POSTGRES_EPOCH_US
    attributes = rows["attributes"].tolist()
    if not any(attributes):
        return [wire.tobytes()]
    texts = [text.encode() if text else b"" for text in attributes]
    lengths = np.fromiter(map(len, texts), np.int32, len(texts))
    wire["#attributes"] = np.where(lengths, lengths, _NULL)
    parts = [b""] * (2 * len(rows))
    parts[::2], parts[1::2] = wire.view(f"V{wire.itemsize}").tolist(), texts
    return parts


@lru_cache(maxsize=256)
def _blank_row(wire_types: tuple[str | None, ...]) -> NDArray[np.void]:
    """With the count of its columns, and each value's length before its place."""
    parts, lengths = [("count", ">i2")], {"count": len(COPY_COLUMNS)}
    for name, wire in zip(COPY_COLUMNS, (*wire_types, None), strict=True):
        parts += [(f"#{name}", ">i4"), (name, wire)] if wire else [(f"#{name}", ">i4")]
        lengths[f"#{name}"] = np.dtype(wire).itemsize if wire else _NULL
    blank = np.zeros(1, parts)
    for name, length in lengths.items():
        blank[name] = length
    return blank
