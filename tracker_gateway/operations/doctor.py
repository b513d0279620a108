"""Checks an installation, and says what to do about each fault. It changes nothing."""

import asyncio
import ipaddress
import os
import shutil
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from sqlalchemy import Connection

from relocator.base.errors import UserError
from relocator.base.units import format_time
from tracker_gateway.forwarding.targets import read_targets
from tracker_gateway.ingest.spool import spool_files
from tracker_gateway.operations.status import read_status
from tracker_gateway.settings import Settings
from tracker_gateway.store.forwarding.outbox import read_backlog
from tracker_gateway.store.server import schema, timescale
from tracker_gateway.store.server.database import describe, explaining_outage, reach_database
from tracker_gateway.store.server.statistics import describe_server, read_statistics
from tracker_gateway.store.server.time_limits import TimeLimits
from tracker_gateway.transports.broker import Broker, BrokerError, open_session
from tracker_gateway.transports.mqtt import topic_filters
from tracker_gateway.transports.ports import protocol_and_port, tls_context

_RELEASED = 1_797_811_200  # 2026-12-21: a clock before this is certainly wrong
_MOST_SKEW_S = 5
_LEAST_FREE_MB = 200
_LIMITS = TimeLimits(statement_s=10, idle_s=10)
_STALE_STATUS_S = 30
_WANTS_A_USER = (4, 5, 134, 135)  # MQTT's codes for a refused sign-in


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str = ""


def examine(settings: Settings) -> list[Finding]:
    checks: dict[str, Callable[[Settings], Iterator[Finding]]] = {
        "settings": _settings,
        "gateway": _gateway,
        "database": _database,
        "clock": _clock,
        "broker": _broker,
        "disk": _disk,
        "spool": _spool,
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
    read_targets(settings)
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


def _gateway(settings: Settings) -> Iterator[Finding]:
    status = read_status(settings.data_dir)
    if status is None or not status.running:
        yield Finding("gateway", "ok", f"none is running on {settings.data_dir}")
    elif (age_s := time.time() - status.time) > _STALE_STATUS_S:
        if status.process_exists:
            detail = f"process {status.pid} has shown no life for {age_s:,.0f} s"
            yield Finding("gateway", "failed", detail, "Read its log, and restart it.")
        else:
            detail = f"it ended without stopping cleanly, at {format_time(round(status.time))}"
            yield Finding("gateway", "warning", detail, "Read its log, and start it again.")
    else:
        if status.blockage:
            yield Finding("gateway", "failed", status.blockage, "Bring the database back.")
        elif status.outage:
            detail = f"fixes go to the spool: {status.outage}"
            yield Finding("gateway", "failed", detail, "Bring the database back.")
        for name, note in status.stuck.items():
            remedy = "Read the log, and look for a lock in pg_stat_activity."
            yield Finding("gateway", "failed", f"the service {name} is stuck: {note}", remedy)
        if not (status.blockage or status.outage or status.stuck):
            detail = f"process {status.pid} was storing {age_s:.0f} s ago, with no service stuck"
            yield Finding("gateway", "ok", detail)


def _database(settings: Settings) -> Iterator[Finding]:
    if not (settings.database_url or (settings.data_dir / "postgres").exists()):
        yield Finding("database", "ok", f"none yet; `serve` will make one in {settings.data_dir}")
        return
    with (
        reach_database(settings, _LIMITS) as engine,
        explaining_outage(engine),
        engine.connect() as link,
    ):
        server = describe_server(link)
        skew_s = time.time() - server.clock.timestamp()
        where = describe(engine) if settings.database_url else f"embedded in {settings.data_dir}"
        yield Finding("database", "ok", f"PostgreSQL {server.version}, {where}")
        if server.is_standby:
            yield Finding("database", "failed", "it is a read-only standby", "Use the primary.")
        elif server.is_read_only:
            remedy = "Turn off default_transaction_read_only."
            yield Finding("database", "failed", "it is set to be read-only", remedy)
        if not server.fsync:
            detail = "fsync is off, so a power cut loses acknowledged fixes"
            yield Finding("database", "failed", detail, "Set fsync = on in postgresql.conf.")
        yield from _schema(link, settings)
        yield _edition(link, embedded=not settings.database_url)
        if abs(skew_s) > _MOST_SKEW_S:
            detail = f"this machine and the database differ by {abs(skew_s):.0f} s"
            yield Finding("clock", "warning", detail, "Run NTP on both.")


def _schema(connection: Connection, settings: Settings) -> Iterator[Finding]:
    revision = schema.current_revision(connection)
    if revision is None:
        yield Finding("schema", "ok", "the database is empty; `serve` will make the tables")
        return
    if revision != schema.known_revisions()[-1]:
        remedy = "Take a backup with the older release, then run `tracker-gateway migrate`."
        yield Finding("schema", "warning", f"revision {revision} is out of date", remedy)
        return
    counts = read_statistics(connection)
    detail = f"{counts.pending_devices:,} pending devices, {counts.quarantined:,} quarantined fixes"
    yield Finding("schema", "ok", f"revision {revision}; {detail}")
    if counts.set_aside:
        detail = f"the database refused {counts.set_aside:,} fixes, which are in quarantine"
        remedy = "The log says why. Remove the cause, then run `quarantine release`."
        yield Finding("set-aside", "warning", detail, remedy)
    if counts.webhook_lag_s > 60:
        detail = f"an alert has waited {counts.webhook_lag_s:,.0f} s to be posted"
        yield Finding("webhook", "warning", detail, "The log says what the webhook answers.")
    for target in read_targets(settings):
        fixes, lag_s = read_backlog(connection, target.key)
        detail = f"{fixes:,} positions wait for {target.label}, the oldest for {lag_s:,.0f} s"
        if lag_s > 60:
            yield Finding("forward", "warning", detail, "The log says what the target answers.")
        else:
            yield Finding("forward", "ok", detail)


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

    # Never as the gateway's user: a broker may take that for the client's id, as the shipped one
    # does, and would then throw away the gateway's session with all the fixes that wait in it.
    anonymous = replace(broker, username=None, password=None)

    async def connect() -> None:
        async with open_session(anonymous, None, lambda *_: None):
            pass

    remedy = "Check that it runs, and the address, user and password in --mqtt."
    try:
        asyncio.run(connect())
    except BrokerError as error:
        if not (broker.username and getattr(error, "rc", None) in _WANTS_A_USER):
            raise UserError(f"cannot use {broker}: {error}\n{remedy}") from None
    status = read_status(settings.data_dir)
    if status and status.broker_fault:
        detail = f"{broker} answers, but the gateway's last try failed: {status.broker_fault}"
        yield Finding("broker", "failed" if status.running else "warning", detail, remedy)
    else:
        untried = "; only the gateway itself tries the password" if broker.username else ""
        yield Finding("broker", "ok", f"{broker} answers{untried}")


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


def _spool(settings: Settings) -> Iterator[Finding]:
    spool = settings.data_dir / "spool"
    if files := spool_files(spool).values():
        size, age_s = sum(f.st_size for f in files), time.time() - min(f.st_mtime for f in files)
        detail = f"{size:,} bytes of fixes wait in the spool, the oldest for {age_s:,.0f} s"
        yield Finding(
            "spool", "warning", detail, "Run `serve` with the database up, and they drain."
        )
    for refused in spool_files(settings.data_dir / "set-aside"):
        remedy = "The log says why. The gateway tries again at its start, and every hour."
        yield Finding(
            "set-aside", "warning", f"the database refused the reports in {refused}", remedy
        )
    for damaged in spool.glob("*.damaged"):
        remedy = "Its good lines are stored. Check the disk, then delete the file."
        yield Finding("spool", "warning", f"{damaged} has lines that fail their checksum", remedy)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
