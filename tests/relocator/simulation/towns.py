"""Made-up towns."""

import numpy as np

from relocator.base.points import Points

MONDAY = 1_767_571_200  # 2026-01-05, midnight UTC
KM = 1 / 111.195  # degrees of latitude


def scatter(count, seed, radius_km=5.0, weight=None, time=None):
    north, east = np.random.default_rng(seed).normal(0, radius_km / 2, (2, count))
    return Points(43.3 + north * KM, 21.9 + east * KM / 0.728, weight, time=time)


def timed_calls(days, per_day, seed=0, radius_km=5.0):
    """Calls at 60 addresses, at a steady rate."""
    rng = np.random.default_rng(seed)
    places = scatter(60, seed, radius_km)[rng.integers(60, size=days * per_day)]
    time = MONDAY + np.sort(rng.uniform(0, days * 86_400, len(places))).round()
    return Points(places.lat, places.lon, time=time)


def along_a_road(km, weight=None, time=None):
    return Points(43.3 + np.array(km) * KM, np.full(len(km), 21.9), weight, time=time)


def save(path, points, weight="weight"):
    columns = {"lat": points.lat, "lon": points.lon, weight: points.weight, "time": points.time}
    columns = {name: column for name, column in columns.items() if column is not None}
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.12g", ",", header=",".join(columns), comments="")
    return str(path)
