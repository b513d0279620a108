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
from relocator.files.tabular.headings import plain, spellings
from relocator.files.tabular.table import Table
from relocator.files.tabular.table_layout import Column, Layout

_SERIAL_PORT = re.compile(r"/dev/.+|COM\d+|(?:tcp|udp|gpsd)://.+")
_SAME_PLACE_M = 300


def settle_device(
    layout: Layout, stem: str, options: ReadOptions, summary: ReadSummary
) -> Callable[[str], str]:
    """Choose the column of devices, if any. Returns what makes a device's id of its cell."""
    if "device" in layout.columns and layout.cells("lat") and not layout.cells("device"):
        del layout.columns["device"]
    is_mapped = "device=" in (options.columns or "")
    if (column := layout.columns.get("device")) and not is_mapped:
        cells = layout.cells("device")
        if cells and all(map(_SERIAL_PORT.fullmatch, cells)):  # every receiver is on the same one
            del layout.columns["device"]
            return _by_port(layout, column.position, stem, options, summary)
        if column.rank > spellings("device")["imei"].rank and not options.device:
            summary.remark(f"devices were read from the column {quote(column.heading)}")
    if not (column or is_mapped or layout.grid.freehand):
        if "port" in layout.headings:
            return _by_port(layout, layout.headings.index("port"), stem, options, summary)
        if layout.grid.has_several_tracks and _tracks_overlap(layout, options):
            layout.columns["device"] = Column(layout.headings.index("track"), "track")
            summary.remark("its tracks overlap in time, so each is a device, named after the track")
    if not ("device" in layout.columns or options.device):
        if not is_mapped and (column := _repeating_id(layout)):
            layout.columns["device"] = column
            summary.remark(f"devices were read from the column {quote(column.heading)}")
        else:
            _remark_on_stem(stem, summary)
    is_by_track = "device" in layout.columns and layout.columns["device"].heading == "track"
    return lambda name: f"{stem}-{name[1:]}" if is_by_track and name[:1] == "#" else name


def _remark_on_stem(stem: str, summary: ReadSummary) -> None:
    summary.remark(f"the device is {quote(stem)}, after the file's name (see {named('device')})")


def _by_port(
    layout: Layout, position: int, stem: str, options: ReadOptions, summary: ReadSummary
) -> Callable[[str], str]:
    """A program's own name for its source tells a file's devices apart, but no two files'."""
    if len(set(layout.cells_at(position))) > 1:
        layout.columns["device"] = Column(position, layout.headings[position])
        summary.remark("it has several sources, so each is a device, named after the file and it")
        return lambda port: options.device or f"{stem}-{port.split('/', 1)[-1].replace('/', '-')}"
    if not options.device:
        _remark_on_stem(stem, summary)
    return lambda name: name


def _repeating_id(layout: Layout) -> Column | None:
    """A column `id` or `name` may be the vehicle's or the row's; only the vehicle's repeats."""
    rows = {tuple(row) for row in layout.sample[layout.start :] if any(row)}
    vague = ("id", "name") if layout.grid.freehand else ("id",)
    for position, heading in enumerate(layout.headings):
        if plain(heading) in vague:
            names = [row[position] for row in rows if position < len(row) and row[position]]
            if len(set(names)) <= 0.75 * len(names) and len(names) > 0.9 * len(rows):
                return Column(position, heading)
    return None


def _tracks_overlap(layout: Layout, options: ReadOptions) -> bool:
    """One vehicle's tracks follow each other. Those of two may share minutes."""
    columns = {"time": layout.columns["time"], "id": Column(layout.headings.index("track"), "")}
    spans: dict[str, tuple[float, float]] = {}
    for piece in Table(replace(layout, columns=columns), ["time"], options, ReadSummary()).pieces():
        for name, time in zip(piece.names["id"], piece.numbers["time"].tolist(), strict=True):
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
