"""Live, while the routing server is slow."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.console.pages import click_map, expect_accessible, region
from tests.support.dispatching import report


class Table(BaseHTTPRequestHandler):
    """Every drive takes ten minutes, and is told once the server is `awake`."""

    def do_GET(self):
        self.server.awake.wait()
        query = parse_qs(urlsplit(self.path).query)
        ends = {
            side: [{"distance": 3} for _ in query[side][0].split(";")]
            for side in ("sources", "destinations")
        }
        durations = [[600] * len(ends["destinations"]) for _ in ends["sources"]]
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"code": "Ok", "durations": durations, **ends}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def router(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Table) as server:
        server.awake = threading.Event()
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.awake.set()
        server.shutdown()


def test_the_ranking_is_marked_as_estimated_until_the_server_answers(
    router, serve, sign_in, engine
):
    report(engine, "a", 0)
    page = sign_in(serve(osrm=f"http://127.0.0.1:{router.server_port}"), "dispatcher")
    details = region(page, "Details")
    click_map(page, 200, 0)
    expect(details).to_contain_text("straight-line estimates")
    expect(details.get_by_role("button", name="Send: a")).to_be_visible()
    expect_accessible(page, "estimated")
    router.awake.set()
    expect(details.get_by_role("listitem")).to_contain_text("10 min")
    expect(details).not_to_contain_text("straight-line estimates")
