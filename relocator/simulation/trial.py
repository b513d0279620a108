"""Scores many layouts on the same random calls, on local cores or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from relocator.base.errors import InputError, UserError
from relocator.base.geo import Ints
from relocator.base.spelling import named
from relocator.search.control import Search
from relocator.search.genetic.lightner import Scorer
from relocator.simulation.calls import Sampler
from relocator.simulation.core import run
from relocator.simulation.geography import Geography
from relocator.simulation.measures import Block, Simulation, count_on_time, summarise
from relocator.simulation.policy import Policy
from relocator.simulation.rules import ServiceRules
from relocator.simulation.running import blocks_of, blocks_per_run

SCHEDULER_PATIENCE_S = 15
WORKER_PATIENCE_S = 15


@dataclass(frozen=True, eq=False)
class Design:
    """All that a trial is made from: small enough to send to a cluster, which draws the calls."""

    geography: Geography
    rules: ServiceRules
    policy: Policy
    sampler: Sampler
    duration_s: float
    runs: int
    seed: tuple[int, ...]


class Trial:
    def __init__(self, design: Design) -> None:
        self.design = design
        self.streams = [
            design.sampler.draw(design.duration_s, design.rules, rng)
            for rng in np.random.default_rng(design.seed).spawn(design.runs)
        ]
        self.warm_up = [int(np.searchsorted(stream.time, 0)) for stream in self.streams]
        self.calls = sum(len(stream.time) for stream in self.streams) - sum(self.warm_up)

    def missed(self, layout: Ints) -> float:
        """The fraction of calls that are lost or late."""
        design, on_time = self.design, 0
        for stream, first in zip(self.streams, self.warm_up, strict=True):
            log = run(stream, design.geography, layout, design.rules, design.policy)
            on_time += count_on_time(log.response_s[first:], design.rules.within_s)
        return (self.calls - on_time) / max(self.calls, 1)

    def measure(self, layout: Ints) -> Simulation:
        design = self.design
        blocks: list[Block] = []
        edges = np.linspace(0, design.duration_s, 1 + blocks_per_run(design.runs))
        for stream in self.streams:
            log = run(stream, design.geography, layout, design.rules, design.policy)
            blocks += blocks_of(log, stream.time, edges, len(layout), design.rules)
        return summarise(blocks)


@contextmanager
def open_scorer(design: Design, search: Search) -> Iterator[Scorer]:
    if search.scheduler:
        with _connect(search.scheduler) as client:
            remote = client.submit(Trial, design, pure=False)
            yield lambda layouts: _score_on_cluster(client, remote, layouts)
    else:
        trial = Trial(design)
        with ThreadPoolExecutor(search.workers) as pool:
            yield lambda layouts: list(pool.map(trial.missed, layouts))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise UserError(
            f"{named('scheduler')} needs Dask; install tracker-gateway[cluster]"
        ) from None
    try:
        return Client(address, timeout=SCHEDULER_PATIENCE_S, set_as_default=False)
    except ValueError:
        raise InputError(f"{address!r} is not an address like tcp://HOST:8786") from None
    except OSError:
        raise UserError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`"
        ) from None


def _score_on_cluster(client: Any, trial: Any, layouts: Sequence[Ints]) -> list[float]:
    """Dask redoes the work of a worker that dies; this gives up only when none is left."""
    futures = client.map(_missed, list(layouts), trial=trial, pure=False)
    for future in futures:
        while not future.done():
            try:
                future.exception(timeout=WORKER_PATIENCE_S)
            except TimeoutError:
                if not client.nthreads():
                    raise UserError(
                        f"the Dask scheduler at {client.scheduler.address} has no workers; "
                        "start some with `dask worker ADDRESS`"
                    ) from None
    return list(client.gather(futures))


def _missed(layout: Ints, trial: Trial) -> float:
    return trial.missed(layout)
