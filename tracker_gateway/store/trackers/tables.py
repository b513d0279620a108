"""The conversation with each tracker."""

from sqlalchemy import (
    ARRAY,
    REAL,
    BigInteger,
    Column,
    Identity,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    func,
    text,
)

from tracker_gateway.store.metadata import Timestamp, metadata
from tracker_gateway.store.tracking.tables import device_reference

# The last few reads from each device, explained.
frames = Table(
    "frames",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    device_reference(),
    Column("time", Timestamp, nullable=False),
    Column("protocol", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),  # its start; empty if it could hold a secret
    Column("lines", ARRAY(Text), nullable=False),
    Column("clock_ahead_s", REAL),  # of its newest valid fix, as sent
    Index("frames_by_device", "device_id", "id"),
)

# One row for each device, protocol and reason, with the last such frame's details.
refusals = Table(
    "refusals",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    device_reference(nullable=True),  # null for senders that named no known device
    Column("protocol", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("frames", BigInteger, nullable=False),
    Column("time", Timestamp, nullable=False),
    Column("address", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Index(
        "refusals_once",
        "device_id",
        "protocol",
        "reason",
        unique=True,
        postgresql_nulls_not_distinct=True,
    ),
)

commands = Table(
    "commands",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    device_reference(),
    Column("text", Text, nullable=False),
    Column("issued_at", Timestamp, nullable=False, server_default=func.now()),
    Column("issued_by", Text, nullable=False),
    Column("sent_at", Timestamp),
    Column("answered_at", Timestamp),
    Column("answer", Text),
    Column("failure", Text),  # why it will never be sent
    Index("commands_by_device", "device_id", "id"),
    Index("commands_open", "id", postgresql_where=text("answered_at IS NULL AND failure IS NULL")),
)
