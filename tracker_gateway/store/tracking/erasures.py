"""Which devices were erased, so that what a spool still holds of them cannot bring them back."""

import hashlib
from collections.abc import Collection

from sqlalchemy import ARRAY, Connection, Text, any_, func, literal, select
from sqlalchemy.dialects.postgresql import insert

from tracker_gateway.store.tracking.tables import erasures


def note_erasure(connection: Connection, identifier: str) -> None:
    adding = insert(erasures).values(digest=_digest(identifier), time=func.clock_timestamp())
    newer = {"time": adding.excluded.time}
    connection.execute(adding.on_conflict_do_update(index_elements=["digest"], set_=newer))


def erased_at(connection: Connection, identifiers: Collection[str]) -> dict[str, float]:
    """For those that were ever erased, the Unix time of their last erasure."""
    names = {_digest(identifier): identifier for identifier in identifiers}
    query = select(erasures).where(erasures.c.digest == any_(literal(list(names), ARRAY(Text))))
    return {names[digest]: time.timestamp() for digest, time in connection.execute(query)}


def _digest(identifier: str) -> str:
    return hashlib.sha256(identifier.encode()).hexdigest()
