"""Opens the database that the settings name: the embedded server, or one given by URL."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
import sqlalchemy
from sqlalchemy import URL, Engine, exc

from relocator.base.errors import InputError, UserError
from tracker_gateway.settings import Settings
from tracker_gateway.store.server.embedded import EmbeddedServer
from tracker_gateway.store.server.schema import prepare_schema

# What is raised when the database is away, through SQLAlchemy or straight from the driver.
OUTAGE = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    psycopg.InterfaceError,
)

_CONNECTION_DEFAULTS = {
    "application_name": "tracker-gateway",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "15",
    "tcp_user_timeout": "30000",
    "options": "-c timezone=UTC -c jit=off",
}


class DatabaseAwayError(UserError):
    """The database cannot be reached."""


def connect(url: URL | str) -> Engine:
    """An engine for a database that is already prepared, as a worker process needs."""
    address = _parse_url(url) if isinstance(url, str) else url
    return sqlalchemy.create_engine(
        address.set(query=_CONNECTION_DEFAULTS | dict(address.query)),
        pool_pre_ping=True,
        pool_timeout=10,
        max_overflow=15,
        hide_parameters=True,  # errors are logged, and parameters are patients' addresses
    )


@contextmanager
def reach_database(settings: Settings) -> Iterator[Engine]:
    """An engine that has not been used yet. The embedded server runs for the duration."""
    if settings.database_url:
        with _disposing(connect(settings.database_url.get_secret_value())) as engine:
            yield engine
    else:
        server = EmbeddedServer(settings.data_dir)
        with server.shared(), _disposing(connect(server.url)) as engine:
            yield engine


@contextmanager
def open_database(settings: Settings) -> Iterator[Engine]:
    """An engine on today's schema. An outage ends in one clear error."""
    with reach_database(settings) as engine, explaining_outage(engine):
        prepare_schema(engine)
        yield engine


@contextmanager
def explaining_outage(engine: Engine) -> Iterator[None]:
    try:
        yield
    except OUTAGE as error:
        raise DatabaseAwayError(
            f"cannot use the database {describe(engine)}: {cause(error)}\n"
            "Check that it is running, and that --database-url is right."
        ) from None


def describe(engine: Engine) -> str:
    """Where the database is, without any secret."""
    url = engine.url
    host = url.host or url.query.get("host", "localhost")
    return f"{url.database} at {host}" + (f":{url.port}" if url.port else "")


def cause(error: BaseException) -> str:
    """The driver's own words for an error, on one line."""
    words = str(getattr(error, "orig", None) or error).partition("\n")[0]
    return " ".join(words.rpartition("failed: ")[2].split()) or type(error).__name__


def _parse_url(text: str) -> URL:
    try:
        url = sqlalchemy.make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("the database URL must look like postgresql://USER:PASSWORD@HOST/NAME")
    return url.set(drivername="postgresql+psycopg")


@contextmanager
def _disposing(engine: Engine) -> Iterator[Engine]:
    try:
        yield engine
    finally:
        engine.dispose()
