"""A twin set among real calls: its travel times, its crews' posts and its policy."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relocator.base.dispatch_log import Calls as LoggedCalls
from relocator.base.dispatch_log import Texts
from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.local_time import wall_seconds
from relocator.base.points import Points
from relocator.distances import Metric
from relocator.relocation.policy import MoveUpPolicy
from relocator.relocation.tables import Demand, weight_by_period
from relocator.simulation.calls import DAY_S, HOUR_S, Calls, check_size, clock_times
from relocator.simulation.core import run
from relocator.simulation.dispatching import Log
from relocator.simulation.geography import Geography, find_zones, join, spread_out, survey
from relocator.simulation.policy import PolicyMaker
from relocator.simulation.rules import ServiceRules
from relocator.simulation.trial import Design
from relocator.simulation.twin.description import Twin, as_points
from relocator.simulation.twin.drawing import UNKNOWN_PRIORITY, Arrivals, Replay, Resample
from relocator.simulation.twin.rostering import fill_layout, place_crews
from relocator.simulation.twin.travel import drive_time

OTHER = "other"  # the priority that stands for any that the twin does not name
MAX_SPAN_S = 3660 * DAY_S
RULES = ServiceRules()  # the nearest vehicle goes, and calls queue; the twin gives all else
CELLS = 300  # of demand, for a policy
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Stage:
    """`sites` are the twin's posts and any others that a study needs, known by their ids."""

    replay: Replay
    zones: Points
    sites: Points

    @classmethod
    def of(
        cls,
        twin: Twin,
        calls: LoggedCalls | Points,
        by_road: Metric | None = None,
        sites: Points | None = None,
    ) -> "Stage":
        """`Points` are calls with times, and with priorities left to chance."""
        if isinstance(calls, Points):
            places, rank = calls, np.full(len(calls), UNKNOWN_PRIORITY)
        else:
            places = Points(calls.lat, calls.lon, time=calls.received)
            rank = ranks_among([each.name for each in twin.priorities], calls.priority)
        zones, zone = find_zones(places)
        time = clock_times(places, "a twin")
        if np.ptp(time) > MAX_SPAN_S:
            raise InputError("the calls span more than ten years; is one of their dates wrong?")
        first = time.min(keepdims=True)
        origin = float((first - wall_seconds(first, twin.zone) % HOUR_S)[0])
        duration_s = float((time.max() - origin) // HOUR_S + 1) * HOUR_S
        sites = as_points(twin.posts) if sites is None else sites
        geography = survey(zones, sites, drive_time(twin, by_road), as_points(twin.hospitals))
        arrivals = Arrivals(time - origin, zone, rank)
        return cls(Replay(twin, geography, arrivals, origin, duration_s), zones, sites)

    @classmethod
    def with_more_sites(
        cls, twin: Twin, calls: LoggedCalls | Points, by_road: Metric | None, more: Points
    ) -> "Stage":
        return cls.of(twin, calls, by_road, join(as_points(twin.posts), more))

    @property
    def twin(self) -> Twin:
        return self.replay.twin

    @property
    def geography(self) -> Geography:
        return self.replay.geography

    def with_twin(self, twin: Twin, growth: float = 1.0) -> "Stage":
        """For a twin with the same priorities, hospitals and travel curve."""
        stage = replace(self, replay=replace(self.replay, twin=twin, growth=growth))
        vars(stage)["demand"] = self.demand
        return stage

    def during(self, start: float, end: float) -> "Stage":
        """With only the calls between these Unix times."""
        arrivals = self.replay.arrivals
        start -= (start - self.replay.origin) % HOUR_S
        time = arrivals.time + (self.replay.origin - start)
        rows = np.flatnonzero((time >= 0) & (time < end - start))
        arrivals = arrivals._replace(time=time).at(rows)
        replay = replace(self.replay, arrivals=arrivals, origin=start, duration_s=end - start)
        return replace(self, replay=replay)

    @cached_property
    def demand(self) -> Demand:
        arrivals = self.replay.arrivals
        return demand_in_cells(self.zones, arrivals.zone, self.replay.hour_of(arrivals.time))

    def rows_of(self, posts: Sequence[str]) -> Ints:
        row_of = {name: row for row, name in enumerate(self.sites.ids)}
        return np.array([row_of[name] for name in posts], np.int64)

    @property
    def post_rows(self) -> Ints:
        return self.rows_of([post.name for post in self.twin.posts])

    def cells(self, sites: Ints) -> tuple[Floats, Floats]:
        """The mean drive from each of these sites to each cell of demand, and the cell's calls."""
        weight, cell = self.demand.weight.sum(axis=0), np.asarray(self.demand.cell)
        calls = np.bincount(cell, weight)
        total = [np.bincount(cell, weight * self.geography.from_sites[:, site]) for site in sites]
        return np.array(total).T / np.maximum(calls, 1)[:, None], calls.astype(np.float64)

    def crew_posts(self, closed: Collection[str] = ()) -> list[str]:
        return place_crews(self.twin, *self.cells(self.post_rows), closed)

    def posts_for(self, layout: Ints) -> list[str]:
        return [self.sites.ids[site] for site in self.homes_on(layout)]

    def homes_on(self, layout: Ints) -> Ints:
        """A site for each crew, such that those on duty fill the layout, its best sites first."""
        return fill_layout(self.twin, layout, *self.cells(layout))

    def homes(self) -> Ints:
        return self.rows_of(self.crew_posts())

    def policies(self, posts: Ints | None = None) -> PolicyMaker:
        """Among these sites, or else the twin's posts."""
        posts = self.post_rows if posts is None else posts
        twin, seconds = self.twin, self.geography.from_sites
        return PolicyMaker(
            seconds, self.sites.ids, posts, self.demand, twin.reach_s, twin.busy_chance
        )

    def play(self, runs: int, seed: int) -> Iterator[tuple[Calls, Log]]:
        """Replays of the calls. One seed gives the same luck to any twin on this stage."""
        replay = self.replay
        check_size(len(replay.arrivals.time) * replay.growth * runs)
        homes, policy = self.homes(), self.policies().make(self.twin.policy)
        for rng in np.random.default_rng(seed).spawn(runs):
            calls = replay.draw(replay.duration_s, RULES, rng)
            yield calls, run(calls, self.geography, homes, RULES, policy)

    def design(self, calls: float, runs: int, seed: tuple[int, ...]) -> Design:
        """For a search: runs of new calls like these, about so many in all, in whole days."""
        check_size(calls)
        past = self.replay
        duration_s = min(np.ceil(calls / runs / past.per_hour / 24) * DAY_S, MAX_SPAN_S)
        like = past.twin, past.geography, past.arrivals, past.origin, past.duration_s, past.growth
        policy = self.policies(np.zeros(1, np.int64)).make(MoveUpPolicy())
        return Design(
            self.geography, RULES, policy, Resample(*like, duration_s), duration_s, runs, seed
        )


def demand_in_cells(zones: Points, zone: Ints, hour: Ints, weight: Floats | None = None) -> Demand:
    """From each call's zone and local hour."""
    return Demand(weight_by_period(zone, hour, len(zones), weight), spread_out(zones, CELLS)[1])


def ranks_among(known: Sequence[str], priorities: Texts) -> Ints:
    """A priority that the twin lacks is its "other". With no such, it is left to chance."""
    rank_of = {name.casefold(): rank for rank, name in enumerate(known)}
    unknown = rank_of.get(OTHER, UNKNOWN_PRIORITY)
    names, which = np.unique(priorities.astype(str), return_inverse=True)
    ranks = [rank_of.get(name.casefold(), unknown if name else UNKNOWN_PRIORITY) for name in names]
    if any(names) and len(rank_of) > 1 and set(ranks) == {UNKNOWN_PRIORITY}:
        raise InputError(
            f"the calls have the priorities {names[:10].tolist()}, but the twin has {list(known)}"
        )
    return np.array(ranks, np.int64)[which]


def typical_calls(twin: Twin, demand: Points, hours: Collection[int] | None = None) -> Points:
    """Calls for a stage, from places alone: by their weights, and at the twin's rate in each hour.

    With `hours`, calls come only in those hours of the day.
    """
    rate = np.array(twin.calls_by_hour) * np.isin(np.arange(24), list(hours or range(24)))
    if not (rate.sum() and demand.weight.sum()):
        raise InputError("the twin has no calls in those hours")
    rng = np.random.default_rng(0)
    days = int(np.clip(np.ceil(_SAMPLE / rate.sum()), 1, MAX_SPAN_S / DAY_S - 1))
    count = max(round(days * rate.sum()), 1)
    # Evenly through the weights, so that each place gets its share and no more by luck.
    shares = np.cumsum(demand.weight) / demand.weight.sum()
    place = rng.permutation(np.searchsorted(shares[:-1], (np.arange(count) + 0.5) / count))
    hour = 24 * rng.integers(days, size=count) + rng.choice(24, count, p=rate / rate.sum())
    new_year = np.array([1_767_225_600.0])
    midnight = new_year - wall_seconds(new_year, twin.zone) % DAY_S
    return Points(
        demand.lat[place], demand.lon[place], time=midnight + (hour + rng.random(count)) * HOUR_S
    )
