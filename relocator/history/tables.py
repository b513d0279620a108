"""Stops, trips and demand as rows, the same from files and from the database."""

from collections.abc import Iterable, Iterator

from relocator.base.points import Points
from relocator.base.units import to_datetime
from relocator.history.records import Stop, StopKind, Trip

STOP_COLUMNS = ("device", "start", "end", "lat", "lon", "duration_s", "kind", "open")
TRIP_COLUMNS = (
    "device", "start", "end", "distance_m", "duration_s", "start_lat", "start_lon", "end_lat",
    "end_lon", "top_speed_kmh", "has_gap",
)  # fmt: skip
DEMAND_COLUMNS = ("id", "lat", "lon", "weight")

Row = tuple[object, ...]


def stop_rows(stops: Iterable[Stop], kinds: Iterable[StopKind]) -> Iterator[Row]:
    for stop, kind in zip(stops, kinds, strict=True):
        spot = _degrees(stop.lat, stop.lon)
        yield *_when(stop), *spot, _plain(round(stop.duration_s, 3)), kind, stop.open


def trip_rows(trips: Iterable[Trip]) -> Iterator[Row]:
    for trip in trips:
        ends = _degrees(trip.start_lat, trip.start_lon, trip.end_lat, trip.end_lon)
        duration_s = _plain(round(trip.duration_s, 3))
        yield *_when(trip), trip.distance_m, duration_s, *ends, trip.top_speed_kmh, trip.has_gap


def demand_rows(points: Points) -> Iterator[Row]:
    weights = map(_plain, points.weight.tolist())
    return zip(points.ids, points.lat.tolist(), points.lon.tolist(), weights, strict=True)


def _when(record: Stop | Trip) -> Row:
    return record.device, to_datetime(record.start), to_datetime(record.end)


def _degrees(*values: float) -> Row:
    return tuple(round(value, 7) for value in values)


def _plain(number: float) -> float:
    """A whole number is written without `.0`."""
    return int(number) if number.is_integer() else number
