"""The service as a plain SimPy model, and the queueing formulas: what the core must agree with."""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
import simpy


def erlang_b(vehicles, load):
    terms = [load**k / math.factorial(k) for k in range(vehicles + 1)]
    return terms[-1] / sum(terms)


def erlang_c(vehicles, load):
    lost = erlang_b(vehicles, load)
    return lost / (1 - load / vehicles * (1 - lost))


@dataclass
class Vehicle:
    number: int
    site: int
    origin: int
    drive_s: float = 0.0
    arrives_at: float = -math.inf
    free: bool = True

    def seconds_to(self, now, from_sites, from_places):
        if now >= self.arrives_at:
            return from_sites[self.site]
        ahead = min((self.arrives_at - now) / self.drive_s, 1)
        return from_sites[self.site] + ahead * (from_places[self.origin] - from_sites[self.site])

    def turn_off(self, now, site, drive):
        if self.arrives_at - now < self.drive_s / 2:
            self.origin = self.site
        self.site, self.drive_s, self.arrives_at = site, drive, now + drive


class Service:
    """`play` gives the vehicle and the response time of each call."""

    def __init__(self, geography, homes, rules, weight=None, busy=0, move_up=False, table=None):
        self.rules, self.move_up, self.table = rules, move_up, table
        self.from_sites, self.between, self.hub, self.hospital = (a.tolist() for a in geography)
        self.covers, self.weight, self.busy = geography.from_sites <= rules.reach_s, weight, busy
        self.fleet = [Vehicle(number, site, site) for number, site in enumerate(homes.tolist())]
        self.waiting = deque()

    def play(self, calls):
        self.env = simpy.Environment(float(calls.time[0]))
        self.outcome = [(-1, math.inf)] * len(calls.time)
        self.env.process(self.arrivals(calls))
        self.env.run()
        return self.outcome

    def arrivals(self, calls):
        for call in enumerate(zip(*(column.tolist() for column in calls[:5]), strict=True)):
            yield self.env.timeout(max(call[1][0] - self.env.now, 0))
            if self.rules.when_busy == "queue" and not self.free():
                self.waiting.append(call)
            else:
                self.dispatch(call)

    def free(self):
        return [vehicle for vehicle in self.fleet if vehicle.free]

    def dispatch(self, call):
        _, (time, zone, _, _, lot) = call
        now = self.env.now
        travel = self.from_sites[zone], self.between[self.hub[zone]]
        options = [(v.seconds_to(now, *travel), v.number) for v in self.free()]
        in_range = [option for option in options if now - time + option[0] <= self.rules.reach_s]
        if not in_range and self.rules.when_busy == "lose":
            return
        if not in_range or self.rules.dispatch == "nearest":
            drive, number = min(options)
        elif self.rules.dispatch == "any":
            drive, number = in_range[int(lot * len(in_range))]
        else:
            drive, number = min(in_range, key=lambda o: (-self.coverage(without=o[1]), o))
        self.fleet[number].free = False
        self.env.process(self.mission(self.fleet[number], call, drive))
        if self.table is not None:
            self.follow_table()
        if self.move_up:
            self.fill_gap()

    def mission(self, vehicle, call, drive):
        row, (time, zone, scene_s, handover_s, _) = call
        yield self.env.timeout(self.rules.turnout_s + drive)
        self.outcome[row] = vehicle.number, self.env.now - time
        yield self.env.timeout(scene_s)
        place = self.hub[zone]
        if handover_s >= 0:
            yield self.env.timeout(self.between[self.hospital[zone]][place] + handover_s)
            place = self.hospital[zone]
        if self.move_up:
            vehicle.site = self.best_site(place)
        vehicle.free, vehicle.origin = True, place
        vehicle.drive_s = self.between[vehicle.site][place]
        vehicle.arrives_at = self.env.now + vehicle.drive_s
        if self.table is not None:
            self.follow_table(vehicle)
        if self.waiting:
            self.dispatch(self.waiting.popleft())

    def best_site(self, place):
        def merit(site):
            drive = self.between[site][place]
            gain = self.coverage(plus=[site]) - self.coverage()
            return self.discount(gain, drive), -drive

        return max(range(self.covers.shape[1]), key=merit)

    def fill_gap(self):
        now = self.env.now
        gap = max(range(self.covers.shape[1]), key=lambda site: self.coverage(plus=[site]))

        def drive(vehicle):
            return vehicle.seconds_to(now, self.between[gap], self.between[gap])

        def merit(vehicle):
            others = self.coverage(without=vehicle.number)
            there = self.coverage(without=vehicle.number, plus=[gap]) - others
            here = self.discount(self.coverage() - others, max(vehicle.arrives_at - now, 0))
            return self.discount(there, drive(vehicle)) - here

        best = max(self.free(), key=merit, default=None)
        if best and merit(best) > self.rules.move_gain:
            best.turn_off(now, gap, drive(best))

    def discount(self, gain, drive):
        return gain / (1 + drive / (3 * self.rules.reach_s))

    def coverage(self, without=None, plus=()):
        sites = [v.site for v in self.free() if v.number != without] + list(plus)
        expected = 1 - self.busy ** self.covers[:, sites].sum(axis=1)
        return round(np.average(expected, weights=self.weight), 11)

    def follow_table(self, freed=None):
        free, now = self.free(), self.env.now
        vacant, spare = Counter(self.table[len(free) - 1][: len(free)].tolist()), []
        for vehicle in free:
            if vehicle is not freed and vacant[vehicle.site]:
                vacant[vehicle.site] -= 1
            else:
                spare.append(vehicle)
        while spare:
            drive, site, vehicle = min(
                ((v.seconds_to(now, *[self.between[s]] * 2), s, v) for s in +vacant for v in spare),
                key=lambda option: option[0],
            )
            vehicle.turn_off(now, site, drive)
            vacant[site] -= 1
            spare.remove(vehicle)
