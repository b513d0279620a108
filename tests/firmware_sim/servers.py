"""Small servers on real sockets that misbehave on request, which the gateway will not."""

import asyncio
import contextlib
import socket
import struct

import numpy as np

from firmware_sim.encoders.checksums import crc16_arc
from firmware_sim.targets import parse_target
from relocator.base.tracks import Track

START = 1_790_000_000


def track_of(count, device="350000000000007", step_s=10):
    time = START + step_s * np.arange(count)
    return Track(device, time, np.linspace(43, 43.1, count), np.full(count, 21.9))


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    protocol = ""

    def __init__(self, port=0, tls=None):
        self.port = port
        self._tls = tls
        self.connections = 0

    async def __aenter__(self):
        self._server = await asyncio.start_server(
            self._accept, "127.0.0.1", self.port, ssl=self._tls
        )
        self.port = self._server.sockets[0].getsockname()[1]
        self.targets = [parse_target(f"tcp://127.0.0.1:{self.port}", self.protocol)]
        return self

    async def __aexit__(self, *error):
        self._server.close()

    async def _accept(self, reader, writer):
        self.connections += 1
        with contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            await self.serve(reader, writer)
        writer.close()


class TeltonikaServer(Server):
    """`answer` takes the number of a packet and its count, and gives the count to send or None."""

    protocol = "teltonika"

    def __init__(self, answer=lambda number, count: count, *, admits=True, **options):
        super().__init__(**options)
        self.packets = []  # of (device, [seconds since START])
        self.answers = []
        self._writers = {}
        self._answer = answer
        self._admits = admits

    @property
    def times(self):
        return [time for _, times in self.packets for time in times]

    def command(self, device, text):
        data = b"\x0c\x01\x05" + len(text).to_bytes(4) + text.encode() + b"\x01"
        self._writers[device].write(len(data).to_bytes(8) + data + crc16_arc(data).to_bytes(4))

    async def serve(self, reader, writer):
        device = (await reader.readexactly(17))[2:].decode()
        self._writers[device] = writer
        writer.write(bytes([self._admits]))
        while self._admits:
            length = int.from_bytes(await reader.readexactly(8))
            data = (await reader.readexactly(length + 4))[:-4]
            if data[0] == 0x0C:
                self.answers.append(data[7:-1].decode())
                continue
            count = data[1]
            size = (length - 3) // count
            stamps = (struct.unpack_from(">Q", data, 2 + i * size)[0] for i in range(count))
            self.packets.append((device, [stamp / 1000 - START for stamp in stamps]))
            if (answer := self._answer(len(self.packets), count)) is not None:
                writer.write(answer.to_bytes(4))


class LineServer(Server):
    """Keeps a connection's lines once the client has finished, and resets its first `resets`."""

    protocol = "nmea"

    def __init__(self, resets=0, **options):
        super().__init__(**options)
        self.lines = []
        self.reads = 0
        self._resets = resets

    async def serve(self, reader, writer):
        number, data = self.connections, b""
        while piece := await reader.read(1 << 16):
            self.reads += 1
            data += piece
        if number <= self._resets:
            linger = struct.pack("ii", 1, 0)
            writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            return
        await asyncio.sleep(0.02)  # a client that did not wait for the close would miss the lines
        self.lines += data.splitlines()
