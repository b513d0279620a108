"""Brings a database to the schema of this release."""

import importlib
from pathlib import Path

from sqlalchemy import Connection, Engine, Table, exc, text

from relocator.base.errors import InputError, UserError
from tracker_gateway.store.metadata import metadata
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.locks import lock
from tracker_gateway.store.server.time_limits import allow_long_waits

_OLDEST_SERVER = 15
_PACKAGE = Path(__file__).resolve().parents[2]
# Inside the package in a wheel; beside it in a checkout.
_MIGRATIONS = next(
    folder
    for folder in (_PACKAGE / "migrations", _PACKAGE.parent / "migrations")
    if folder.is_dir()
)


def known_revisions() -> list[str]:
    """In order. Each file's name starts with its revision, so Alembic need not be loaded."""
    return sorted(path.name[:4] for path in _MIGRATIONS.glob("versions/[0-9]*.py"))


def all_tables() -> list[Table]:
    """Today's tables, each after those that it refers to."""
    for module in _PACKAGE.glob("store/*/tables.py"):
        importlib.import_module(f"tracker_gateway.store.{module.parent.name}.tables")
    return metadata.sorted_tables


def current_revision(connection: Connection) -> str | None:
    """None for an empty database. Refuses a database from a newer release."""
    if connection.scalar(text("SELECT to_regclass('alembic_version')")) is None:
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision not in known_revisions():
        raise InputError(
            f"the database has schema {revision}, from a newer release than this one "
            f"(schema {known_revisions()[-1]}); upgrade tracker-gateway"
        )
    return revision


def prepare_schema(engine: Engine) -> None:
    """Migrate if need be, and make `positions` a hypertable if the server offers TimescaleDB."""
    with engine.begin() as connection:
        if _is_current(connection) and not timescale.can_adopt(connection):
            return
        allow_long_waits(connection)
        lock(connection, "migrate")
        if not _is_current(connection):
            upgrade(connection, "head")
        timescale.adopt(connection)


def ensure_schema(engine: Engine) -> None:
    """Every command's first step. It locks and changes nothing unless the schema is out of date."""
    with engine.connect() as connection:
        if _is_current(connection):
            return
        # A gateway listens only once the schema is its own.
        listeners = text("""
            SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                AND application_name = 'tracker-gateway' AND query LIKE 'LISTEN %'""")
        if connection.scalar(listeners):
            raise UserError(
                "a gateway of an older release is using the database; "
                "stop it, and then run `tracker-gateway migrate`"
            )
    prepare_schema(engine)


def _is_current(connection: Connection) -> bool:
    return current_revision(connection) == known_revisions()[-1]


def upgrade(connection: Connection, revision: str) -> None:
    from alembic import command
    from alembic.config import Config

    if (connection.dialect.server_version_info or ()) < (_OLDEST_SERVER,):
        raise UserError(f"the database server is too old; use PostgreSQL {_OLDEST_SERVER} or later")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    try:
        command.upgrade(config, revision)
    except exc.ProgrammingError as error:
        reason = str(error.orig).partition("\n")[0]
        raise UserError(
            f"cannot create the tables: {reason}\n"
            "Give the gateway a database of its own, with its user as the owner."
        ) from None
