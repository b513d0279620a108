"""A dispatch log, with a row for each call or for each vehicle sent, to calls and responses."""

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog, Responses, Texts
from relocator.base.geo import Bools, Floats, Ints
from relocator.files.calls import grouping
from relocator.files.calls.ordering import find_backward, settle_repeated_hour
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.parts import Readable, open_parts
from relocator.files.tabular.batch import Batch
from relocator.files.tabular.call_headings import CALL_ROLES
from relocator.files.tabular.columns import has_only_dates
from relocator.files.tabular.schema import ColumnSpec, Schema
from relocator.files.whole_table import (
    announce,
    check_refusals,
    choose_schema,
    read_whole,
    remark_on_unused,
    warn_of_default_point,
)

_DETAILS = "date", "north_south", "east_west", *CALL_ROLES
_PLACED = ColumnSpec(("lat", "lon", "time"), _DETAILS, of_calls=True)
_UNPLACED = ColumnSpec(("time",), _DETAILS, of_calls=True)


def read_dispatch_log(
    path: Readable,
    options: ReadOptions | None = None,
    summary: ReadSummary | None = None,
    *,
    need_places: bool = True,
) -> DispatchLog:
    """The calls of a file in the order received, and one response for each vehicle sent to each.

    Rows with the same call number are one call. A call with no number gets an id from its time and
    place. A time that is missing, garbled or backward is NaN, and counted in the summary. A call
    with no time received is a bad row, and so is one with no place unless `need_places` is false.
    A log that has times but names no vehicles gives responses whose vehicle is "".

    A caller that gives its own `summary` reports it too.
    """
    options = options or ReadOptions()
    is_reported_here, summary = summary is None, summary or ReadSummary()
    with open_parts(path, options, summary) as parts:
        choices = [_PLACED] if need_places else [_PLACED, _UNPLACED]
        schema = choose_schema(parts, choices)
        if "on_scene" in schema.columns:
            schema.columns.pop("response_s", None)
        rows = read_whole(schema, (), options, summary, dispensable=("lat", "lon", "time"))
        log = _assemble(rows, schema, need_places, summary)
        check_refusals(options, summary)
    if has_only_dates(schema):
        summary.remark("the calls have dates but no times of day, so each is put at midnight")
    warn_of_default_point(log.calls.lat, log.calls.lon, summary)
    remark_on_unused(schema, options, summary)
    if is_reported_here:
        announce(path, options, summary)
    return log


def _assemble(rows: Batch, schema: Schema, need_places: bool, summary: ReadSummary) -> DispatchLog:
    unknown = np.full(rows.count, np.nan)
    lat, lon = rows.numbers.get("lat", unknown), rows.numbers.get("lon", unknown)
    is_placed = ~np.isnan(lat + lon) & ((lat != 0) | (lon != 0))
    lat, lon = np.where(is_placed, lat, np.nan), np.where(is_placed, lon, np.nan)
    ids = _call_ids(rows, lat, lon)
    first = grouping.first_rows(ids)
    is_first = first == np.arange(rows.count)
    call, count = (np.cumsum(is_first) - 1)[first], int(is_first.sum())
    times = _times(rows, call, summary)
    grouping.warn_of_reused_numbers(ids, first, times[:, 0], summary)
    earliest_first = np.argsort(times[:, 0], kind="stable")

    def leading(is_known: Bools) -> Ints:
        return grouping.leading_rows(call, count, earliest_first, is_known)

    earliest = leading(~np.isnan(times[:, 0]))

    def text(role: str) -> Texts:
        values = _texts(rows, role)
        if role in rows.names and (values[earliest] == "").any():
            return values[leading(values != "")]
        return values[earliest]

    received, placed = times[earliest, 0], earliest if is_placed.all() else leading(is_placed)
    calls = Calls(
        ids[is_first], received, lat[placed], lon[placed],
        text("priority"), text("district"),
    )  # fmt: skip
    is_good = ~np.isnan(received) & (is_placed[placed] | (not need_places))
    for row in np.flatnonzero(~is_good[call]).tolist():
        role = "time" if np.isnan(received[call[row]]) else "lat"
        summary.refuse(f"{schema.grid.numbered_by} {rows.lines[row]}", _cause(rows, row, role))
    if unplaced := int((is_good & ~is_placed[placed]).sum()):
        summary.remark(f"calls with no place: {unplaced:,}")

    order = np.flatnonzero(is_good)[np.argsort(received[is_good], kind="stable")]
    new_row = np.full(count, -1)
    new_row[order] = np.arange(len(order))
    calls = Calls(**{name: column[order] for name, column in vars(calls).items()})
    return DispatchLog(calls, _responses(rows, new_row[call], calls, times[:, 1:], summary))


def _call_ids(rows: Batch, lat: Floats, lon: Floats) -> Texts:
    ids = _texts(rows, "call")
    lacking = ids == ""
    ids[lacking] = grouping.stable_ids(
        rows.numbers["time"][lacking],
        lat[lacking],
        lon[lacking],
        names_vehicles="vehicle" in rows.names or "vehicle_type" in rows.names,
    )
    return ids


def _times(rows: Batch, call: Ints, summary: ReadSummary) -> Floats:
    """A column for the time received, then one for each of a response's times."""
    roles = "time", *RESPONSE_TIMES
    times = np.array([rows.numbers.get(role, np.full(rows.count, np.nan)) for role in roles]).T
    if rows.folds:
        folds = np.array([rows.folds.get(role, np.zeros(rows.count)) for role in roles]).T
        settle_repeated_hour(call, times, folds)
        summary.remark("times in an hour that the clocks repeat were placed by each call's order")
    if (taken := rows.numbers.get("response_s")) is not None:  # logs write 0 for unknown
        times[:, roles.index("on_scene")] = np.where(taken != 0, times[:, 0] + taken, np.nan)
    return times


def _cause(rows: Batch, row: int, role: str) -> str:
    line = int(rows.lines[row])
    if garbled := rows.garbled.get((role, line)) or rows.garbled.get(("lon", line)):
        return garbled
    if role == "time":
        return "the call has no time received"
    is_zero = rows.numbers["lat"][row] == 0
    return (
        "the call is at 0,0, which means an unknown place" if is_zero else "the call has no place"
    )


def _texts(rows: Batch, role: str) -> Texts:
    return rows.names[role] if role in rows.names else np.full(rows.count, "", object)


def _responses(
    rows: Batch, call: Ints, calls: Calls, times: Floats, summary: ReadSummary
) -> Responses:
    """`call` is each row's place in `calls`, or -1 if it was refused."""
    vehicle = _texts(rows, "vehicle")
    kept = np.flatnonzero((call >= 0) & ((vehicle != "") | ~np.isnan(times).all(axis=1)))
    kept = kept[np.argsort(call[kept], kind="stable")]
    call, times = call[kept], times[kept]
    is_missing, is_backward = np.isnan(times), find_backward(calls.received[call], times)
    times[is_backward] = np.nan

    vehicles = grouping.first_rows(vehicle[kept])
    once = _without_repeats(call * rows.count + vehicles, times)
    if repeats := len(kept) - len(once):
        summary.remark(f"rows that repeat a vehicle on its call, and were left out: {repeats:,}")
    for column, name in enumerate(RESPONSE_TIMES):
        if name in rows.numbers or (name == "on_scene" and "response_s" in rows.numbers):
            summary.missing_times[name] += int(is_missing[once, column].sum())
            summary.backward_times[name] += int(is_backward[once, column].sum())
    return Responses(
        call[once],
        vehicle[kept[once]],
        _texts(rows, "vehicle_type")[kept[once]],
        *np.ascontiguousarray(times[once].T),
    )


def _without_repeats(keys: Ints, times: Floats) -> Ints:
    """Of rows with the same key, the one that arrived first, or else has the most times."""
    if np.diff(np.sort(keys)).all():
        return np.arange(len(keys))
    arrival = times[:, RESPONSE_TIMES.index("on_scene")]
    order = np.lexsort((np.isnan(times).sum(axis=1), arrival, keys))
    return np.sort(order[np.diff(keys[order], prepend=-1) != 0])
