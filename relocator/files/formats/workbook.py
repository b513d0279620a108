"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from relocator.base.errors import InputError
from relocator.files.formats.archive import check_index
from relocator.files.grid import SAMPLE_ROWS, Block, Blocks, Grid, Row
from relocator.files.source import Source

MAX_UNPACKED_BYTES = 1 << 30
_MAX_ROWS = 1 << 20  # the format's own limit; a row numbered past it would be padded up to
_ZEROS = re.compile("0{2,}")


def workbook_grids(source: Source, sheet: str | None) -> list[Grid]:
    """The chosen sheet, or else each one that is not hidden."""
    with _opened(source) as book:
        states = {page.title: page.sheet_state for page in book.worksheets}
    if sheet is not None and sheet not in states:
        raise InputError(f"has no sheet {sheet!r}, only {', '.join(map(repr, states))}")
    names = [sheet] if sheet else [name for name, state in states.items() if state == "visible"]
    return [Grid(partial(_blocks, source, name), "row", sheet=name) for name in names]


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.open_bytes() as file:
        with _explained(), zipfile.ZipFile(file) as archive:
            check_index(archive, source.size, MAX_UNPACKED_BYTES)
        with _explained():
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            yield book
        finally:
            book.close()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything inside openpyxl
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"is not a readable .xlsx workbook ({cause})") from None


def _blocks(source: Source, sheet: str) -> Blocks:
    with _opened(source) as book:
        page = book[sheet]
        page.reset_dimensions()  # some programs declare a size that would cut the table short
        remaining, first = page.iter_rows(), 1
        width = 0
        while True:
            with _explained():
                cells = [list(map(_text, row)) for row in islice(remaining, SAMPLE_ROWS)]
            if not cells:
                return
            if first + len(cells) - 1 > _MAX_ROWS:
                raise InputError(f"has more than the {_MAX_ROWS:,} rows that a sheet can hold")
            # A sheet leaves out the empty cells at the end of a row.
            width = max(width, *map(len, cells))
            rows: list[Row] = [row + [""] * (width - len(row)) for row in cells]
            yield Block(range(first, first + len(rows)), rows, {})
            first += len(rows)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if isinstance(value, int) and _ZEROS.fullmatch(cell.number_format):
        return str(value).zfill(len(cell.number_format))  # how a sheet shows a leading zero
    if isinstance(value, float) and str(value)[-4:-3] == ".":
        return f"{value}0"  # 1.125 could pass for a thousand and more, if it were typed as text
    return str(value)
