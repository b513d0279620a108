"""What a dispatch system, a dispatcher or a crew has reported."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    false,
    func,
)

from relocator.base.dispatch_log import RESPONSE_TIMES
from tracker_gateway.store.metadata import Timestamp, metadata
from tracker_gateway.store.tracking.tables import vehicle_reference

# A status may name a call that has yet to arrive. Until it does, its time and place are null.
calls = Table(
    "calls",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("identifier", Text(collation="C"), nullable=False, unique=True),
    Column("received", Timestamp, index=True),
    Column("lat", Double),
    Column("lon", Double),
    Column("priority", Text, nullable=False, server_default=""),
    Column("district", Text, nullable=False, server_default=""),
    Column("cancelled", Boolean, nullable=False, server_default=false()),
    Column("live", Boolean, nullable=False, server_default=false()),  # not only from a file
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
)

statuses = Table(
    "statuses",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    vehicle_reference(),
    Column("time", Timestamp, nullable=False),
    Column("status", Text, nullable=False),
    Column("call_id", BigInteger, ForeignKey("calls.id", ondelete="SET NULL"), index=True),
    Index("statuses_by_vehicle", "vehicle_id", "time"),
)

# Each vehicle's newest status, with the call that it belongs to. It outlasts retention.
present_statuses = Table(
    "present_statuses",
    metadata,
    vehicle_reference(primary_key=True),
    Column("time", Timestamp, nullable=False),
    Column("status", Text, nullable=False),
    Column("call_id", BigInteger, ForeignKey("calls.id", ondelete="SET NULL"), index=True),
)

# Reported times only. The others are read from the stops, whenever a response is asked for.
responses = Table(
    "responses",
    metadata,
    Column("call_id", BigInteger, ForeignKey("calls.id", ondelete="CASCADE"), nullable=False),
    vehicle_reference(nullable=True),  # null where a log names no unit
    *(Column(name, Timestamp) for name in RESPONSE_TIMES),
    # A bit for each time that came from a log. Statuses leave those as they are.
    Column("imported", Integer, nullable=False, server_default="0"),
    Column("diverted", Boolean, nullable=False, server_default=false()),  # taken off the call
    Index(
        "responses_once", "call_id", "vehicle_id", unique=True, postgresql_nulls_not_distinct=True
    ),
    Index("ix_responses_vehicle_id", "vehicle_id"),
)
