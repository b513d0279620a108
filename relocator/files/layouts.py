"""Layouts and compliance tables as files."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np

from relocator.base.commands import note
from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.files import ReadOptions, read_points, read_table, write_table
from relocator.files.options import ReadSummary

_LARGEST_PERIODS_FILE = 20_000_000


class PeriodLayout(NamedTuple):
    """From the local `start_hour` until `end_hour`, which is the next day's if it is not later."""

    start_hour: int
    end_hour: int
    sites: Points

    @property
    def hours(self) -> frozenset[int]:
        length = (self.end_hour - self.start_hour) % 24 or 24
        return frozenset((self.start_hour + each) % 24 for each in range(length))

    @property
    def name(self) -> str:
        return f"{self.start_hour:02}:00 to {self.end_hour or 24:02}:00"


class PeriodLayouts(NamedTuple):
    periods: list[PeriodLayout]
    time_zone: str | None = None


def read_layout(path: Path, options: ReadOptions) -> Points:
    """A table of `lat`, `lon` and `vehicles`, or the JSON that `solve`, `plan` and `periods` print.

    Of several periods, the one with the most vehicles.
    """
    periods = read_period_layouts(path, options).periods
    fullest = max(periods, key=lambda period: float(period.sites.weight.sum()))
    if len(periods) > 1 and options.announce:
        note(f"{path}: of its {len(periods)} periods, the fullest is used: {fullest.name}")
    return fullest.sites


def read_period_layouts(
    path: Path, options: ReadOptions, summary: ReadSummary | None = None
) -> PeriodLayouts:
    """The layout of each period in the JSON that `periods` prints. Any other file has one."""
    document = _periods_document(Path(path))
    if document is None:
        sites = read_points(path, options, summary, is_layout=True)
        return PeriodLayouts([PeriodLayout(0, 24, sites)])
    try:
        periods = [_period_layout(period) for period in document["periods"]]
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"a period or site has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is not a list of periods with their sites: {cause}") from None
    zone = document.get("time_zone")  # a fixed offset is printed like UTC+08:00
    return PeriodLayouts(periods, (str(zone).removeprefix("UTC") or "UTC") if zone else None)


def _periods_document(path: Path) -> dict[str, Any] | None:
    if not path.is_file() or path.stat().st_size > _LARGEST_PERIODS_FILE:
        return None
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError):  # the reader of tables says what it is
        return None
    return document if isinstance(document, dict) and document.get("periods") else None


def _period_layout(period: dict[str, Any]) -> PeriodLayout:
    start, end, sites = int(period["start_hour"]), int(period["end_hour"]), period["sites"]
    if not (0 <= start < 24 and 0 <= end <= 24):
        raise ValueError(f"{start} to {end} are not hours of a day")
    lat, lon, count = ([float(site[key]) for site in sites] for key in ("lat", "lon", "vehicles"))
    ids = [site.get("id", row) for row, site in enumerate(sites)]
    return PeriodLayout(start, end, Points(lat, lon, count, ids=ids))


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
