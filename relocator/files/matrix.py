"""A distance matrix: numbers alone, a row per demand point and a column per site."""

from pathlib import Path

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.files.formats.delimited import delimited_grid
from relocator.files.grid import Grid, Row
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.parts import open_parts
from relocator.files.source import Source
from relocator.files.tabular.cells import (
    assume_decimal_mark,
    convert_numbers,
    find_decimal_mark,
    is_coordinate,
    normalize,
    quote,
)

MAX_CELLS = 200_000_000
_ROWS_SAMPLED = 20


def read_matrix(path: Path | str, options: ReadOptions | None = None) -> Floats:
    """`inf` marks a site that cannot reach a point. A bad cell refuses the whole file."""
    options, summary = options or ReadOptions(), ReadSummary()
    with open_parts(path, options, summary) as parts:
        if len(parts) > 1:
            raise InputError("is an archive of several files; unpack it first")
        source = parts[0].content
        assert isinstance(source, Source)
        grid = parts[0].grids[0] if source.container else _text_grid(source)
        sample = [cell.strip() for row in grid.sample(_ROWS_SAMPLED) for cell in row]
        numbers = [cell for cell in sample if cell[:1].isdecimal()]
        mark = find_decimal_mark((), sample) or assume_decimal_mark(grid.separator, numbers)
        rows: list[Floats] = []
        for block in grid.blocks():
            for index, (number, row) in enumerate(zip(block.numbers, block.rows, strict=True)):
                try:
                    if index in block.faults:
                        raise ValueError(block.faults[index])
                    if (cells := _trimmed(row)) and (rows or not _is_title(cells)):
                        rows.append(_convert(cells, mark, len(rows[0]) if rows else len(cells)))
                except ValueError as error:
                    raise InputError(f"{grid.numbered_by} {number}: {error}") from None
            if rows and len(rows) * len(rows[0]) > MAX_CELLS:
                raise InputError(f"has more than the limit of {MAX_CELLS:,} cells")
        if not rows:
            raise InputError("has no row of numbers")
    return np.array(rows)


def _text_grid(source: Source) -> Grid:
    lines = [line.strip() for line in source.head.splitlines()]
    text = "\n".join([line for line in lines if line.lstrip('"')[:1].isdecimal()][:_ROWS_SAMPLED])
    separator = next((mark for mark in ("\t", ";", "|", ", ", " ,", " ") if mark in text), ",")
    return delimited_grid(source, separator.strip(" ") or " ")


def _trimmed(row: Row) -> Row:
    while row and not row[-1].strip():
        row = row[:-1]
    return row


def _is_title(cells: Row) -> bool:
    words = [normalize(cell[:80]) for cell in cells]
    return any(words) and not any(word == "inf" or is_coordinate(word) for word in words)


def _convert(cells: Row, mark: str | None, width: int) -> Floats:
    if len(cells) != width:
        raise ValueError(f"it has {len(cells)} cells, and the first row has {width}")
    values, faults = convert_numbers(cells, mark, {})
    for column in np.flatnonzero(~(values >= 0)).tolist():
        cause = faults.get(column, f"{quote(cells[column])} is not a distance of 0 or more, or inf")
        raise ValueError(f"in column {column + 1}, {cause}")
    return values
