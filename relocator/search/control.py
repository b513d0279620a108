"""How a search is seeded, spread over cores, watched and stopped."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from relocator.base.cores import available_cores
from relocator.base.errors import InputError
from relocator.base.spelling import named


class StopSignal(Protocol):
    """A `threading.Event` or a `multiprocessing.Event`."""

    def is_set(self) -> bool: ...


class SearchClock:
    """Seconds, not counting those in which kernels compile or load."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = self._lost = 0.0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._lost

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            if self._pauses == 1:
                self._lost += time.perf_counter() - self._paused_at
            self._pauses = max(self._pauses - 1, 0)


CLOCK = SearchClock()


@dataclass
class Search:
    """A solver asks `should_stop` between steps, and then returns the best that it has."""

    seed: int = 0
    time_limit: float | None = None
    workers: int = field(default_factory=available_cores)
    scheduler: str | None = None
    stop: StopSignal | None = None
    # Called with the seconds spent, whenever the solver asks whether to stop.
    on_progress: Callable[[float], None] | None = None
    # False if only the layout matters, so that a quick solver need not say how good it is.
    wants_bound: bool = True
    started: float = field(default_factory=CLOCK.now)
    # Why the search was cut short, if it was: "time limit" or "interrupt".
    stopped_by: str | None = None

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise InputError(f"{named('seed')} must be 0 or more, not {self.seed}")
        if self.workers < 1:
            raise InputError(f"{named('workers')} must be 1 or more, not {self.workers}")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(
                f"{named('time_limit')} must be more than 0 seconds, not {self.time_limit:g}"
            )

    def restart_clock(self) -> None:
        self.started = CLOCK.now()

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self.started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else max(self.time_limit - self.seconds, 0)

    @property
    def is_over(self) -> bool:
        """As `should_stop`, for a worker thread: it tells nobody, and notes nothing."""
        return self.seconds_left == 0 or (self.stop is not None and self.stop.is_set())

    def should_stop(self) -> bool:
        if self.on_progress:
            self.on_progress(self.seconds)
        if self.stop is not None and self.stop.is_set():
            self.stopped_by = "interrupt"
        elif self.seconds_left == 0:
            self.stopped_by = "time limit"
        return self.stopped_by is not None


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event that this yields; the second acts as usual."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_interrupt(*_: object) -> None:
        stop.set()
        os.write(2, b"Stopping with the best so far; Ctrl-C again to give up.\n")
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)
