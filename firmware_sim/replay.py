"""Play tracks as the trackers that would have recorded them."""

import asyncio
import math
import time
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from firmware_sim.device.faults import Coverage, Faults
from firmware_sim.device.tracker import Tracker
from firmware_sim.encoders.base import Record
from firmware_sim.outcome import Run
from firmware_sim.targets import Target, allow_connections
from relocator.base.errors import InputError
from relocator.base.tracks import Track

_AT_ONCE = 500  # trackers, when no clock says who is next
_LONGEST_STRETCH = 10_000  # fixes written to flash in one go


class Clock:
    """The time of a log, running `speed` times as fast as real time; or as fast as it can."""

    def __init__(self, start: float, speed: float) -> None:
        self._start = start
        self._speed = speed
        self._began = time.monotonic()

    async def reach(self, moment: float) -> float:
        """Wait for a moment of the log. Returns the log's time by then."""
        if math.isinf(self._speed):
            return math.inf
        await asyncio.sleep(self._began + (moment - self._start) / self._speed - time.monotonic())
        return max(moment, self._start + (time.monotonic() - self._began) * self._speed)


def retimed(tracks: Sequence[Track]) -> list[Track]:
    """The tracks, all moved by the same whole seconds so that the last fix is now."""
    tracks = [track[:] for track in tracks if len(track)]
    shift = math.floor(time.time() - max((track.time.max() for track in tracks), default=0))
    for track in tracks:
        track.time = track.time + shift
    return tracks


async def replay(
    tracks: Sequence[Track],
    targets: Sequence[Target],
    faults: Faults | None = None,
    run: Run | None = None,
    *,
    speed: float = math.inf,
) -> Run:
    """Deliver the tracks, dealing them to the targets in turn. `check()` the result."""
    faults, run = faults or Faults(), run or Run()
    players = [
        _Player(Tracker(track.device, target, faults, run), track, faults)
        for track, target in zip(tracks, cycle(targets))
        if len(track)
    ]
    at_once = min(len(players), _AT_ONCE) if math.isinf(speed) else len(players)
    allow_connections(at_once)
    clock = Clock(min((player.track.time[0] for player in players), default=0), speed)
    queue = iter(players)

    async def play_in_turn() -> None:
        for player in queue:
            await player.play(clock)
            if player.tracker.delivery.failure and not run.fixes_delivered:
                return  # nothing has got through, so the rest need not wait as long again

    try:
        async with asyncio.TaskGroup() as tasks:
            for _ in range(at_once):
                tasks.create_task(play_in_turn())
    finally:
        for player in players:
            player.switch_off()
    return run


class _Player:
    def __init__(self, tracker: Tracker, track: Track, faults: Faults) -> None:
        self.tracker = tracker
        self.track = track[:]
        self.track.time = tracker.clock(track.time)
        self.track = self.track.in_time_order()
        if not 0 <= self.track.time[0] <= self.track.time[-1] < 2**32:
            raise InputError(f"{track.device} has fixes before 1970 or after 2105; try --retime")
        tracker.delivery.left_out = len(track) - len(self.track)
        coverage = Coverage(faults, track.device)
        self._covered = np.fromiter(map(coverage.at, self.track.time.tolist()), bool)
        self.track.buffered |= ~self._covered
        self._played = 0

    async def play(self, clock: Clock) -> None:
        tracker, times = self.tracker, self.track.time
        gap_starts = np.flatnonzero(self._covered[:-1] & ~self._covered[1:]) + 1
        for stretch_end in [*gap_starts.tolist(), len(times)]:
            # A stretch is a gap and the coverage after it, so that backlog and new fixes can mix.
            while self._played < stretch_end and not tracker.delivery.failure:
                due = np.searchsorted(times, await clock.reach(times[self._played]), side="right")
                self._record_up_to(min(int(due), stretch_end))
                if self._covered[self._played - 1]:
                    await tracker.deliver()
            await tracker.deliver(hang_up=True)

    def switch_off(self) -> None:
        while self._played < len(self.track):
            self._record_up_to(len(self.track))
            self.tracker.switch_off()
        self.tracker.switch_off()

    def _record_up_to(self, end: int) -> None:
        end = min(end, self._played + _LONGEST_STRETCH)
        self.tracker.record(records_of(self.track[self._played : end]))
        self._played = end


def records_of(track: Track) -> list[Record]:
    columns = (getattr(track, name).tolist() for name in Record._fields)
    return list(map(Record._make, zip(*columns, strict=True)))
