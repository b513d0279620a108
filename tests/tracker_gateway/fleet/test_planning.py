from dataclasses import replace

import pytest

from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.history import Place
from tests.support.dispatching import LON, north, report, sql, store_history
from tracker_gateway.fleet.dispatch.publishing import publish
from tracker_gateway.fleet.planning.drafting import (
    draft_plan,
    store_draft,
)
from tracker_gateway.fleet.planning.posts import posts_of
from tracker_gateway.fleet.planning.requests import USUAL_LAG_S, PlanRequest
from tracker_gateway.settings import Settings
from tracker_gateway.store.history.places import add_place
from tracker_gateway.store.planning.questions import Question, Terms

SETTINGS = Settings()


@pytest.fixture
def fleet(engine):
    return store_history(engine)


def draft(engine, **request):
    return draft_plan(engine, SETTINGS, PlanRequest(**request))


def put_in_force(engine, layout):
    given = draft(engine, layout=posts_of(layout))
    with engine.begin() as connection:
        publish(connection, SETTINGS, "ana", store_draft(connection, "ana", given))
    return given.plan


def add_standby_places(engine, count):
    with engine.begin() as connection:
        for number in range(count):
            place = Place(f"Post {number}", "standby", north(700 * number + 400), LON, 50)
            add_place(connection, place)


def test_a_plan_places_the_vehicles_on_duty_for_the_true_calls(engine, fleet):
    sql(engine, "UPDATE vehicles SET on_duty = id > 1")
    summary = draft(engine).proposal.model_dump()
    assert (summary["vehicles"], summary["total_weight"]) == (2, len(fleet.calls))
    sql(engine, "UPDATE vehicles SET on_duty = false")
    with pytest.raises(InputError, match="no vehicle is on duty"):
        draft(engine)


def test_the_brake_keeps_the_sites_unless_the_gain_passes_the_threshold(engine, fleet):
    best = draft(engine).plan
    present = put_in_force(engine, Points(best.sites.lat + 0.004, best.sites.lon))
    gain = 1 - best.objective / present.objective
    assert gain > 0.01

    kept = draft(engine, min_gain=gain + 0.005).proposal.model_dump()
    assert [site["lat"] for site in kept["sites"]] == list(present.sites.lat)
    assert (kept["change"]["sites_new"], kept["optimal"]) == (0, False)
    assert "The sites stay" in kept["description"][-1]
    assert draft(engine, min_gain=gain - 0.005).plan.objective == best.objective
    assert draft(engine, vehicles=2, min_gain=1).plan.vehicles == 2

    add_standby_places(engine, 3)  # the present sites are allowed no longer
    assert draft(engine, min_gain=1).plan.sites.ids == ["Post 0", "Post 1", "Post 2"]


def test_standby_places_are_the_only_sites_if_there_are_enough(engine, fleet):
    add_standby_places(engine, 2)
    sites = draft(engine, vehicles=2).proposal.model_dump()["sites"]
    assert [site["place"] for site in sites] == ["Post 0", "Post 1"]
    wider = draft(engine, vehicles=3).plan
    assert wider.vehicles == 3
    assert "fewer standby places" in wider.notes[-1]


def test_the_busy_chance_comes_from_the_history_unless_given(engine, fleet):
    request = PlanRequest(question=Question(model="expected"), solver="greedy")
    on_scene_s = sum(call.cleared - call.arrived for call in fleet.calls)
    dispatched_s = sum(call.cleared - call.time for call in fleet.calls)
    busy = draft_plan(engine, SETTINGS, request).proposal.model_dump()["busy"]
    assert on_scene_s < busy * 3 * 3 * 86_400 < 1.1 * dispatched_s
    given = replace(request, question=Question(model="expected", terms=Terms(busy=0.5)))
    assert draft_plan(engine, SETTINGS, given).proposal.model_dump()["busy"] == 0.5
    slower = replace(request, question=Question(model="expected", terms=Terms(service="1h")))
    assert draft_plan(engine, SETTINGS, slower).proposal.model_dump()["busy"] > 2 * busy


def test_the_daemons_plans_leave_only_the_newest_fixes_to_its_segmenter(engine, fleet):
    request = PlanRequest(solver="greedy", lag_s=USUAL_LAG_S)
    assert draft_plan(engine, SETTINGS, request).proposal.model_dump()["total_weight"] == len(
        fleet.calls
    )
    for ago, waiting in (0, 1), (130, 0):
        report(engine, "a", 0, ago=ago)
        draft_plan(engine, SETTINGS, request)
        assert sql(engine, "SELECT count(*) FROM changes") == [(waiting,)]
