"""A laid-out table to arrays, a block at a time, with each bad row set aside and reported."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from statistics import mode

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES, Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.base.spelling import named
from relocator.files.grid import Block, Cells, Faults, Row, SomeRows
from relocator.files.options import ColumnsError, ReadOptions, ReadSummary
from relocator.files.packed import PackedRows, take
from relocator.files.tabular.cells import Converted, quote
from relocator.files.tabular.columns import PARTNERS, UNITS, ColumnReader
from relocator.files.tabular.headings import NAMES, holds_times
from relocator.files.tabular.row_filter import RowFilter
from relocator.files.tabular.table_layout import Layout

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


@dataclass
class Piece:
    """Good rows, by role. An empty cell of a column that may have some is NaN."""

    lines: Ints  # where each row is in the file
    numbers: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, Texts] = field(default_factory=dict)
    folds: dict[str, Floats] = field(default_factory=dict)  # see `Times`
    rows: Sequence[Row] = ()  # as they stand in the file
    garbled: dict[tuple[str, int], str] = field(default_factory=dict)  # by role and line

    @property
    def count(self) -> int:
        return len(self.lines)

    def where(self, keep: Bools) -> "Piece":
        return Piece(
            self.lines[keep],
            {role: values[keep] for role, values in self.numbers.items()},
            {role: names[keep] for role, names in self.names.items()},
            {role: values[keep] for role, values in self.folds.items()},
            SomeRows(self.rows, np.flatnonzero(keep).tolist()) if self.rows else (),
            self.garbled,
        )

    @staticmethod
    def join(pieces: Sequence["Piece"]) -> "Piece":
        return Piece(
            np.concatenate([piece.lines for piece in pieces]),
            {key: np.concatenate([p.numbers[key] for p in pieces]) for key in pieces[0].numbers},
            {key: np.concatenate([p.names[key] for p in pieces]) for key in pieces[0].names},
            {
                key: np.concatenate([p.folds.get(key, np.zeros(p.count)) for p in pieces])
                for key in {key for piece in pieces for key in piece.folds}
            },
            [row for piece in pieces for row in piece.rows],
            {key: cause for piece in pieces for key, cause in piece.garbled.items()},
        )


class Table:
    """`filled` are the roles whose empty cell makes a bad row. A bad cell does too, except in
    roles such as a speed, and in those that the caller calls `dispensable` and judges itself.
    """

    def __init__(
        self,
        layout: Layout,
        filled: Sequence[str],
        options: ReadOptions,
        summary: ReadSummary,
        dispensable: Sequence[str] = (),
    ) -> None:
        self._layout = layout
        self._filled = filled
        self._dispensable = dispensable
        self._summary = summary
        self._remarked: set[str] = set()
        self._filter = RowFilter(layout, options.conditions)
        self._reader = ColumnReader(
            layout, lambda: (cells for _, cells in self._blocks()), options, summary
        )

    def pieces(self) -> Iterator[Piece]:
        is_first = True
        for block, cells in self._blocks():
            if self._filter.positions:
                block, cells = self._filtered(block, cells)
            if not block.rows:
                continue
            piece, faults = Piece(_as_array(block.numbers), rows=block.rows), dict(block.faults)
            places = self._reader.places(cells)
            for role in places:
                if role.endswith("lat"):
                    self._check_place(role, role[:-3] + "lon", places, is_first)
            for role in self._layout.columns:
                if role not in PARTNERS:
                    bad = self._convert(role, cells, places.get(role), piece)
                    self._take(role, bad, block, faults, piece)
            self._set_aside_rows_without_data(block, faults, piece)
            if faults:
                self._report(faults, block)
                piece = piece.where(~np.isin(np.arange(piece.count), list(faults)))
            self._summary.rows += piece.count
            if piece.count:
                is_first = False
                yield piece
        self._filter.conclude(self._summary)

    def _blocks(self) -> Iterator[tuple[Block, Cells]]:
        """The rows below the header, and the same by column."""
        above = self._layout.start
        positions = {column.position for column in self._layout.columns.values()}
        positions |= self._filter.positions
        for numbers, rows, faults in self._layout.grid.blocks():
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
        return len(self._layout.headings)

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
        if set(map(len, block.rows)) == {width} or not self._layout.grid.separator:
            return block.rows
        if self._layout.grid.separator == " ":  # it cannot show which cell is missing
            needed = max(needed, mode([len(row) for row in block.rows if row] or [0]))
        rows = list(block.rows)
        for index, row in enumerate(rows):
            if len(row) > width:
                rows[index] = row = self._layout.rejoined(row)
            if len(row) < needed or any(cell.strip() for cell in row[width:]):
                block.faults.setdefault(index, f"it has {len(row)} cells, not {width}")
                rows[index] = [""] * needed
        return rows

    def _convert(self, role: str, cells: Cells, place: Converted | None, piece: Piece) -> Faults:
        if role in NAMES:
            piece.names[role], bad = self._reader.names(role, cells)
            return bad
        if holds_times(role):
            values, bad, fold = self._reader.times(role, cells)
            if fold is not None:
                piece.folds[role] = fold
        else:
            values, bad = place or self._reader.numbers(role, cells)
        own = cells[self._layout.columns[role].position]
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
        piece.numbers[role] = values
        return bad

    def _take(self, role: str, bad: Faults, block: Block, faults: Faults, piece: Piece) -> None:
        """Count one column's bad cells against their rows, or else mention the first."""
        for index, cause in bad.items():
            if role in self._dispensable:
                piece.garbled[role, block.numbers[index]] = f"{self._heading(role)} {cause}"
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

    def _set_aside_rows_without_data(self, block: Block, faults: Faults, piece: Piece) -> None:
        if not self._layout.grid.freehand:
            return
        if "time" in self._dispensable:  # then nothing else has told an empty row from a call
            for index in np.flatnonzero(np.isnan(piece.numbers["time"])).tolist():
                if not self._is_data(block, index):
                    faults[index] = "it holds no data"
        # The sums of a few coordinates can pass for a place, so this row is known by its label.
        if "device" not in self._layout.columns:
            last = next((i for i in reversed(range(len(block.rows))) if any(block.rows[i])), 0)
            if _is_totals(block.rows[last]):
                faults[last] = "it holds totals"

    def _is_data(self, block: Block, index: int) -> bool:
        """False for an empty row, a comment, totals and a repeat of the header."""
        filled = _filled_cells(block.rows[index])
        return not self._layout.grid.freehand or not (
            not filled
            or filled == _filled_cells(self._layout.headings)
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
        return self._layout.columns[role].heading

    def _where(self, block: Block, index: int) -> str:
        return f"{self._layout.grid.numbered_by} {block.numbers[index]}"


def _as_array(numbers: Sequence[int]) -> Ints:
    if isinstance(numbers, range):
        return np.arange(numbers.start, numbers.stop)
    return np.array(numbers, np.int64)


def _filled_cells(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip(" \t\x00\x1a\xa0\ufeff"))]


def _is_totals(row: Row) -> bool:
    return any(map(_TOTAL.fullmatch, _filled_cells(row)[:1]))
