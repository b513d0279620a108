"""A laid-out table to arrays, a block at a time, with each bad row set aside and reported."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress
from operator import itemgetter
from statistics import mode

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Bools, Floats
from relocator.files.grid import Block, Faults, Row
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.tabular.cells import quote
from relocator.files.tabular.columns import PARTNERS, UNITS, Cells, ColumnReader
from relocator.files.tabular.headings import NAMES
from relocator.files.tabular.table_layout import Layout

# A row is worth keeping without these, unless they must be filled.
_DISPENSABLE = {*UNITS, "ignition", "time"}
_TOTAL = re.compile(r"(?:grand ?|sub)?totals?:?|sum|summe|gesamt|ukupno", re.IGNORECASE)
_COMMENT = re.compile("#( |#|$)|```")


@dataclass
class Piece:
    """Good rows, by role. An empty cell of a column that may have some is NaN."""

    count: int
    numbers: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)
    fold: Floats | None = None  # see `Times`
    rows: Sequence[Row] = ()  # as they stand in the file

    def where(self, keep: Bools) -> "Piece":
        return Piece(
            int(keep.sum()),
            {role: values[keep] for role, values in self.numbers.items()},
            {role: list(compress(names, keep)) for role, names in self.names.items()},
            None if self.fold is None else self.fold[keep],
            list(compress(self.rows, keep)),
        )


class Table:
    """`filled` are the roles whose empty cell makes a bad row."""

    def __init__(
        self, layout: Layout, filled: Sequence[str], options: ReadOptions, summary: ReadSummary
    ) -> None:
        self._layout = layout
        self._filled = filled
        self._summary = summary
        self._remarked: set[str] = set()
        self._reader = ColumnReader(
            layout, lambda: (cells for _, cells in self._blocks()), options, summary
        )

    def pieces(self) -> Iterator[Piece]:
        for block, cells in self._blocks():
            piece, faults = Piece(len(block.rows), rows=block.rows), dict(block.faults)
            for role in self._layout.columns:
                if role not in PARTNERS:
                    self._take(role, self._convert(role, cells, piece), block, faults)
            for role in piece.numbers:
                if role.endswith("lat") and role[:-3] + "lon" in piece.numbers:
                    self._check_place(role, role[:-3] + "lon", piece, faults)
            self._set_totals_aside(block, faults)
            if faults:
                self._report(faults, block)
                piece = piece.where(~np.isin(np.arange(piece.count), list(faults)))
            self._summary.rows += piece.count
            if piece.count:
                yield piece

    def _blocks(self) -> Iterator[tuple[Block, Cells]]:
        """The rows below the header, and the same by column."""
        above = self._layout.start
        for numbers, rows, faults in self._layout.grid.blocks():
            if above < len(rows):
                faults = {index - above: cause for index, cause in faults.items() if index >= above}
                block = Block(numbers[above:], rows[above:], faults)
                even = self._evened_out(block)
                positions = {column.position for column in self._layout.columns.values()}
                yield block, {i: list(map(itemgetter(i), even)) for i in positions}
            above = max(0, above - len(rows))

    def _evened_out(self, block: Block) -> list[Row]:
        """Short rows padded. A row of the wrong length may have its cells shifted, so is bad."""
        width = len(self._layout.headings)
        if set(map(len, block.rows)) == {width} or self._layout.grid.sheet:
            return block.rows
        needed = max(column.position for column in self._layout.columns.values()) + 1
        if self._layout.grid.separator == " ":  # it cannot show which cell is missing
            needed = max(needed, mode([len(row) for row in block.rows if row] or [0]))
        rows = list(block.rows)
        for index, row in enumerate(rows):
            if len(row) < needed or any(cell.strip() for cell in row[width:]):
                block.faults.setdefault(index, f"it has {len(row)} cells, not {width}")
                rows[index] = [""] * needed
        return rows

    def _convert(self, role: str, cells: Cells, piece: Piece) -> Faults:
        if role in NAMES:
            piece.names[role], bad = self._reader.names(role, cells)
            return bad
        if role == "time" or role.endswith("_time"):
            values, bad, fold = self._reader.times(role, cells)
            piece.fold = fold if role == "time" else piece.fold
        else:
            values, bad = self._reader.numbers(role, cells)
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

    def _take(self, role: str, bad: Faults, block: Block, faults: Faults) -> None:
        """Count one column's bad cells against their rows, or else mention the first."""
        for index, cause in bad.items():
            if role in self._filled or role not in _DISPENSABLE:
                faults.setdefault(index, f"{self._heading(role)} {cause}")
            elif role not in self._remarked and index not in faults:
                self._remarked.add(role)
                self._summary.remark(
                    f"{self._where(block, index)}: {self._heading(role)} {cause}; "
                    "such values were left out"
                )

    def _check_place(self, lat_role: str, lon_role: str, piece: Piece, faults: Faults) -> None:
        lat, lon = np.abs(piece.numbers[lat_role]), np.abs(piece.numbers[lon_role])
        lat_heading, lon_heading = self._heading(lat_role), self._heading(lon_role)
        swapped = f"are the columns {quote(lat_heading)} and {quote(lon_heading)} swapped?"
        # One wild latitude is a bad row. If most are near a pole or past it, they are longitudes.
        swappable = lat[(lat <= 180) & (lon <= 90)]
        mostly_polar = 2 * (swappable > 80).sum() > np.isfinite(lat).sum()
        if mostly_polar and (swappable > 90).any() and not self._summary.rows:
            raise InputError(
                f"latitudes pass 90: {swapped} "
                f"If so, give --columns {lat_role}={lon_heading},{lon_role}={lat_heading}"
            )
        for role, size, limit in ((lat_role, lat, 90), (lon_role, lon, 180)):
            for index in np.flatnonzero(size > limit).tolist():
                hint = swapped if size[index] <= 180 else "give WGS 84 degrees"
                value = f"{self._heading(role)} {piece.numbers[role][index]:.10g}"
                faults.setdefault(index, f"{value} is beyond {limit}; {hint}")

    def _set_totals_aside(self, block: Block, faults: Faults) -> None:
        """The sums of a few coordinates can pass for a place, so this row is known by its label."""
        if self._layout.grid.freehand and "device" not in self._layout.columns:
            last = next((i for i in reversed(range(len(block.rows))) if any(block.rows[i])), 0)
            if _is_totals(block.rows[last]):
                faults[last] = "it holds totals"

    def _report(self, faults: Faults, block: Block) -> None:
        header = _filled_cells(self._layout.headings)
        for index in sorted(faults):
            row = block.rows[index]
            if self._layout.grid.freehand:
                filled = _filled_cells(row)
                if _is_totals(row):
                    self._summary.remark("a row of totals was left out")
                    continue
                if not filled or filled == header or _COMMENT.match(filled[0]):
                    continue
            self._summary.rows += 1
            self._summary.refuse(self._where(block, index), faults[index])

    def _heading(self, role: str) -> str:
        return self._layout.columns[role].heading

    def _where(self, block: Block, index: int) -> str:
        return f"{self._layout.grid.numbered_by} {block.numbers[index]}"


def _filled_cells(row: Row) -> list[str]:
    return [text for cell in row if (text := cell.strip(" \t\x00\x1a\xa0\ufeff"))]


def _is_totals(row: Row) -> bool:
    return any(map(_TOTAL.fullmatch, _filled_cells(row)[:1]))
