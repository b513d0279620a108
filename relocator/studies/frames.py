"""Results as data frames. The library that makes them is the caller's, and no dependency."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, is_dataclass
from typing import Any, Literal

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog
from relocator.base.errors import InputError, UserError
from relocator.base.fixes import FIELDS
from relocator.base.points import Points
from relocator.base.tracks import Track
from relocator.planning import Plan

Columns = dict[str, Any]

_TIMES = {"time", "start", "end", "received", *RESPONSE_TIMES}


def to_frame(result: object, library: Literal["pandas", "polars"] = "pandas") -> Any:
    """A result as a data frame, with its times as datetimes in UTC.

    A plan gives a row for each site, a dispatch log one for each response, and a report one for
    each group. Points, tracks and lists of stops or trips give a row for each, and a simulation
    gives one row. The readers take such frames back.
    """
    if library not in ("pandas", "polars"):
        raise InputError(f"{library!r} is not a library of data frames; choose pandas or polars")
    try:
        module = importlib.import_module(library)
    except ImportError:
        raise UserError(f"{library} is not installed; run: pip install {library}") from None
    columns = {name: np.asarray(values) for name, values in _columns(result).items()}
    times = [name for name in columns if name in _TIMES and columns[name].dtype.kind == "f"]
    for name in times:
        columns[name] = np.round(columns[name] * 1e6).astype("M8[us]")
    if library == "polars":
        lists = {name: c.tolist() if c.dtype == object else c for name, c in columns.items()}
        frame = module.DataFrame(lists, nan_to_null=True, strict=False)
        return frame.with_columns(module.col(times).dt.replace_time_zone("UTC"))
    frame = module.DataFrame(columns)
    return frame.assign(**{name: frame[name].dt.tz_localize("UTC") for name in times})


def _columns(result: object) -> Columns:
    if isinstance(result, Plan):
        return _of_records(result.site_figures())
    if isinstance(result, Points):
        own = {"id": result.ids, "lat": result.lat, "lon": result.lon, "weight": result.weight}
        return own if result.time is None else own | {"time": result.time}
    if isinstance(result, Calls):
        return {"call" if name == "id" else name: values for name, values in vars(result).items()}
    if isinstance(result, DispatchLog):
        return _of_log(result)
    if hasattr(result, "as_json"):
        document = result.as_json()
        listed = (document.get(key) for key in ("groups", "strategies"))
        return _of_records(next(filter(None, listed), [document]))
    items: list[Any] = list(result) if isinstance(result, list | tuple) else [result]
    if items and all(isinstance(item, Track) for item in items):
        devices = np.repeat([track.device for track in items], list(map(len, items)))
        joined = Track.join(items)
        return {"device": devices} | {name: getattr(joined, name) for name in FIELDS}
    return _of_records(items)


def _of_log(log: DispatchLog) -> Columns:
    """A call to which nobody was sent keeps a row of its own."""
    unanswered = np.setdiff1d(np.arange(len(log.calls)), log.responses.call)
    call = np.concatenate([log.responses.call, unanswered])
    order = np.argsort(call, kind="stable")
    columns = {name: values[call[order]] for name, values in _columns(log.calls).items()}
    for field in fields(log.responses)[1:]:
        values = getattr(log.responses, field.name)
        nothing = np.full(len(unanswered), "" if values.dtype == object else np.nan, values.dtype)
        columns[field.name] = np.concatenate([values, nothing])[order]
    return columns


def _of_records(records: Sequence[object]) -> Columns:
    rows = [_flat(record) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    for name, values in columns.items():
        if None in values and not any(isinstance(value, str) for value in values):
            columns[name] = [np.nan if value is None else value for value in values]
    return columns


def _flat(record: object) -> dict[str, Any]:
    """Its plain values, and the two ends of each interval."""
    if is_dataclass(record) and not isinstance(record, type):
        record = asdict(record)
    elif hasattr(record, "_asdict"):
        record = record._asdict()
    if not isinstance(record, Mapping):
        raise InputError(f"a {type(record).__name__} has no rows to make a data frame of")
    flat = {}
    for name, value in record.items():
        if name.endswith("ci95"):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif not isinstance(value, list | tuple | Mapping | np.ndarray):
            flat[name] = value
    return flat
