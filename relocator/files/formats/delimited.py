"""Text with a row on each line: CSV, TSV, and columns separated by spaces."""

import csv
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TextIO

import numpy as np

from relocator.base.errors import InputError
from relocator.files.grid import Block, Blocks, Grid, Row
from relocator.files.packed import PADDING, PackedRows
from relocator.files.source import MIB, Source

MAX_LINE = 4 * MIB
_FIRST_BLOCK = 1 << 16  # small, because it is split once for each separator
_BLOCK = 2 << 20
_MAX_LINES_IN_A_ROW = 100

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))  # a district's outline is one cell

# The comma follows the others because it may also be the decimal mark.
SEPARATORS = "\t;|, "


def delimited_grids(source: Source) -> list[Grid]:
    """The file as split by each separator that it may have."""
    likely = [separator for separator in SEPARATORS if separator in source.head]
    return [delimited_grid(source, separator) for separator in dict.fromkeys(["\t", *likely, " "])]


def delimited_grid(source: Source, separator: str) -> Grid:
    return Grid(partial(_blocks, source, separator), separator=separator)


def _blocks(source: Source, separator: str) -> Blocks:
    first_line, size = 1, _FIRST_BLOCK
    with source.open_text() as text:
        while block := _read_lines(text, size):
            if rows := _packed_rows(block, separator):
                count = len(rows)
                yield Block(range(first_line, first_line + count), rows, {})
            else:
                lines = block.removesuffix("\n").split("\n")
                if separator == " ":
                    lines = [" ".join(line.split()) for line in lines]
                count = len(lines)
                yield _split(lines, separator, first_line)
            first_line, size = first_line + count, min(2 * size, _BLOCK)


def _read_lines(text: TextIO, size: int) -> str:
    """About `size` characters, ending with a whole line, and outside quotes if that is near."""
    parts, quotes = [text.read(size)], 0
    for _ in range(_MAX_LINES_IN_A_ROW):
        parts.append(text.readline(MAX_LINE))
        if len(parts[-1]) == MAX_LINE:
            raise InputError(f"has a line longer than the limit of {MAX_LINE // MIB} MiB")
        quotes += parts[-1].count('"') + (_quotes_in(parts[0]) if len(parts) == 2 else 0)
        if quotes % 2 == 0:
            break
    return "".join(parts)


def _quotes_in(text: str) -> int:
    return text.count('"') if '"' in text else 0  # looking is many times faster than counting


def _packed_rows(block: str, separator: str) -> PackedRows | None:
    """What `csv` would give, if each line has as many cells, and any quotes enclose whole ones."""
    if separator == " " or "\0" in block or not block.endswith("\n") or block[0] == " ":
        return None
    text = np.frombuffer(block.encode() + bytes(PADDING), np.uint8)
    is_line_end = text == ord("\n")
    ends = np.flatnonzero(is_line_end | (text == ord(separator)))
    quotes = np.flatnonzero(text == ord('"')) if '"' in block else ends[:0]
    if len(quotes) % 2:
        return None
    if len(quotes):
        inside = ends.searchsorted(quotes)
        depth = np.bincount(inside[::2], minlength=len(ends))
        ends = ends[np.cumsum(depth - np.bincount(inside[1::2], minlength=len(ends))) == 0]
    lines = np.count_nonzero(is_line_end)
    width, surplus = divmod(len(ends), int(lines))
    if width < 2 or surplus or not is_line_end[ends[width - 1 :: width]].all():
        return None
    starts = np.empty_like(ends)
    starts[0], starts[1:] = 0, ends[:-1] + 1
    firsts, lengths = text[starts], ends - starts
    if (firsts == ord(" ")).any() or lengths.max() > csv.field_size_limit():
        return None
    if len(quotes):
        quoted = np.flatnonzero(firsts == ord('"'))
        if not np.array_equal(np.column_stack([starts[quoted], ends[quoted] - 1]).ravel(), quotes):
            return None
        starts[quoted] += 1
        lengths[quoted] -= 2
    return PackedRows(text, starts.reshape(-1, width), lengths.reshape(-1, width))


def _reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[Row]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _one_row_a_line(lines: list[str], separator: str) -> list[Row] | None:
    try:
        rows = list(_reader([*lines, ""], separator))  # an open quote swallows the extra line
    except csv.Error:
        return None
    return rows[:-1] if len(rows) > len(lines) else None


def _split(lines: list[str], separator: str, first_line: int) -> Block:
    if (rows := _one_row_a_line(lines, separator)) is not None:
        return Block(range(first_line, first_line + len(lines)), rows, {})
    numbers: list[int] = []
    split: list[Row] = []
    block = Block(numbers, split, {})
    index = 0
    while index < len(lines):
        numbers.append(first_line + index)
        if rows := _one_row_a_line(lines[index : index + 1], separator):
            row = rows[0]
        else:
            following = (line + "\n" for line in lines[index : index + _MAX_LINES_IN_A_ROW])
            try:
                row = next(_reader(following, separator, strict=True))
            except csv.Error:  # only this line is lost, not all up to the next quote
                block.faults[len(block.rows)] = "a quote is never closed, or a cell is too long"
                row = [lines[index]]
        split.append(row)
        index += 1 + sum(cell.count("\n") for cell in row)
    return block
