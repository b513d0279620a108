"""A bounded load, cheap enough to share a machine with the server that it measures.

One device's packets are encoded beforehand, and the others send the same bytes under their own
ids. Each device has one packet under way, and is driven by callbacks rather than by a task.
"""

import asyncio
import math
import socket
import time
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmware_sim.device.modem import LinkError, Replies, connect, describe
from firmware_sim.encoders.base import Packet, Record
from firmware_sim.load_traffic import Load, Traffic, encode_traffic
from firmware_sim.service.scenario import imei
from firmware_sim.targets import Target, allow_connections
from relocator.base.errors import UserError

_CONNECTING_AT_ONCE = 64  # stays within a server's queue of connections to accept
_SEND_BUFFER = 16_384  # or the kernel would swallow a flood that the server has yet to read
_POLL_S = 0.01


@dataclass
class LoadResult:
    protocol: str
    devices: int
    seconds: float  # from the first packet until the last was acknowledged or its connection closed
    packets: int
    fixes_sent: int
    fixes_delivered: int
    fixes_acknowledged: int
    fixes_overdue: int  # were due, but still waited their turn when the time was up
    fixes_per_second: float
    packets_per_second: float
    ack_delay_ms: dict[str, float] | None  # p50, p90, p99 and max
    connect_seconds: float
    cpu_seconds: float  # of the generator, over `seconds`
    failed_devices: int
    failure: str | None

    def check(self) -> None:
        if self.failure:
            raise UserError(
                f"{self.failed_devices:,} of {self.devices:,} devices failed: {self.failure}"
            )


class _Tally:
    def __init__(self, devices: int) -> None:
        self.running = devices
        self.deadline = math.inf
        self.delays: array[float] = array("d")


class _Device(asyncio.Protocol):
    def __init__(self, name: str, target: Target, traffic: Traffic, tally: _Tally) -> None:
        self.encoder = target.new_encoder(name)
        self.sent = 0  # packets
        self.delivered = 0
        self.failure: str | None = None
        self.done = False
        self.transport: Any = None
        self._id = self.encoder.device.encode()
        self._traffic = traffic
        self._tally = tally
        self._replies = Replies(self.encoder)
        self._loop = asyncio.get_running_loop()
        self._login: asyncio.Future[None] | None = None
        self._start = self._sent_at = 0.0
        self._paused = self._finishing = False

    async def log_in(self, position: Record) -> None:
        if self.transport.is_closing():
            raise LinkError(self.failure or describe(None))
        if login := self.encoder.login(position, 0):
            self.transport.write(login.data)
            self._replies.awaited.extend(login.replies)
            if login.replies:
                self._login = self._loop.create_future()
                await self._login
                self._login = None

    def start(self, at: float) -> None:
        self._start = at
        self._send_next()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport
        self.transport.set_write_buffer_limits(_SEND_BUFFER)
        sock = transport.get_extra_info("socket")
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)

    def data_received(self, data: bytes) -> None:
        if not self._replies.awaited:
            return
        try:
            self._replies.feed(data)
        except LinkError as error:
            self.end(str(error))
        if self._replies.awaited:
            return
        if self._login:
            self._login.set_result(None)
        else:
            self._tally.delays.append(time.monotonic() - self._sent_at)
            self.delivered = self.sent
            self._send_next()

    def pause_writing(self) -> None:
        self._paused = True

    def resume_writing(self) -> None:
        self._paused = False
        if not self._traffic.acknowledged:
            self._loop.call_soon(self._send_next)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._finishing and exc is None and not self.done:
            self.delivered = self.sent
            self.end(None)
        else:
            self.end(describe(exc))

    def end(self, failure: str | None) -> None:
        if self.done:
            return
        self.done, self.failure = True, failure
        self._tally.running -= 1
        if self._login and not self._login.done():
            self._login.set_exception(LinkError(failure))

    def _send_next(self) -> None:
        if self.done:
            return
        traffic, now = self._traffic, time.monotonic()
        if self.sent == len(traffic.packets) or now >= self._tally.deadline:
            self._finish()
        elif (wait := self._start + traffic.due_s[self.sent] - now) > 0.001:
            self._loop.call_later(wait, self._send_next)
        else:
            self._send(traffic.packets[self.sent], now)

    def _send(self, packet: Packet, now: float) -> None:
        data, replies = packet
        if template := self._traffic.device_in_packets:
            data = data.replace(template, self._id)
            replies = tuple(reply.replace(template, self._id) for reply in replies)
        self.sent += 1
        self._sent_at = now
        self._replies.awaited.extend(replies)
        self.transport.write(data)
        if not replies and not self._paused:
            self._loop.call_soon(self._send_next)

    def _finish(self) -> None:
        if self._traffic.acknowledged:
            self.end(None)  # the connection stays, so that all are held for the whole run
            return
        self._finishing = True
        wait = self._tally.deadline - time.monotonic() if self._traffic.paced else 0
        can_half_close = self.transport.can_write_eof()
        close = self.transport.write_eof if can_half_close else self.transport.close
        self._loop.call_later(max(0, wait), lambda: self.transport.is_closing() or close())


async def run_load(
    target: Target, load: Load, *, on_progress: Callable[[float], None] | None = None
) -> LoadResult:
    """`on_progress` takes the seconds so far; its first call, with 0, is when all are logged in."""
    allow_connections(load.devices)
    traffic = encode_traffic(target, load)
    tally = _Tally(load.devices)
    numbers = range(load.first_device, load.first_device + load.devices)
    devices = [_Device(imei(number), target, traffic, tally) for number in numbers]
    report = on_progress or (lambda seconds: None)
    try:
        connecting = time.monotonic()
        await _connect_all(devices, target, traffic.first, load.patience_s)
        report(0)
        began, cpu = time.monotonic(), time.process_time()
        tally.deadline = began + load.seconds
        for number, device in enumerate(devices):
            device.start(began + load.interval_s * number / load.devices)
        while (now := time.monotonic()) < tally.deadline + load.patience_s and (
            tally.running or (traffic.paced and now < tally.deadline)
        ):
            report(now - began)
            await asyncio.sleep(min(max(tally.deadline - now, _POLL_S), 0.2))
        for device in devices:
            device.end(f"the server had not answered {load.patience_s:g} s after the end")
        return _result(
            target,
            traffic,
            devices,
            tally,
            now - began,
            began - connecting,
            time.process_time() - cpu,
        )
    finally:
        for device in devices:
            if device.transport:
                device.transport.abort()


async def _connect_all(
    devices: list[_Device], target: Target, position: Record, patience_s: float
) -> None:
    queue = iter(devices)

    async def connect_in_turn() -> None:
        for device in queue:
            await connect(target, device, patience_s)
            try:
                await asyncio.wait_for(device.log_in(position), patience_s)
            except TimeoutError:
                raise LinkError(f"a login had no answer within {patience_s:g} s") from None

    failure = None
    try:
        async with asyncio.TaskGroup() as tasks:
            for _ in range(_CONNECTING_AT_ONCE):
                tasks.create_task(connect_in_turn())
    except* LinkError as errors:
        failure = errors.exceptions[0]  # raised here, early 3.11 releases would wrap it in a group
    if failure:
        raise UserError(f"cannot log in at {target.url}: {failure}")


def _result(
    target: Target,
    traffic: Traffic,
    devices: list[_Device],
    tally: _Tally,
    seconds: float,
    connect_seconds: float,
    cpu_seconds: float,
) -> LoadResult:
    sent = sum(traffic.fixes_before[device.sent] for device in devices)
    delivered = sum(traffic.fixes_before[device.delivered] for device in devices)
    failures = [device.failure for device in devices if device.failure]
    delays = None
    if tally.delays:
        values = np.percentile(np.array(tally.delays) * 1000, [50, 90, 99, 100]).round(2).tolist()
        delays = dict(zip(("p50", "p90", "p99", "max"), values, strict=True))
    return LoadResult(
        protocol=target.protocol,
        devices=len(devices),
        seconds=round(seconds, 3),
        packets=sum(device.sent for device in devices),
        fixes_sent=sent,
        fixes_delivered=delivered,
        fixes_acknowledged=delivered if traffic.acknowledged else 0,
        fixes_overdue=traffic.fixes_before[-1] * len(devices) - sent if traffic.paced else 0,
        fixes_per_second=round(delivered / seconds, 1),
        packets_per_second=round(sum(device.delivered for device in devices) / seconds, 1),
        ack_delay_ms=delays,
        connect_seconds=round(connect_seconds, 3),
        cpu_seconds=round(cpu_seconds, 3),
        failed_devices=len(failures),
        failure=failures[0] if failures else None,
    )
