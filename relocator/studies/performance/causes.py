"""Why each late call was late, as far as the records show.

Each stage is set beside its median on the calls of the same priority that were on time. The stage
that lost the most is the likely cause.
"""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.studies.performance.arrivals import Arrivals
from relocator.studies.performance.groups import Groups

CAUSES = {
    "no-vehicle-free": "No vehicle was free",
    "slow-dispatch": "Slow dispatch",
    "slow-turnout": "Slow turnout",
    "far-away": "The vehicle was far away",
    "slow-drive": "A slow drive",
    "long-drive": "A long drive, far or slow",
    "unknown": "Not known: times are missing",
}
_CODE = {key: code for code, key in enumerate(CAUSES)}


@dataclass(frozen=True)
class Cause:
    key: str
    label: str
    calls: int


def likely_causes(arrivals: Arrivals, priorities: Groups, is_on_time: Bools) -> Ints:
    """For each call, its cause's place in `CAUSES`. Only those of late calls mean anything."""
    responses = arrivals.log.responses

    def usual(values: Floats) -> Floats:
        return _usual(values, priorities, is_on_time)

    sent, rolling = arrivals.of(responses.dispatched), arrivals.of(responses.en_route)
    wait = sent - arrivals.clock_start
    turnout = rolling - sent
    drive = arrivals.of(responses.on_scene) - np.fmax(sent, rolling)
    metres = arrivals.of(responses.drive_m)
    pace = np.divide(drive, metres, out=np.full(len(drive), np.nan), where=metres > 0)
    at_usual_pace = metres * usual(pace)

    losses = np.stack([stage - usual(stage) for stage in (wait, turnout, drive)])
    worst = np.nan_to_num(losses, nan=-np.inf).argmax(axis=0)
    rules = {  # the first that holds
        "unknown": ~(losses > 0).any(axis=0),
        "no-vehicle-free": (worst == 0) & arrivals.waited_for_vehicle(),
        "slow-dispatch": worst == 0,
        "slow-turnout": worst == 1,
        "long-drive": np.isnan(at_usual_pace),
        "far-away": at_usual_pace - usual(drive) >= drive - at_usual_pace,
    }
    return np.select(list(rules.values()), [_CODE[key] for key in rules], _CODE["slow-drive"])


def count_causes(codes: Ints) -> list[Cause]:
    """The commonest first."""
    counts = np.bincount(codes, minlength=len(CAUSES)).tolist()
    found = [Cause(key, CAUSES[key], calls) for key, calls in zip(CAUSES, counts, strict=True)]
    return sorted((cause for cause in found if cause.calls), key=lambda cause: -cause.calls)


def _usual(values: Floats, priorities: Groups, is_on_time: Bools) -> Floats:
    """For a priority that was never on time, the median of all that were; failing that, zero."""
    is_example = is_on_time & ~np.isnan(values)
    examples, member = values[is_example], priorities.member[is_example]
    medians = np.full(len(priorities.keys), np.median(examples) if len(examples) else 0.0)
    for place in np.unique(member):
        medians[place] = np.median(examples[member == place])
    return medians[priorities.member]
