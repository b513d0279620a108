"""Things that stand between the gateway and its database."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from sqlalchemy import make_url

from tests.support.waiting import accepts, free_port, wait_until


def _through(port, database_url):
    url = make_url(database_url).set(host="127.0.0.1", port=port, query={})
    return url.render_as_string(hide_password=False)


def _address(database_url):
    url = make_url(database_url)
    return url.host or url.query["host"], int(url.port or url.query.get("port", 5432))


class Relay:
    """A TCP relay whose open connections can be made to hang, as a firewall's can."""

    def __init__(self, database_url):
        self._target = _address(database_url)
        self._listener = socket.create_server(("127.0.0.1", free_port()))
        self.url = _through(self._listener.getsockname()[1], database_url)
        self._sockets, self._hung = [], set()

    def hang(self):
        """Nothing more passes on those open now, not even their end. New ones work."""
        self._hung.update(self._sockets)

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for each in (self._listener, *self._sockets):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                try:
                    server = self._connect()
                except OSError:
                    client.close()
                    continue
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets += client, server
                for ends in (client, server), (server, client):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _connect(self):
        host, port = self._target
        is_folder = host.startswith("/")
        server = socket.socket(socket.AF_UNIX if is_folder else socket.AF_INET)
        try:
            server.connect(f"{host}/.s.PGSQL.{port}" if is_folder else (host, port))
        except OSError:
            server.close()
            raise
        if not is_folder:
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return server

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            while (data := source.recv(1 << 16)) and source not in self._hung:
                sink.sendall(data)
        if source not in self._hung:
            with contextlib.suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def pgbouncer(program, database_url):
    """The URL of PgBouncer in front of the database, with session pooling and its defaults."""
    (host, port), url, own_port = _address(database_url), make_url(database_url), free_port()
    folder = Path(tempfile.mkdtemp(prefix="pgbouncer-"))
    folder.chmod(0o755)
    (folder / "users").write_text(f'"{url.username}" "{url.password or ""}"\n')
    (folder / "ini").write_text(
        f"[databases]\n* = host={host} port={port}\n[pgbouncer]\npool_mode = session\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {own_port}\nunix_socket_dir =\n"
        f"auth_type = trust\nauth_file = {folder / 'users'}\n"
    )
    user = ["--user", "nobody"] if os.geteuid() == 0 else []
    with subprocess.Popen([program, "--quiet", *user, folder / "ini"]) as process:
        try:
            wait_until(lambda: accepts(own_port))
            yield _through(own_port, database_url)
        finally:
            process.kill()
            shutil.rmtree(folder)
