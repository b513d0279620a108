"""Checks an installation, and says what to do about each fault. It migrates nothing."""

import asyncio
import ipaddress
import os
import shutil
import time
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from relocator.base.errors import UserError
from relocator.base.units import format_time
from tracker_gateway.ingest.spool import Spool
from tracker_gateway.settings import Settings
from tracker_gateway.store.server import schema, timescale
from tracker_gateway.store.server.database import describe, explaining_outage, reach_database
from tracker_gateway.store.server.statistics import describe_server, read_statistics
from tracker_gateway.transports.broker import Broker, BrokerError, open_session
from tracker_gateway.transports.mqtt import topic_filters
from tracker_gateway.transports.ports import protocol_and_port, tls_context

_RELEASED = 1_797_811_200  # 2026-12-21: a clock before this is certainly wrong
_MOST_SKEW_S = 5
_LEAST_FREE_MB = 200


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str = ""


def examine(settings: Settings) -> list[Finding]:
    checks: dict[str, Callable[[Settings], Iterator[Finding]]] = {
        "settings": _settings,
        "database": _database,
        "clock": _clock,
        "broker": _broker,
        "disk": _disk,
    }
    findings = []
    for name, check in checks.items():
        try:
            for finding in check(settings):
                findings.append(finding)
        except (UserError, OSError) as error:
            detail, _, remedy = str(error).partition("\n")
            findings.append(Finding(name, "failed", detail, remedy))
    return findings


def _settings(settings: Settings) -> Iterator[Finding]:
    for entry in settings.listen:
        protocol_and_port(entry)
    tls_context(settings)
    topic_filters(settings)
    for name, path in ("roads", settings.roads), ("speeds", settings.speeds):
        if path and not os.access(path, os.R_OK):
            raise UserError(f"cannot read {path}\nCorrect the setting `{name}`.")
    yield Finding("settings", "ok", f"trackers connect to {settings.host}:{settings.port}")
    if settings.auto_register and not _is_loopback(settings.host):
        remedy = "Turn off auto_register once the fleet has registered."
        yield Finding("settings", "warning", "anyone who reaches the port can add a device", remedy)
    is_secure = (settings.public_url or "").startswith("https:")
    if not (is_secure or _is_loopback(settings.http_host or settings.host)):
        remedy = "Set http_host to 127.0.0.1 behind an HTTPS proxy, and set public_url."
        yield Finding("settings", "warning", "the console is served without encryption", remedy)


def _database(settings: Settings) -> Iterator[Finding]:
    with reach_database(settings) as engine, explaining_outage(engine), engine.connect() as link:
        server = describe_server(link)
        skew_s = time.time() - server.clock.timestamp()
        where = describe(engine) if settings.database_url else f"embedded in {settings.data_dir}"
        yield Finding("database", "ok", f"PostgreSQL {server.version}, {where}")
        if server.is_standby:
            yield Finding("database", "failed", "it is a read-only standby", "Use the primary.")
        if not server.fsync:
            detail = "fsync is off, so a power cut loses acknowledged fixes"
            yield Finding("database", "failed", detail, "Set fsync = on in postgresql.conf.")
        yield _schema(link)
        yield _edition(link, embedded=not settings.database_url)
        if abs(skew_s) > _MOST_SKEW_S:
            detail = f"this machine and the database differ by {abs(skew_s):.0f} s"
            yield Finding("clock", "warning", detail, "Run NTP on both.")


def _schema(connection: Connection) -> Finding:
    revision = schema.current_revision(connection)
    if revision is None:
        return Finding("schema", "ok", "the database is empty; `serve` will make the tables")
    if revision != schema.known_revisions()[-1]:
        remedy = "Take a backup with the older release, then run `tracker-gateway migrate`."
        return Finding("schema", "warning", f"revision {revision} is out of date", remedy)
    counts = read_statistics(connection)
    detail = f"{counts.pending_devices:,} pending devices, {counts.quarantined:,} quarantined fixes"
    return Finding("schema", "ok", f"revision {revision}; {detail}")


def _edition(connection: Connection, embedded: bool) -> Finding:
    if edition := timescale.edition(connection):
        detail = edition.why_not_compress or "old chunks are compressed"
        could_compress = edition.why_not_compress and edition.license != "apache"
        status: Literal["ok", "warning"] = "warning" if could_compress else "ok"
        return Finding("edition", status, f"TimescaleDB {edition.version}: {detail}")
    if embedded:
        return Finding("edition", "ok", "plain PostgreSQL")
    if not timescale.is_offered(connection):
        remedy = "For a large fleet, install TimescaleDB; the table converts at the next start."
        return Finding("edition", "warning", "plain PostgreSQL", remedy)
    if schema.current_revision(connection) is None:
        return Finding("edition", "ok", "the server offers TimescaleDB")
    remedy = "As a superuser, run CREATE EXTENSION timescaledb; then `tracker-gateway migrate`."
    return Finding("edition", "warning", "TimescaleDB is not installed in this database", remedy)


def _clock(_: Settings) -> Iterator[Finding]:
    now = format_time(round(time.time()))
    if time.time() < _RELEASED:
        raise UserError(f"it cannot be {now}, so live fixes would be quarantined\nRun NTP.")
    yield Finding("clock", "ok", f"it is {now}")


def _broker(settings: Settings) -> Iterator[Finding]:
    if not settings.mqtt:
        yield Finding("broker", "ok", "none is set; give --mqtt to take fixes over MQTT")
        return
    broker = Broker.from_url(settings.mqtt.get_secret_value(), settings.mqtt_ca)

    async def subscribe() -> None:
        # Not as a member of the shared group, whose messages this would take from the gateways.
        async with open_session(broker, None, lambda *_: None) as session:
            await session.subscribe([f"trackers/doctor-{os.getpid()}/json"])

    try:
        asyncio.run(subscribe())
    except BrokerError as error:
        remedy = "Check that it runs, and the address, user and password in --mqtt."
        raise UserError(f"cannot use {broker}: {error}\n{remedy}") from None
    yield Finding("broker", "ok", f"{broker} lets the gateway sign in and subscribe")


def _disk(settings: Settings) -> Iterator[Finding]:
    folder = next(path for path in (settings.data_dir, *settings.data_dir.parents) if path.exists())
    if not os.access(folder, os.W_OK):
        raise UserError(f"cannot write to {folder}\nRun as its owner, or give another --data-dir.")
    free_mb = shutil.disk_usage(folder).free / 1e6
    detail = f"{free_mb:,.0f} MB free for {settings.data_dir}"
    if free_mb < _LEAST_FREE_MB:
        yield Finding("disk", "failed", detail, "Free some space.")
    elif free_mb < settings.spool_limit_mb:
        yield Finding("disk", "warning", detail, "Free some space, or lower spool_limit_mb.")
    else:
        yield Finding("disk", "ok", detail)
    spool = settings.data_dir / "spool"
    if spool.exists() and (waiting := Spool(spool, 0).size):
        remedy = "Run `serve` with the database up, and they drain."
        yield Finding("spool", "warning", f"{waiting:,} bytes of fixes wait in the spool", remedy)
    for damaged in spool.glob("*.damaged"):
        remedy = "Its good lines are stored. Check the disk, then delete the file."
        yield Finding("spool", "warning", f"{damaged} has lines that fail their checksum", remedy)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
