"""Where each vehicle really was when it set off to a call."""

import numpy as np
from sqlalchemy import Connection

from relocator.base.dispatch_log import DispatchLog
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.base.tracks import Track
from relocator.base.units import to_datetime
from tracker_gateway.fleet.calls.log import times_sent
from tracker_gateway.store.tracking.positions import read_vehicle_track
from tracker_gateway.store.tracking.vehicles import all_entries

MOST_RESPONSES = 10_000  # the newest; more would tell no more of the speeds
_STEP_S = 120  # between two fixes this close in time, a vehicle is taken to drive straight
_PARKED_S = 2 * 3600  # a parked tracker may be silent for so long
_STANDING_KMH = 3
_AT_ONCE_S = 3 * 86_400


def origins_of(connection: Connection, log: DispatchLog) -> Points:
    """A point for each response; NaN where the track doesn't show it."""
    responses = log.responses
    set_off = np.where(np.isnan(responses.en_route), times_sent(log), responses.en_route)
    lat, lon = np.full((2, len(responses)), np.nan)
    is_wanted = np.isfinite(responses.on_scene)
    is_wanted[np.argsort(set_off)[:-MOST_RESPONSES]] = False
    for vehicle in all_entries(connection):
        rows = np.flatnonzero(is_wanted & (responses.vehicle == vehicle.call_sign))
        stretch = set_off[rows] // _AT_ONCE_S
        for own in (rows[stretch == number] for number in np.unique(stretch)):
            first, last = set_off[own].min() - _PARKED_S, set_off[own].max() + _STEP_S
            track = read_vehicle_track(
                connection, vehicle.id, to_datetime(first), to_datetime(last)
            )
            lat[own], lon[own] = _positions(track, set_off[own])
    return Points(lat, lon)


def _positions(track: Track, times: Floats) -> Floats:
    usable = np.flatnonzero(track.valid)
    if not len(usable):
        return np.full((2, len(times)), np.nan)
    time, places = track.time[usable], np.array([track.lat[usable], track.lon[usable]])
    before = np.searchsorted(time, times, "right") - 1
    after = np.minimum(before + 1, len(time) - 1)
    stood = (track.speed_kmh[usable][before] < _STANDING_KMH) & (times - time[before] <= _PARKED_S)
    is_between = (after > before) & (time[after] - time[before] <= _STEP_S)
    between = np.array([np.interp(times, time, degrees) for degrees in places])
    found = np.where(stood, places[:, before], np.where(is_between, between, np.nan))
    return np.where(before >= 0, found, np.nan)
