"""`simulate_twin`: how the twin does on real calls, in all and for each priority."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.simulation.calls import Calls
from relocator.simulation.dispatching import CANCELLED, LATE, Log
from relocator.simulation.measures import (
    BLOCKS,
    Block,
    Simulation,
    blocks_of,
    pool_replays,
    summarise,
)
from relocator.simulation.running import check_runs
from relocator.simulation.twin.description import Twin
from relocator.simulation.twin.rostering import crews_of
from relocator.simulation.twin.stage import Stage

OVERLOADED = 0.95


class Jobs(NamedTuple):
    """One run as a dispatch log would have it: a row for each vehicle sent, or call left waiting.

    Times are Unix seconds, and NaN for what never happened.
    """

    call: Ints  # the row among the stage's calls; -1 for one that was added
    priority: Ints
    zone: Ints
    crew: Ints  # -1 if nobody was sent
    is_first: Bools
    is_missed: Bools  # late, or never served
    received: Floats
    dispatched: Floats
    on_scene: Floats
    clear: Floats

    @classmethod
    def of(cls, calls: Calls, log: Log, origin: float) -> "Jobs":
        assert calls.conditions
        traits = calls.conditions.traits
        received = origin + calls.time - traits["handling_s"]
        dispatched = np.where(log.vehicle >= 0, origin + calls.time + log.wait_s, np.nan)
        return cls(
            traits["row"],
            traits["priority"],
            calls.zone,
            log.vehicle,
            traits["is_extra"] == 0,
            (log.outcome >= LATE) & (log.outcome != CANCELLED) & (traits["is_extra"] == 0),
            received,
            dispatched,
            np.where(log.outcome <= LATE, received + log.response_s, np.nan),
            dispatched + log.busy_s,
        )


@dataclass(frozen=True, eq=False)
class TwinSimulation:
    """Cancelled calls are in no share or time."""

    twin: Twin
    whole: Simulation
    by_priority: dict[str, Simulation]
    blocks: list[Block]
    runs: int
    start: float
    end: float

    @property
    def is_overloaded(self) -> bool:
        return self.whole.busy_fraction > OVERLOADED

    def as_json(self) -> dict[str, Any]:
        standards = {each.name: each.within_s for each in self.twin.priorities}
        of_the_fleet = ("busy_fraction", "empty_drive")
        return self.whole.as_json() | {
            "vehicles": [crew.name for crew in crews_of(self.twin)],
            "priorities": [
                {"priority": name, "within_s": standards[name]}
                | {k: v for k, v in figures.as_json().items() if not k.startswith(of_the_fleet)}
                for name, figures in self.by_priority.items()
            ],
            "verdict": self.twin.verdict.as_json(),
        }


def simulate_twin(
    stage: Stage, runs: int, seed: int, on_run: Callable[[Jobs], None] | None = None
) -> TwinSimulation:
    check_runs(runs, seed)
    replay, priorities = stage.replay, stage.twin.priorities
    edges = np.linspace(0, replay.duration_s, BLOCKS + 1)
    by_run = []
    for calls, log in stage.play(runs, seed):
        by_run.append(
            [blocks_of(log, calls, edges, rank) for rank in (None, *range(len(priorities)))]
        )
        if on_run:
            on_run(Jobs.of(calls, log, replay.origin))
    whole, *each = map(pool_replays, zip(*by_run, strict=True))
    by_priority = {
        priority.name: summarise(blocks, repeats=runs)
        for priority, blocks in zip(priorities, each, strict=True)
        if any(block.calls for block in blocks)
    }
    period = replay.origin, replay.origin + replay.duration_s
    return TwinSimulation(
        stage.twin, summarise(whole, repeats=runs), by_priority, whole, runs, *period
    )


def jobs_by_run(stage: Stage, runs: int, seed: int) -> Iterator[Jobs]:
    check_runs(runs, seed)
    return (Jobs.of(calls, log, stage.replay.origin) for calls, log in stage.play(runs, seed))
