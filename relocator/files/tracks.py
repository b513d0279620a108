"""Files to tracks. Bad rows are left out, and the summary says which and why."""

from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

import numpy as np

from relocator.base.commands import note
from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.tracks import Track
from relocator.files.formats.detection import find_grids
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.source import display_name, open_source
from relocator.files.tabular.cells import SPEED_UNITS, quote
from relocator.files.tabular.columns import has_only_dates
from relocator.files.tabular.headings import plain, spellings
from relocator.files.tabular.table import Piece, Table
from relocator.files.tabular.table_layout import Column, Layout, Wanted, find_layout

_WANTED = Wanted(
    ("lat", "lon", "time"), ("date", "device", "north_south", "east_west", *Track.COLUMNS[3:])
)


def read_tracks(paths: Iterable[Path | str], options: ReadOptions | None = None) -> list[Track]:
    """One track for each device, in time order, from all the files together."""
    pieces: dict[str, list[Track]] = {}
    for path in paths:
        for piece in stream_tracks(path, options):
            pieces.setdefault(piece.device, []).append(piece)
    return [Track.join(pieces.pop(device)).in_time_order() for device in sorted(pieces)]


def stream_tracks(
    path: Path | str, options: ReadOptions | None = None, summary: ReadSummary | None = None
) -> Generator[Track, None, None]:
    """Pieces of bounded size, each device's in the file's order.

    A caller that gives its own `summary` reports it too.
    """
    options = options or ReadOptions()
    announce, summary = options.announce and summary is None, summary or ReadSummary()
    if options.speed_unit and plain(options.speed_unit) not in SPEED_UNITS:
        raise InputError(f"--speed-unit {options.speed_unit!r} is not kmh, knots, mph or m/s")
    with open_source(path, options, summary) as source:
        layout = find_layout(find_grids(source, options, summary), _WANTED, options.columns)
        _settle_device(layout, source.stem, options, summary)
        filled = ("lat", "lon", "time") if layout.grid.freehand else ("lat", "lon")
        splitter = _Splitter(source.stem, options.device, summary)
        if has_only_dates(layout):
            raise InputError(
                "has dates but no times of day; name their column with --columns time=HEADING"
            )
        for piece in Table(layout, filled, options, summary).pieces():
            yield from splitter.split(piece)
        if (
            summary.timeless
            and summary.rows == summary.excluded + summary.refused + summary.timeless
        ):
            raise InputError(f"no point has a time ({summary.timeless:,} without one)")
        if summary.refused and summary.rows == summary.excluded + summary.refused:
            raise summary.as_error(f"None of its {summary.refused:,} rows can be used.")
    if announce:
        note(summary.report(display_name(path)))


def _settle_device(layout: Layout, stem: str, options: ReadOptions, summary: ReadSummary) -> None:
    if "device" in layout.columns and layout.cells("lat") and not layout.cells("device"):
        del layout.columns["device"]
    column = layout.columns.get("device")
    if column and column.rank > spellings("device")["imei"].rank and not options.device:
        summary.remark(f"devices were read from the column {quote(column.heading)}")
    if column or options.device:
        return
    # A column `id` or `name` may be the vehicle's or the row's; only the vehicle's repeats.
    rows = {tuple(row) for row in layout.sample[layout.start :] if any(row)}
    vague = ("id", "name") if layout.grid.freehand else ("id",)
    for position, heading in enumerate(layout.headings):
        if plain(heading) in vague and "device=" not in (options.columns or ""):
            names = [row[position] for row in rows if position < len(row) and row[position]]
            if len(set(names)) <= 0.75 * len(names) and len(names) > 0.9 * len(rows):
                layout.columns["device"] = Column(position, heading)
                summary.remark(f"devices were read from the column {quote(heading)}")
                return
    summary.remark(f"the device is {quote(stem)}, after the file's name (see --device)")


class _Splitter:
    """Cuts pieces into tracks by device."""

    def __init__(self, stem: str, device: str | None, summary: ReadSummary) -> None:
        self._stem = stem
        self._device = device
        self._summary = summary
        self._last_time: dict[str, float] = {}

    def split(self, piece: Piece) -> Iterator[Track]:
        columns = piece.numbers
        columns["valid"] = np.nan_to_num(columns.get("valid", np.ones(piece.count)), nan=1)
        columns["buffered"] = np.nan_to_num(columns.get("buffered", np.zeros(piece.count)))
        timed = ~np.isnan(columns["time"])
        self._summary.timeless += piece.count - int(timed.sum())
        for name, rows in self._rows_by_device(piece):
            if not len(rows := rows[timed[rows]]):
                continue
            track = Track(self._device or name, **{key: columns[key][rows] for key in columns})
            if "time" in piece.folds:
                self._unfold(track.time, piece.folds["time"][rows], self._last_time.get(name))
            self._last_time[name] = track.time[-1]
            yield track

    def _rows_by_device(self, piece: Piece) -> Iterator[tuple[str, Ints]]:
        names = piece.names.get("device", [self._stem] * piece.count)
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        if self._device and len(several := sorted({*codes, *self._last_time})) > 1:
            raise InputError(
                f"names several devices ({quote(several[0])}, {quote(several[1])}), which --device "
                "would mix; leave it out, or ignore that column with --columns device="
            )
        coded = np.fromiter(map(codes.__getitem__, names), np.int64, len(names))
        groups = np.split(np.argsort(coded, kind="stable"), np.bincount(coded).cumsum()[:-1])
        return zip(codes, groups, strict=True)

    def _unfold(self, times: Floats, fold: Floats, previous: float | None) -> None:
        """In the hour that the clocks repeat, take the reading nearer to the fix before."""
        for index in np.flatnonzero(fold):
            before = times[index - 1] if index else previous
            if before is not None and before - times[index] > fold[index] / 2:
                times[index] += fold[index]
            self._summary.remark("times in a repeated hour were placed by the order of the rows")
