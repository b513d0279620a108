"""A simulated day played into a database whose clock follows it, and judged against its truth."""

from dataclasses import replace

import numpy as np
from sqlalchemy import text

from firmware_sim.device.faults import Faults
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.dispatcher import Posting
from firmware_sim.service.reports import FixesHeard, StatusReport, timeline
from firmware_sim.service.scenario import Dispatching, Scenario
from relocator.history import Place
from tracker_gateway.fleet.calls.log import stored_log
from tracker_gateway.fleet.calls.reporting import report_status
from tracker_gateway.fleet.dispatch.orders import move_vehicle
from tracker_gateway.fleet.dispatch.vehicles import all_vehicles
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.ingest.storing import store_reports
from tracker_gateway.records import Fix
from tracker_gateway.services.alerts import watch
from tracker_gateway.settings import Settings
from tracker_gateway.store.calls.log import store_log
from tracker_gateway.store.calls.statuses import Status
from tracker_gateway.store.history.places import add_place
from tracker_gateway.store.tracking.devices import find_holder, register
from tracker_gateway.store.tracking.fixes import note_contact
from tracker_gateway.store.tracking.vehicles import enrol_units

SETTINGS = Settings(silent_after=900)  # the simulated trackers sleep for 10 minutes
FALSE_CLOCK = """
CREATE TABLE false_clock AS SELECT pg_catalog.now() AS time;
CREATE FUNCTION public.now() RETURNS timestamptz STABLE RETURN (SELECT time FROM false_clock);
CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN (SELECT time FROM false_clock);
DO $$ BEGIN
    EXECUTE 'ALTER DATABASE ' || current_database() || ' SET search_path = public, pg_catalog';
    EXECUTE 'ALTER DATABASE ' || current_database() || ' SET synchronous_commit = off';
END $$"""
# Each crew confirms its order as soon as it may be sent.
CONFIRM = """UPDATE orders SET confirmed_at = now(), sent_at = now()
WHERE confirmed_at IS NULL AND released_at IS NOT NULL"""


def simulate_day(seed, vehicles=8, days=1.0):
    posts = Dispatching(posts=vehicles * 3 // 4, move_ups=True, new_plan_every_s=days * 28_800)
    return generate_fleet(
        Scenario(vehicles, days, transport=0.6, until=1.75e9, seed=seed, dispatching=posts)
    )


def places_of(fleet):
    hospitals = [(f"Hospital {n}", "hospital", *at) for n, at in enumerate(fleet.hospitals)]
    return [("Garage", "garage", *fleet.city.garage), *hospitals]


def script_of(fleet, every_s, with_statuses, gaps=0.05):
    """Plain rows of time, kind, device and detail. At each `look`, the offers are noted."""
    start = fleet.scenario.until - fleet.scenario.days * 86_400
    rows = [(t, "look", None, None) for t in np.arange(start, fleet.scenario.until, every_s)[1:]]
    for event in timeline(fleet, Faults(gaps=gaps)):
        if isinstance(event, FixesHeard):
            columns = (getattr(event.track, name).tolist() for name in _FIX)
            fixes = [dict(zip(_FIX, fix, strict=True)) for fix in zip(*columns, strict=True)]
            rows.append((event.time, "fixes", event.track.device, fixes))
        elif isinstance(event, Posting):
            rows.append((event.time, "order", event.device, (event.lat, event.lon, "")))
        elif isinstance(event, StatusReport) and with_statuses:
            rows.append((event.time, "status", event.device, (event.status, event.call)))
    return sorted(rows, key=lambda row: row[0])


_FIX = ("time", "lat", "lon", "speed_kmh", "ignition")


def replay(engine, fleet, script):
    """At each look, its time and the devices that would be offered for a call."""
    with engine.begin() as connection:
        connection.exec_driver_sql(FALSE_CLOCK)
        devices = register(connection, fleet.scenario.devices)
        for place in places_of(fleet):
            add_place(connection, Place(*place))
    engine.dispose()
    heard, looks = [], []
    for time, kind, device, detail in script:
        if kind == "fixes":
            heard.append((device, "teltonika", time, [Fix(**fix) for fix in detail], []))
            continue
        with engine.begin() as connection:
            connection.execute(text("UPDATE false_clock SET time = to_timestamp(:t)"), {"t": time})
            if heard:
                store_reports(connection, heard, devices)
                contacts = {name: (devices[name].id, at, how) for name, how, at, *_ in heard}
                note_contact(connection, list(contacts.values()))
                heard = []
        watch(engine, SETTINGS)
        with engine.begin() as connection:
            if kind == "order":
                move_vehicle(connection, SETTINGS, "", find_holder(connection, device), detail)
            elif kind == "status":
                status, call = detail
                report_status(connection, "", find_holder(connection, device), Status(status), call)
            connection.execute(text(CONFIRM))
            if kind == "look":
                offered = [v.device for v in all_vehicles(connection, SETTINGS) if v.is_available]
                looks.append((time, offered))
    return looks


def errors_of(fleet, looks):
    """The share of busy time that was offered, and the share of free time that was withheld."""
    times, devices = [time for time, _ in looks], fleet.scenario.devices
    busy = np.array([fleet.is_busy(device, times) for device in devices])
    offered = np.array([[device in offers for _, offers in looks] for device in devices])
    return offered[busy].mean(), (~offered[~busy]).mean()


def store_tracks_and_dispatches(engine, fleet):
    """Gives the true log. Of each response, only the time of its dispatch is stored."""
    truth = fleet.log
    unknown = np.full(len(truth.responses), np.nan)
    later = dict.fromkeys(("en_route", "on_scene", "left_scene", "at_hospital", "clear"), unknown)
    with engine.begin() as connection:
        store_track(connection, *fleet.tracks)
        for place in places_of(fleet):
            add_place(connection, Place(*place))
        ids, _ = enrol_units(connection, dict.fromkeys(fleet.scenario.devices, ""))
        store_log(connection, replace(truth, responses=replace(truth.responses, **later)), ids)
    catch_up(engine, SETTINGS)
    return truth


def time_errors(engine, truth, name):
    """By how many seconds the gateway misses each true time of that name; inf if it has none."""
    with engine.connect() as connection:
        found = stored_log(connection, SETTINGS)

    def by_response(log):
        keys = zip(log.calls.id[log.responses.call], log.responses.vehicle, strict=True)
        return dict(zip(keys, getattr(log.responses, name), strict=True))

    ours = by_response(found)
    errors = [abs(ours[key] - time) for key, time in by_response(truth).items() if time == time]
    return np.nan_to_num(errors, nan=np.inf)
