"""Real database servers that a test or benchmark can stop and start."""

import contextlib
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from sqlalchemy import make_url

from tests.support.waiting import accepts, free_port
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.server.embedded import EmbeddedServer
from tracker_gateway.store.server.schema import prepare_schema

TIMESCALEDB_ROOT = Path(
    os.environ.get("TIMESCALEDB_ROOT", "/var/cache/tracker-gateway-ci/timescaledb")
)


class Server:
    """Use it in a `with` block. `new_database()` gives the URL of a fresh database."""

    def __init__(self):
        self._numbers = itertools.count()
        self._has_template = False
        self._frozen = []
        self._prefix = f"test{os.getpid()}_"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop("immediate")
        shutil.rmtree(self.folder, ignore_errors=True)

    def new_database(self, migrated=True):
        name, template = f"{self._prefix}{next(self._numbers)}", f"{self._prefix}migrated"
        if migrated and not self._has_template:
            self.execute(f"CREATE DATABASE {template}")
            engine = connect(self._url_of(template))
            prepare_schema(engine)
            engine.dispose()
            self._has_template = True
        self.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {template}" if migrated else ""))
        return self._url_of(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {make_url(url).database} WITH (FORCE)")

    def execute(self, statement):
        engine = connect(self.url)
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(statement)
        engine.dispose()

    def freeze(self):
        """Every process of the server stands still, with its sockets open."""
        postmaster = psutil.Process(self.pid)
        postmaster.suspend()
        self._frozen = [postmaster, *postmaster.children()]
        for process in self._frozen:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.suspend()

    def thaw(self):
        while self._frozen:
            with contextlib.suppress(psutil.NoSuchProcess):
                self._frozen.pop().resume()

    @property
    def pid(self):
        return int((self.cluster / "postmaster.pid").read_text().split()[0])

    def _url_of(self, name):
        url = self.url.set(drivername="postgresql", database=name)
        return url.render_as_string(hide_password=False)


class Postgres(Server):
    """The embedded server's plain PostgreSQL, or that of the programs in a folder."""

    def __init__(self, programs=None):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        self._server = EmbeddedServer(self.folder, programs)
        self.cluster = self._server.cluster
        self.url = self._server.url

    def start(self):
        self._server.start()

    def stop(self, mode="fast"):
        self._server.stop(mode)


class Timescale(Server):
    """TimescaleDB, in the folder that .ci/install-timescaledb made."""

    @staticmethod
    def why_missing():
        if os.geteuid() != 0 or not (TIMESCALEDB_ROOT / "usr/lib/postgresql/17").is_dir():
            return "TimescaleDB needs root, and .ci/install-timescaledb $TIMESCALEDB_ROOT"
        return None

    def __init__(self):
        super().__init__()
        port = free_port()
        self.url = make_url(f"postgresql://postgres@127.0.0.1:{port}/postgres")
        self._inside = f"/tmp/cluster-{os.getpid()}-{port}"
        self.folder = self.cluster = TIMESCALEDB_ROOT / self._inside[1:]
        self._run("initdb", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self.cluster / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n"
                "shared_preload_libraries = timescaledb\ntimescaledb.telemetry_level = off\n"
                "timescaledb.max_background_workers = 0\ndynamic_shared_memory_type = mmap\n"
                "max_wal_size = 2GB\n"
            )

    def start(self):
        if not accepts(self.url.port):
            self._run("pg_ctl", "start", "-l", f"{self._inside}/server.log")

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "-m", mode, check=False)

    def _run(self, program, *arguments, check=True):
        jail = ["chroot", "--userspec=postgres:postgres", TIMESCALEDB_ROOT]
        command = [*jail, f"/usr/lib/postgresql/17/bin/{program}", "-D", self._inside, *arguments]
        environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C"}
        subprocess.run(command, check=check, env=environment, stdout=subprocess.DEVNULL)


class Foreign(Server):
    """Someone else's server, given by a superuser's URL. A test that would stop it skips."""

    def __init__(self, url):
        super().__init__()
        self.url = make_url(url)

    def __exit__(self, *_):
        self.execute(f"DROP DATABASE IF EXISTS {self._prefix}migrated")

    def start(self):
        pass

    def stop(self, mode="fast"):
        pytest.skip("the server in TEST_DATABASE_URL is not ours to stop")

    freeze = stop


def named_server():
    """The server that the environment names for all tests, if it names one."""
    if url := os.environ.get("TEST_DATABASE_URL"):
        return Foreign(url)
    if programs := os.environ.get("TEST_POSTGRES_BIN"):
        return Postgres(Path(programs))
    return None


def kind_of(server):
    engine = connect(server.url)
    with engine.connect() as connection:
        kind = "timescale" if timescale.is_offered(connection) else "postgres"
    engine.dispose()
    return kind


SERVERS = {"postgres": Postgres, "timescale": Timescale}
