"""Which format a file is in, judged by its content alone."""

import re

from relocator.base.errors import InputError
from relocator.files.formats.delimited import delimited_grids
from relocator.files.grid import Grid
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.source import Source

_XML = re.compile(r"\s*<(?:[?!]|[\w:]+(?:\s+[\w:]+=|\s*/>|>\s*<))")
_JSON = re.compile(r'[\s\x1e]*(?:\{\s*["}]|\[\s*[\[{\]])')
_NMEA = re.compile(r"^[^,;\t\n]{0,40},?\$[A-Z]{2}(?:RMC|GGA|GLL|GNS|GS[AV]|ZDA|VTG),", re.M)
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def find_grids(source: Source, options: ReadOptions, summary: ReadSummary) -> list[Grid]:
    """The ways to see the file as a table. A format's library loads only if it is needed."""
    if source.is_zip:
        from relocator.files.formats.workbook import workbook_grids

        return workbook_grids(source, options.sheet)
    if _XML.match(source.head):
        from relocator.files.formats.gpx import gpx_grid

        return [gpx_grid(source, summary)]
    if _JSON.match(source.head):
        from relocator.files.formats.geojson import geojson_grid

        return [geojson_grid(source)]
    if _NMEA.search(source.head):  # before the test below: receivers mix in binary messages
        from relocator.files.formats.nmea import nmea_grid

        return [nmea_grid(source)]
    if len(_CONTROL.findall(source.head)) > len(source.head) / 50:
        raise InputError("is not CSV, xlsx, GPX, GeoJSON or an NMEA log")
    return delimited_grids(source)
