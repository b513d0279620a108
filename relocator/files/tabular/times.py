"""A column of times to Unix seconds: its spelling, the order of day and month, and its zone."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from relocator.base.errors import InputError, UserError
from relocator.base.geo import Bools, Floats
from relocator.files.grid import Faults
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.tabular.cells import convert_each, quote, tidy
from relocator.files.tabular.dates import NOT_A_TIME, YearLast, parse_date, split_clock, year_last

_DAY = 86_400
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_EARLIEST, _LATEST = -2.2e9, 7.25e9  # about 1900 and 2200
_SMALLEST_EPOCH = 1e8  # 1973; smaller numbers are more likely something else
_SERIAL_OF_1970 = 25_569  # spreadsheets count days from the end of 1899
_SERIALS = 32_874, 73_050  # 1990 to 2100
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:e\+?\d+)?")
_COMPACT = re.compile(r"((?:19|20)\d{6})(?:(\d\d)(\d\d)(\d\d)?)?")
_CLOCK_ALONE = re.compile(r"\d\d?[:.h]\d\d(?![./]\d{4}).{0,20}|\d{1,6}(?:[.,]\d+)?z?", re.I)
_DATE_ALONE = re.compile(r"\d{1,4}[./-]\w{1,3}[./-]\d{1,4}\.?|(?:19|20)\d{6}")
_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00)?|12:00(?::00)? AM)$")


class Times(NamedTuple):
    values: Floats
    faults: Faults
    fold: Floats | None = None  # what to add if a time is in the second pass of a repeated hour


class _AmbiguousDatesError(UserError):
    """Not a ValueError, so that it refuses the file instead of passing for one cell's fault."""


def is_clock_alone(cell: str) -> bool:
    return _CLOCK_ALONE.fullmatch(cell) is not None and not year_last(cell.replace(".", ":", 2))


def is_date_alone(cell: str) -> bool:
    return _DATE_ALONE.fullmatch(cell) is not None


def join_date_and_clock(day: str, clock: str, *, yymmdd: bool) -> str:
    day, clock = _MIDNIGHT.sub("", day.strip()).removesuffix(".0"), clock.strip().removesuffix(".0")
    if not (day and clock):
        return ""
    if yymmdd and day.isdecimal():  # a spreadsheet drops the leading zeros of both
        day, clock = "20" + day.zfill(6), clock.zfill(6)
    elif len(day) == 6 and day.isdecimal():
        day = f"{day[:2]}/{day[2:4]}/{day[4:]}"
    elif len(day) == 5 and day.isdecimal() and _SERIALS[0] < int(day) < _SERIALS[1]:
        day = f"{_EPOCH + timedelta(int(day) - _SERIAL_OF_1970):%Y-%m-%d}"
    if len(clock) == 5 and clock.isdecimal():
        clock = "0" + clock
    return f"{day} {clock}"


class TimeReader:
    """Reads one column, block by block. `whole_column` goes through all its cells once more."""

    def __init__(
        self,
        sample: Sequence[str],
        whole_column: Callable[[], Iterable[str]],
        options: ReadOptions,
        summary: ReadSummary,
        *,
        utc: bool,
    ) -> None:
        self._whole_column = whole_column
        self._options = options
        self._summary = summary
        self._heading_says_utc = utc
        numbers = [float(c.replace(",", ".")) for c in sample if _NUMBER.fullmatch(c)]
        self._counts_days = bool(numbers) and all(_SERIALS[0] < n < _SERIALS[1] for n in numbers)
        self._date = lru_cache(4096)(lambda text: parse_date(text, lambda: self._day_first))

    def convert(self, cells: Sequence[str]) -> Times:
        if (epochs := _epochs_at_once(cells)) is not None:
            return Times(epochs, {})
        faults: Faults = {}
        if iso := _iso_at_once(cells):
            values, local = iso[0], np.full(len(cells), iso[1])
        else:
            values, faults, local = self._convert_each(cells)
        if not local.any() or self._heading_says_utc:
            return Times(values, faults)
        zone = self._options.time_zone
        self._summary.remark(f"times with no zone were read as {zone or 'UTC (see --time-zone)'}")
        if zone is None:
            return Times(values, faults)
        fold = np.zeros(len(cells))
        values[local], fold[local] = _to_utc(values[local], zone)
        return Times(values, faults, fold if fold.any() else None)

    def _convert_each(self, cells: Sequence[str]) -> tuple[Floats, Faults, Bools]:
        local_texts = set()

        def parse(text: str) -> float:
            seconds, is_local = self._parse(text)
            if not _EARLIEST < seconds < _LATEST:
                raise ValueError("is not between the years 1900 and 2200")
            if is_local:
                local_texts.add(text)
            return seconds

        try:
            values, faults = convert_each(cells, parse)
        except _AmbiguousDatesError as error:
            raise InputError(str(error)) from None
        local = [i not in faults and tidy(cell) in local_texts for i, cell in enumerate(cells)]
        return values, faults, np.array(local, bool)

    def _parse(self, text: str) -> tuple[float, bool]:
        """Seconds since 1970, and whether they are by a clock of no named zone."""
        if compact := _COMPACT.fullmatch(text):
            text = "{} {}:{}:{}".format(*compact.groups("00"))
        elif _NUMBER.fullmatch(text):
            return self._parse_number(text.replace(",", "."))
        day, clock = split_clock(text)
        if not day.strip():
            raise ValueError("has no date; name the column of dates with --columns date=HEADING")
        return self._date(day) * _DAY + clock.seconds - (clock.offset or 0), clock.offset is None

    def _parse_number(self, text: str) -> tuple[float, bool]:
        number = float(text)
        if "e" in text and len(text.partition("e")[0]) < 11:
            raise ValueError("is a time that a spreadsheet rounded; export that column as text")
        if self._counts_days:
            self._summary.remark("times were read as a spreadsheet's count of days")
            return round((number - _SERIAL_OF_1970) * _DAY, 3), True
        if number < _SMALLEST_EPOCH:
            self._summary.remark("times that are small numbers were read as seconds since 1970")
        for parts_of_a_second in (1, 1e3, 1e6, 1e9):
            if number / parts_of_a_second < 1000 * _SMALLEST_EPOCH:
                return number / parts_of_a_second, False
        raise ValueError(NOT_A_TIME)

    @cached_property
    def _day_first(self) -> bool:
        """Settled from the whole file, since the first day above 12 may come late in it."""
        if self._options.day_first is not None:
            return self._options.day_first
        examples: dict[YearLast, str] = {}
        for cell in self._whole_column():
            if date := year_last(cell):
                examples.setdefault(date, cell)
        day_first = [cell for d, cell in examples.items() if d.second <= 12 < d.first <= 31]
        month_first = [cell for d, cell in examples.items() if d.first <= 12 < d.second <= 31]
        unsure = [
            cell for d, cell in examples.items() if d.first != d.second and d.separator != "."
        ]
        remedy = "give --day-first or --month-first"
        years = {date.year for date in examples}
        if len(years) > len({date.first for date in examples}) == 1 and max(years) <= 31:
            cause = f"{quote(next(iter(examples.values())))} may start with the year"
            raise _AmbiguousDatesError(f"{cause}; if so write four-digit years, else {remedy}")
        if day_first and month_first:
            both = f"{quote(day_first[0])} and {quote(month_first[0])}"
            raise _AmbiguousDatesError(f"has dates in both orders, {both}; {remedy}")
        if unsure and not (day_first or month_first):
            cause = f"no day above 12 shows which way to read {quote(unsure[0])}"
            raise _AmbiguousDatesError(f"{cause}; {remedy}")
        self._summary.remark(f"dates were read {'month' if month_first else 'day'} first")
        return not month_first


def _epochs_at_once(cells: Sequence[str]) -> Floats | None:
    """Whole Unix seconds or milliseconds, of this era."""
    lengths = set(map(len, cells))
    if lengths not in ({10}, {13}) or not "".join(cells).isdecimal():
        return None
    values = np.array(cells, np.float64) / (1 if lengths == {10} else 1000)
    return values if values.min() > _SMALLEST_EPOCH and values.max() < _LATEST else None


def _iso_at_once(cells: Sequence[str]) -> tuple[Floats, bool] | None:
    """ISO 8601 times that all have a zone, or all have none."""
    try:
        if any(cell[4:5] != "-" for cell in cells):  # else some plain numbers would pass
            return None
        moments = list(map(datetime.fromisoformat, cells))
        epoch = _EPOCH if moments[0].tzinfo else _NAIVE_EPOCH
        values = np.array([(moment - epoch).total_seconds() for moment in moments])
    except (ValueError, TypeError, IndexError):
        return None
    in_range = values.min() > _EARLIEST and values.max() < _LATEST
    return (values, epoch is _NAIVE_EPOCH) if in_range else None


def _to_utc(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Unix seconds, and what to add for the second pass where the clocks went back."""
    quarters, which = np.unique(wall // 900, return_inverse=True)  # offsets change only on these
    offsets = np.empty((len(quarters), 2))
    for row, quarter in enumerate(quarters):
        moment = _NAIVE_EPOCH + timedelta(seconds=quarter * 900)
        for fold in (0, 1):
            offset = zone.utcoffset(moment.replace(fold=fold)) or timedelta()
            offsets[row, fold] = offset.total_seconds()
    first, second = offsets[which].T
    return wall - first, np.maximum(first - second, 0)
