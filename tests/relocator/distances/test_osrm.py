import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from relocator import InputError, Points
from relocator.base.errors import UserError
from relocator.distances import open_metric, osrm
from tests.support.waiting import free_port

ISLAND_LAT, FIELD_LAT = 5.0, 6.0


class Table(BaseHTTPRequestHandler):
    """The table service. A trip costs 1,000 times the source's lon plus the destination's lat."""

    def do_GET(self):
        status, body = self.server.scripted.pop() if self.server.scripted else self.table()
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode() if isinstance(body, str) else json.dumps(body).encode())

    def table(self):
        self.server.paths.append(self.path)
        url = urlsplit(self.path)
        query = {key: value for key, (value,) in parse_qs(url.query).items()}
        places = url.path.partition("/table/v1/driving/")[2].split(";")
        places = [tuple(map(float, place.split(","))) for place in places]
        ends = {
            side: [places[int(index)] for index in query[side].split(";")]
            for side in ("sources", "destinations")
        }
        if len(ends["sources"]) * len(ends["destinations"]) > self.server.most**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        scale = {"distance": 1, "duration": 0.1}[query["annotations"]]
        costs = [
            [
                None if lat == ISLAND_LAT else scale * (1000 * lon + lat)
                for _, lat in ends["destinations"]
            ]
            for lon, _ in ends["sources"]
        ]
        waypoints = {
            side: [{"distance": 900 if lat == FIELD_LAT else 3} for _, lat in places]
            for side, places in ends.items()
        }
        return 200, {"code": "Ok", query["annotations"] + "s": costs, **waypoints}

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Table) as running:
        running.most, running.scripted, running.paths = 100, [], []
        running.url = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def scattered(count):
    return Points(*np.random.default_rng(count).uniform(0, 1, (2, count)).round(6))


@pytest.mark.parametrize(("most", "requests"), [(100, 6), (30, 60)])
def test_a_large_table_is_paged_within_the_servers_limit(server, most, requests):
    server.most = most
    points, sites = scattered(230), scattered(120)
    costs = open_metric("road", osrm=server.url).matrix(points, sites)
    assert np.allclose(costs, 1000 * sites.lon + points.lat[:, None])
    assert len(server.paths) <= requests
    assert max(map(len, server.paths)) < 8000


def test_no_route_is_infinite_and_far_points_are_reported(server):
    warnings = []
    metric = open_metric("time", osrm=server.url + "/car/?key=k", warn=warnings.append)
    costs = metric.matrix(Points([ISLAND_LAT, FIELD_LAT], [0, 0], ids=["a", "b"]), Points([0], [1]))
    off_the_map_s = 1.3 * (900 - 250) / (50 / 3.6)
    assert costs[:, 0] == pytest.approx([np.inf, 100.6 + off_the_map_s])
    assert "'b'" in warnings[0]
    assert server.paths[0].startswith("/car/table/")
    assert server.paths[0].endswith("&key=k")


def test_a_busy_server_is_asked_again(server, monkeypatch):
    monkeypatch.setattr(osrm, "_RETRY_AFTER_S", (0, 0))
    server.scripted = [(429, ""), (503, "")]
    assert open_metric("road", osrm=server.url).matrix(Points([2], [0]), Points([0], [1])) == 1002


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((400, {"code": "NoSegment", "message": "no segment for coordinate 0"}), "NoSegment no"),
        ((200, "<html>Welcome</html>"), "not an OSRM reply"),
        ((200, {"code": "Ok", "distances": [[1]]}), "no whole table"),
        ((200, {"code": "Ok", "durations": [[1, 2]]}), "no whole table of distances"),
    ],
)
def test_a_bad_answer_is_explained(server, answer, message):
    server.scripted = [answer]
    with pytest.raises(UserError, match=message):
        open_metric("road", osrm=server.url).matrix(scattered(2), scattered(1))


def test_a_server_that_refuses_everything_is_given_up(server):
    server.most = 0
    with pytest.raises(UserError, match="single pair"):
        open_metric("road", osrm=server.url).matrix(scattered(9), scattered(9))


def test_an_absent_server_is_named_without_its_password(server):
    metric = open_metric("road", osrm=f"http://me:secret@127.0.0.1:{free_port()}")
    with pytest.raises(UserError, match=r"127\.0\.0\.1.*does not answer") as raised:
        metric.matrix(scattered(1), scattered(1))
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize("url", ["localhost:5001", "file:///table", "http://", "http://[::"])
def test_only_a_web_address_is_taken(url):
    with pytest.raises(InputError, match="`osrm`"):
        open_metric("road", osrm=url)
