"""GPX 1.0 and 1.1, as a stream."""

import re
from collections import Counter
from dataclasses import replace

from relocator.files.formats.xml_stream import Collector
from relocator.files.grid import Grid, Record, record_grid
from relocator.files.options import ReadSummary
from relocator.files.source import Source

_KINDS = {"trkpt": "track points", "wpt": "waypoints", "rtept": "route points"}  # best first
_RENAMED = {"speed": "speed_mps", "ele": "altitude_m", "sat": "satellites"}
_ANCESTORS = {"trkpt": ["trk", "trkseg"], "trkseg": ["trk"], "rtept": ["rte"]}
_MAX_HEADINGS = 200
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")  # from a logger that wrote in its owner's locale


def gpx_grid(source: Source, summary: ReadSummary) -> Grid:
    """The track points; or, in a file that has none, the waypoints or else the route points."""
    counts: Counter[str] = Counter()
    headings = {kind: dict.fromkeys(["lat", "lon", "time"]) for kind in _KINDS}
    tracks: set[str] = set()
    for kind, record in _Points().read(source):
        if not record.fault:
            counts[kind] += 1
            if len(headings[kind]) < _MAX_HEADINGS:
                headings[kind].update(dict.fromkeys(record.values))
            if kind == "trkpt" and len(tracks) < 2:
                tracks.add(record.values.get("track", ""))
    chosen = next((kind for kind in _KINDS if counts[kind]), "trkpt")
    for kind in counts.keys() - {chosen}:
        summary.remark(f"the {_KINDS[chosen]} were read, not the {_KINDS[kind]} ({counts[kind]})")
    grid = record_grid(
        lambda: (each for kind, each in _Points().read(source) if kind == chosen or each.fault),
        list(headings[chosen]),
    )
    return replace(grid, has_several_tracks=len(tracks) > 1)


class _Points(Collector[tuple[str, Record]]):
    """Gathers each point's attributes and inner elements, extensions included."""

    RESUMES_AT = re.compile(r"<(trkpt|trkseg|trk|wpt|rtept|rte)[\s>]")

    def __init__(self) -> None:
        super().__init__()
        self._tracks = 0
        self._track: dict[str, str] = {}
        self._point: Record | None = None

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _KINDS:
            place = {key: attributes.get(key, "") for key in ("lat", "lon")}
            self._point = Record(self.line, self._track | place)
        elif name == "trk":
            self._tracks += 1
            self._track = {"track": f"#{self._tracks}"}

    def end(self, name: str, text: str) -> None:
        if self._point and name in _KINDS:
            self.items.append((name, self._point))
            self._point = None
        elif self._point and name == "fix":
            self._point.values["valid"] = str(text != "none")
        elif self._point and text:
            if "," in text and _DECIMAL_COMMA.fullmatch(text):
                text = text.replace(",", ".")
            self._point.values.setdefault(_RENAMED.get(name, name), text)
        elif name == "trk":
            self._track = {}
        elif name == "name" and self.path[-1] == "trk" and text:
            self._track["track"] = text
        elif name == "device" and self.path[-2:] == ["trk", "extensions"] and text:
            self._track["device"] = text

    def damaged(self, line: int, cause: str) -> tuple[str, Record]:
        self._point = None
        return "", Record(line, {}, cause)

    def ancestors(self, tag: str) -> list[str]:
        return ["gpx", *_ANCESTORS.get(tag, [])]
