"""Small dispatch logs, written out call by call."""

from datetime import UTC, datetime

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog, Responses
from tracker_gateway.store.calls.log import store_log
from tracker_gateway.store.tracking.vehicles import enrol_units

T0 = datetime(2026, 3, 2, tzinfo=UTC).timestamp()


def unit(vehicle="A", dispatched=60, en_route=90, on_scene=300, clear=1800, **more):
    """Times are seconds after the call."""
    times = {"dispatched": dispatched, "en_route": en_route, "on_scene": on_scene, "clear": clear}
    return {"vehicle": vehicle, **times, **more}


def call(at, *units, priority="1", district="", lat=45.0, lon=20.0):
    return {"at": T0 + at, "units": units, "priority": priority, "district": district} | {
        "lat": lat,
        "lon": lon,
    }


def log_of(calls):
    def column(name, kind=float):
        return np.array([each[name] for each in calls], kind)

    sent = [(row, each) for row, one in enumerate(calls) for each in one["units"]]
    rows = np.array([row for row, _ in sent], int)
    times = {
        name: column("at")[rows] + np.array([each.get(name) for _, each in sent], float)
        for name in RESPONSE_TIMES
    }
    vehicles = np.array([each["vehicle"] for _, each in sent], object)
    metres = np.array([each.get("drive_m") for _, each in sent], float)
    ids = np.array([f"C{row}" for row in range(len(calls))], object)
    texts = column("priority", object), column("district", object)
    return DispatchLog(
        Calls(ids, column("at"), column("lat"), column("lon"), *texts),
        Responses(rows, vehicles, vehicles, **times, drive_m=metres),
    )


def store_calls(engine, calls):
    log = log_of(calls)
    with engine.begin() as connection:
        vehicle_ids, _ = enrol_units(connection, dict.fromkeys(log.responses.vehicle, ""))
        store_log(connection, log, vehicle_ids)
