"""Files to tracks. Bad rows are left out, and the summary says which and why."""

from collections.abc import Generator, Iterable, Iterator
from os import PathLike

import numpy as np

from relocator.base.attributes import clean_attributes
from relocator.base.commands import note
from relocator.base.errors import InputError
from relocator.base.fixes import FIELDS
from relocator.base.frames import is_frame
from relocator.base.geo import Floats, Ints
from relocator.base.spelling import named
from relocator.base.tracks import Track
from relocator.files.options import MissingColumnsError, ReadOptions, ReadSummary
from relocator.files.parts import Part, Readable, name_of, open_parts
from relocator.files.tabular.batch import Batch
from relocator.files.tabular.cells import SPEED_UNITS, quote
from relocator.files.tabular.columns import has_only_dates
from relocator.files.tabular.headings import heading_key
from relocator.files.tabular.inference import infer_schema
from relocator.files.tabular.schema import ColumnSpec, Schema
from relocator.files.tabular.table import Table
from relocator.files.tracks import devices, programs
from relocator.files.tracks.speeds import SpeedCheck

_COLUMNS = ColumnSpec(
    ("lat", "lon", "time"), ("date", "device", "north_south", "east_west", *list(FIELDS)[3:])
)


def read_tracks(
    paths: Readable | Iterable[Readable], options: ReadOptions | None = None
) -> list[Track]:
    """One track for each device, in time order, from all the files or data frames together."""
    is_one = isinstance(paths, str | PathLike) or is_frame(paths)
    pieces: dict[str, list[Track]] = {}
    for path in [paths] if is_one else paths:  # type: ignore[union-attr]
        for piece in stream_tracks(path, options):  # type: ignore[arg-type]
            pieces.setdefault(piece.device, []).append(piece)
    count = sum(len(piece) for own in pieces.values() for piece in own)
    tracks = [Track.join(pieces.pop(device)).in_time_order() for device in sorted(pieces)]
    if options and options.announce and (repeated := count - sum(map(len, tracks))):
        note(f"fixes that repeat their device and time, and were left out: {repeated:,}")
    return tracks


def stream_tracks(
    path: Readable, options: ReadOptions | None = None, summary: ReadSummary | None = None
) -> Generator[Track, None, None]:
    """Pieces of bounded size, each device's in the file's order.

    A caller that gives its own `summary` reports it too.
    """
    options = options or ReadOptions()
    announce, summary = options.announce and summary is None, summary or ReadSummary()
    if options.speed_unit and heading_key(options.speed_unit) not in SPEED_UNITS:
        unit = named("speed_unit", options.speed_unit)
        raise InputError(f"{unit} is not kmh, knots, mph or m/s")
    with open_parts(path, options, summary) as parts:
        for part, schema in _schemas(parts, summary):
            yield from _stream_part(part, schema)
        unusable = summary.excluded + summary.refused
        if summary.timeless and summary.rows == unusable + summary.timeless:
            raise InputError(f"no point has a time ({summary.timeless:,} without one)")
        if summary.refused and summary.rows == unusable:
            raise summary.as_error(f"None of its {summary.refused:,} rows can be used.")
    if announce:
        note(summary.report(name_of(path, options)))


def _schemas(parts: list[Part], summary: ReadSummary) -> list[tuple[Part, Schema]]:
    """Each file of an archive that holds tracks."""
    found, errors = [], []
    for part in parts:
        try:
            programs.refuse_dispatch_log(part.grids, part.options)
            found.append((part, infer_schema(part.grids, _COLUMNS, part.options.columns)))
        except InputError as error:
            if not part.member:
                raise
            errors.append(f"{part.member[:80]}: {error}")
            summary.remark(f"left out {errors[-1]}")
    if not found:
        raise MissingColumnsError(errors[0])
    return found


def _stream_part(part: Part, schema: Schema) -> Iterator[Track]:
    options, summary = part.options, part.summary
    programs.check_traccar_zone(schema, options)
    if has_only_dates(schema):
        remedy = named("columns", "time=HEADING")
        raise InputError(f"has dates but no times of day; name their column with {remedy}")
    filled = ("lat", "lon", "time") if schema.grid.is_hand_edited else ("lat", "lon")
    rename = devices.settle_device(schema, part.stem, options, summary)
    splitter = _Splitter(part.stem, options.device, summary)
    speeds, clashes = SpeedCheck(schema, options, summary), devices.ClashCheck(summary)
    rows_before = summary.rows
    for batch in Table(schema, filled, options, summary).batches():
        tracks = list(splitter.split(batch))
        speeds.correct(tracks)
        for track in tracks:
            track.device = rename(track.device)
            clashes.watch(track)
            yield track
    speeds.conclude()
    clashes.conclude()
    programs.warn_of_traccar_limit(schema, summary.rows - rows_before, summary)


class _Splitter:
    """Cuts batches into tracks by device."""

    def __init__(self, stem: str, device: str | None, summary: ReadSummary) -> None:
        self._stem = stem
        self._device = device
        self._summary = summary
        self._last_time: dict[str, float] = {}

    def split(self, batch: Batch) -> Iterator[Track]:
        columns = batch.numbers
        columns["valid"] = np.nan_to_num(columns.get("valid", np.ones(batch.count)), nan=1)
        columns["buffered"] = np.nan_to_num(columns.get("buffered", np.zeros(batch.count)))
        attributes = np.full(batch.count, None, object)
        if (texts := batch.names.get("attributes")) is not None:
            attributes[:] = list(
                map({text: clean_attributes(text) for text in set(texts)}.get, texts)
            )
        timed = ~np.isnan(columns["time"])
        self._summary.timeless += batch.count - int(timed.sum())
        for name, rows in self._rows_by_device(batch):
            if not len(rows := rows[timed[rows]]):
                continue
            own = {key: columns[key][rows] for key in columns}
            track = Track(self._device or name, **own, attributes=attributes[rows])
            if "time" in batch.folds:
                self._unfold(track.time, batch.folds["time"][rows], self._last_time.get(name))
            self._last_time[name] = track.time[-1]
            yield track

    def _rows_by_device(self, batch: Batch) -> Iterator[tuple[str, Ints]]:
        names = batch.names.get("device", np.full(batch.count, self._stem, object)).tolist()
        codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        if self._device and len(several := sorted({*codes, *self._last_time})) > 1:
            raise InputError(
                f"names several devices ({quote(several[0])}, {quote(several[1])}), which "
                f"{named('device')} would mix; leave it out, or ignore that column with "
                f"{named('columns', 'device=')}"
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
