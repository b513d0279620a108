"""NMEA 0183: a line that names the device, then a receiver's sentences. Nothing is answered."""

import re
from collections.abc import Sequence

from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message, Protocol, Rejected
from tracker_gateway.protocols.base.fields import device_id, xor_checksum
from tracker_gateway.protocols.base.framing import DelimitedDecoder, sample
from tracker_gateway.protocols.text.nmea_cycles import Cycles
from tracker_gateway.protocols.text.nmea_sentences import KINDS, read_sentence
from tracker_gateway.records import Fix

_SENTENCE = re.compile(rb"\$([A-Z][ -#%-)+-~\x80-\xff]{3,}+)(?:\* ?([0-9A-Fa-f]{2}))?")
_LOGIN_SENTENCE = re.compile(r"(?:PGID,|PCPTI,|DEVID,|GPFID,|PSIWMDID,|IMEI=)([^,]*)")
_LOGIN_LINE = re.compile(rb"IMEI +([!-#%-~]+) *\Z")
_BARE_ID = re.compile(rb"(?=[A-F]*\d)[0-9A-F]{3,32}")
_PREFIXED_ID = re.compile(rb"(?:\w+/)?((?=[A-Za-z_-]*\d)[\w-]{3,32})[,/]?(?=\$G)")
_MIN_SECOND_ID = 10  # on a line that has a device, fewer digits are taken for noise


class NmeaDecoder(DelimitedDecoder):
    protocol = "nmea"
    END = re.compile(rb"\r\n?|\n")

    def __init__(self, options: DecoderOptions, device: str | None = None) -> None:
        """With a `device`, the transport vouches for the sender, and logins change nothing."""
        super().__init__(options)
        self.device = device
        self._pinned = self._logged_in = device is not None
        self._cycles = Cycles()

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        out = super().feed(data, now)
        if self._dead and out:
            out[-1:-1] = self.flush(now)
        self.holding = self._cycles.holding
        return out

    def flush(self, now: float) -> list[Decoded]:
        self.holding = False
        return self._carry(self._cycles.flush(now))

    def close(self, now: float) -> list[Decoded]:
        # A last sentence may lack its line end, but only a checksum shows that it is whole.
        out = self.feed(b"\n", now) if self._tail[-3:-2] == b"*" else []
        return out + super().close(now)

    def _frame_start(self, piece: bytes) -> int | None:
        if piece.startswith(b"# ") or not piece:  # logs of receivers carry comments
            return None
        if b"IMEI " in piece and (login := _LOGIN_LINE.search(piece[-200:])):
            return len(piece) - len(login[0])
        if _SENTENCE.match(piece):
            return 0
        if _BARE_ID.fullmatch(piece.strip()):
            return 0 if self.device is None or len(piece) >= _MIN_SECOND_ID else None
        if not self._logged_in and _PREFIXED_ID.match(piece):
            return 0
        first = _SENTENCE.search(piece)
        return first.start() if first else None

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        out: list[Decoded] = []
        if not frame.startswith(b"$"):
            if b"$" not in frame:
                return self._log_in(frame.split()[-1].decode(), now)
            if prefix := _PREFIXED_ID.match(frame):
                out += self._switch_to(prefix[1].decode(), now)
        for match in _SENTENCE.finditer(frame):
            body, checksum = match.groups()
            following = frame[match.end() : match.end() + 1]
            if checksum is None and following not in (b"", b"*"):
                out.append(Rejected("noise", f"{sample(match[0])} broke off", self.device))
                continue
            # Some senders leave the checksum out, but half of one is a wrong one.
            intact = xor_checksum(body) == int(checksum, 16) if checksum else not following
            try:
                out += self._sentence(body, intact, now)
            except ValueError as error:
                out.append(Rejected("malformed", f"{sample(match[0])}: {error}", self.device))
        return out

    def _sentence(self, body: bytes, intact: bool, now: float) -> list[Decoded]:
        text = body.decode(errors="replace")
        login = _LOGIN_SENTENCE.match(text)
        device = device_id(login[1]) if login and not self._pinned else self.device
        if not intact and not self._excuses_checksum(device):
            return [Rejected("checksum", sample(b"$" + body), device)]
        if login and device:
            if text.startswith("GPFID") and self.device is None:
                self.device = device  # this form follows the sentence that it signs
            return self._log_in(device, now)
        if text[2:5] not in KINDS or text[5:6] != "," or text.startswith("P"):
            return []
        sentence = read_sentence(text)
        fixes = self._cycles.add(sentence, now, eager=device is not None)
        if sentence.position is None and sentence.kind != "ZDA" and device and not fixes:
            return [Message(device)]  # without a fix, it is still a sign of life
        return self._carry(fixes)

    def _log_in(self, device: str, now: float) -> list[Decoded]:
        self._logged_in = True
        held = [] if self._pinned else self._switch_to(device_id(device), now)
        return [*held, self._message()]

    def _switch_to(self, device: str, now: float) -> list[Decoded]:
        if device == self.device:
            return []
        held = self.flush(now)
        self.device, self._cycles = device, Cycles()
        return held

    def _carry(self, fixes: list[Fix]) -> list[Decoded]:
        return [self._message(fixes)] if fixes else []


def decode_text(
    data: bytes, now: float, options: DecoderOptions, device: str | None = None
) -> list[Decoded]:
    """Decode lines that are whole in themselves: a datagram, or an MQTT message."""
    decoder = NmeaDecoder(options, device)
    return decoder.feed(data + b"\n", now) + decoder.close(now)


PROTOCOL = Protocol(
    "nmea",
    NmeaDecoder,
    signature=rb"\$(?:[A-Z]{2}[A-Z]{2,6},[ -~]{2}|PGID,|IMEI=)|IMEI +[!-~]{1,40} ?[\r\n]"
    rb"|(?<![^\r\n])(?=[A-F]*\d)[0-9A-F]{3,32}[\r\n]",
    aliases=("t55",),
    decode_datagram=decode_text,
)
