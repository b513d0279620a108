"""Data frames and datetimes as callers have them, with no library of them as a dependency."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.errors import InputError
from relocator.base.geo import Floats


class _HasColumns(Protocol):
    @property
    def columns(self) -> Any: ...
    def __getitem__(self, name: Any, /) -> Any: ...


# A frame of pandas, GeoPandas or Polars, a table of Arrow, or a dict of columns.
Frame = _HasColumns | Mapping[str, Any]


def is_frame(value: object) -> TypeGuard[Frame]:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def frame_columns(frame: Frame) -> dict[str, Sequence[Any]]:
    """Each column as Python values. An index of pandas counts too, if it has a name or times."""
    columns: dict[str, Any] = {}
    if isinstance(frame, Mapping):
        columns |= {str(name): column for name, column in frame.items()}
    else:
        names = getattr(frame, "column_names", frame.columns) if _is_arrow(frame) else frame.columns
        if len(set(names)) < len(names):
            raise InputError("has two columns with the same name")
        columns |= {str(name): frame[name] for name in names}
        if hasattr(index := getattr(frame, "index", None), "get_level_values"):
            for level in map(index.get_level_values, range(index.nlevels)):  # type: ignore[union-attr]
                if level.name is not None or level.dtype.kind == "M":
                    columns.setdefault(str(level.name or "time"), level)
    lists = {name: _as_list(column) for name, column in columns.items()}
    if len(set(map(len, lists.values()))) > 1:
        raise InputError("has columns of different lengths")
    return lists


def _is_arrow(frame: object) -> bool:
    return hasattr(frame, "to_pydict")


def _as_list(column: Any) -> Sequence[Any]:
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "kind", "") == "M":  # as text at once, which is many times faster
        is_zoned = getattr(dtype, "tz", None) is not None
        moments = column.to_numpy("M8[us]") if is_zoned else np.asarray(column, "M8[us]")
        return list(
            np.datetime_as_string(moments, timezone="UTC" if is_zoned else "naive").tolist()
        )
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return list(np.atleast_1d(column)) if np.isscalar(column) else getattr(column, method)()
    if isinstance(column, str) or not hasattr(column, "__iter__"):
        raise InputError(f"has {column!r:.40} where a column of values should be")
    return list(column)


def as_seconds(times: ArrayLike) -> Floats:
    """Unix seconds, from those or from datetimes of any library. One with no zone is in UTC."""
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:
        times = times.to_numpy("M8[us]")  # type: ignore[union-attr]
    values = np.asarray(times)
    if values.dtype.kind in "Mm":
        since = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
        return np.asarray(since / np.timedelta64(1, "s"), np.float64)
    if values.dtype.kind in "OUS":
        seconds = [_seconds(value) for value in values.ravel().tolist()]
        return np.array(seconds, np.float64).reshape(values.shape)
    return np.asarray(values, np.float64)


def _seconds(value: Any) -> float:
    if value is None or str(value) in ("NaT", "<NA>"):
        return np.nan
    if isinstance(value, np.datetime64 | np.timedelta64):
        return float(as_seconds(value))
    try:
        if isinstance(value, str) and value[4:5] == "-":
            value = datetime.fromisoformat(value)
        if isinstance(value, datetime):
            return (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
        if isinstance(value, date):
            return datetime(value.year, value.month, value.day, tzinfo=UTC).timestamp()
        return float(value)
    except (ValueError, TypeError):
        raise InputError(f"the time {value!r:.40} is neither a datetime nor Unix seconds") from None
