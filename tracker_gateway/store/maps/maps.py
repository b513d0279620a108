"""Storing and fetching the uploaded map, in parts small enough for any statement's time limit."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select

from tracker_gateway.store.maps.tables import map_parts, maps
from tracker_gateway.store.server.locks import lock

_PART_BYTES = 2 << 20


class StoredMap(NamedTuple):
    digest: str
    name: str
    uploaded_at: datetime


def find_map(connection: Connection) -> StoredMap | None:
    row = connection.execute(select(maps)).first()
    return StoredMap(*row) if row else None


def store_map(connection: Connection, name: str, path: Path) -> None:
    """It takes the place of any other."""
    remove_map(connection)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        connection.execute(insert(maps).values(digest=digest, name=name, uploaded_at=func.now()))
        file.seek(0)
        for number, part in enumerate(iter(lambda: file.read(_PART_BYTES), b"")):
            connection.execute(insert(map_parts).values(digest=digest, number=number, content=part))


def remove_map(connection: Connection) -> str | None:
    """Returns the name of the map that there was."""
    lock(connection, "map")
    name: str | None = connection.scalar(delete(maps).returning(maps.c.name))
    return name


def read_parts(connection: Connection, digest: str) -> Iterator[bytes]:
    own = select(map_parts.c.content).where(map_parts.c.digest == digest)
    for number in count():
        if (part := connection.scalar(own.where(map_parts.c.number == number))) is None:
            return
        yield part
