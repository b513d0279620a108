"""A table to arrays, a block at a time, with each bad row set aside and reported."""

import re
from collections.abc import Iterator, Sequence
from operator import itemgetter
from statistics import mode

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES
from relocator.base.geo import Ints
from relocator.base.spelling import named
from relocator.files.grid import Block, Cells, Faults, Row, SomeRows
from relocator.files.options import ColumnsError, ReadOptions, ReadSummary
from relocator.files.packed import PackedRows, take
from relocator.files.tabular.batch import Batch
from relocator.files.tabular.cells import Converted, quote
from relocator.files.tabular.columns import PARTNERS, UNITS, ColumnReader
from relocator.files.tabular.headings import NAMES, holds_times
from relocator.files.tabular.row_filter import RowFilter
from relocator.files.tabular.schema import Schema

# A row is worth keeping without these, unless they must be filled.
_DISPENSABLE = {
    *UNITS,
    "ignition",
    "valid",
    "buffered",
    "satellites",
    "attributes",
    "time",
    *RESPONSE_TIMES,
}
_TOTAL = re.compile(r"(?:grand ?|sub)?totals?:?|sum|summe|gesamt|ukupno", re.IGNORECASE)
_COMMENT = re.compile("#( |#|$)|```")


class Table:
    """`filled` are the roles whose empty cell makes a bad row. A bad cell does too, except in
    roles such as a speed, and in those that the caller calls `dispensable` and judges itself.
    """

    def __init__(
        self,
        schema: Schema,
        filled: Sequence[str],
        options: ReadOptions,
        summary: ReadSummary,
        dispensable: Sequence[str] = (),
    ) -> None:
        self._schema = schema
        self._filled = filled
        self._dispensable = dispensable
        self._summary = summary
        self._remarked: set[str] = set()
        self._filter = RowFilter(schema, options.conditions)
        self._reader = ColumnReader(
            schema, lambda: (cells for _, cells in self._blocks()), options, summary
        )

    def batches(self) -> Iterator[Batch]:
        is_first = True
        for block, cells in self._blocks():
            if self._filter.positions:
                block, cells = self._filtered(block, cells)
            if not block.rows:
                continue
            batch, faults = Batch(_as_array(block.numbers), rows=block.rows), dict(block.faults)
            places = self._reader.places(cells)
            for role in places:
                if role.endswith("lat"):
                    self._check_place(role, role[:-3] + "lon", places, is_first)
            for role in self._schema.columns:
                if role not in PARTNERS:
                    bad = self._convert(role, cells, places.get(role), batch)
                    self._take(role, bad, block, faults, batch)
            self._set_aside_rows_without_data(block, faults, batch)
            if faults:
                self._report(faults, block)
                batch = batch.where(~np.isin(np.arange(batch.count), list(faults)))
            self._summary.rows += batch.count
            if batch.count:
                is_first = False
                yield batch
        self._filter.conclude(self._summary)

    def _blocks(self) -> Iterator[tuple[Block, Cells]]:
        """The rows below the header, and the same by column."""
        above = self._schema.start
        positions = {column.position for column in self._schema.columns.values()}
        positions |= self._filter.positions
        for numbers, rows, faults in self._schema.grid.blocks():
            if above < len(rows):
                faults = {index - above: cause for index, cause in faults.items() if index >= above}
                block = Block(numbers[above:], rows[above:] if above else rows, faults)
                if isinstance(block.rows, PackedRows) and block.rows.width == self._width:
                    yield block, {i: block.rows.column(i) for i in positions}
                else:
                    even = self._evened_out(block, max(positions) + 1)
                    yield block, {i: list(map(itemgetter(i), even)) for i in positions}
            above = max(0, above - len(rows))

    @property
    def _width(self) -> int:
        return len(self._schema.headings)

    def _filtered(self, block: Block, cells: Cells) -> tuple[Block, Cells]:
        passes = self._filter.passes(cells, len(block.rows))
        passes[list(block.faults)] = True  # their cells cannot be trusted to say
        kept = np.flatnonzero(passes)
        excluded = len(passes) - len(kept)
        self._summary.rows += excluded
        self._summary.excluded += excluded
        faults = {int(kept.searchsorted(index)): cause for index, cause in block.faults.items()}
        numbers = _as_array(block.numbers)[kept].tolist()
        return (
            Block(numbers, SomeRows(block.rows, kept.tolist()), faults),
            {position: take(own, kept) for position, own in cells.items()},
        )

    def _evened_out(self, block: Block, needed: int) -> Sequence[Row]:
        """Short rows padded. A row of the wrong length may have its cells shifted, so is bad."""
        width = self._width
        if set(map(len, block.rows)) == {width} or not self._schema.grid.separator:
            return block.rows
        if self._schema.grid.separator == " ":  # it cannot show which cell is missing
            needed = max(needed, mode([len(row) for row in block.rows if row] or [0]))
        rows = list(block.rows)
        for index, row in enumerate(rows):
            if len(row) > width:
                rows[index] = row = self._schema.rejoined(row)
            if len(row) < needed or any(cell.strip() for cell in row[width:]):
                block.faults.setdefault(index, f"it has {len(row)} cells, not {width}")
                rows[index] = [""] * needed
        return rows

    def _convert(self, role: str, cells: Cells, place: Converted | None, batch: Batch) -> Faults:
        if role in NAMES:
            batch.names[role], bad = self._reader.names(role, cells)
            return bad
        if holds_times(role):
            values, bad, fold = self._reader.times(role, cells)
            if fold is not None:
                batch.folds[role] = fold
        else:
            values, bad = place or self._reader.numbers(role, cells)
        own = cells[self._schema.columns[role].position]
        for index in np.flatnonzero(np.isinf(values)).tolist():
            values[index], bad[index] = np.nan, f"{quote(own[index])} is not a finite number"
        if role in ("weight", "vehicles"):
            for index in np.flatnonzero(values < 0).tolist():
                bad[index] = f"{quote(own[index])} is negative"
        if role in self._filled:
            for index in np.flatnonzero(np.isnan(values)).tolist():
                bad.setdefault(
                    index, f"{quote(own[index])} has no value" if own[index] else "is empty"
                )
        batch.numbers[role] = values
        return bad

    def _take(self, role: str, bad: Faults, block: Block, faults: Faults, batch: Batch) -> None:
        """Count one column's bad cells against their rows, or else mention the first."""
        for index, cause in bad.items():
            if role in self._dispensable:
                batch.garbled[role, block.numbers[index]] = f"{self._heading(role)} {cause}"
            elif role in self._filled or role not in _DISPENSABLE:
                faults.setdefault(index, f"{self._heading(role)} {cause}")
            elif role not in self._remarked and index not in faults and self._is_data(block, index):
                self._remarked.add(role)
                self._summary.remark(
                    f"{self._where(block, index)}: {self._heading(role)} {cause}; "
                    "such values were left out"
                )

    def _check_place(
        self, lat_role: str, lon_role: str, places: dict[str, Converted], is_first: bool
    ) -> None:
        lat, lon = np.abs(places[lat_role].values), np.abs(places[lon_role].values)
        lat_heading, lon_heading = self._heading(lat_role), self._heading(lon_role)
        swapped = f"are the columns {quote(lat_heading)} and {quote(lon_heading)} swapped?"
        # One wild latitude is a bad row. If most are near a pole or past it, they are longitudes.
        swappable = lat[(lat <= 180) & (lon <= 90)]
        mostly_polar = 2 * (swappable > 80).sum() > np.isfinite(lat).sum()
        if mostly_polar and (swappable > 90).any() and is_first:
            remedy = named("columns", f"{lat_role}={lon_heading},{lon_role}={lat_heading}")
            raise ColumnsError(f"latitudes pass 90: {swapped} If so, give {remedy}")
        for role, size, limit in ((lat_role, lat, 90), (lon_role, lon, 180)):
            for index in np.flatnonzero((size > limit) & np.isfinite(size)).tolist():
                hint = swapped if size[index] <= 180 else f"give WGS 84 degrees, or {named('crs')}"
                values, bad = places[role]
                bad.setdefault(index, f"{values[index]:.10g} is beyond {limit}; {hint}")
                values[index] = np.nan

    def _set_aside_rows_without_data(self, block: Block, faults: Faults, batch: Batch) -> None:
        if not self._schema.grid.is_hand_edited:
            return
        if "time" in self._dispensable:  # then nothing else has told an empty row from a call
            for index in np.flatnonzero(np.isnan(batch.numbers["time"])).tolist():
                if not self._is_data(block, index):
                    faults[index] = "it holds no data"
        # The sums of a few coordinates can pass for a place, so this row is known by its label.
        if "device" not in self._schema.columns:
            last = next((i for i in reversed(range(len(block.rows))) if any(block.rows[i])), 0)
            if _is_totals(block.rows[last]):
                faults[last] = "it holds totals"

    def _is_data(self, block: Block, index: int) -> bool:
        """False for an empty row, a comment, totals and a repeat of the header."""
        filled = _filled_cells(block.rows[index])
        return not self._schema.grid.is_hand_edited or not (
            not filled
            or filled == _filled_cells(self._schema.headings)
            or _COMMENT.match(filled[0])
            or _TOTAL.fullmatch(filled[0])
        )

    def _report(self, faults: Faults, block: Block) -> None:
        for index in sorted(faults):
            if self._is_data(block, index):
                self._summary.rows += 1
                self._summary.refuse(self._where(block, index), faults[index])
            elif _is_totals(block.rows[index]):
                self._summary.remark("a row of totals was left out")

    def _heading(self, role: str) -> str:
        return self._schema.columns[role].heading

    def _where(self, block: Block, index: int) -> str:
        return f"{self._schema.grid.numbered_by} {block.numbers[index]}"


def _as_array(numbers: Sequence[int]) -> Ints:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop)
    return np.array(numbers, np.int64)


def _filled_cells(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip(" \t\x00\x1a\xa0\ufeff"))]


def _is_totals(row: Row) -> bool:
    return any(map(_TOTAL.fullmatch, _filled_cells(row)[:1]))
