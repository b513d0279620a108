"""Which rows of a file are one call, and what a call without a number is called."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from itertools import count

import numpy as np

from relocator.base.dispatch_log import Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.base.spelling import named
from relocator.files.options import ReadSummary

_LONGEST_CALL_S = 86_400


def first_rows(keys: Sequence[object]) -> Ints:
    """For each row, the first row that has the same key."""
    first: dict[object, int] = {}
    return np.fromiter(map(first.setdefault, keys, count()), np.int64, len(keys))


def group_by_number(numbers: Sequence[str]) -> Ints:
    """For each row, the first row of its call. A row without a number stands alone."""
    first = first_rows(numbers)
    if "" in numbers:
        unnumbered = np.flatnonzero(first == numbers.index(""))
        first[unnumbered] = unnumbered
    return first


def leading_rows(call: Ints, calls: int, order: Ints, is_known: Bools) -> Ints:
    """For each call, the first of its rows in `order` that is known; if none is, any of them."""
    leading = np.empty(calls, np.int64)
    leading[call] = np.arange(len(call))
    known = order[is_known[order]]
    place = np.full(calls, len(known))
    np.minimum.at(place, call[known], np.arange(len(known)))
    has_one = place < len(known)
    leading[has_one] = known[place[has_one]]
    return leading


def warn_of_reused_numbers(
    numbers: Sequence[str], first: Ints, received: Floats, summary: ReadSummary
) -> None:
    if len(apart := np.flatnonzero(np.abs(received - received[first]) > _LONGEST_CALL_S)):
        summary.remark(
            f"warning: rows of the call {numbers[apart[0]][:40]!r} are days apart, and so are "
            f"{len(apart) - 1:,} more; if numbers are used again, ignore them with "
            f"{named('columns', 'call=')}"
        )


def stable_ids(received: Floats, lat: Floats, lon: Floats, *, names_vehicles: bool) -> Texts:
    """Ids made from the time and place, which no later export changes, and which give away neither.

    In a log that names vehicles, rows alike in both are one call. Elsewhere each row is a call.
    """
    keys = np.column_stack([np.round(received * 1000), np.round(lat * 1e5), np.round(lon * 1e5)])
    packed = np.nan_to_num(keys, nan=-1e17).astype("<i8").view("V24").ravel().tolist()
    ids = [hashlib.blake2s(key, digest_size=8).hexdigest() for key in packed]
    if not names_vehicles and len(set(ids)) < len(ids):
        seen: Counter[str] = Counter()
        for row, name in enumerate(ids):
            seen[name] += 1
            ids[row] = name if seen[name] == 1 else f"{name}-{seen[name]}"
    return np.array(ids, object)
