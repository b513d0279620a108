"""Scores many layouts, or many policies, on the same random calls."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from relocator.base.geo import Ints
from relocator.search.control import Search
from relocator.search.genetic.lightner import Scorer
from relocator.simulation.calls import Calls
from relocator.simulation.core import run
from relocator.simulation.dispatching import CANCELLED, ON_TIME
from relocator.simulation.geography import Geography
from relocator.simulation.measures import Block, Simulation, blocks_of, blocks_per_run, summarise
from relocator.simulation.policy import Policy
from relocator.simulation.rules import ServiceRules
from relocator.simulation.workers import open_workers


class CallSource(Protocol):
    @property
    def per_hour(self) -> float: ...

    def draw(self, duration_s: float, rules: ServiceRules, rng: np.random.Generator) -> Calls:
        """The calls of one run, from time 0, after any that warm the fleet up."""


@dataclass(frozen=True, eq=False)
class Design:
    """All that a trial is made from: small enough to send to a cluster, which draws the calls."""

    geography: Geography
    rules: ServiceRules
    policy: Policy
    sampler: CallSource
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

    def missed(self, layout: Ints) -> float:
        """The fraction of calls that are lost or late."""
        design, on_time, calls = self.design, 0, 0
        for stream, first in zip(self.streams, self.warm_up, strict=True):
            outcome = run(stream, design.geography, layout, design.rules, design.policy).outcome
            on_time += int(np.count_nonzero(outcome[first:] == ON_TIME))
            calls += int(np.count_nonzero(outcome[first:] != CANCELLED))
        return float((calls - on_time) / max(calls, 1))

    def blocks(self, layout: Ints, policy: Policy | None = None) -> list[Block]:
        design = self.design
        blocks: list[Block] = []
        edges = np.linspace(0, design.duration_s, 1 + blocks_per_run(design.runs))
        for stream in self.streams:
            log = run(stream, design.geography, layout, design.rules, policy or design.policy)
            blocks += blocks_of(log, stream, edges)
        return blocks

    def measure(self, layout: Ints) -> Simulation:
        return summarise(self.blocks(layout))


def open_scorer(design: Design, search: Search) -> AbstractContextManager[Scorer]:
    return open_workers(partial(Trial, design), Trial.missed, search)
