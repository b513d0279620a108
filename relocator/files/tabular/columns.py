"""How each column of one file is to be read: its unit, its decimal mark, its partner column."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from relocator.base.errors import InputError
from relocator.files.grid import Faults, Row
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.tabular import cells
from relocator.files.tabular.cells import ALTITUDE_UNITS, SPEED_UNITS, Converted, quote
from relocator.files.tabular.headings import LOOSE, NAMES, TRUTHS, plain
from relocator.files.tabular.table_layout import Layout
from relocator.files.tabular.times import (
    TimeReader,
    Times,
    is_clock_alone,
    is_date_alone,
    join_date_and_clock,
)

PARTNERS = ("date", "north_south", "east_west")  # read with another column, never alone
UNITS = {
    "speed_kmh": SPEED_UNITS,
    "altitude_m": ALTITUDE_UNITS,
    "course": {"°": 1.0, "deg": 1.0},
    "battery_percent": {"%": 1.0},
    "battery_v": {"v": 1.0},
}

Cells = dict[int, Row]  # a block's cells, by the position of their column

_AXES = {"lat": ("ns", "north_south"), "lon": ("ew", "east_west")}
_UNIT_WORDS = {*SPEED_UNITS, *ALTITUDE_UNITS, "deg", "degn", "degrees", "utc", "s", "unit", "units"}
_LONGEST_DEVICE = 128


def has_only_dates(layout: Layout) -> bool:
    times = layout.cells("time" if "time" in layout.columns else "date")
    return bool(times) and all(map(is_date_alone, times))


class ColumnReader:
    """`all_cells` goes through the whole table again, for what a sample cannot settle."""

    def __init__(
        self,
        layout: Layout,
        all_cells: Callable[[], Iterator[Cells]],
        options: ReadOptions,
        summary: ReadSummary,
    ) -> None:
        self._layout = layout
        self._columns = layout.columns
        self._all_cells = all_cells
        self._options = options
        self._summary = summary
        self._time_readers: dict[str, TimeReader] = {}
        self._read_units_row()
        self._settle_date_column()
        self._check_x_and_y()
        for role, column in self._columns.items():
            if column.rank == LOOSE:
                summary.remark(f"{role} was read from the column {quote(column.heading)}")

    def names(self, role: str, block: Cells) -> tuple[list[str], Faults]:
        own = block[self._columns[role].position]
        names, causes = {}, {}
        for cell in set(own):
            try:
                names[cell] = name = cells.parse_name(cell, freehand=self._layout.grid.freehand)
                if role == "device" and not (
                    0 < len(name) <= _LONGEST_DEVICE and name.isprintable()
                ):
                    raise ValueError(f"is not 1 to {_LONGEST_DEVICE} printable characters")
            except ValueError as error:
                names[cell], causes[cell] = "", f"{quote(cell)} {error}"
        return list(map(names.__getitem__, own)), cells.faults_by_row(own, causes)

    def numbers(self, role: str, block: Cells) -> Converted:
        column = self._columns[role]
        own = block[column.position]
        if role in TRUTHS:
            return cells.convert_truths(own)
        if (axis := role.rpartition("_")[2]) in _AXES:
            return self._coordinates(own, block, *_AXES[axis])
        units = UNITS.get(role, {})
        factor = self._speed_factor if role == "speed_kmh" else units.get(column.unit, 1.0)
        mark = cells.find_decimal_mark((), own[:100]) or self._decimal_mark
        return cells.convert_numbers(own, mark, units, factor)

    def times(self, role: str, block: Cells) -> Times:
        if role not in self._time_readers:
            parts = {role, "date"} & self._columns.keys()
            self._time_readers[role] = TimeReader(
                self._layout.cells(role),
                lambda: (
                    cell for each in self._all_cells() for cell in self._time_cells(role, each)
                ),
                self._options,
                self._summary,
                utc=any(self._columns[part].unit == "utc" for part in parts),
            )
        return self._time_readers[role].convert(self._time_cells(role, block))

    def _read_units_row(self) -> None:
        row = next(iter(self._layout.sample[self._layout.start :]), [])
        units = [plain(cell.replace("°", "deg")) for cell in row]
        words = set(units) - {""}
        if not (self._layout.grid.freehand and any(row)) or re.search(r"\d", "".join(words)):
            return
        if words and words.isdisjoint(_UNIT_WORDS):
            return
        self._layout.start += 1
        for role, column in self._columns.items():
            unit = units[column.position] if column.position < len(units) else ""
            if unit in UNITS.get(role, {"utc"}):
                self._columns[role] = column._replace(unit=column.unit or unit)

    def _settle_date_column(self) -> None:
        """Keep a column of dates only if the times need it."""
        if "date" in self._columns and "time" not in self._columns:
            self._columns["time"] = self._columns.pop("date")
        elif "date" in self._columns:
            clocks = self._layout.cells("time")
            if 2 * sum(map(is_clock_alone, clocks)) < len(clocks):
                del self._columns["date"]
            elif self._columns["date"].unit != "yymmdd" and self._options.day_first is None:
                self._refuse_six_digit_dates()

    def _refuse_six_digit_dates(self) -> None:
        for day in self._layout.cells("date"):
            if re.fullmatch(r"\d{6}(?:\.0)?", day):
                raise InputError(
                    f"the date {quote(day)} could be in any order; give --day-first, "
                    f"--month-first or --columns date_yymmdd={self._columns['date'].heading}"
                )

    def _check_x_and_y(self) -> None:
        """These headings as often hold metres, of which the small ones would pass for degrees."""
        lat = self._columns.get("lat")
        if not (lat and lat.rank and plain(lat.heading).startswith(("y", "pointy"))):
            return
        y = self._layout.cells("lat")
        too_large = np.abs(cells.convert_coordinates(y, None, "ns").values) > 90
        if too_large.any() or not any(re.search(r"[.,]\d{3}", cell) for cell in y):
            raise InputError(
                "x and y do not look like degrees; convert them to WGS 84, "
                "or insist with --columns lon=x,lat=y"
            )

    @cached_property
    def _decimal_mark(self) -> str | None:
        if not self._layout.grid.freehand:
            return "."
        roles = [role for role in self._columns if role not in (*NAMES, "time", "date")]
        angles = [role for role in roles if role.rpartition("_")[2] in _AXES]
        numbers = [cell for role in roles for cell in self._layout.cells(role)]
        proved = cells.find_decimal_mark(
            (cell for role in angles for cell in self._layout.cells(role)), numbers
        )
        return proved or cells.assume_decimal_mark(self._layout.grid.separator, numbers)

    @cached_property
    def _speed_factor(self) -> float:
        """A unit in the heading wins over the flag, and the flag over a program's habit."""
        column = self._columns["speed_kmh"]
        if column.unit and plain(column.heading).endswith(column.unit):
            return SPEED_UNITS[column.unit]
        unit = plain(self._options.speed_unit or column.unit or "kmh")
        if any(cell[-1].isdecimal() for cell in self._layout.cells("speed_kmh")):
            shown = {"kmh": "km/h", "mps": "m/s", "ms": "m/s"}.get(unit, unit)
            self._summary.remark(f"speeds were read as {shown} (see --speed-unit)")
        return SPEED_UNITS[unit]

    def _coordinates(self, own: Row, block: Cells, hemispheres: str, partner: str) -> Converted:
        values, faults = cells.convert_coordinates(own, self._decimal_mark, hemispheres)
        if partner not in self._columns:
            return Converted(values, faults)
        letters = block[self._columns[partner].position]
        signs, bad_letters = cells.convert_hemispheres(letters, hemispheres)
        return Converted(np.where(signs < 0, -np.abs(values), values), bad_letters | faults)

    def _time_cells(self, role: str, block: Cells) -> Row:
        own = block[self._columns[role].position]
        if role != "time" or "date" not in self._columns:
            return own
        date = self._columns["date"]
        return [
            join_date_and_clock(day, clock, yymmdd=date.unit == "yymmdd")
            for day, clock in zip(block[date.position], own, strict=True)
        ]
