from concurrent.futures import ThreadPoolExecutor

import pytest
from argon2 import PasswordHasher

from tests.support.dispatching import items, report, serving, sql
from tracker_gateway.access import sign_in, users
from tracker_gateway.access.credentials import create_sign_in_link
from tracker_gateway.web.app import LARGEST_BODY
from tracker_gateway.web.guard import COOKIE
from tracker_gateway.web.headers import content_security_policy

PASSWORD = "correct horse battery"
PLACE = {"name": "Depot", "kind": "garage", "lat": 43, "lon": 21}


@pytest.fixture(autouse=True)
def _cheap_hashes(monkeypatch):
    monkeypatch.setattr(users, "_hasher", PasswordHasher(1, 64, 1))


def add_user(engine, name="ana", role="dispatcher"):
    with engine.begin() as connection:
        users.add_user(connection, "a test", name, role, PASSWORD)


def attempt(client, name="ana", password=PASSWORD, **options):
    return client.post("/auth/session", json={"name": name, "password": password}, **options)


def signed_in(site, name="ana"):
    browser = site.client()
    browser.headers["X-CSRF-Token"] = attempt(browser, name).json()["csrf_token"]
    return browser


def test_a_new_installation_has_no_user_and_so_no_default_password(site):
    stranger = site.client()
    assert stranger.get("/auth/session").json() == {"user": None, "has_users": False}
    assert attempt(stranger, "admin", "admin").status_code == 401


def test_a_session_lasts_from_signing_in_to_signing_out(site):
    add_user(site.engine)
    browser = site.client()
    response = attempt(browser, " Ana")
    cookie, secret = response.headers["set-cookie"], browser.cookies[COOKIE]
    assert "HttpOnly" in cookie
    assert "SameSite=strict" in cookie
    assert "Secure" not in cookie
    assert browser.get("/auth/session").json()["user"] == response.json()
    assert site.client(token=secret).get("/api/v1/me").status_code == 401  # a cookie only

    csrf = {"X-CSRF-Token": response.json()["csrf_token"]}
    assert browser.delete("/auth/session", headers=csrf).status_code == 204
    assert browser.get("/api/v1/me", headers={"Cookie": f"{COOKIE}={secret}"}).status_code == 401


def test_the_cookie_is_secure_behind_https(site):
    add_user(site.engine)
    response = attempt(site.client(), headers={"X-Forwarded-Proto": "https"})
    assert "Secure" in response.headers["set-cookie"]


def test_a_change_by_cookie_needs_that_sessions_csrf_token(site):
    add_user(site.engine)
    browser, other = signed_in(site), signed_in(site)
    own = browser.headers.pop("X-CSRF-Token")
    for wrong in ({}, {"X-CSRF-Token": other.headers["X-CSRF-Token"]}, {"X-CSRF-Token": b"\xe9"}):
        assert browser.post("/api/v1/places", json=PLACE, headers=wrong).status_code == 403
        assert browser.delete("/auth/session", headers=wrong).status_code == 403
    assert items(browser, "places") == []
    assert browser.post("/api/v1/places", json=PLACE, headers={"X-CSRF-Token": own}).is_success


def test_another_site_cannot_sign_a_browser_in(site):
    add_user(site.engine)
    assert attempt(site.client(), headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert attempt(site.client(), headers={"Content-Type": "text/plain"}).status_code == 422


def test_failures_are_throttled_even_in_parallel_and_others_can_still_sign_in(site):
    add_user(site.engine)
    client = site.client()
    with ThreadPoolExecutor(8) as threads:
        statuses = list(threads.map(lambda _: attempt(client, password="x").status_code, range(16)))
    assert sorted(statuses) == [401] * 5 + [429] * 11
    refusal = attempt(client)
    assert refusal.status_code == 429
    assert 0 < int(refusal.headers["Retry-After"]) <= sign_in.WINDOW_S
    assert attempt(client, headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 200

    sql(site.engine, "UPDATE sign_in_attempts SET since = since - interval '301 s'")
    assert [attempt(client).status_code for _ in range(7)] == [200] * 7  # successes don't count


def test_a_sign_in_link_works_once_and_not_after_an_hour(site):
    with site.engine.begin() as connection:
        links = [create_sign_in_link(connection, site.url) for _ in range(2)]
    first, second = ({"secret": link.removeprefix(f"{site.url}/#sign-in=")} for link in links)
    assert site.client(token=first["secret"]).get("/api/v1/me").status_code == 401
    browser = site.client()
    assert browser.post("/auth/link", json=first).json()["role"] == "admin"
    assert items(browser, "users") == []
    assert site.client().post("/auth/link", json=first).status_code == 401

    sql(site.engine, "UPDATE credentials SET expires_at = expires_at - interval '1 h'")
    assert site.client().post("/auth/link", json=second).status_code == 401


def test_a_token_ends_when_revoked_or_expired(site):
    admin = site.client("admin")
    lasting = admin.post("/api/v1/tokens", json={"role": "viewer", "name": "CAD"}).json()
    brief = admin.post("/api/v1/tokens", json={"role": "viewer", "lifetime_s": 600}).json()
    clients = [site.client(token=each["token"]) for each in (lasting, brief)]
    assert [client.get("/api/v1/me").status_code for client in clients] == [200, 200]
    assert admin.delete(f"/api/v1/tokens/{lasting['id']}").status_code == 204
    sql(site.engine, "UPDATE credentials SET expires_at = expires_at - interval '600 s'")
    assert [client.get("/api/v1/me").status_code for client in clients] == [401, 401]
    assert len(items(admin, "tokens")) == 1


def test_changing_or_removing_a_user_ends_their_sessions_but_the_last_admin_stays(site):
    add_user(site.engine)
    add_user(site.engine, "boss", "admin")
    ana, boss = signed_in(site), signed_in(site, "boss")
    assert boss.patch("/api/v1/users/ana", json={"role": "viewer"}).json()["role"] == "viewer"
    assert ana.get("/api/v1/me").status_code == 401
    ana = signed_in(site)
    assert ana.get("/api/v1/me").json()["role"] == "viewer"
    assert boss.delete("/api/v1/users/ana").status_code == 204
    assert ana.get("/api/v1/me").status_code == 401
    assert boss.delete("/api/v1/users/boss").status_code == 409
    assert boss.patch("/api/v1/users/boss", json={"role": "viewer"}).status_code == 409


def test_changing_ones_password_needs_the_old_one_and_ends_other_sessions(site):
    add_user(site.engine)
    here, elsewhere = signed_in(site), signed_in(site)
    change = {"password": "not the password", "new_password": "a brand new phrase"}
    assert here.post("/api/v1/me/password", json=change).status_code == 422
    assert here.post("/api/v1/me/password", json=change | {"password": PASSWORD}).is_success
    assert [each.get("/api/v1/me").status_code for each in (here, elsewhere)] == [200, 401]
    assert attempt(site.client()).status_code == 401
    assert attempt(site.client(), password="a brand new phrase").status_code == 200


def test_changes_are_audited_and_no_secret_is_stored_or_echoed(site):
    report(site.engine, "a", 0)
    admin = site.client("admin")
    admin.post("/api/v1/users", json={"name": "ana", "role": "admin", "password": PASSWORD})
    ana = signed_in(site)
    attempt(site.client(), name=PASSWORD)
    token = ana.post("/api/v1/tokens", json={"role": "viewer"}).json()["token"]
    link = ana.post("/api/v1/phone-links", json={"device": "a"}).json()["url"]
    ana.patch("/api/v1/devices/a", json={"on_duty": False})
    assert ana.patch("/api/v1/devices/nobody", json={"on_duty": False}).status_code == 404

    log = items(admin, "audit")
    assert [(entry["actor"], entry["action"]) for entry in log[:5]] == [
        ("ana", "device.change"),
        ("ana", "phone-link.create"),
        ("ana", "token.create"),
        ("ana", "session.start"),
        ("token 1", "user.add"),
    ]
    assert (log[0]["subject"], log[0]["detail"]) == (
        "a",
        {"on_duty": False, "was": {"on_duty": True}},
    )
    tables = "users", "credentials", "audit_log", "sign_in_attempts"
    stored = str([sql(site.engine, f"SELECT * FROM {table}") for table in tables])
    assert "$argon2id$" in stored
    for secret in (PASSWORD, token, link.partition("#")[2], ana.cookies[COOKIE]):
        assert secret not in stored
    refusal = admin.post("/api/v1/users", json={"name": "bo", "password": PASSWORD})
    assert refusal.json() == {"detail": "role: Field required"}


def test_a_large_body_is_refused_whether_or_not_it_gives_its_length(site):
    body = b'{"name": "' + b"a" * LARGEST_BODY + b'"}'
    headers = {"Content-Type": "application/json"}
    for content in (body, iter([body])):
        response = site.client().post("/auth/session", content=content, headers=headers)
        assert response.status_code == 413


@pytest.mark.parametrize(
    ("tile_url", "source"),
    [
        ("https://tiles.example/{z}/{x}/{y}.png?key=1", "https://tiles.example"),
        ("https://{s}.tiles.example/{z}/{x}/{y}.png", "https://*.tiles.example"),
        ("http://me:secret@10.0.0.5:8080/{z}/{x}/{y}", "http://10.0.0.5:8080"),
    ],
)
def test_the_tile_host_is_allowed_for_images_only(tile_url, source):
    assert content_security_policy(tile_url) == f"{content_security_policy(None)} {source}"
    assert content_security_policy(None).endswith("; img-src 'self' data:")


def test_pages_load_nothing_from_elsewhere(engine):
    with serving(engine) as site:
        stranger = site.client()
        leaflet = stranger.get("/static/leaflet/leaflet.js")
        assert "Leaflet" in leaflet.text
        for response in (leaflet, stranger.get("/api/v1/devices"), stranger.get("/nowhere")):
            policy = response.headers["content-security-policy"]
            assert "default-src 'none'" in policy
            assert "unsafe" not in policy
        assert [stranger.get(path).status_code for path in ("/docs", "/redoc")] == [404, 404]
