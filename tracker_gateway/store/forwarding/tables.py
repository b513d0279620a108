"""The targets of forwarding, and their queue."""

from sqlalchemy import BigInteger, Column, Identity, Integer, Table, Text, func
from sqlalchemy.dialects.postgresql import ARRAY

from tracker_gateway.store.metadata import Timestamp, metadata

forward_targets = Table(
    "forward_targets",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("key", Text, nullable=False, unique=True),  # a digest, since a URL may be a secret
    Column("used_at", Timestamp, nullable=False, server_default=func.now()),
)

# A row holds the keys of one commit's fixes. The cursor is `sent` in a target's oldest row.
forward_queue = Table(
    "forward_queue",
    metadata,
    Column("target_id", Integer, primary_key=True),
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("size", Integer, nullable=False),
    Column("sent", Integer, nullable=False, server_default="0"),
    Column("device_ids", ARRAY(Integer), nullable=False),
    Column("times", ARRAY(Timestamp), nullable=False),
)
