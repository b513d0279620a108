"""Plans through the API: their parameters, their publishing, and uploaded layouts."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from relocator.models.parameters import PARAMETERS
from tests.support.dispatching import LAT, LON, items, report, sql, store_history
from tests.support.plans import insert_posts
from tracker_gateway.store.planning.questions import Terms

ASKED = {
    "model": "expected",
    "terms": {"within": "5min", "service": "1h", "per_site": 2, "calls_per_hour": 0.5},
    "metric": "time",
    "speed": 55,
    "hours": "6-22",
    "half_life": 86_400,
}


def test_the_api_takes_every_parameter_of_every_model():
    assert list(Terms.model_fields) == list(PARAMETERS)


def test_a_plans_question_judges_its_own_sites_the_same_whatever_the_settings(site):
    store_history(site.engine)
    api = site.client("dispatcher")
    made = api.post("/api/v1/plans", json=ASKED | {"time_limit": 1}).json()
    plan = api.get(f"/api/v1/plans/{made['id']}").json()
    layout = [
        {key: each[key] for key in ("id", "lat", "lon", "vehicles")} for each in plan["sites"]
    ]
    again = api.post("/api/v1/what-if", json=plan["question"] | {"layout": layout}).json()
    assert plan["terms"] == {"within": 300, "service": 3600, "per_site": 2, "calls_per_hour": 0.5}
    for same in ("terms", "question", "unit", "from", "to", "sites", "objective"):
        assert again[same] == plan[same]

    refusal = api.post("/api/v1/what-if", json={"terms": {"turnout": 60}}).json()["detail"]
    assert "no use for “Turnout”; leave it out, or choose the model “Simulated”" in refusal
    assert "lower “Vehicles”" in api.post("/api/v1/what-if", json={"vehicles": 999}).text


def test_of_two_who_replace_the_same_plan_one_is_refused(site):
    report(site.engine, "a", 0)
    with site.engine.begin() as connection:
        ids = [insert_posts(connection, [{"lat": LAT, "lon": LON}]) for _ in range(3)]
    apis = [site.client("dispatcher") for _ in range(2)]

    def publish(api, plan, **body):
        return api.post(f"/api/v1/plans/{plan}/publish", json=body)

    assert publish(apis[0], ids[0], replaces=ids[1]).status_code == 409
    assert publish(apis[0], ids[0], replaces=None).status_code == 200
    with ThreadPoolExecutor(2) as both:
        answers = both.map(lambda api, plan: publish(api, plan, replaces=ids[0]), apis, ids[1:])
    won, lost = sorted(answers, key=lambda answer: answer.status_code)
    assert (won.status_code, lost.status_code) == (200, 409)
    assert f"plan {won.json()['id']} is now in force, published by token" in lost.text
    assert len(items(apis[0], "orders")) == 2
    assert publish(apis[0], ids[0]).status_code == 200


def test_an_uploaded_layout_is_read_and_a_bad_one_is_refused_in_the_screens_words(site):
    api = site.client("dispatcher")

    def upload(content):
        return api.post("/api/v1/layouts", params={"name": "../my posts.csv"}, content=content)

    saved = "Name;Lat;Lon;Units\r\nČair;43,31;21,9;2\r\n".encode("utf-16")
    [period] = upload(saved).json()["periods"]
    assert period["posts"] == [{"lat": 43.31, "lon": 21.9, "place": "Čair", "vehicles": 2}]
    for bad in (b"", b"a,b\n1,2\n", b"lat,lon,vehicles\n43,21,0.5\n", b'{"periods": [3]}'):
        refusal = upload(bad)
        assert refusal.status_code == 422
        assert not any(word in refusal.text for word in ("--", "/tmp"))


def test_a_shift_changes_only_in_what_is_sent(site):
    api = site.client("dispatcher")
    layout = [{"id": "North", "lat": LAT, "lon": LON, "vehicles": 2}]
    shift = api.post("/api/v1/shifts", json={"name": "Day", "starts": "07:00", "layout": layout})
    path = f"/api/v1/shifts/{shift.json()['id']}"
    assert api.patch(path, json={"starts": "06:30"}).json() == shift.json() | {"starts": "06:30"}
    assert api.patch(path, json={"vehicles": 5}).json()["posts"] is None
    assert site.client("viewer").delete(path).status_code == 403
    assert [each["is_now"] for each in items(api, "shifts")] == [True]
    assert (api.delete(path).status_code, api.delete(path).status_code) == (204, 404)


def test_a_plan_of_the_first_document_version_gains_its_question(site):
    summary = {
        "model": "simulated",
        "solver": "hybrid",
        "metric": "time",
        "unit": "s",
        "vehicles": 1,
        "from": "2026-01-01T00:00:00Z",
        "to": "2026-01-08T00:00:00Z",
        "description": [],
        "terms": {"within": 480.0, "turnout": 60.0},
        "sites": [{"id": "7", "lat": LAT, "lon": LON, "vehicles": 1, "place": ""}],
    }
    insert = "INSERT INTO plans (created_by, version, summary, regions) VALUES ('a', 1, :s, '[]')"
    sql(site.engine, insert, s=json.dumps(summary))
    question = site.client("viewer").get("/api/v1/plans/1").json()["question"]
    assert (question["terms"]["turnout"], question["metric"]) == (60, "time")
    assert question["days"] == pytest.approx(7)
