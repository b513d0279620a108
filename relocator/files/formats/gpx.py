"""GPX 1.0 and 1.1, as a stream."""

from collections import Counter
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from relocator.base.errors import InputError
from relocator.files.grid import Grid, Record, record_grid
from relocator.files.options import ReadSummary
from relocator.files.source import MIB, Source

_KINDS = {"trkpt": "track points", "wpt": "waypoints", "rtept": "route points"}  # best first
_RENAMED = {"speed": "speed_mps", "ele": "altitude_m"}
_MAX_DEPTH = 64
_MAX_TEXT = 4096
_MAX_HEADINGS = 200
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


def gpx_grid(source: Source, summary: ReadSummary) -> Grid:
    """The track points; or, in a file that has none, the waypoints or else the route points."""
    counts: Counter[str] = Counter()
    headings = {kind: dict.fromkeys(["lat", "lon", "time"]) for kind in _KINDS}
    for kind, record in _points(source):
        if not record.fault:
            counts[kind] += 1
            if len(headings[kind]) < _MAX_HEADINGS:
                headings[kind].update(dict.fromkeys(record.values))
    chosen = next((kind for kind in _KINDS if counts[kind]), "trkpt")
    for kind in counts.keys() - {chosen}:
        summary.remark(f"the {_KINDS[chosen]} were read, not the {_KINDS[kind]} ({counts[kind]})")
    return record_grid(
        lambda: (record for kind, record in _points(source) if kind == chosen or record.fault),
        list(headings[chosen]),
    )


def _points(source: Source) -> Iterator[tuple[str, Record]]:
    collector = _Collector()
    with source.open_text() as text:
        block = text.read(MIB).lstrip()
        try:
            while block:
                collector.parser.Parse(block)
                yield from collector.points
                collector.points.clear()
                block = text.read(MIB)
            collector.parser.Parse("", True)
            yield from collector.points
        except expat.ExpatError as error:
            if error.code not in _CUT_SHORT:
                raise InputError(f"is not well-formed XML ({error})") from None
            # A logger that loses power leaves this, and the points before the cut are good.
            yield "", Record(error.lineno, {}, "the file is cut short here")


class _Collector:
    """Gathers each point's attributes and inner elements, extensions included, by local name."""

    def __init__(self) -> None:
        self.points: list[tuple[str, Record]] = []
        self._path: list[str] = []
        self._text = ""
        self._track: dict[str, str] = {}
        self._point: Record | None = None
        self.parser = expat.ParserCreate("utf-8")  # the text is decoded already
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._add_text
        self.parser.EntityDeclHandler = self._refuse_entities

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        if not self._path and name != "gpx":
            raise InputError(f"is XML of the kind <{name[:40]}>, not GPX; convert it to GPX or CSV")
        if len(self._path) > _MAX_DEPTH:
            raise InputError(f"nests its elements deeper than the limit of {_MAX_DEPTH}")
        self._path.append(name)
        self._text = ""
        if name in _KINDS:
            place = {key: attributes.get(key, "") for key in ("lat", "lon")}
            self._point = Record(self.parser.CurrentLineNumber, self._track | place)

    def _add_text(self, text: str) -> None:
        if len(self._text) < _MAX_TEXT:
            self._text += text

    def _end(self, tag: str) -> None:
        name, text = self._path.pop(), self._text.strip()
        self._text = ""
        if self._point and name in _KINDS:
            self.points.append((name, self._point))
            self._point = None
        elif self._point and name == "fix":
            self._point.values["valid"] = str(text != "none")
        elif self._point and text:
            self._point.values.setdefault(_RENAMED.get(name, name), text)
        elif name == "trk":
            self._track = {}
        elif name == "name" and self._path[-1] == "trk":
            self._track["track"] = text
        elif name == "device" and self._path[-2:] == ["trk", "extensions"] and text:
            self._track["device"] = text

    def _refuse_entities(self, *declaration: object) -> NoReturn:
        raise InputError("declares XML entities, which are refused; remove its DOCTYPE")
