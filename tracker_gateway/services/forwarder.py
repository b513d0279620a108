"""Sends stored positions on, at least once and in the order in which they were stored.

Each target is a service of its own, so a dead or slow one delays nothing else. The cursor moves
only after the target has taken a batch, in the transaction whose lock keeps other gateways off it.
"""

import asyncio
import time
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

import structlog
from sqlalchemy import Engine

from tracker_gateway import metrics
from tracker_gateway.context import Context
from tracker_gateway.forwarding.targets import Target
from tracker_gateway.logs import Throttle
from tracker_gateway.progress import Progress
from tracker_gateway.services.runner import Service
from tracker_gateway.store.forwarding import outbox
from tracker_gateway.store.server.time_limits import TimeLimits, limit_waits

if TYPE_CHECKING:
    from tracker_gateway.forwarding.senders import Sender

LARGEST_BATCH = 1000
_IDLE_S = 0.25
_LONGEST_RETRY_S = 5
_MEASURE_EVERY_S = 2
_WHILE_SENDING = TimeLimits(statement_s=20, idle_s=40)

log = structlog.get_logger()


def forwarding_service(target: Target) -> Service:
    return Service(f"forward {target.label}", partial(keep_forwarding, target))


def enrol(engine: Engine, target: Target) -> int:
    with engine.begin() as connection:
        return outbox.enrol_target(connection, target.key)


async def keep_forwarding(target: Target, context: Context, progress: Progress) -> None:
    from tracker_gateway.forwarding.senders import SendError, new_sender

    engine, complaints = context.engine, Throttle(period_s=60)
    limit, retry_s, measure_at, target_id = LARGEST_BATCH, _IDLE_S, 0.0, 0
    is_up, sent = metrics.forward_up.labels(target.label), metrics.forwarded.labels(target.label)
    failures = metrics.forward_failures.labels(target.label)
    is_up.set(1)
    with closing(new_sender(target, context.settings)) as sender:
        while True:
            if (started := time.monotonic()) >= measure_at:
                target_id = await asyncio.to_thread(_measure, engine, target)
                measure_at = started + max(_MEASURE_EVERY_S, 50 * (time.monotonic() - started))
            try:
                count = await asyncio.to_thread(_send_batch, engine, target_id, sender, limit)
            except SendError as error:
                is_up.set(0)
                failures.inc()
                if complaints.allows():
                    log.warning("cannot forward", target=target.label, cause=str(error))
                # It may be the size that the target cannot take, or not in time.
                limit, retry_s = max(limit // 2, 1), min(2 * retry_s, _LONGEST_RETRY_S)
                await progress.rest(retry_s)  # it is the target that is stuck, not the gateway
                continue
            if count is not None:
                is_up.set(1)
                sent.inc(count)
            await progress.rest(_IDLE_S if count is None or 0 < count < limit / 2 else 0)
            if count:
                limit, retry_s = min(2 * limit, LARGEST_BATCH), _IDLE_S


def _send_batch(engine: Engine, target_id: int, sender: "Sender", limit: int) -> int | None:
    """How many positions went; None if nothing waits, or another gateway is at it."""
    with engine.begin() as connection:
        batch = outbox.next_batch(connection, target_id, limit)
        if batch and batch.positions:
            limit_waits(connection, _WHILE_SENDING)
        sender.send(batch.positions if batch else ())
        if not (batch and batch.moves_cursor):
            return None
        outbox.move_cursor(connection, batch)
    return len(batch.positions)


def _measure(engine: Engine, target: Target) -> int:
    """Also tells the database that the target is still wanted. Returns its id."""
    with engine.connect() as connection:
        backlog = outbox.read_backlog(connection, target.key)
    metrics.forward_backlog.labels(target.label).set(backlog.fixes)
    metrics.forward_lag.labels(target.label).set(backlog.lag_s)
    return enrol(engine, target)
