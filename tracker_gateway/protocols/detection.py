"""Telling the protocol of a connection from its first bytes."""

import re
from collections.abc import Mapping

from tracker_gateway.protocols.base import (
    MAX_FRAME_BYTES,
    Decoded,
    Decoder,
    DecoderOptions,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.framing import sample

_MAX_SIGNATURE_BYTES = 64


class Signatures:
    """Finds the protocol whose signature comes first; of two at one place, the one listed first."""

    def __init__(self, protocols: Mapping[bytes, Protocol]) -> None:
        self._protocols = list(protocols.values())
        groups = (b"(?P<p%d>%s)" % numbered for numbered in enumerate(protocols))
        self._pattern = re.compile(b"|".join(groups), re.DOTALL)

    def find(self, data: bytes | bytearray, start: int = 0) -> Protocol | None:
        match = self._pattern.search(data, start, MAX_FRAME_BYTES)
        return self._protocols[int(match.lastgroup[1:])] if match and match.lastgroup else None


class DetectingDecoder(Decoder):
    """Collects bytes until a signature shows, then hands all of them to that protocol."""

    def __init__(self, signatures: Signatures, options: DecoderOptions) -> None:
        self._signatures = signatures
        self._options = options
        self._start = bytearray()
        self._decoder: Decoder | None = None

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        decoder = self._decoder
        if decoder is None:
            return self._detect(data, now)
        return self._following(decoder, decoder.feed(data, now))

    def flush(self, now: float) -> list[Decoded]:
        return self._following(self._decoder, self._decoder.flush(now)) if self._decoder else []

    def close(self, now: float) -> list[Decoded]:
        self.holding = False
        if self._decoder:
            return self._decoder.close(now)
        if self.finished or not self._start.strip():
            return []
        return [Rejected("noise", f"no known protocol: {sample(self._start)}")]

    @property
    def settled(self) -> Decoder:
        return self._decoder or self

    def _following(self, decoder: Decoder, out: list[Decoded]) -> list[Decoded]:
        self.protocol, self.holding = decoder.protocol, decoder.holding
        self.finished = decoder.finished
        return out

    def _detect(self, data: bytes, now: float) -> list[Decoded]:
        if self.finished:
            return []
        searched = max(0, len(self._start) - _MAX_SIGNATURE_BYTES)
        self._start += data
        if protocol := self._signatures.find(self._start, searched):
            self._decoder = protocol.decoder(self._options)
            data, self._start = bytes(self._start), bytearray()
            return self.feed(data, now)
        if len(self._start) <= MAX_FRAME_BYTES:
            return []
        detail = f"no known protocol: {sample(self._start)}"
        self.finished, self._start = True, bytearray()
        return [Rejected("too-long", detail, fatal=True)]
