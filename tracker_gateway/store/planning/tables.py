"""The shifts that plans are scheduled for."""

from sqlalchemy import (
    Boolean,
    Column,
    Identity,
    Integer,
    SmallInteger,
    Table,
    Text,
    Time,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from tracker_gateway.store.metadata import Timestamp, metadata

shifts = Table(
    "shifts",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("starts", Time, nullable=False),  # in the fleet's time zone
    Column("weekdays", ARRAY(SmallInteger), nullable=False),  # Monday is 0
    Column("vehicles", Integer),  # null: those on duty, or those of the posts
    Column("posts", JSONB(none_as_null=True)),  # null: the planner chooses them
    Column("publish", Boolean, nullable=False),
    Column("changed_at", Timestamp, nullable=False, server_default=func.now()),
)
