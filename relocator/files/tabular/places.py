"""A table's coordinates to WGS 84 degrees, from two columns or one, projected or not."""

import re
from collections.abc import Sequence

import numpy as np

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.files.grid import Cells, Faults, Row
from relocator.files.options import ColumnsError, ReadOptions, ReadSummary
from relocator.files.packed import PackedColumn, factorize, take
from relocator.files.projection import Projection
from relocator.files.tabular import cells
from relocator.files.tabular.cells import Converted, quote
from relocator.files.tabular.headings import heading_key, is_grid_axis
from relocator.files.tabular.pairs import (
    ANY_ORDER,
    LAT_FIRST,
    LON_FIRST,
    ORDERS,
    split_pair,
    split_plain_pairs,
)
from relocator.files.tabular.schema import Schema

_NO_PAIR = "holds no latitude and longitude"


class PlaceReader:
    """Reads the columns `lat` and `lon` that have this `prefix`, such as `from_`."""

    def __init__(
        self, schema: Schema, prefix: str, options: ReadOptions, summary: ReadSummary
    ) -> None:
        self._columns = schema.columns
        self._lat, self._lon = schema.columns[prefix + "lat"], schema.columns[prefix + "lon"]
        self._summary = summary
        self._order = self._lat.unit if self._lat.unit in ORDERS else None
        y: Row = schema.cells(prefix + "lat")
        x: Row = schema.cells(prefix + "lon")
        own_crs = schema.grid.crs if self._order or self._lat.heading == "lat" else None
        if self._order:
            own_crs = self._settle_order(y) or own_crs
            y, x, _ = self._split(y)
        if own_crs:
            self._projection: Projection | None = Projection(own_crs)
        else:
            self._projection = self._choose_projection(y, x, options.crs)

    def read(self, block: Cells, mark: str | None) -> tuple[Converted, Converted]:
        """Latitudes and longitudes."""
        y, x = block[self._lat.position], block[self._lon.position]
        faults: Faults = {}
        if self._order:
            (y, x, faults), mark = self._split(y), "."
        if self._projection:
            north, east = (cells.convert_numbers(axis, mark, {"m": 1.0}) for axis in (y, x))
            return self._unproject(self._projection, north, east, faults)
        lat = self._degrees(y, block, mark, "ns", "north_south")
        lon = self._degrees(x, block, mark, "ew", "east_west")
        return Converted(lat.values, lat.faults | faults), lon

    def _degrees(
        self, own: Row, block: Cells, mark: str | None, hemispheres: str, partner: str
    ) -> Converted:
        values, faults = cells.convert_coordinates(own, mark, hemispheres)
        if partner not in self._columns:
            return Converted(values, faults)
        letters = block[self._columns[partner].position]
        signs, bad_letters = cells.convert_hemispheres(letters, hemispheres)
        return Converted(np.where(signs < 0, -np.abs(values), values), bad_letters | faults)

    def _unproject(
        self, projection: Projection, north: Converted, east: Converted, faults: Faults
    ) -> tuple[Converted, Converted]:
        lat, lon = projection.to_degrees(east.values, north.values)
        at_origin = (east.values == 0) & (north.values == 0)  # an unknown place in any system
        lat[at_origin] = lon[at_origin] = 0
        outside = np.isnan(lat) & ~np.isnan(north.values + east.values)
        for index in np.flatnonzero(outside).tolist():
            faults[index] = f"{north.values[index]:.10g} is far outside {projection.name}"
        return Converted(lat, north.faults | faults), Converted(lon, east.faults)

    def _settle_order(self, sample: Sequence[str]) -> str | None:
        """Returns the coordinate system, if the cells name theirs."""
        pairs = [pair for cell in sample if (pair := split_pair(cell))]
        if self._order == ANY_ORDER and (bare := [p for p in pairs if p.order == ANY_ORDER]):
            first = np.abs(cells.convert_coordinates([p.first for p in bare], None, "ns").values)
            self._order = LON_FIRST if 2 * (first > 90).sum() > len(bare) else LAT_FIRST
            leading = "latitude" if self._order == LAT_FIRST else "longitude"
            self._summary.remark(
                f"places were read from the column {quote(self._lat.heading)}, {leading} first"
            )
        return next((f"EPSG:{pair.srid}" for pair in pairs if pair.srid), None)

    def _split(self, own: Row) -> tuple[Row, Row, Faults]:
        distinct, codes = factorize(own)
        if plain_pairs := split_plain_pairs(distinct):
            y, x, order = plain_pairs
            causes: Faults = {}
            y, x = (x, y) if LON_FIRST in (order, self._order) else (y, x)
        else:
            y, x, causes = self._split_each(distinct)
        y, x = take(PackedColumn.of(y), codes), take(PackedColumn.of(x), codes)
        return y, x, cells.faults_by_row(codes, causes)

    def _split_each(self, own: Row) -> tuple[Row, Row, Faults]:
        y, x, causes = [""] * len(own), [""] * len(own), {}
        for index, cell in enumerate(own):
            if pair := split_pair(cell):
                is_lon_first = LON_FIRST in (pair.order, self._order)
                y[index], x[index] = (pair.second, pair.first) if is_lon_first else pair[:2]
            elif cell.strip().lower() not in cells.EMPTY:
                causes[index] = f"{quote(cell)} {_NO_PAIR}"
        return y, x, causes

    def _choose_projection(self, y: Row, x: Row, crs: str | None) -> Projection | None:
        """One system is given for all of a command's files, so degrees are left as they are."""
        north = np.abs(cells.convert_coordinates(y, None, "ns").values)
        east = np.abs(cells.convert_coordinates(x, None, "ew").values)
        are_large = (north > 360).sum() + (east > 360).sum() > (north > 0).sum()
        has_decimals = any(re.search(r"[.,]\d{3}", cell) for cell in y)
        # These headings as often hold metres, of which the small ones would pass for degrees.
        is_grid = is_grid_axis(heading_key(self._lat.heading)) and bool(y)
        may_be_metres = is_grid and ((north > 90).any() or not has_decimals)
        projection = Projection(crs) if crs else None
        if projection and (are_large or may_be_metres or projection.is_in_degrees):
            self._summary.remark(f"coordinates were read as {projection.name}")
            return projection
        example = named("crs", "EPSG:3857")
        if may_be_metres and self._lat.rank:
            raise ColumnsError(
                f"x and y do not look like degrees; name their system, like {example}, "
                f"or insist with {named('columns', 'lon=x,lat=y')}"
            )
        if are_large and self._order:
            raise InputError(
                f"{quote(self._lat.heading)} does not hold degrees; name its system, like {example}"
            )
        return None
