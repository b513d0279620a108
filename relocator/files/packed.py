"""Rows that stay as the file's bytes. Making a Python string of each cell is most of the cost of
reading a large table, so filters and converters work on these, a column at a time.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import overload

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Ints

Bytes = NDArray[np.uint8]

PADDING = 64  # zeros after the last cell, so that any cell can be fetched at this width
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class PackedColumn(Sequence[str]):
    """Cell i is `lengths[i]` bytes of UTF-8 from `starts[i]`. None holds a zero byte."""

    def __init__(self, text: Bytes, starts: Ints, lengths: Ints) -> None:
        self._text = text
        self._starts = starts
        self.lengths = lengths

    @classmethod
    def of(cls, cells: Sequence[str]) -> "PackedColumn":
        if isinstance(cells, PackedColumn):
            return cells
        joined = "\0".join(cells)
        if joined.count("\0") >= len(cells):
            joined = "\0".join(cell.replace("\0", "\1") for cell in cells)
        text = np.frombuffer(joined.encode(errors="replace") + bytes(PADDING), np.uint8)
        ends = np.flatnonzero(text == 0)[: len(cells)]
        lengths = np.diff(ends, prepend=-1) - 1
        return cls(text, ends - lengths, lengths)

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice | Ints) -> "PackedColumn": ...
    def __getitem__(self, index: int | slice | Ints) -> "str | PackedColumn":
        if isinstance(index, slice | np.ndarray):
            return PackedColumn(self._text, self._starts[index], self.lengths[index])
        start = self._starts[index]
        return self._text[start : start + self.lengths[index]].tobytes().decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self.strings)

    def __contains__(self, cell: object) -> bool:
        return cell in self.strings

    @cached_property
    def strings(self) -> list[str]:
        if not len(self):
            return []
        ends = np.cumsum(self.lengths + 1)
        shifts = np.repeat(self._starts - (ends - self.lengths - 1), self.lengths + 1)
        joined = self._text[np.arange(ends[-1]) + shifts]
        joined[ends - 1] = 0
        return joined[:-1].tobytes().decode().split("\0")

    def at_width(self, width: int) -> Bytes:
        """A row of `width` bytes, at most `PADDING`, from the start of each cell."""
        at_each_byte = np.ndarray(
            len(self._text) - width + 1, f"V{width}", self._text, strides=(1,)
        )
        return at_each_byte[self._starts].view(np.uint8).reshape(-1, width)

    def padded(self) -> Bytes | None:
        """A row for each cell, filled up with zeros to whole words. None if one is too long."""
        width = max(8, -(-int(self.lengths.max(initial=0)) // 8) * 8)
        if width > PADDING:
            return None
        padded = self.at_width(width)
        padded &= _masks(width).take(self.lengths).view(np.uint8).reshape(-1, width)
        return padded


@cache
def _masks(width: int) -> NDArray[np.void]:
    """Entry n keeps the first n bytes of a row."""
    return (np.tri(width + 1, width, -1) * 255).astype(np.uint8).view(f"V{width}").ravel()


class PackedRows(Sequence[Sequence[str]]):
    """`starts` and `lengths` have a row for each row, and a column for each column."""

    def __init__(self, text: Bytes, starts: Ints, lengths: Ints) -> None:
        self._text = text
        self._starts = starts
        self._lengths = lengths
        self.width = starts.shape[1]

    def __len__(self) -> int:
        return len(self._starts)

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> "PackedRows": ...
    def __getitem__(self, index: int | slice) -> "list[str] | PackedRows":
        kind = PackedRows if isinstance(index, slice) else PackedColumn
        found = kind(self._text, self._starts[index], self._lengths[index])
        return found if isinstance(found, PackedRows) else found.strings

    def __iter__(self) -> Iterator[list[str]]:
        cells = PackedColumn(self._text, self._starts.ravel(), self._lengths.ravel()).strings
        return (cells[start : start + self.width] for start in range(0, len(cells), self.width))

    def column(self, position: int) -> PackedColumn:
        starts, lengths = self._starts[:, position].copy(), self._lengths[:, position].copy()
        return PackedColumn(self._text, starts, lengths)


def take(cells: Sequence[str], rows: Ints) -> Sequence[str]:
    return cells[rows] if isinstance(cells, PackedColumn) else [cells[i] for i in rows.tolist()]


def factorize(cells: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct cells, and for each cell its place among them."""
    if isinstance(cells, PackedColumn) and (padded := cells.padded()) is not None:
        words = padded.view(np.uint64)
        keys = words[:, 0]
        for word in words.T[1:]:
            keys = (keys ^ keys >> np.uint64(29)) * _MIXER + word
        distinct, codes = np.unique(keys, return_inverse=True)
        example = np.empty(len(distinct), np.int64)
        example[codes] = np.arange(len(codes))
        if words.shape[1] == 1 or (words[example[codes]] == words).all():
            return cells[example].strings, codes
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
