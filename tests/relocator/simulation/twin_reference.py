"""A twin's rules as a plain SimPy model with fixed posts, and the formula for a priority queue."""

import math
from collections import deque, namedtuple
from dataclasses import dataclass

import simpy

from tests.relocator.simulation.reference import erlang_c


def priority_waits(vehicles, loads):
    """Cobham's mean waits, in mean jobs, for exponential jobs of one mean and no pre-emption."""
    first = erlang_c(vehicles, sum(loads)) / vehicles
    shares = [sum(loads[:rank]) / vehicles for rank in range(len(loads) + 1)]
    return [first / ((1 - shares[rank]) * (1 - shares[rank + 1])) for rank in range(len(loads))]


@dataclass
class Crew:
    number: int
    post: int
    takes: int
    origin: int
    drive_s: float = 0.0
    arrives_at: float = -math.inf
    job: simpy.Process | None = None
    pauses: deque | None = None  # that have fallen due
    call: tuple | None = None  # that it could be diverted from
    sets_off_from: int = 0
    sets_off_at: float = 0.0
    on_scene_at: float = 0.0

    def ahead(self, now):
        return (self.arrives_at - now) / self.drive_s if now < self.arrives_at else 0.0

    def ahead_of_scene(self, now):
        return (
            1.0
            if now <= self.sets_off_at
            else ((self.on_scene_at - now) / (self.on_scene_at - self.sets_off_at))
        )


class TwinService:
    """`play` gives the crew and the response time of each call."""

    def __init__(self, geography, homes, calls):
        self.from_sites, self.between, self.hub, self.hospital = (a.tolist() for a in geography)
        traits, roster, self.hours, self.diverts, self.divert_gain_s = calls.conditions
        call = namedtuple(
            "Call", ["number", "time", "zone", "scene_s", "handover_s", *traits.dtype.names]
        )
        columns = zip(*(column.tolist() for column in calls[:4]), traits.tolist(), strict=True)
        self.calls = [call(n, *row[:4], *row[4]) for n, row in enumerate(columns)]
        self.pauses = roster.pauses.tolist()
        self.crews = [
            Crew(number, post, takes, post, pauses=deque())
            for number, (post, takes) in enumerate(
                zip(homes.tolist(), roster.takes.tolist(), strict=True)
            )
        ]
        self.waiting, self.diversions = [], 0

    def play(self):
        self.env = simpy.Environment(min(self.calls[0].time, self.pauses[0][0]))
        self.outcome = [(-1, math.inf)] * len(self.calls)
        self.env.process(self.roster())
        self.env.process(self.arrivals())
        self.env.run(self.pauses[-1][0] + 86_400)
        return self.outcome

    def until(self, moment):
        return self.env.timeout(max(moment - self.env.now, 0))

    def arrivals(self):
        for call in self.calls:
            yield self.until(call.time)
            self.dispatch(call)

    def roster(self):
        for due, number, length_s, until, goes_home in self.pauses:
            if due > self.env.now:
                yield self.until(due)
            crew = self.crews[number]
            crew.pauses.append((length_s, until, goes_home))
            crew.call = None
            crew.job = crew.job or self.env.process(self.rest(crew))

    def rest(self, crew):
        while crew.pauses:
            length_s, until, goes_home = crew.pauses.popleft()
            if goes_home:
                crew.origin, crew.arrives_at = crew.post, -math.inf
            yield self.until(max(self.env.now + length_s, until))
        crew.job = None
        if self.waiting:
            yield self.env.timeout(0)  # for the others whose shifts start now
            self.serve_waiting()

    def serve_waiting(self):
        while takeable := [c for c in self.waiting if self.free_for(c)]:
            call = min(takeable, key=lambda c: (c.priority, c.number))
            self.waiting.remove(call)
            self.dispatch(call, may_serve=False)

    def free_for(self, call):
        return [crew for crew in self.crews if not crew.job and crew.takes >> call.priority & 1]

    def dispatch(self, call, may_serve=True):
        now, from_places = self.env.now, self.between[self.hub[call.zone]]

        def from_the_road(crew):
            seconds = self.from_sites[call.zone][crew.post]
            return seconds + crew.ahead(now) * (from_places[crew.origin] - seconds), crew.number

        def from_its_call(crew):
            seconds = from_places[self.hub[crew.call.zone]]
            ahead = crew.ahead_of_scene(now)
            return seconds + ahead * (from_places[crew.sets_off_from] - seconds), crew.number

        drive, number = min(map(from_the_road, self.free_for(call)), default=(math.inf, None))
        divertible = [
            crew
            for crew in (self.crews if self.diverts >> call.priority & 1 else [])
            if crew.call and crew.call.priority > call.priority and crew.takes >> call.priority & 1
        ]
        quickest = min(
            map(from_its_call, divertible),
            key=lambda option: (round(option[0], 6), option[1]),
            default=(math.inf, None),
        )
        if quickest[0] + self.divert_gain_s < drive:
            drive, crew = quickest[0], self.crews[quickest[1]]
            self.diversions += 1
            self.waiting.append(crew.call)
            if crew.ahead_of_scene(now) < 0.5:
                crew.sets_off_from = self.hub[crew.call.zone]
            crew.job.interrupt()
        elif number is None:
            self.waiting.append(call)
            return
        else:
            crew = self.crews[number]
            crew.sets_off_from = crew.post if crew.ahead(now) < 0.5 else crew.origin
        crew.call = call if call.cancelled_s < 0 else None
        crew.sets_off_at = now + call.turnout_s
        crew.on_scene_at = crew.sets_off_at + drive * call.pace
        crew.job = self.env.process(self.mission(crew, call, drive * call.pace))
        if may_serve:
            self.serve_waiting()

    def mission(self, crew, call, drive):
        place = self.hub[call.zone]
        try:
            yield self.env.timeout(
                call.turnout_s + drive if call.cancelled_s < 0 else call.cancelled_s
            )
        except simpy.Interrupt:
            return
        crew.call = None
        if call.cancelled_s >= 0:
            self.outcome[call.number] = crew.number, math.inf
            if call.cancelled_s < call.turnout_s + drive / 2:
                place = crew.sets_off_from
        else:
            self.outcome[call.number] = crew.number, call.handling_s + self.env.now - call.time
            yield self.env.timeout(call.scene_s)
            if call.handover_s >= 0:
                hospital = call.hospital if call.hospital >= 0 else self.hospital[call.zone]
                yield self.env.timeout(self.between[hospital][place] * call.hospital_pace)
                yield self.env.timeout(call.handover_s)
                place = hospital
        hour = min(int((self.env.now - self.hours.start) // 3600), len(self.hours.pace) - 1)
        crew.origin, crew.drive_s = place, self.between[crew.post][place] * self.hours.pace[hour]
        crew.arrives_at = self.env.now + crew.drive_s
        yield from self.rest(crew)
