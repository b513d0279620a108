"""Stores tracks that come from files."""

import time

import numpy as np
from sqlalchemy import Connection

from relocator.base.tracks import Track
from tracker_gateway.ingest.storing import Outcome, make_rows, store_rows
from tracker_gateway.records import Fix
from tracker_gateway.store.tracking.devices import register


def store_track(connection: Connection, *tracks: Track) -> Outcome:
    """Register the tracks' devices and screen their fixes. Times are taken as they are."""
    tracks = tuple(track for track in tracks if len(track))
    if not tracks:
        return Outcome()
    devices = register(connection, {track.device for track in tracks})
    columns = [np.concatenate([getattr(track, name) for track in tracks]) for name in Fix._fields]
    ids = np.repeat([devices[track.device].id for track in tracks], list(map(len, tracks)))
    rows = make_rows(np.column_stack(columns), ids)
    return store_rows(connection, rows, rows["time"], np.full(len(rows), time.time()))
