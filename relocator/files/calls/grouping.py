"""Which rows of a file are one call, and what a call without a number is called."""

from collections import Counter
from itertools import count

import numpy as np
from numpy.typing import NDArray

from relocator.base.dispatch_log import Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.base.spelling import named
from relocator.files.options import ReadSummary

_LONGEST_CALL_S = 86_400


def first_rows(keys: Texts) -> Ints:
    """For each row, the first row that has the same key."""
    first: dict[object, int] = {}
    return np.fromiter(map(first.setdefault, keys.tolist(), count()), np.int64, len(keys))


def group_by_number(numbers: Texts) -> Ints:
    """For each row, the first row of its call. A row without a number stands alone."""
    first = first_rows(numbers)
    unnumbered = np.flatnonzero(numbers == "")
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
    numbers: Texts, first: Ints, received: Floats, summary: ReadSummary
) -> None:
    if len(apart := np.flatnonzero(np.abs(received - received[first]) > _LONGEST_CALL_S)):
        summary.remark(
            f"warning: rows of the call {numbers[apart[0]][:40]!r} are days apart, and so are "
            f"{len(apart) - 1:,} more; if numbers are used again, ignore them with "
            f"{named('columns', 'call=')}"
        )


def stable_ids(received: Floats, lat: Floats, lon: Floats, *, names_vehicles: bool) -> Texts:
    """Ids made from the time and place, which no later export changes.

    In a log that names vehicles, rows alike in both are one call. Elsewhere each row is a call.
    """
    mixed = np.zeros(len(received), np.uint64)
    for part in (received * 1000, lat * 1e5, lon * 1e5):
        mixed = _scrambled(
            mixed + np.nan_to_num(part.round(), nan=-1e17).astype(np.int64).view("u8")
        )
    ids = np.array(mixed.astype(">u8").tobytes().hex(" ", 8).split(), object)
    if not names_vehicles:
        in_order = np.sort(mixed)
        seen: Counter[str] = Counter()
        for row in np.flatnonzero(np.isin(mixed, in_order[1:][np.diff(in_order) == 0])).tolist():
            seen[name := ids[row]] += 1
            ids[row] = name if seen[name] == 1 else f"{name}-{seen[name]}"
    return ids


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finalizer. Stored calls have ids made by it, so it must never change."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)
