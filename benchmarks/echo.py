"""The least that a server can do for a Teltonika tracker: answer each read, and store nothing."""

import asyncio
import socket
import sys

import uvloop


class Echo(asyncio.Protocol):
    def connection_made(self, transport):
        self.write = transport.write

    def data_received(self, data):
        self.write(b"\x01" if data[1] else b"\0\0\0" + data[9:10])


class DatagramEcho(asyncio.DatagramProtocol):
    def connection_made(self, transport):
        self.send = transport.sendto
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)

    def datagram_received(self, data, address):
        self.send(b"\0\x05" + data[2:6] + data[24:25], address)


async def serve(port):
    await asyncio.get_running_loop().create_datagram_endpoint(DatagramEcho, ("127.0.0.1", port))
    server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", port, backlog=4096)
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(serve(int(sys.argv[1])))
