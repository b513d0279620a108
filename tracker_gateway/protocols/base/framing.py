"""Cutting a stream into frames: by a terminator, or by a length field.

Both ways hold at most one frame, take time linear in the input however it is cut, and find a good
frame behind noise or behind the first half of another.
"""

import re
import struct
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Literal

from tracker_gateway.protocols.base.decoder import (
    MAX_FRAME_BYTES,
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Rejected,
)
from tracker_gateway.protocols.base.fields import Alarm, alarm
from tracker_gateway.records import Event, Fix, SpeedUnit

Buffer = bytes | bytearray
Fault = Literal["checksum", "malformed"]

# What reading a frame that is shorter or stranger than its format can raise.
UNREADABLE = (ValueError, IndexError, struct.error)

_BLANK = b"\r\n\t \0"
_SAMPLE_BYTES = 40


def sample(data: Buffer) -> str:
    """The start of some bytes, fit for a log."""
    return repr(bytes(data[:_SAMPLE_BYTES]))[1:] + "..." * (len(data) > _SAMPLE_BYTES)


class StreamDecoder(Decoder):
    """What the ways of framing share: the unfinished tail, and the account of noise."""

    SPEED_UNIT: ClassVar[SpeedUnit] = "km/h"  # in which the protocol gives speeds

    _last_alarms: Sequence[Event] = ()

    def __init__(self, options: DecoderOptions) -> None:
        self.options = options
        self.device: str | None = None
        self._tail = bytearray()
        self._noise_bytes = 0  # since the last frame
        self._noise_sample = b""
        self._dead = False

    @property
    def listener(self) -> str | None:
        return self.device

    @abstractmethod
    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        """Decode the whole frames in `buffer` into `out`. Returns how many bytes are used up."""

    @abstractmethod
    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        """What one frame says. May raise one of UNREADABLE."""

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        out: list[Decoded] = []
        if self._dead:
            return out
        if self._tail:
            self._tail += data
            del self._tail[: self._cut(self._tail, now, out)]
        elif (used := self._cut(data, now, out)) < len(data):
            self._tail += data[used:]
        else:
            return out
        if len(self._tail) + self._noise_bytes > self._limit(self._tail):
            self._give_up("no whole frame within the size limit", out)
        return out

    def close(self, now: float) -> list[Decoded]:
        out = self.flush(now)
        if not self._dead:
            self._skip(self._tail, out)
            self._report_noise(out)
        self._tail.clear()
        return out

    def _limit(self, frame: Buffer) -> int:
        """The most bytes that a frame which starts like this may have."""
        return MAX_FRAME_BYTES

    def _emit(self, frame: bytes, now: float, out: list[Decoded]) -> None:
        if self._noise_bytes:
            self._report_noise(out)
        try:
            out += self._decode(frame, now)
        except UNREADABLE as error:
            cause = error if isinstance(error, ValueError) else "it is too short"
            out.append(Rejected("malformed", f"{self._shown(frame)}: {cause!s:.100}", self.device))

    def _shown(self, frame: Buffer) -> str:
        return sample(frame)

    def _message(
        self,
        fixes: Sequence[Fix] = (),
        events: Sequence[Event] = (),
        reply: bytes = b"",
        note: str = "",
    ) -> Decoded:
        """A message from the device that has logged in, if one has."""
        if self.device is None:
            return Rejected("anonymous", "no login came before this frame", fixes=fixes)
        return Message(self.device, fixes, events, reply, b"", self.SPEED_UNIT, None, note)

    def _alarm(self, fix: Fix | None, *names: Alarm | None) -> list[Event]:
        """The events of a frame that has no time but its position's.

        Without a fresh fix, a device repeats its last one, whose time is not the alarm's. It shows
        by the fix's mark, or by the same alarm coming again with the same time.
        """
        time = fix.time if fix and fix.valid else None
        events = [event for name in names for event in alarm(time, name)]
        if events and events == self._last_alarms:
            return [event._replace(time=None) for event in events]
        self._last_alarms = events or self._last_alarms
        return events

    def _excuses_checksum(self, device: str | None) -> bool:
        return device is not None and self.options.ignores_checksum(device)

    def _skip(self, noise: Buffer, out: list[Decoded]) -> None:
        """Add to the run of noise, which is reported as one when it ends."""
        if not self._noise_bytes and not (noise := noise.lstrip(b"\r\n")):
            return
        self._noise_bytes += len(noise)
        if len(self._noise_sample) <= _SAMPLE_BYTES:
            self._noise_sample = (self._noise_sample + noise).lstrip(_BLANK)[: _SAMPLE_BYTES + 1]
        if self._noise_bytes > MAX_FRAME_BYTES:
            self._give_up("no whole frame within the size limit", out)

    def _report_noise(self, out: list[Decoded]) -> None:
        if self._noise_sample:
            detail = f"{self._noise_bytes} bytes are no frame: {sample(self._noise_sample)}"
            out.append(Rejected("noise", detail, self.device))
        self._noise_bytes, self._noise_sample = 0, b""

    def _give_up(self, detail: str, out: list[Decoded]) -> None:
        if not self._dead:
            self._dead = True
            out.append(Rejected("too-long", detail, self.device, fatal=True))


class DelimitedDecoder(StreamDecoder):
    """Frames that end in a known mark, which `_decode` does not get.

    Of several starts before one end the last counts: the others are frames that broke off.
    """

    START: ClassVar[re.Pattern[bytes]]
    END: ClassVar[re.Pattern[bytes]]

    _searched = 0  # bytes of the tail that are known to hold no end

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        used = 0
        for end in self.END.finditer(buffer, self._searched):
            self._take_piece(bytes(buffer[used : end.start()]), end[0], now, out)
            used = end.end()
            if self._dead:
                return len(buffer)
        self._searched = len(buffer) - used
        return used

    def _take_piece(self, piece: bytes, end: bytes, now: float, out: list[Decoded]) -> None:
        if len(piece) > MAX_FRAME_BYTES and len(piece) > self._limit(piece):
            self._give_up(f"a frame of {len(piece)} bytes", out)
        elif (start := self._frame_start(piece)) is None:
            self._skip(piece + end, out)
        else:
            if start:
                self._skip(piece[:start], out)
            if not self._dead:
                self._emit(piece[start:], now, out)

    def _frame_start(self, piece: bytes) -> int | None:
        return max((match.start() for match in self.START.finditer(piece)), default=None)


class CountedDecoder(StreamDecoder):
    """Frames whose header gives their length, and which end in a checksum.

    A frame that broke off claims bytes that belong to the next one. So the search goes on inside
    a frame that fails its check, and inside one that is still waiting for its end.
    """

    HEADER: ClassVar[re.Pattern[bytes]]
    CHECKED_HEADER: ClassVar[re.Pattern[bytes]]  # those of HEADER that a checksum can confirm
    MAX_HEADER_BYTES: ClassVar[int]
    MAX_FALSE_STARTS = 16  # inside one frame; each costs a checksum, so their number is bounded

    def __init__(self, options: DecoderOptions) -> None:
        super().__init__(options)
        # Offsets count from the start of the tail.
        self._blamed = 0  # the end of the last bad frame, which has been reported
        self._false_starts = 0
        self._in_step = True  # false after a bad frame, whose length may have been wrong
        self._searched = 0  # how far the waiting frame has been searched for inner ones
        self._inner: list[tuple[int, int]] = []

    def close(self, now: float) -> list[Decoded]:
        del self._tail[: self._blamed]
        return super().close(now)

    @abstractmethod
    def _length(self, header: re.Match[bytes]) -> int:
        """The size of the whole frame."""

    @abstractmethod
    def _check(self, frame: bytes) -> Fault | None:
        """What is wrong with the frame, if anything."""

    def _sender(self, frame: bytes) -> str | None:
        """The device to name when this frame is rejected."""
        return self.device

    def _between_frames(self, buffer: Buffer, at: int, out: list[Decoded]) -> int:
        """Handle what stands where a header should. Returns the offset after what was handled."""
        return at

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        at, size = 0, len(buffer)
        while at < size and not self._dead:
            header = self.HEADER.match(buffer, at) if at >= self._blamed else None
            if header is None:
                at, header = self._hunt(buffer, at, out)
                if header is None or self._dead:
                    break
            end = at + self._length(header)
            if end - at > MAX_FRAME_BYTES:
                if self._in_step:
                    self._give_up(f"a length field says {end - at} bytes", out)
                at += 1
            elif end > size:
                if (inner := self._good_inner_frame(buffer, at)) is None:
                    break
                self._skip(buffer[max(at, self._blamed) : inner], out)
                at = inner
            elif fault := self._check(frame := bytes(buffer[at:end])):
                at = self._blame(frame, fault, at, out)
            else:
                self._emit(frame, now, out)
                at, self._blamed, self._in_step = end, 0, True
            if self._searched:
                self._searched, self._inner = 0, []
        if self._blamed:
            self._blamed = max(0, self._blamed - at)
        return size if self._dead else at

    def _hunt(
        self, buffer: Buffer, at: int, out: list[Decoded]
    ) -> tuple[int, re.Match[bytes] | None]:
        """Skip to the next header; without one, to where one may yet begin."""
        if self._in_step and not self._noise_bytes:
            at = self._between_frames(buffer, at, out)
        header = None
        if at < self._blamed:
            header = self.CHECKED_HEADER.search(buffer, at, self._blamed + self.MAX_HEADER_BYTES)
        if header is None or header.start() >= self._blamed:
            header = self.HEADER.search(buffer, max(at, self._blamed))
        start = header.start() if header else max(at, len(buffer) - self.MAX_HEADER_BYTES + 1)
        self._skip(buffer[max(at, self._blamed) : start], out)
        return start, header

    def _blame(self, frame: bytes, fault: Fault, at: int, out: list[Decoded]) -> int:
        """Report a bad frame, and return where the search goes on."""
        self._in_step = False
        is_false_start = at < self._blamed and fault == "malformed"
        self._false_starts = self._false_starts + 1 if at < self._blamed else 0
        if not is_false_start:
            self._report_noise(out)
            out.append(Rejected(fault, sample(frame), self._sender(frame)))
            self._blamed = at + len(frame)
        return at + (1 if self._false_starts < self.MAX_FALSE_STARTS else len(frame))

    def _good_inner_frame(self, buffer: Buffer, at: int) -> int | None:
        """Where a whole, good frame starts inside the unfinished one at `at`."""
        size = len(buffer) - at
        fresh = at + max(1, self._searched - self.MAX_HEADER_BYTES)
        while len(self._inner) < self.MAX_FALSE_STARTS and (
            header := self.CHECKED_HEADER.search(buffer, fresh)
        ):
            start, fresh = header.start() - at, header.start() + 1
            if header.end() - at > self._searched:
                self._inner.append((start, start + self._length(header)))
        searched, self._searched = self._searched, size
        for start, end in self._inner:
            if searched < end <= size and not self._check(bytes(buffer[at + start : at + end])):
                return at + start
        return None
