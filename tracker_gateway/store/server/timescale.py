"""What is special to TimescaleDB. Everything else runs the same on plain PostgreSQL."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, exc, text

from tracker_gateway.store.server.locks import lock

CHUNK_S = 7 * 86_400
WIDE_CHUNK_S = 52 * CHUNK_S
_PARTLY_COMPRESSED = 8  # a flag of a chunk's status
_CHUNKS = """
timescaledb_information.chunks
WHERE hypertable_name = 'positions' AND hypertable_schema = current_schema()"""


class Chunk(NamedTuple):
    name: str
    start: datetime
    end: datetime
    is_compressed: bool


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


def can_adopt(connection: Connection) -> bool:
    return is_offered(connection) and not has_hypertable(connection)


def adopt(connection: Connection) -> None:
    """Make `positions` a hypertable, with any rows that it has, if the server allows it."""
    if not can_adopt(connection):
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


def make_wide_chunks(connection: Connection, times: Iterable[datetime]) -> None:
    """Give these times of long ago chunks of a year, where they have none.

    Each chunk takes milliseconds to make, and slows every later query. With weekly ones, a tracker
    whose clock roams could make over a thousand.
    """
    if not has_hypertable(connection):
        return
    uncovered = text(f"""
        WITH made AS MATERIALIZED (SELECT range_start, range_end FROM {_CHUNKS})
        SELECT time FROM unnest(CAST(:times AS timestamptz[])) AS time
        WHERE NOT EXISTS (SELECT FROM made WHERE range_start <= time AND time < range_end)""")
    if not (missing := list(connection.scalars(uncovered, {"times": list(times)}))):
        return
    lock(connection, "chunks")
    # No other transaction sees the longer interval, or the rows by which the chunks are made.
    set_interval = text("SELECT set_chunk_time_interval('positions', make_interval(secs => :s))")
    connection.execute(set_interval, {"s": WIDE_CHUNK_S})
    placeholders = text("""
        INSERT INTO positions (device_id, time, lat, lon, valid, buffered)
        SELECT 0, unnest(CAST(:times AS timestamptz[])), 0, 0, false, false""")
    connection.execute(placeholders, {"times": missing})
    removal = text("DELETE FROM positions WHERE device_id = 0 AND time BETWEEN :first AND :last")
    connection.execute(removal, {"first": min(missing), "last": max(missing)})
    connection.execute(set_interval, {"s": CHUNK_S})


def chunks_before(connection: Connection, before: datetime) -> list[Chunk]:
    """Those that begin before this time, oldest first."""
    query = text(f"""
        SELECT format('%I.%I', chunk_schema, chunk_name), range_start, range_end, is_compressed
        FROM {_CHUNKS} AND range_start < :before ORDER BY range_start""")
    return [Chunk(*row) for row in connection.execute(query, {"before": before})]


def is_compressed_since(connection: Connection, time: datetime) -> bool:
    """Whether any chunk that ends after this time is compressed."""
    installed = edition(connection)
    if installed is None or installed.license == "apache":
        return False
    query = text(f"SELECT 1 FROM {_CHUNKS} AND is_compressed AND range_end > :time LIMIT 1")
    return connection.scalar(query, {"time": time}) is not None


def drop_chunk(connection: Connection, chunk: Chunk) -> None:
    query = text("""
        SELECT drop_chunks('positions', older_than => CAST(:end AS timestamptz),
                                        newer_than => CAST(:start AS timestamptz))""")
    connection.execute(query, {"start": chunk.start, "end": chunk.end})


def needs_compression(connection: Connection, chunk: Chunk) -> bool:
    """Also of a compressed chunk that late fixes went into."""
    status = text("SELECT _timescaledb_functions.chunk_status(CAST(:chunk AS regclass))")
    return not chunk.is_compressed or bool(
        connection.scalar(status, {"chunk": chunk.name}) & _PARTLY_COMPRESSED
    )


def is_compressing(connection: Connection) -> bool:
    query = text("""
        SELECT compression_enabled FROM timescaledb_information.hypertables
        WHERE hypertable_name = 'positions' AND hypertable_schema = current_schema()""")
    return bool(connection.scalar(query))


def compress(connection: Connection, chunk: Chunk) -> None:
    if not is_compressing(connection):
        connection.execute(
            text("""
            ALTER TABLE positions SET (timescaledb.compress,
                timescaledb.compress_segmentby = 'device_id', timescaledb.compress_orderby = 'time')
            """)
        )
    # Live fixes never want this chunk, and autovacuum gives way only to one who has waited 1 s.
    connection.execute(text("SET LOCAL lock_timeout = '1500ms'"))
    query = text("SELECT compress_chunk(CAST(:chunk AS regclass), if_not_compressed => true)")
    connection.execute(query, {"chunk": chunk.name})
