import hmac
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from structlog.testing import capture_logs

from relocator.base.units import to_datetime
from relocator.history import Place
from tests.support.dispatching import LAT, LON, report, sql
from tests.support.waiting import free_port, wait_until
from tracker_gateway.fleet.calls.reporting import report_status
from tracker_gateway.fleet.dispatch import watching
from tracker_gateway.fleet.dispatch.orders import move_vehicle
from tracker_gateway.records import Event
from tracker_gateway.services import webhook
from tracker_gateway.services.alerts import LastRound, watch
from tracker_gateway.settings import Settings
from tracker_gateway.store.calls.statuses import Status
from tracker_gateway.store.dispatch.vehicles import read_facts
from tracker_gateway.store.history.places import add_place, remove_place
from tracker_gateway.store.tracking.devices import find_holder

SETTINGS = Settings()
FLOOD = range(10**9, 10**9 + 500)


def events(engine):
    return sql(
        engine,
        "SELECT identifier, kind, detail FROM events JOIN devices ON devices.id = device_id "
        "ORDER BY time, events.id",
    )


def test_each_silence_of_a_device_on_duty_is_one_alert_however_many_watch(engine):
    for device, ago in {"lost": 2000, "parked": 2000, "heard": 500}.items():
        report(engine, device, 0, ago=ago)
    sql(engine, "UPDATE vehicles SET on_duty = false WHERE call_sign = 'parked'")
    watch(engine, SETTINGS, silence=False)
    assert events(engine) == []
    with ThreadPoolExecutor(4) as gateways:
        list(gateways.map(lambda _: watch(engine, SETTINGS), range(8)))
    assert [event[:2] for event in events(engine)] == [("lost", "silent")]

    report(engine, "lost", 0, ago=100)
    watch(engine, SETTINGS)
    assert len(events(engine)) == 1
    watch(engine, Settings(silent_after=99))
    assert [device for device, *_ in events(engine)] == ["lost", "heard", "lost"]


@pytest.mark.both_databases
def test_every_crossing_of_a_place_is_an_alert_but_jitter_at_its_edge_is_none(engine):
    with engine.begin() as connection:
        add_place(connection, Place("Depot", "garage", LAT, LON, 100))
        add_place(connection, Place("Fuel", "ignore", LAT, LON, 1000))
    report(engine, "a", 0, 95, 115, 98, 120, ago=30)
    watch(engine, SETTINGS)
    assert events(engine) == []

    report(engine, "a", 2000, 115, 50, 500, 0, ago=20)  # all between two rounds
    watch(engine, SETTINGS)
    watch(engine, SETTINGS)
    assert events(engine) == [("a", kind, "Depot") for kind in ("leave", "enter") * 2]

    with engine.begin() as connection:
        remove_place(connection, "Depot")
        add_place(connection, Place("Far", "hospital", 0, 0, 100))
    report(engine, "a", 0)
    watch(engine, SETTINGS)
    assert len(events(engine)) == 4  # a place that is removed has not been left


@pytest.fixture
def receiver():
    """A webhook that fails its first request."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(
                (self.headers, self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(500 if len(server.posts) == 1 else 204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


async def post(engine, settings):
    async with httpx.AsyncClient(trust_env=False, verify=False) as client:
        return await webhook.post_due_alerts(client, engine, settings)


async def test_an_alert_is_posted_signed_and_retried_until_accepted(engine, receiver):
    settings = Settings(webhook=f"http://127.0.0.1:{receiver.server_port}/", webhook_secret="key")
    report(engine, "a", events=[Event(1e9, "alarm", "sos"), Event(1e9, "ignition", "on")])
    watch(engine, settings)
    watch(engine, settings)
    failing_at = time.time()
    assert await post(engine, settings) == 0
    [(due_at,)] = sql(engine, "SELECT due_at FROM webhook_queue")
    assert due_at.timestamp() >= failing_at + 1
    sql(engine, "UPDATE webhook_queue SET due_at = now()")
    assert await post(engine, settings) == 1
    assert sql(engine, "SELECT * FROM webhook_queue") == []

    (_, refused), (headers, body) = receiver.posts
    assert refused == body
    assert json.loads(body) == {
        "id": 1,
        "device": "a",
        "vehicle": "a",
        "name": None,
        "time": "2001-09-09T01:46:40Z",
        "kind": "alarm",
        "detail": "sos",
    }
    signature = hmac.new(b"key", body, "sha256").hexdigest()
    assert headers[webhook.SIGNATURE_HEADER] == f"sha256={signature}"


async def test_a_dead_webhook_is_given_up_in_the_end_and_its_url_is_never_logged(engine):
    settings = Settings(webhook=f"http://127.0.0.1:{free_port()}/hooks/s3cret")
    report(engine, "a", events=[Event(None, "alarm", "sos")])
    watch(engine, settings)
    with capture_logs() as logs:
        await post(engine, settings)
        sql(engine, f"UPDATE webhook_queue SET due_at = now(), attempts = {webhook.MOST_ATTEMPTS}")
        await post(engine, settings)
    assert [entry["event"] for entry in logs] == ["webhook failed", "webhook given up"]
    assert "s3cret" not in str(logs)
    assert sql(engine, "SELECT * FROM webhook_queue") == []


@pytest.mark.both_databases
def test_no_tracker_stalls_the_alerts_of_another(engine):
    with engine.begin() as connection:
        add_place(connection, Place("Depot", "garage", LAT, LON, 100))
        add_place(connection, Place("Buoy", "standby", 3e-322, 1e-300, 100))
    report(engine, "good", 500, ago=60)
    report(engine, "odd", *[0, 500] * 1500, events=[Event(n, "answer", "OK 1") for n in FLOOD])
    sql(engine, "UPDATE latest SET lat = 3e-322, lon = 5e-324 WHERE device_id = 2")
    report(engine, "good", 0)
    watch(engine, SETTINGS)
    assert ("good", "enter", "Depot") in events(engine)


def test_a_round_reads_only_the_vehicles_that_have_news_or_whose_time_has_come(engine, monkeypatch):
    def read(connection, ids, **which):
        rounds[-1] += sorted(ids)
        return read_facts(connection, ids, **which)

    def looked_at():
        rounds.append([])
        watch(engine, SETTINGS, last)
        return rounds[-1]

    monkeypatch.setattr(watching, "read_facts", read)
    rounds, last = [], LastRound()
    with engine.begin() as connection:
        add_place(connection, Place("Depot", "garage", LAT, LON, 100))
    for device in "abc":
        report(engine, device, 0)
    assert looked_at() == [1, 2, 3]
    wait_until(lambda: looked_at() == [])  # another database's writer can hold the bookmark back
    report(engine, "b", 0)
    sql(engine, "UPDATE watches SET due_at = now() WHERE vehicle_id = 3")
    assert looked_at() == [2, 3]


def test_a_lost_position_an_undelivered_order_and_a_stale_status_are_alerts(engine):
    for device in ("blind", "deaf", "forgetful"):
        report(engine, device, 0, ago=0 if device == "deaf" else 1500)
    report(engine, "blind")
    report(engine, "forgetful", 0)
    with engine.begin() as connection:
        move_vehicle(connection, SETTINGS, "ana", find_holder(connection, "deaf"), (1, 2, ""))
        forgetful, then = find_holder(connection, "forgetful"), to_datetime(time.time() - 1400)
        report_status(connection, "ana", forgetful, Status.TRANSPORTING, time=then)
    sql(engine, "UPDATE orders SET released_at = now() - interval '1 minute'")
    for _ in range(2):
        watch(engine, SETTINGS)
    assert sorted(event[:2] for event in events(engine)) == [
        ("blind", "no-position"),
        ("deaf", "unreachable"),
        ("forgetful", "contradicted"),
    ]


def test_a_vehicle_that_is_off_duty_has_no_memory_but_its_crossings_are_alerts(engine):
    with engine.begin() as connection:
        add_place(connection, Place("Depot", "garage", LAT, LON, 100))
    report(engine, "a", 0, ago=20)
    watch(engine, SETTINGS)
    sql(engine, "UPDATE vehicles SET on_duty = false")
    for metres, ago in [(500, 10), (0, 0)]:
        report(engine, "a", metres, ago=ago)
        watch(engine, SETTINGS)
    assert events(engine) == [("a", "leave", "Depot"), ("a", "enter", "Depot")]
    assert sql(engine, "SELECT memory FROM watches") == [(None,)]
