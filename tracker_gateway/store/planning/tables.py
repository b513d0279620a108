"""The shifts that plans are scheduled for, the twin, and its studies of scenarios."""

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

# One row at most.
twins = Table(
    "twins",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("text", Text, nullable=False),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("created_by", Text, nullable=False),
)

# A result holds areas of several calls each, and never one call's place.
scenario_studies = Table(
    "scenario_studies",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("created_by", Text, nullable=False),
    Column("question", JSONB, nullable=False),
    Column("result", JSONB, nullable=False),
)

# One row at most: the vehicles that were free when automatic move-up last decided.
move_up_turns = Table(
    "move_up_turns",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("free_vehicles", ARRAY(Integer), nullable=False),
)
