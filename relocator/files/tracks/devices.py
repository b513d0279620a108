"""Whose fixes a file holds, where no column plainly says so."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from relocator.base.geo import great_circle
from relocator.base.spelling import named
from relocator.base.tracks import Track
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.tabular.cells import quote
from relocator.files.tabular.headings import heading_key, spellings
from relocator.files.tabular.schema import Column, Schema
from relocator.files.tabular.table import Table

_SERIAL_PORT = re.compile(r"/dev/.+|COM\d+|(?:tcp|udp|gpsd)://.+")
_SAME_PLACE_M = 300


def settle_device(
    schema: Schema, stem: str, options: ReadOptions, summary: ReadSummary
) -> Callable[[str], str]:
    """Choose the column of devices, if any. Returns what makes a device's id of its cell."""
    if "device" in schema.columns and schema.cells("lat") and schema.is_blank("device"):
        del schema.columns["device"]
    is_mapped = "device=" in (options.columns or "")
    if (column := schema.columns.get("device")) and not is_mapped:
        cells = schema.cells("device")
        if cells and all(map(_SERIAL_PORT.fullmatch, cells)):  # every receiver is on the same one
            del schema.columns["device"]
            return _by_port(schema, column.position, stem, options, summary)
        if column.rank > spellings("device")["imei"].rank and not options.device:
            summary.remark(f"devices were read from the column {quote(column.heading)}")
    if not (column or is_mapped or schema.grid.is_hand_edited):
        if "port" in schema.headings:
            return _by_port(schema, schema.headings.index("port"), stem, options, summary)
        if schema.grid.has_several_tracks and _tracks_overlap(schema, options):
            schema.columns["device"] = Column(schema.headings.index("track"), "track")
            summary.remark("its tracks overlap in time, so each is a device, named after the track")
    if not ("device" in schema.columns or options.device):
        if not is_mapped and (column := _repeating_id(schema)):
            schema.columns["device"] = column
            summary.remark(f"devices were read from the column {quote(column.heading)}")
        else:
            _remark_on_stem(stem, summary)
    is_by_track = "device" in schema.columns and schema.columns["device"].heading == "track"
    return lambda name: f"{stem}-{name[1:]}" if is_by_track and name[:1] == "#" else name


def _remark_on_stem(stem: str, summary: ReadSummary) -> None:
    summary.remark(f"the device is {quote(stem)}, after the file's name (see {named('device')})")


def _by_port(
    schema: Schema, position: int, stem: str, options: ReadOptions, summary: ReadSummary
) -> Callable[[str], str]:
    """A program's own name for its source tells a file's devices apart, but no two files'."""
    if len(set(schema.cells_at(position))) > 1:
        schema.columns["device"] = Column(position, schema.headings[position])
        summary.remark("it has several sources, so each is a device, named after the file and it")
        return lambda port: options.device or f"{stem}-{port.split('/', 1)[-1].replace('/', '-')}"
    if not options.device:
        _remark_on_stem(stem, summary)
    return lambda name: name


def _repeating_id(schema: Schema) -> Column | None:
    """A column `id` or `name` may be the vehicle's or the row's; only the vehicle's repeats."""
    rows = {tuple(row) for row in schema.sample[schema.start :] if any(row)}
    vague = ("id", "name") if schema.grid.is_hand_edited else ("id",)
    for position, heading in enumerate(schema.headings):
        if heading_key(heading) in vague:
            names = [row[position] for row in rows if position < len(row) and row[position]]
            if len(set(names)) <= 0.75 * len(names) and len(names) > 0.9 * len(rows):
                return Column(position, heading)
    return None


def _tracks_overlap(schema: Schema, options: ReadOptions) -> bool:
    """One vehicle's tracks follow each other. Those of two may share minutes."""
    columns = {"time": schema.columns["time"], "id": Column(schema.headings.index("track"), "")}
    spans: dict[str, tuple[float, float]] = {}
    for batch in Table(
        replace(schema, columns=columns), ["time"], options, ReadSummary()
    ).batches():
        for name, time in zip(batch.names["id"], batch.numbers["time"].tolist(), strict=True):
            start, end = spans.get(name, (time, time))
            spans[name] = min(start, time), max(end, time)
    return any(after[0] < before[1] for before, after in pairwise(sorted(spans.values())))


class ClashCheck:
    """Notices a device in two places at one time, as when a file mixes two vehicles."""

    def __init__(self, summary: ReadSummary) -> None:
        self._summary = summary
        self._count = 0
        self._device = ""

    def watch(self, track: Track) -> None:
        order = np.argsort(track.time, kind="stable")
        if len(same := np.flatnonzero(np.diff(track.time[order]) == 0)):
            a, b = order[same], order[same + 1]
            apart = great_circle(track.lat[a], track.lon[a], track.lat[b], track.lon[b])
            if count := int((apart > _SAME_PLACE_M).sum()):
                self._count, self._device = self._count + count, track.device

    def conclude(self) -> None:
        if self._count:
            self._summary.remark(
                f"warning: fixes that put {quote(self._device)} in a second place at the same "
                f"time: {self._count:,}. If the file mixes vehicles, name their column with "
                f"{named('columns', 'device=HEADING')}"
            )
