"""Layouts and compliance tables as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.files import ReadOptions, read_points, read_table, write_table


def read_layout(path: Path, options: ReadOptions) -> Points:
    """A table of `lat`, `lon` and `vehicles`, or the JSON that `solve` and `plan` print."""
    return read_points(path, options, is_layout=True)


def read_compliance_table(path: Path, options: ReadOptions) -> list[Points]:
    """Entry n - 1 is the layout for n free vehicles."""
    sites = read_layout(path, options)
    free = read_table(path, ["free"], options)["free"]
    numbers = np.unique(free)
    if not np.array_equal(numbers, np.arange(1, len(numbers) + 1)):
        raise InputError(f"{path}: the column `free` must hold each number from 1 to the fleet's")
    return [sites[free == number] for number in numbers]


def write_compliance_table(out: TextIO, layouts: Sequence[Points]) -> None:
    rows = ((free, *row) for free, layout in enumerate(layouts, 1) for row in _rows(layout))
    write_table(out, ["free", "id", "lat", "lon", "vehicles"], rows)


def write_sites(out: TextIO, sites: Points) -> None:
    write_table(out, ["id", "lat", "lon", "weight"], _rows(sites))


def sites_as_json(layout: Points) -> list[dict[str, Any]]:
    return [dict(zip(("id", "lat", "lon", "vehicles"), row, strict=True)) for row in _rows(layout)]


def _rows(sites: Points) -> Iterator[tuple[str, float, float, float]]:
    columns = sites.ids, sites.lat.tolist(), sites.lon.tolist(), sites.weight.tolist()
    for name, lat, lon, weight in zip(*columns, strict=True):
        yield name, round(lat, 7), round(lon, 7), weight if weight % 1 else int(weight)
