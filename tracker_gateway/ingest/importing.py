"""Stores tracks that come from files."""

import time

import numpy as np
from sqlalchemy import Connection

from relocator.base.attributes import clean_attributes
from relocator.base.tracks import Track
from tracker_gateway.ingest.storing import Outcome, store_rows
from tracker_gateway.store.tracking.devices import register
from tracker_gateway.store.tracking.rows import rows_of_tracks


def store_track(connection: Connection, *tracks: Track, replace: bool = False) -> Outcome:
    """Register the tracks' devices and screen their fixes. Times are taken as they are."""
    tracks = tuple(track for track in tracks if len(track))
    if not tracks:
        return Outcome()
    devices = register(connection, {track.device for track in tracks})
    rows = rows_of_tracks(tracks, [devices[track.device].id for track in tracks])
    if any(attributes := rows["attributes"].tolist()):
        rows["attributes"] = list(map(clean_attributes, attributes))
    return store_rows(
        connection, rows, rows["time"], np.full(len(rows), time.time()), replace=replace
    )
