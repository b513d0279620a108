"""A data frame as a table, so that it is read by the same rules as a file."""

from dataclasses import replace
from datetime import date
from typing import Any

from relocator.base.frames import Frame, frame_columns
from relocator.files.grid import BLOCK_ROWS, Block, Blocks, Grid


def frame_grid(frame: Frame) -> Grid:
    columns = frame_columns(frame)
    count = max(map(len, columns.values()), default=0)

    def blocks() -> Blocks:
        yield Block([0], [list(columns)], {})
        for start in range(0, count, BLOCK_ROWS):
            rows = range(start, min(start + BLOCK_ROWS, count))
            cells = (map(_text, column[start : rows.stop]) for column in columns.values())
            yield Block(rows, list(zip(*cells, strict=True)), {})

    grid = Grid(blocks, "row", is_hand_edited=False)
    crs = getattr(frame, "crs", None) if hasattr(frame, "active_geometry_name") else None
    return replace(grid, crs=crs.to_wkt()) if crs else grid


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):  # a column of whole numbers becomes floats once one is missing
        return "" if value != value else repr(float(value)).removesuffix(".0")
    text = value.isoformat() if isinstance(value, date) else str(value)
    return "" if value is None or text in ("NaT", "<NA>") else text
