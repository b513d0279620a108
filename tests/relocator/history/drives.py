"""Tracks written as a story: park, drive, fall silent."""

import math

import numpy as np

from relocator.base.geo import EARTH_RADIUS_M
from relocator.base.tracks import Track

START = 1_767_225_600.0  # 2026-01-01, a Thursday
HOME = 43.32, 21.9


def at(east=0.0, north=0.0, home=HOME):
    """The latitude and longitude so many metres from home."""
    degree = math.radians(EARTH_RADIUS_M)
    lon = home[1] + east / (degree * math.cos(math.radians(home[0])))
    return home[0] + north / degree, (lon + 180) % 360 - 180


class Drive:
    def __init__(self, every=10, *, jitter=0.0, home=HOME, seed=0, device="a"):
        self.every, self.jitter, self.home, self.device = every, jitter, home, device
        self.rng = np.random.default_rng(seed)
        self.now, self.place = 0.0, 0j
        self.fixes = []  # time, place, speed, ignition
        self._due = 0.0

    def go(self, metres, seconds, *, heard=True, ignition=math.nan, speed=math.nan):
        """Move evenly; the real part of `metres` is east and the imaginary part north."""
        while self._due <= self.now + seconds:
            if heard:
                place = self.place + metres * (self._due - self.now) / seconds
                noise = complex(*self.rng.normal(0, self.jitter, 2))
                self.fixes.append([self._due, place + noise, speed, ignition])
            self._due += self.every
        self.now, self.place = self.now + seconds, self.place + metres
        return self

    def park(self, seconds, **how):
        return self.go(0, seconds, **how)

    def drive(self, metres, kmh=36, **how):
        return self.go(metres, abs(metres) / (kmh / 3.6), **how)

    def spike(self, count=1, metres=500j):
        """Throw the last fixes off."""
        for fix in self.fixes[-count:]:
            fix[1] += metres
        return self

    def track(self):
        time, place, speed, ignition = map(np.array, zip(*self.fixes, strict=True))
        lat, lon = at(place.real, place.imag, self.home)
        time = (START + time).round(3)
        return Track(self.device, time, lat, lon, speed_kmh=speed, ignition=ignition)


def rough_track(seed, legs=14, device="a"):
    """A random track that keeps close to every threshold."""
    rng = np.random.default_rng(seed)
    drive = Drive(jitter=rng.choice([0, 5, 15, 30]), seed=seed, device=device).park(1)
    for _ in range(legs):
        drive.every = rng.choice([7.3, 20, 60, 200], p=[0.2, 0.35, 0.35, 0.1])
        way = rng.choice([0, 0, 0, 70, 130, 300, 3000]) * np.exp(1j * rng.uniform(0, math.tau))
        ignition = rng.choice([math.nan, 0, 0, 1])
        speed = rng.choice([math.nan, 0, 40])
        seconds = rng.choice([30, 170, 200, 600, 1800])
        drive.go(way, seconds, heard=rng.random() > 0.15, ignition=ignition, speed=speed)
        if rng.random() < 0.3:
            drive.spike(rng.integers(1, 5), rng.choice([100, 500j, 5000]))
    track = drive.track()
    track.valid = rng.random(len(track)) > 0.03
    track.accuracy_m[rng.random(len(track)) < rng.choice([0, 0.05])] = 2500
    for first in rng.integers(0, len(track), rng.choice([0, 3])):  # an old position comes back
        stale = slice(first, first + rng.integers(2, 30), rng.integers(1, 5))
        track.lat[stale], track.lon[stale] = track.lat[first], track.lon[first]
    return track


def shuffled_batches(count, rng):
    """The rows of a track in batches: as runs in any order, dealt at random, or both."""
    rows = np.arange(count)
    strays = rng.random(count) < rng.choice([0, 0.02, 0.5])
    cuts = np.sort(rng.integers(0, count + 1, rng.integers(0, 8)))
    batches = np.split(rows[~strays], cuts) + np.array_split(rng.permutation(rows[strays]), 4)
    return [batches[n] for n in rng.permutation(len(batches)) if len(batches[n])]
