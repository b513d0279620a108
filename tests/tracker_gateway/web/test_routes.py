"""Every route of the schema: who may use it, and that no input breaks it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.dispatching import (
    LAT,
    LON,
    MARKUP,
    new_token,
    report,
    serving,
    sql,
    store_history,
)
from tests.support.gateways import command_line
from tracker_gateway.records import Event

ROLES = ["viewer", "dispatcher", "admin"]

# Written out here, so that a route which declares the wrong role can't vouch for itself.
OPEN = {"/healthz", "/readyz", "/metrics", "/auth/session", "/auth/link"}
FOR_ADMINS = "/api/v1/setup", "/api/v1/uploads", "/api/v1/users", "/api/v1/tokens", "/api/v1/audit"


def least_role(method, path):
    erases = method == "delete" and path.startswith(("/api/v1/calls", "/api/v1/devices"))
    if erases or path.startswith(FOR_ADMINS):
        return "admin"
    reads = method == "get" and not path.startswith(("/api/v1/phone-links", "/api/v1/commands"))
    return "viewer" if reads or path == "/api/v1/me/password" else "dispatcher"


def operations(client):
    paths = client.get("/openapi.json").json()["paths"]
    return [(method, path, each) for path in paths for method, each in paths[path].items()]


def status_of(client, method, path):
    url = re.sub(r"\{\w+\}", "999", path)
    with client.stream(method, url, json={"no such field": 1}) as response:
        return response.status_code


def test_each_route_admits_exactly_the_roles_that_it_should(site):
    report(site.engine, "a", 0)
    stranger, forger = site.client(), site.client(token="tg_" + "x" * 43)
    clients = {role: site.client(role) for role in ROLES}
    link = clients["admin"].post("/api/v1/phone-links", json={"device": "a"}).json()["url"]
    clients["crew"] = site.client(token=link.partition("#")[2])

    walked = operations(stranger)
    for method, path, operation in walked:
        if path in OPEN:
            assert status_of(stranger, method, path) in (200, 204, 422), path
            continue
        least = "crew" if path.startswith("/phone/") else least_role(method, path)
        allowed = ["crew"] if least == "crew" else ROLES[ROLES.index(least) :]
        assert operation["x-role"] == least, path
        assert status_of(stranger, method, path) == status_of(forger, method, path) == 401, path
        for role, client in clients.items():
            expected = (200, 404, 422) if role in allowed else (403,)
            assert status_of(client, method, path) in expected, (role, method, path)

    promised = "devices positions positions/latest stops trips places events plans "
    promised += "plans/{id}/publish nearest coverage stream"
    assert {f"/api/v1/{name}" for name in promised.split()} <= {path for _, path, _ in walked}


def test_the_manual_lists_exactly_the_routes_of_the_schema(site):
    manual = Path(__file__).parents[3].joinpath("docs/api.md").read_text()
    listed = set()
    for cell in re.findall(r"^\| (`(?:GET|POST|PUT|PATCH|DELETE|/).*?) \|", manual, re.MULTILINE):
        for group in cell.split(";"):
            methods = re.findall("GET|POST|PUT|PATCH|DELETE", group) or ["GET"]
            paths = re.findall(r"[` ]([a-z/][^`?]*)[`?]", group)
            whole = [path if path.startswith("/") else f"/api/v1/{path}" for path in paths]
            listed |= {(method.lower(), path) for method in methods for path in whole}
    assert listed == {(method, path) for method, path, _ in operations(site.client())}


def test_a_device_named_with_markup_stays_text(site):
    admin = site.client("admin")
    assert admin.post("/api/v1/devices", json={"id": MARKUP, "name": MARKUP}).status_code == 201
    report(site.engine, MARKUP, 0, events=[Event(None, "alarm", MARKUP)])
    admin.post("/api/v1/orders", json={"device": MARKUP, "lat": 1, "lon": 2, "place": MARKUP})
    link = admin.post("/api/v1/phone-links", json={"device": MARKUP}).json()["url"]

    paths = "devices", f"devices/{MARKUP}", "positions", "positions/latest", "events", "orders"
    paths += "phone-links", "audit", f"nearest?lat={LAT}&lon={LON}", f"devices/{MARKUP}2"
    responses = [admin.get(f"/api/v1/{path}") for path in paths]
    responses.append(site.client(token=link.partition("#")[2]).get("/phone/order"))
    for response in responses:
        assert MARKUP in str(response.json()), response.url
        assert response.headers["content-type"] == "application/json"
        assert response.headers["x-content-type-options"] == "nosniff"


@pytest.mark.timeout(1800)
def test_schemathesis_finds_no_server_error(engine, tmp_path):
    """FUZZ_EXAMPLES=200 makes it a thorough run."""
    fleet = store_history(engine, vehicles=2, days=2)
    report(engine, "0", 0)
    new_token(engine, "viewer")
    sql(engine, "ALTER TABLE credentials ALTER id RESTART 3000000000")  # past what it can revoke
    token = new_token(engine, "admin")
    with serving(engine) as site:
        admin = site.client(token=token)
        assert admin.post("/api/v1/plans", json={}).json()["vehicles"] == len(fleet.tracks) + 1
        examples = os.environ.get("FUZZ_EXAMPLES")
        fuzzing = subprocess.run(
            command_line(
                *("schemathesis", "run", f"{site.url}/openapi.json", "--seed", 1),
                *("--header", f"Authorization: Bearer {token}"),
                *("--checks", "not_a_server_error,response_schema_conformance"),
                *("--phases", "coverage,fuzzing" if examples else "fuzzing"),
                *("--max-examples", examples or 5, "--request-timeout", 240),
                *("--exclude-path", "/api/v1/stream", "--generation-database", "none"),
                *("--suppress-health-check", "all", "--no-color"),
            ),
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        print(fuzzing.stdout, fuzzing.stderr)
        assert fuzzing.returncode == 0
        assert admin.get("/api/v1/me").status_code == 200  # it was signed in to the end
