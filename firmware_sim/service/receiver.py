"""What a GPS receiver makes of a vehicle's true path."""

import math
from collections.abc import Collection

import numpy as np

from firmware_sim.service.city import City, Places, Waypoint, course_of
from firmware_sim.service.scenario import Scenario
from relocator.base.geo import Floats
from relocator.base.tracks import Track

DRIFT_S = 60.0  # the error of a receiver wanders about this slowly
SLEEP_AFTER_S = 300.0
SLEEPING_INTERVAL_S = 600.0
_ENGINE_IDLES_S = 60.0  # before a drive, and after it


def record_track(
    device: str,
    path: list[Waypoint],
    posts: Collection[complex],
    city: City,
    scenario: Scenario,
    rng: np.random.Generator,
) -> Track:
    """The fixes that a tracker takes along a path. Its engine is off during long waits at posts."""
    # Counted back from the end, so that a seed gives the same errors whenever the history ends.
    times = np.array([waypoint.time - path[-1].time for waypoint in path])
    places = np.array([waypoint.place for waypoint in path], np.complex128)
    phase = math.floor(rng.uniform(0, scenario.interval_s))
    count = max(0, math.ceil((times[-1] - phase - times[0]) / scenario.interval_s))
    time = (times[-1] - phase - scenario.interval_s * np.arange(count)[::-1]).round(3)
    leg = np.searchsorted(times, time).clip(1, len(path) - 1) - 1

    at_post = ((np.diff(places) == 0) & np.isin(places[1:], list(posts)))[leg]
    parked_s = time - times[leg]
    about_to_leave = (times[leg + 1] - time < _ENGINE_IDLES_S) & (leg + 2 < len(path))
    ignition = ~at_post | (parked_s < _ENGINE_IDLES_S) | about_to_leave
    if scenario.sleep:
        wakes = np.diff(parked_s // SLEEPING_INTERVAL_S, append=np.inf) != 0
        awake = ignition | (parked_s < SLEEP_AFTER_S) | wakes
        time, leg, ignition = time[awake], leg[awake], ignition[awake]

    velocity = np.diff(places)[leg] / np.diff(times)[leg]
    true_place = places[leg] + velocity * (time - times[leg])
    error = _jitter(time, scenario.noise_m, rng) + _spikes(time, scenario, rng)
    lat, lon = city.to_degrees(true_place + error)
    return Track(
        device,
        time + path[-1].time,
        lat,
        lon,
        speed_kmh=(np.abs(velocity) * 3.6).round(1),
        course=np.where(velocity == 0, 0, course_of(velocity)),
        ignition=ignition,
    )


def white_noise(count: int, deviation: float, rng: np.random.Generator) -> Places:
    return rng.normal(0, deviation, 2 * count).view(np.complex128)


def _jitter(time: Floats, noise_m: float, rng: np.random.Generator) -> Places:
    """A slow drift, which averaging a few fixes does not remove, and a little white noise."""
    knots = np.unique(np.concatenate([time // DRIFT_S, time // DRIFT_S + 1, [0]])) * DRIFT_S
    drift = np.interp(time, knots, white_noise(len(knots), noise_m, rng))
    return np.asarray(drift + white_noise(len(time), noise_m / 2, rng), np.complex128)


def _spikes(time: Floats, scenario: Scenario, rng: np.random.Generator) -> Places:
    """Single fixes far off, as from a reflected signal."""
    count = len(time)
    size = rng.uniform(200, 600, count) * np.exp(1j * rng.uniform(0, math.tau, count))
    return np.asarray(size * (rng.random(count) < scenario.spikes), np.complex128)
