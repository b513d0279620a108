"""Files to points and to columns of numbers.

A plan made from part of the demand looks as good as any, so here a bad row refuses the whole file,
unless the user has said to skip such rows.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from relocator.base.commands import note
from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.files.formats.detection import find_grids
from relocator.files.grid import Grid
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.source import display_name, open_source
from relocator.files.tabular.cells import quote
from relocator.files.tabular.headings import plain
from relocator.files.tabular.table import Piece, Table
from relocator.files.tabular.table_layout import Layout, Wanted, find_layout

MAX_ROWS = 5_000_000

_DETAILS = "id", "time", "date", "north_south", "east_west"
_PLACED = Wanted(("lat", "lon"), ("weight", *_DETAILS))
_LAYOUT = Wanted(("lat", "lon"), ("vehicles", *_DETAILS))
_UNPLACED = Wanted(("weight",), ("id", "time", "date"))
_NAMED = Wanted(("id",))


def read_points(
    path: Path | str,
    options: ReadOptions | None = None,
    *,
    need_coordinates: bool = True,
    is_layout: bool = False,
) -> Points:
    """Demand, calls, sites or a layout, in the file's order.

    Without `need_coordinates`, a file of weights alone, or a side file of ids alone, gives points
    whose coordinates are NaN. The points have times only if all of them do. A layout is
    weighted by its vehicles, never by its calls.
    """
    options, summary = options or ReadOptions(), ReadSummary()
    choices = [_LAYOUT if is_layout else _PLACED]
    if not need_coordinates:
        choices += [_UNPLACED, _NAMED] if options.side_file else [_UNPLACED]
    rows, layout = _read(path, choices, ("lat", "lon", "weight", "vehicles"), options, summary)
    unknown = np.full(rows.count, np.nan)
    ids = rows.names.get("id")
    points = Points(
        rows.numbers.get("lat", unknown),
        rows.numbers.get("lon", unknown),
        rows.numbers.get("vehicles", rows.numbers.get("weight")),
        ids=ids and np.array([name or str(row) for row, name in enumerate(ids)], object),
        time=rows.numbers.get("time"),
    )
    points = _with_all_times_or_none(points, options, summary)
    _remark_on(points, layout, summary)
    _announce(path, options, summary)
    return points


def read_table(
    path: Path | str,
    names: Sequence[str],
    options: ReadOptions | None = None,
    *,
    optional: Sequence[str] = (),
) -> dict[str, Floats]:
    """The named columns. `*_lat` and `*_lon` are coordinates, and `*_time` gives Unix seconds.

    An optional column is absent if the file lacks it, and NaN where a cell is empty.
    """
    options, summary = options or ReadOptions(), ReadSummary()
    rows, _ = _read(path, [Wanted(names, optional)], names, options, summary)
    _announce(path, options, summary)
    return {name: rows.numbers[name] for name in (*names, *optional) if name in rows.numbers}


def read_rows(
    path: Path | str, names: Sequence[str], options: ReadOptions | None = None
) -> tuple[list[str], list[list[str]], dict[str, Floats]]:
    """The headings, the good rows as text of that width, and what `read_table` gives."""
    options, summary = options or ReadOptions(), ReadSummary()
    good, layout = _read(path, [Wanted(names)], names, options, summary, keep_text=True)
    _announce(path, options, summary)
    width = len(layout.headings)
    rows = [[*row[:width], *[""] * (width - len(row))] for row in good.rows]
    return list(layout.headings), rows, good.numbers


def stream_rows(path: Path | str, names: Sequence[str], options: ReadOptions) -> Iterator[Piece]:
    """The named columns of a file of any length. Its first bad row refuses it."""
    summary = ReadSummary()
    with open_source(path, options, summary) as source:
        layout = find_layout(find_grids(source, options, summary), Wanted(names), options.columns)
        for piece in Table(layout, names, options, summary).pieces():
            if summary.refused:
                break
            yield piece
        if summary.refused:
            raise InputError(summary.problems[0])


def _first_layout(grids: list[Grid], choices: list[Wanted], columns: str | None) -> Layout:
    for wanted in choices[:-1]:
        with suppress(InputError):
            return find_layout(grids, wanted, columns)
    return find_layout(grids, choices[-1], columns)


def _read(
    path: Path | str,
    choices: list[Wanted],
    filled: Sequence[str],
    options: ReadOptions,
    summary: ReadSummary,
    *,
    keep_text: bool = False,
) -> tuple[Piece, Layout]:
    with open_source(path, options, summary) as source:
        layout = _first_layout(find_grids(source, options, summary), choices, options.columns)
        pieces = []
        for piece in Table(layout, filled, options, summary).pieces():
            pieces.append(piece if keep_text else replace(piece, rows=()))
            if summary.rows > MAX_ROWS:
                raise InputError(f"has more than the limit of {MAX_ROWS:,} rows")
        if not summary.rows:
            raise InputError("has no rows of data")
        if not pieces:
            raise summary.as_error(f"None of its {summary.rows:,} rows can be used.")
        if summary.refused and not options.skip_bad_rows:
            raise summary.as_error(
                f"Bad rows: {summary.refused:,} of {summary.rows:,}. "
                "Correct them, or leave them out with --skip-bad-rows."
            )
    if any(piece.fold is not None for piece in pieces):
        summary.remark("times in an hour that the clocks repeat were read as summer time")
    numbers = {key: np.concatenate([p.numbers[key] for p in pieces]) for key in pieces[0].numbers}
    names = {key: list(chain(*(p.names[key] for p in pieces))) for key in pieces[0].names}
    rows = [row for piece in pieces for row in piece.rows]
    return Piece(summary.rows - summary.refused, numbers, names, rows=rows), layout


def _with_all_times_or_none(points: Points, options: ReadOptions, summary: ReadSummary) -> Points:
    if points.time is None or not (timeless := np.isnan(points.time)).any():
        return points
    if not timeless.all():
        summary.timeless = int(timeless.sum())
        if options.skip_bad_rows:
            summary.remark("the rows without a time were left out")
            return points[~timeless]
        summary.remark("no times were kept; --skip-bad-rows keeps only the rows that have one")
    points.time = None
    return points


def _remark_on(points: Points, layout: Layout, summary: ReadSummary) -> None:
    weight = layout.columns.get("weight")
    if weight and plain(weight.heading) not in ("weight", "vehicles"):
        summary.remark(f"weights were read from the column {quote(weight.heading)}")
    at_zero = int(((points.lat == 0) & (points.lon == 0)).sum())
    if at_zero and np.median(np.abs(points.lat) + np.abs(points.lon)) > 5:
        summary.remark(f"{at_zero:,} of the points are at 0,0, which often means an unknown place")


def _announce(path: Path | str, options: ReadOptions, summary: ReadSummary) -> None:
    if options.announce and summary.details():
        note(summary.report(display_name(path)))
