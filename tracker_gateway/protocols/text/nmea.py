"""NMEA 0183: a receiver's sentences, and an id before, after or beside them."""

import re
from collections.abc import Iterable, Sequence

from relocator.base.nmea import Fault, NmeaReader, Reading
from tracker_gateway.protocols.base import (
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.datagrams import acknowledging, split_sequence
from tracker_gateway.protocols.base.framing import Buffer, DelimitedDecoder, sample

_ID_SENTENCE = re.compile(rb"\$(?:PGID,|PCPTI,|DEVID,|GPFID,|GPSTN,|PSIWMDID,|IMEI=)|IMEI ")
_AIRLINK = re.compile(rb"\$(?:DEVID|PSIWMDID),")
_POSITION = re.compile(rb"\$[A-Z]{2}(?:RMC|GGA|GNS|GLL),")
_NO_ID = "no id came with these sentences"


class NmeaDecoder(DelimitedDecoder):
    protocol = "nmea"
    END = re.compile(rb"\r\n?|\n")
    SPEED_UNIT = "knots"

    def __init__(self, options: DecoderOptions, device: str | None = None) -> None:
        """With a `device`, the transport vouches for the sender, and logins change nothing."""
        super().__init__(options)
        self.device = device
        self._reader = NmeaReader(device, ignores_checksum=options.ignores_checksum)

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        out = super().feed(data, now)
        if self._dead and out:
            out[-1:-1] = self._translated(self._reader.close(now))
        self.holding = self._reader.holding
        return out

    def release(self, now: float) -> list[Decoded]:
        return self._translated(self._reader.release(now))

    def flush(self, now: float) -> list[Decoded]:
        return self._translated(self._reader.flush(now))

    def close(self, now: float) -> list[Decoded]:
        # A last sentence may lack its line end, but only a checksum shows that it is whole.
        out = self.feed(b"\n", now) if self._tail[-3:-2] == b"*" else []
        return out + self._translated(self._reader.close(now)) + super().close(now)

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        if not self.END.search(buffer, self._searched):
            self._searched = len(buffer)
            return 0
        data, used = bytes(buffer), 0
        while used < len(data) and not self._dead:
            if not self._noise_bytes:
                fixes, used = self._reader.read_run(data, used, now)
                if fixes:
                    out.append(self._message(fixes))
            if not (end := self.END.search(data, used)):
                break
            self._take_piece(data[used : end.start()], end[0], now, out)
            used = end.end()
        self._searched = len(data) - used
        return len(data) if self._dead else used

    def _frame_start(self, piece: bytes) -> int | None:
        return self._reader.start_of(piece)

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        return self._translated(self._reader.read_line(frame, now))

    def _translated(self, items: Iterable[Reading | Fault]) -> list[Decoded]:
        self.device, self.holding = self._reader.device, self._reader.holding
        out: list[Decoded] = []
        for item in items:
            if isinstance(item, Fault):
                out.append(Rejected(item.reason, f"{sample(item.text)}: {item.cause}", item.device))
            elif item.device is None:
                out.append(Rejected("anonymous", _NO_ID, fixes=item.fixes))
            else:
                out.append(Message(item.device, item.fixes, speed_unit="knots", note=item.note))
        return out


class NmeaDatagrams(Decoder):
    """One sender's datagrams, over which a router may spread a fix's sentences and its id.

    Several routers may share one address and port, so an id outlasts its datagram only if it came
    alone, with no sentences waiting for it.
    """

    def __init__(self, options: DecoderOptions) -> None:
        self._options = options
        self._stream = NmeaDecoder(options)
        self._id_leads = self._was_prefixed = False

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        reply = b""
        if _AIRLINK.search(data):
            reply, data = split_sequence(data)
        names, locates = bool(_ID_SENTENCE.search(data)), bool(_POSITION.search(data))
        is_prefixed = not names and not data.lstrip().startswith(b"$")
        out: list[Decoded] = []
        goes_on = self._was_prefixed if is_prefixed else self._id_leads and not names
        if self._stream.device and locates and not goes_on:
            out, self._stream = self._stream.close(now), NmeaDecoder(self._options)
        if not locates and not self._stream.holding and (names or self._stream.device is None):
            self._id_leads = True
        elif names or is_prefixed or self._stream.device is None:
            self._id_leads = False
        self._was_prefixed = is_prefixed
        out += self._stream.feed(data + b"\n", now)
        # An acknowledgement must not leave a fix behind that still waits for its date.
        out += self._stream.flush(now) if reply else self._stream.release(now)
        self.holding = self._stream.holding
        if any(isinstance(item, Rejected) and item.fatal for item in out):
            self._stream = NmeaDecoder(self._options)
        return acknowledging(out, reply) if reply else out

    def flush(self, now: float) -> list[Decoded]:
        out = self._stream.flush(now)
        self.holding = self._stream.holding
        return out

    def close(self, now: float) -> list[Decoded]:
        self.holding = False
        return self._stream.close(now)


def decode_text(
    data: bytes, now: float, options: DecoderOptions, device: str | None = None
) -> list[Decoded]:
    """Decode lines that are whole in themselves: an MQTT message, or the body of a request."""
    decoder = NmeaDecoder(options, device)
    return decoder.feed(data + b"\n", now) + decoder.close(now)


PROTOCOL = Protocol(
    "nmea",
    NmeaDecoder,
    signature=rb"\$(?:[A-Z]{2}[A-Z]{2,6},[ -~]{2}|PGID,|IMEI=)|IMEI +[!-~]{1,40} ?[\r\n]"
    rb"|(?<![^\r\n])(?=[A-F]*\d)[0-9A-F]{3,32}[\r\n]|QZE,\d{15},",
    aliases=("t55",),
    datagram_decoder=NmeaDatagrams,
)
