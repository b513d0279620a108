"""Plans, the orders that carry them out, and what the alerts remember."""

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
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from tracker_gateway.store.metadata import Timestamp, metadata
from tracker_gateway.store.tracking.tables import vehicle_reference

# The plan in force is the one that was published last.
plans = Table(
    "plans",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("created_by", Text, nullable=False),
    Column("slot", Timestamp, unique=True),  # of the schedule; null for a plan made on request
    Column("published_at", Timestamp, index=True),
    Column("published_by", Text),
    Column("version", Integer, nullable=False),  # of the two documents
    Column("summary", JSONB, nullable=False),
    Column("regions", JSONB, nullable=False),
)

failed_slots = Table(
    "failed_slots",
    metadata,
    Column("slot", Timestamp, primary_key=True),
    Column("attempts", Integer, nullable=False),
    Column("retry_at", Timestamp),  # null once given up
)

orders = Table(
    "orders",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    vehicle_reference(),
    Column("plan_id", Integer, ForeignKey("plans.id", ondelete="SET NULL")),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("place", Text, nullable=False),
    Column("issued_at", Timestamp, nullable=False),
    Column("issued_by", Text, nullable=False),
    Column("sent_at", Timestamp),
    Column("confirmed_at", Timestamp),
    Column("arrived_at", Timestamp),
    Column("superseded_at", Timestamp),
    Column("released_at", Timestamp),  # null while it waits for the end of a call
    Column("spare", Boolean, nullable=False, server_default=false()),  # its plan has no post for it
    Column("times_sent", Integer, nullable=False, server_default="0"),
    Index("orders_by_vehicle", "vehicle_id", "id"),
    Index(
        "orders_one_in_force",
        "vehicle_id",
        unique=True,
        postgresql_where=text("superseded_at IS NULL"),
    ),
)

# A dispatcher's word on the present call or wait. The watch remembers when that is over.
corrections = Table(
    "corrections",
    metadata,
    vehicle_reference(primary_key=True),
    Column("state", Text, nullable=False),
    Column("made_at", Timestamp, nullable=False),
)

watches = Table(
    "watches",
    metadata,
    vehicle_reference(primary_key=True),
    Column("seen_until", Timestamp),  # the last fix that was checked against the places
    Column("inside", ARRAY(Text), nullable=False, server_default="{}"),  # names of places
    Column("alerts", ARRAY(Text), nullable=False, server_default="{}"),  # kinds that still stand
    Column("memory", JSONB),  # see `fleet.dispatch.memory`
    Column("due_at", Timestamp, index=True),  # when to look again, even with no news
)

webhook_queue = Table(
    "webhook_queue",
    metadata,
    Column("event_id", BigInteger, ForeignKey("events.id", ondelete="CASCADE"), primary_key=True),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("due_at", Timestamp, nullable=False, index=True, server_default=func.now()),
    Column("urgent", Boolean, nullable=False, server_default=false()),
    Column("turn", Integer, nullable=False, server_default="0"),  # its device's alerts before it
)
