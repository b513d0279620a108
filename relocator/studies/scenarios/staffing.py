"""How many vehicles, at which hours, reach a share of the calls in time.

Crews are added one by one, where and when the most calls are avoidably late, until the target is
met. Then any crew that can be spared goes. That is a good roster, but not a proven least one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats
from relocator.relocation.policy import MoveUpPolicy
from relocator.search.control import Search
from relocator.simulation.twin.description import Twin
from relocator.simulation.twin.outcome import jobs_by_run
from relocator.simulation.twin.parts import Shift
from relocator.simulation.twin.rostering import with_posts
from relocator.simulation.twin.stage import Stage

SHIFT_HOURS = (12, 8)
MOST_ADDED = 200
_AMPLE = 1500  # crews, shared among the posts
_CALLS = 20_000  # to judge a roster by


class Staffing(NamedTuple):
    """`ceiling` is the share on time with a vehicle always free at every post."""

    twin: Twin
    is_met: bool
    ceiling: float


class _Misses(NamedTuple):
    on_time: float
    by_hour_and_cell: Floats


@dataclass(frozen=True)
class _Judge:
    stage: Stage
    priority: int | None
    runs: int
    seed: int

    def __call__(self, twin: Twin) -> _Misses:
        stage, replay = self.stage.with_twin(twin, self.stage.replay.growth), self.stage.replay
        cell = np.asarray(stage.demand.cell)
        missed, calls = np.zeros((24, cell.max() + 1)), 0
        for jobs in jobs_by_run(stage, self.runs, self.seed):
            counts = jobs.is_first & (jobs.is_missed | np.isfinite(jobs.on_scene))
            counts &= self.priority is None or jobs.priority == self.priority
            late = counts & jobs.is_missed
            hour = replay.hour_of(jobs.received[late] - replay.origin)
            np.add.at(missed, (hour, cell[jobs.zone[late]]), 1)
            calls += int(counts.sum())
        return _Misses(1 - missed.sum() / max(calls, 1), missed)


def staff_for(
    stage: Stage, target: float, priority: str | None, runs: int, search: Search
) -> Staffing:
    """The stage's crews all have posts. Rosters meet the luck that `search.seed` gives a replay."""
    twin = stage.twin
    rank = None if priority is None else [each.name for each in twin.priorities].index(priority)
    judge = _Judge(stage, rank, runs, search.seed)
    quick = _Judge(
        stage, rank, min(runs, _CALLS // len(stage.replay.arrivals.time) + 1), search.seed
    )
    vehicle_type = _most_useful_type(twin, rank)
    ample = quick(_with_ample_fleet(twin))
    if ample.on_time < target:
        return Staffing(twin, False, ample.on_time)

    seconds, _ = stage.cells(stage.post_rows)
    nearness = np.exp(-((seconds / twin.reach_s) ** 2)) + 1e-3 / (1 + seconds / twin.reach_s)

    def grown(twin: Twin, judge: _Judge) -> Twin:
        for _ in range(MOST_ADDED):
            misses = judge(twin)
            if misses.on_time >= target or search.should_stop():
                break
            scale = judge.runs / quick.runs
            avoidable = misses.by_hour_and_cell - scale * ample.by_hour_and_cell
            twin = _with_crew(twin, *_best_addition(avoidable, nearness), vehicle_type)
        return twin

    twin = _pruned(grown(twin, quick), target, quick, search)
    twin = grown(twin, judge)
    return Staffing(twin, judge(twin).on_time >= target, ample.on_time)


def _most_useful_type(twin: Twin, rank: int | None) -> str:
    wanted = twin.priorities if rank is None else [twin.priorities[rank]]
    return max(
        twin.shifts,
        key=lambda s: (sum(p.may_be_taken_by(s.type) for p in wanted), s.vehicles * s.hours),
    ).type


def _with_ample_fleet(twin: Twin) -> Twin:
    each = max(min(_AMPLE // len(twin.posts), int(twin.on_duty().max()) // 4 + 5), 1)
    shifts = [
        Shift(name=post.name, vehicles=min(each, 500), posts=(post.name,)) for post in twin.posts
    ]
    return twin.with_fleet(1).changed(shifts=shifts, policy=MoveUpPolicy())


def _best_addition(avoidable: Floats, nearness: Floats) -> tuple[int, int, int]:
    """The start, the hours and the post with the most avoidable misses for each hour on duty."""
    at_posts = np.tile(avoidable @ nearness, (2, 1))
    # A longer shift wins unless a shorter one is clearly better: crews like them so.
    _, *best = max(
        (row.max() / hours**0.8, start, hours, int(row.argmax()))
        for hours in SHIFT_HOURS
        for start in range(24)
        for row in [at_posts[start : start + hours].sum(axis=0)]
    )
    return best[0], best[1], best[2]


def _with_crew(twin: Twin, start: int, hours: int, post: int, vehicle_type: str) -> Twin:
    name = f"Added {start:02}:00 {hours}h"
    shifts = {shift.name: shift for shift in twin.shifts}
    posts = (*(shifts[name].posts if name in shifts else ()), twin.posts[post].name)
    shifts[name] = Shift(
        name=name,
        type=vehicle_type,
        start=f"{start}:00",
        hours=hours,
        vehicles=len(posts),
        posts=posts,
    )
    return twin.changed(shifts=list(shifts.values()))


def _pruned(twin: Twin, target: float, judge: _Judge, search: Search) -> Twin:
    """Crews are tried in the order of what they add for their hours, the least first."""
    crews = [(shift, post) for shift in twin.shifts for post in shift.posts]
    present = judge(twin).on_time

    def loss(crew: tuple[Shift, str]) -> float:
        fewer = None if search.should_stop() else _without(twin, *crew)
        return (present - judge(fewer).on_time) / crew[0].on_duty().sum() if fewer else np.inf

    losses = {crew: loss(crew) for crew in dict.fromkeys(crews)}
    for crew in sorted(crews, key=losses.__getitem__):
        fewer = None if search.should_stop() else _without(twin, *crew)
        if fewer and judge(fewer).on_time >= target:
            twin = fewer
    return twin


def _without(twin: Twin, shift: Shift, post: str) -> Twin | None:
    """None if that would leave an hour, or a priority, with nobody."""
    shifts, posts = [], []
    for each in twin.shifts:
        own = list(each.posts)
        if each.name == shift.name:
            own.remove(post)
        shifts += [each.model_copy(update={"vehicles": len(own)})] * bool(own)
        posts += own
    for priority in twin.priorities:
        before, after = (
            sum(each.on_duty() for each in some if priority.may_be_taken_by(each.type))
            for some in (twin.shifts, shifts)
        )
        if np.any((np.asarray(after) < 1) & (np.asarray(before) >= 1)) or not np.any(after):
            return None
    return with_posts(twin.changed(shifts=shifts), posts)
