"""What can be made to go wrong between a tracker and the gateway."""

import math
import random
from dataclasses import dataclass
from enum import StrEnum

from relocator.base.errors import InputError


class Backlog(StrEnum):
    OLDEST_FIRST = "oldest-first"
    NEWEST_FIRST = "newest-first"
    INTERLEAVED = "interleaved"


@dataclass(frozen=True)
class Faults:
    gaps: float = 0.0  # the share of the time that a tracker is out of coverage
    gap_s: float = 1200.0  # the mean length of a gap, in the track's own time
    backlog: Backlog = Backlog.OLDEST_FIRST
    lose_acks: float = 0.0  # the share of acknowledgements that never arrive
    split: float = 0.0  # the share of packets that arrive in pieces
    corrupt: float = 0.0  # the share of packets that follow a damaged one
    clock_skew_s: float = 0.0  # how far the trackers' clocks are ahead
    seed: int = 0

    def __post_init__(self) -> None:
        for flag, share in ("--gaps", self.gaps), ("--lose-acks", self.lose_acks):
            if not 0 <= share < 1:
                raise InputError(f"{flag} is a share, from 0 to below 1")
        for flag, share in ("--split", self.split), ("--corrupt", self.corrupt):
            if not 0 <= share <= 1:
                raise InputError(f"{flag} is a share, from 0 to 1")
        if not self.gap_s > 0:
            raise InputError("--gap-length must be more than 0")

    def random_for(self, device: str, purpose: str) -> random.Random:
        """A stream of its own, so that a device's faults do not depend on the others' timing."""
        return random.Random(f"{self.seed} {device} {purpose}")


class Coverage:
    """Spells in and out of coverage, each of an exponential length."""

    def __init__(self, faults: Faults, device: str) -> None:
        self._random = faults.random_for(device, "coverage")
        self._faults = faults
        self._covered = self._random.random() >= faults.gaps
        self._last_time: float | None = None

    def at(self, time: float) -> bool:
        """Ask in time order."""
        if self._faults.gaps and self._last_time is not None:
            # The chance that the state has been drawn afresh since the last question.
            rate = 1 / (self._faults.gap_s * (1 - self._faults.gaps))
            if self._random.random() > math.exp(rate * min(0, self._last_time - time)):
                self._covered = self._random.random() >= self._faults.gaps
        self._last_time = time
        return self._covered
