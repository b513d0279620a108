"""Posts alerts to the webhook, at least once each, from a queue in the database."""

import asyncio
import hmac
import json
from typing import TYPE_CHECKING

import structlog
from sqlalchemy import Engine, RowMapping

from relocator.base.units import format_time
from tracker_gateway.context import Context
from tracker_gateway.progress import Progress
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch import alerts

if TYPE_CHECKING:
    import httpx

SIGNATURE_HEADER = "X-Tracker-Gateway-Signature"
MOST_ATTEMPTS = 300  # about a day
_LONGEST_WAIT_S = 300
_TIMEOUT_S = 10
_AT_ONCE = 10

log = structlog.get_logger()


async def keep_posting(context: Context, progress: Progress) -> None:
    import httpx

    async with httpx.AsyncClient(timeout=_TIMEOUT_S) as client:
        while True:
            accepted = await post_due_alerts(client, context.engine, context.settings)
            await progress.rest(0 if accepted else 1)


async def post_due_alerts(client: "httpx.AsyncClient", engine: Engine, settings: Settings) -> int:
    """Post a few alerts, and return how many were accepted."""
    due = await asyncio.to_thread(_lease, engine)
    failures = await asyncio.gather(*(_post(client, settings, alert) for alert in due))
    if due:
        await asyncio.to_thread(_settle, engine, list(zip(due, failures, strict=True)))
    return failures.count(None)


def _lease(engine: Engine) -> list[RowMapping]:
    with engine.begin() as connection:
        return list(alerts.lease_due_posts(connection, _AT_ONCE, 3 * _TIMEOUT_S))


async def _post(client: "httpx.AsyncClient", settings: Settings, alert: RowMapping) -> str | None:
    """Why it failed, in words that don't hold the URL, which is often a secret itself."""
    import httpx

    assert settings.webhook is not None
    fields = {name: alert[name] for name in ("id", "device", "name", "kind", "detail")}
    body = json.dumps(fields | {"time": format_time(alert["time"])}).encode()
    headers = {"Content-Type": "application/json"}
    if settings.webhook_secret:
        key = settings.webhook_secret.get_secret_value().encode()
        headers[SIGNATURE_HEADER] = "sha256=" + hmac.digest(key, body, "sha256").hex()
    url = settings.webhook.get_secret_value()
    try:
        async with (
            asyncio.timeout(_TIMEOUT_S),
            client.stream("POST", url, content=body, headers=headers) as response,
        ):
            return None if response.is_success else f"HTTP {response.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL, TimeoutError) as error:
        return type(error).__name__


def _settle(engine: Engine, outcomes: list[tuple[RowMapping, str | None]]) -> None:
    with engine.begin() as connection:
        for alert, failure in outcomes:
            attempts, retry_in_s = alert["attempts"], None
            if failure and attempts < MOST_ATTEMPTS:
                retry_in_s = min(2 ** (attempts - 1), _LONGEST_WAIT_S)
                log.warning("webhook failed", alert=alert["id"], cause=failure, retry_s=retry_in_s)
            elif failure:
                log.error("webhook given up", alert=alert["id"], cause=failure)
            alerts.settle_post(connection, alert["id"], retry_in_s)
