"""An uploaded map is in the database, so that every gateway and every backup has it."""

from sqlalchemy import Column, ForeignKey, Integer, LargeBinary, Table, Text

from tracker_gateway.store.metadata import Timestamp, metadata

# At most one row.
maps = Table(
    "maps",
    metadata,
    Column("digest", Text, primary_key=True),  # SHA-256 of the file
    Column("name", Text, nullable=False),
    Column("uploaded_at", Timestamp, nullable=False),
)

map_parts = Table(
    "map_parts",
    metadata,
    Column("digest", ForeignKey(maps.c.digest, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("content", LargeBinary, nullable=False),
)
