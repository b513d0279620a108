"""A made-up service with every rule of a twin, and the dispatch log that it would write."""

import numpy as np

from relocator.base.dispatch_log import Calls, DispatchLog, Responses
from relocator.simulation.twin.description import Twin, as_places
from relocator.simulation.twin.outcome import jobs_by_run
from relocator.simulation.twin.rostering import crews_of
from relocator.simulation.twin.stage import Stage
from tests.relocator.simulation.towns import scatter, timed_calls


def about(seconds):
    return [round(seconds * share) for share in (0.2, 0.4, 0.5, 0.75, 1, 1.3, 1.7, 2, 2.6, 3)]


def small_twin(**changes):
    times = {
        "handling_s": about(60),
        "turnout_s": about(40),
        "scene_s": about(900),
        "scene_before_transport_s": about(700),
        "handover_s": about(900),
        "transport": 0.5,
        "cancelled": 0.08,
        "extra_vehicle": 0.05,
        "drive_spread": (0.2, 0.3),
    }
    parts = {
        "posts": as_places(scatter(6, 2), "Post"),
        "hospitals": as_places(scatter(2, 3), "Hospital"),
        "calls_by_hour": [3] * 24,
        "shifts": [
            {"name": "Always", "type": "ALS", "vehicles": 3},
            {"name": "Day", "type": "ALS", "start": "07:30", "hours": 12, "vehicles": 2},
            {"name": "Late", "type": "BLS", "start": "14:00", "hours": 12, "days": "mon-sat"},
        ],
        "travel": {
            "s_per_root_km": 60,
            "s_per_km": 70,
            "siren_factor": 0.7,
            "hospital_choice_s": 200,
        },
        "priorities": [
            {
                "name": "red",
                "share": 0.4,
                "sirens": True,
                "diverts": True,
                "types": ["ALS"],
                **times,
            },
            {"name": "green", "share": 0.6, "within_s": 720, **times},
        ],
    }
    return Twin(**parts | changes)


def logged_calls(days, per_day, seed=0):
    points, rng = timed_calls(days, per_day, seed), np.random.default_rng(seed)
    ids = np.array([f"c{row}" for row in range(len(points))], object)
    priority = rng.choice(["red", "green"], len(points), p=[0.4, 0.6]).astype(object)
    district = np.where(points.lat > 43.3, "North", "South").astype(object)
    return Calls(ids, points.time, points.lat, points.lon, priority, district)


def log_of(twin, calls, seed=99):
    """It has no times of setting off or of transport, like many real ones."""
    (jobs,) = jobs_by_run(Stage.of(twin, calls), 1, seed)
    crews = crews_of(twin)
    names = np.array([crew.name for crew in crews], object)[jobs.crew]
    types = np.array([crew.shift.type for crew in crews], object)[jobs.crew]
    unknown = np.full(len(names), np.nan)
    times = jobs.dispatched, unknown, jobs.on_scene, unknown, unknown, jobs.clear
    return DispatchLog(calls, Responses(jobs.call, names, types, *times))
