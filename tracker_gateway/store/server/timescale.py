"""What is special to TimescaleDB. Everything else runs the same on plain PostgreSQL."""

import re
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, exc, text


@dataclass(frozen=True)
class Edition:
    version: str
    license: str  # "apache", or "timescale" for the Community edition

    @property
    def why_not_compress(self) -> str | None:
        if self.license == "apache":
            return "the Apache edition has no compression"
        if tuple(map(int, re.findall(r"\d+", self.version)[:3])) < (2, 18, 1):
            return "before 2.18.1, ON CONFLICT on compressed chunks is unreliable; upgrade it"
        return None


def edition(connection: Connection) -> Edition | None:
    """None unless the extension is installed in this database."""
    row = connection.execute(
        text("""
        SELECT extversion, current_setting('timescaledb.license', true)
        FROM pg_extension WHERE extname = 'timescaledb'""")
    ).first()
    return Edition(*row) if row else None


def is_offered(connection: Connection) -> bool:
    """Whether the server has loaded TimescaleDB, without which it cannot be installed."""
    loaded = "SELECT current_setting('timescaledb.disable_load', true) IS NOT NULL"
    return bool(connection.scalar(text(loaded)))


def has_hypertable(connection: Connection) -> bool:
    query = text("""
        SELECT 1 FROM timescaledb_information.hypertables
        WHERE hypertable_name = 'positions' AND hypertable_schema = current_schema()""")
    return edition(connection) is not None and connection.scalar(query) is not None


def adopt(connection: Connection) -> None:
    """Make `positions` a hypertable, with any rows that it has, if the server allows it."""
    if not is_offered(connection) or has_hypertable(connection):
        return
    try:
        with connection.begin_nested():
            connection.execute(text("CREATE EXTENSION IF NOT EXISTS timescaledb"))
    except exc.ProgrammingError:
        return  # not this user's right: the plain table works, and `doctor` says what to do
    connection.execute(
        text("""
        SELECT create_hypertable('positions', 'time', chunk_time_interval => interval '7 days',
                                 create_default_indexes => false, migrate_data => true)""")
    )


def drop_chunks(connection: Connection, before: datetime) -> None:
    query = text("SELECT drop_chunks('positions', older_than => CAST(:before AS timestamptz))")
    connection.execute(query, {"before": before})


def chunks_to_compress(connection: Connection, before: datetime) -> list[str]:
    query = text("""
        SELECT format('%I.%I', chunk_schema, chunk_name) FROM timescaledb_information.chunks
        WHERE hypertable_name = 'positions' AND hypertable_schema = current_schema()
          AND NOT is_compressed AND range_end <= :before
        ORDER BY range_end""")
    return list(connection.scalars(query, {"before": before}))


def is_compressing(connection: Connection) -> bool:
    query = text("""
        SELECT compression_enabled FROM timescaledb_information.hypertables
        WHERE hypertable_name = 'positions' AND hypertable_schema = current_schema()""")
    return bool(connection.scalar(query))


def compress(connection: Connection, chunk: str) -> None:
    if not is_compressing(connection):
        connection.execute(
            text("""
            ALTER TABLE positions SET (timescaledb.compress,
                timescaledb.compress_segmentby = 'device_id', timescaledb.compress_orderby = 'time')
            """)
        )
    query = text("SELECT compress_chunk(CAST(:chunk AS regclass), if_not_compressed => true)")
    connection.execute(query, {"chunk": chunk})
