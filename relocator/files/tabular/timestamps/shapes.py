"""The usual spellings of a time, a whole column at once.

Cells that differ only in their digits have one shape, such as `00/00/0000 00:00:00 PM`. A column
has few shapes, and each shows where every field stands. Whatever fits none is left to `dates`.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Bools, Floats
from relocator.files.packed import Bytes, PackedColumn
from relocator.files.tabular.timestamps.dates import MONTHS, YEARS

_MAX_SHAPES = 64
_MAX_LENGTH = 40
_CLOCK = (
    r"(?:,?[ t](?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?"
    r"(?: ?(?P<half>[ap])m)?"
    r" ?(?:(?P<utc>z|utc)|(?P<sign>[+-])(?P<hours>00)(?::?(?P<minutes>00))?)?)?"
)
_SHAPES = [
    re.compile(date + _CLOCK)
    for date in (
        r"(?P<year>0000)([-/.])(?P<month>00?)\2(?P<day>00?)",
        r"(?P<first>00?)([-/.])(?P<other>00?)\2(?P<year>0000|00)",
        r"(?P<year>0000) (?P<name>[a-z]{3,9}) (?P<day>00?)",
        r"(?P<day>00?)([- ])(?P<name>[a-z]{3,9})\2(?P<year>0000|00)",
        r"(?P<name>[a-z]{3,9}) (?P<day>00?), (?P<year>0000)",
    )
]
_MONTH_STARTS = (
    np.arange(f"{YEARS[0]}-01", f"{YEARS[-1] + 1}-02", dtype="M8[M]").astype("M8[D]").astype(int)
)


class Shaped(NamedTuple):
    seconds: Floats  # since 1970; NaN if the cell is empty or unread
    is_local: Bools  # by a clock of no named zone
    is_unread: Bools


def read_by_shape(cells: Sequence[str], day_first: Callable[[], bool]) -> Shaped:
    column = PackedColumn.of(cells)
    lengths = np.minimum(column.lengths, _MAX_LENGTH + 1)
    found = Shaped(np.full(len(cells), np.nan), np.zeros(len(cells), bool), lengths > 0)
    tried = 0
    for length in (np.flatnonzero(np.bincount(lengths)[1 : _MAX_LENGTH + 1]) + 1).tolist():
        rows = np.flatnonzero(lengths == length)
        # A row for each place in the text: whole rows are far faster to compare and add.
        text = np.ascontiguousarray(column[rows].at_width(length).T)
        digits = text - np.uint8(ord("0"))
        shapes = text - digits * (digits < 10)
        is_left = np.ones(len(rows), bool)
        while is_left.any() and (tried := tried + 1) <= _MAX_SHAPES:
            first = shapes[:, is_left.argmax()]
            alike = (shapes == first[:, None]).all(axis=0)
            is_left &= ~alike
            if shape := _match(first.tobytes()):
                own = digits if alike.all() else digits[:, alike]
                seconds, is_good = _seconds(shape, own, day_first)
                good = rows[alike][is_good]
                found.seconds[good], found.is_unread[good] = seconds[is_good], False
                found.is_local[good] = not (shape["utc"] or shape["sign"])
    return found


@lru_cache(maxsize=1024)
def _match(shape: bytes) -> re.Match[str] | None:
    match = next(
        filter(None, (each.fullmatch(shape.decode("latin-1").lower()) for each in _SHAPES)), None
    )
    return match if match and match.groupdict().get("name", "may") in MONTHS else None


def _seconds(
    shape: re.Match[str], digits: Bytes, day_first: Callable[[], bool]
) -> tuple[Floats, Bools]:
    def field(name: str) -> NDArray[np.int32]:
        value = np.zeros(digits.shape[1], np.int32)
        for position in range(*shape.span(name)):
            value *= 10
            value += digits[position]
        return value

    named, year = shape.groupdict(), field("year")
    if len(shape["year"]) == 2:
        year += np.where(year < 70, 2000, 1900)
    if "first" in named:
        day, month = map(field, ("first", "other") if day_first() else ("other", "first"))
    else:
        day = field("day")
        month = np.full_like(day, MONTHS[shape["name"]]) if "name" in named else field("month")
    hour, minute, second = field("hour"), field("minute"), field("second")
    is_good = (year >= YEARS[0]) & (year <= YEARS[-1]) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_good, (year - YEARS[0]) * 12 + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    is_good &= (days < _MONTH_STARTS[months + 1]) & (minute < 60) & (second < 60)
    is_good &= hour <= (12 if shape["half"] else 23)
    if shape["half"]:
        hour = hour % 12 + 12 * (shape["half"] == "p")
    whole = days * 86_400 + hour * 3600 + minute * 60 + second
    if shape["sign"]:
        offset = field("hours") * 3600 + field("minutes") * 60
        is_good &= offset <= 18 * 3600
        whole += offset if shape["sign"] == "-" else -offset
    if shape["fraction"]:
        return whole + field("fraction") / 10 ** len(shape["fraction"]), is_good
    return whole.astype(np.float64), is_good
