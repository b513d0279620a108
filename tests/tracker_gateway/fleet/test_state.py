"""The rules of a vehicle's state, as stories. Places are metres north of the garage."""

import json

import pytest

from tests.support.dispatching import LON, north
from tracker_gateway.fleet.dispatch.memory import (
    Correction,
    Memory,
    from_json,
    see,
    take_note,
    wait_until,
)
from tracker_gateway.fleet.dispatch.state import Evidence, OpenOrder, Report, state_of
from tracker_gateway.fleet.history.movement import Circle, Sighting, Terrain
from tracker_gateway.store.calls.statuses import Status

GARAGE, POST, SCENE, HOSPITAL = 0, 3000, 6000, -4000
SILENT_AFTER_S = 600


def circle(metres, radius_m=100):
    return Circle(north(metres), LON, radius_m)


class Story:
    """A vehicle that reports every 10 s. Each step gives the story back."""

    def __init__(self, at=GARAGE, bases=(GARAGE,), hospitals=(HOSPITAL,), speeds=True):
        self.now, self.at, self.speeds = 1e9, at, speeds
        self.terrain = Terrain([circle(each) for each in bases], [circle(h) for h in hospitals])
        self.memory, self.correction, self.said = Memory(), None, {}
        self.stand(10)

    def _fix(self, speed_kmh, ignition=None):
        self.now += 10
        fix = Sighting(self.now, north(self.at), LON, speed_kmh if self.speeds else None, ignition)
        self.memory = see(take_note(self.memory, self.correction, self.terrain), fix, self.terrain)
        self.memory = from_json(json.dumps(self.memory))
        self.said |= {"last_contact": self.now, "position_time": self.now}

    def stand(self, seconds, ignition=None):
        for _ in range(seconds // 10):
            self._fix(0, ignition)
        return self

    def drive(self, to):
        while self.at != to:
            self.at += max(-150, min(150, to - self.at))
            self._fix(54)
        return self

    def go_quiet(self, seconds, heartbeats=False):
        self.now += seconds
        self.said |= {"last_contact": self.now} if heartbeats else {}
        return self

    def order(self, to, sent=True, confirmed=False):
        post = circle(to)
        bases = [post, *self.terrain.bases]
        self.terrain = self.terrain._replace(bases=bases, post=post, destination=post)
        self.said["order"] = OpenOrder(self.now, sent, confirmed)
        return self

    def report(self, status, scene=None):
        self.said["report"] = Report(Status(status), self.now, scene and circle(scene))
        return self

    def mark(self, state):
        self.correction = state and Correction(self.now, state == "on-call", "report" in self.said)
        return self

    def doze(self):
        self.said["is_dozing"] = True
        return self

    def off_duty(self):
        self.said["on_duty"] = False
        return self

    def verdict(self):
        memory = take_note(self.memory, self.correction, self.terrain)
        track, corrected, _ = wait_until(memory, self.now, self.terrain)
        evidence = Evidence(track, self.terrain, corrected=corrected, **self.said)
        found = state_of(evidence, self.now, SILENT_AFTER_S)
        return " ".join([found.state, found.source, *found.warnings])


def at_scene(**how):
    return Story(**how).drive(SCENE).stand(600)


STORIES = {
    # In doubt, it is busy.
    "waits at the garage": (Story().stand(300), "free track"),
    "starts its engine": (Story().stand(60, False).stand(30, True), "on-call track"),
    "lets its engine idle": (Story().stand(60, False).stand(200, True), "free track"),
    "starts to roll": (Story().drive(50), "on-call track"),
    "moves to another bay": (Story().drive(50).stand(10), "free track"),
    "is first seen on the move": (Story(at=1000).drive(2000), "on-call track"),
    "is first seen at a scene": (Story(at=SCENE).stand(180), "on-call track"),
    "has stood at an unnamed depot for hours": (Story(at=SCENE).stand(7300), "free track"),
    "has nowhere to wait that we know of": (at_scene(bases=()), "free assumed"),
    "is off duty": (Story().off_duty(), "off-duty duty"),
    # A reported status holds until the next one.
    "is dispatched at its post": (Story().report("dispatched"), "on-call reported"),
    "is on scene for three hours": (
        at_scene().report("on-scene", SCENE).stand(3 * 3600),
        "on-call reported",
    ),
    "is on scene and out of reach": (
        at_scene().report("on-scene").go_quiet(3600),
        "on-call reported silent",
    ),
    "gets an order on scene": (
        at_scene().report("on-scene").order(POST, confirmed=True),
        "on-call reported",
    ),
    "is available on its way back": (at_scene().report("available").drive(POST), "free reported"),
    "is available and out of reach": (
        Story().report("available").go_quiet(601),
        "silent silence silent",
    ),
    "is on a break": (Story().report("on-break"), "off-duty reported"),
    "forgot to clear": (
        at_scene().report("at-hospital").drive(GARAGE).stand(1300),
        "on-call reported contradicted",
    ),
    "hands over slowly": (
        at_scene().drive(HOSPITAL).report("at-hospital").stand(3600),
        "on-call reported",
    ),
    "took a call that nobody reported": (
        Story().report("available").drive(SCENE).stand(1300),
        "free reported contradicted",
    ),
    # From the track alone, it is on a call until it stands at a post or base.
    "is at a scene": (at_scene(), "on-call track"),
    "is at a scene for three hours": (at_scene().stand(3 * 3600), "on-call track"),
    "drives its patient to hospital": (at_scene().drive(-2000), "on-call track"),
    "is at the hospital": (at_scene().drive(HOSPITAL).stand(1800), "on-call track"),
    "passes the garage at speed": (at_scene().drive(GARAGE), "on-call track"),
    "passes it with a tracker that gives no speed": (
        at_scene(speeds=False).drive(GARAGE),
        "on-call track",
    ),
    "halts by the garage at a red light": (at_scene().drive(GARAGE).stand(40), "on-call track"),
    "is back": (at_scene().drive(GARAGE).stand(70), "free track"),
    "is back, and gives no speed": (at_scene(speeds=False).drive(GARAGE).stand(80), "free track"),
    "is back, and its tracker sleeps": (
        at_scene().drive(GARAGE).stand(10).go_quiet(130),
        "free track",
    ),
    "hands over at a hospital that is a post": (
        at_scene(bases=(GARAGE, HOSPITAL)).drive(HOSPITAL).stand(600),
        "on-call track",
    ),
    "is called during a move-up": (
        Story().order(POST, confirmed=True).drive(1500).stand(600).drive(2500),
        "on-call track",
    ),
    "turns away during a move-up": (
        Story().order(POST, confirmed=True).drive(1500).drive(1000),
        "on-call track",
    ),
    "is not seen for a part of a move-up": (
        Story().order(POST, confirmed=True).drive(1000).go_quiet(400).drive(2000),
        "on-call track",
    ),
    # A correction holds for the present call or wait, and can be undone.
    "is marked free at the hospital": (
        at_scene().drive(HOSPITAL).stand(60).mark("free").stand(600).drive(-1000),
        "free correction",
    ),
    "is marked free, and comes home": (
        at_scene().mark("free").drive(GARAGE).stand(70),
        "free track",
    ),
    "is marked free, and takes the next call on its way": (
        at_scene().mark("free").drive(POST).stand(180),
        "on-call track",
    ),
    "is marked free, and drives off elsewhere": (
        at_scene().mark("free").drive(SCENE + 500),
        "on-call track",
    ),
    "is marked free at its wait, and leaves": (
        Story().mark("free").stand(60).drive(200),
        "on-call track",
    ),
    "is marked free by mistake": (at_scene().mark("free").stand(10).mark(None), "on-call track"),
    "is marked free, though reported busy": (
        at_scene().report("on-scene").mark("free").drive(GARAGE).stand(3600),
        "free correction",
    ),
    "is marked on a call at its wait": (Story().mark("on-call").stand(7200), "on-call correction"),
    "is marked on a call that takes hours": (
        Story().mark("on-call").drive(SCENE).stand(7200).drive(POST),
        "on-call correction",
    ),
    "is marked on a call, and comes back": (
        Story().mark("on-call").drive(SCENE).stand(600).drive(GARAGE).stand(70),
        "free track",
    ),
    # An order counts once it is confirmed, or seen to be followed.
    "has an order that it has not answered": (Story().order(POST).stand(60), "free track"),
    "has an order that can't be delivered": (
        Story().order(POST, sent=False).stand(60),
        "free track unreachable",
    ),
    "confirms its order": (Story().order(POST, confirmed=True), "moving-up track"),
    "leaves without confirming": (Story().order(POST).drive(150), "on-call track"),
    "is seen to follow its order": (Story().order(POST, sent=False).drive(600), "moving-up track"),
    "reaches its new post": (Story().order(POST).drive(POST).stand(10), "free track"),
    # An old position is not fresh, however recent the last contact.
    "lost its position on the move": (
        at_scene().report("available").drive(POST).go_quiet(180, heartbeats=True),
        "free reported old-position",
    ),
    "talks but gives no position": (
        Story().go_quiet(601, heartbeats=True),
        "silent silence old-position",
    ),
    "sends only heartbeats with its engine off": (
        Story().stand(10, ignition=False).go_quiet(3600, heartbeats=True).doze(),
        "free track old-position",
    ),
}


@pytest.mark.parametrize(("story", "verdict"), STORIES.values(), ids=STORIES.keys())
def test_a_vehicle_that(story, verdict):
    assert story.verdict() == verdict
