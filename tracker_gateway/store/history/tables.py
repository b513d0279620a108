"""What the segmenter makes of the fixes, and the places that tell a call from another stop."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Identity,
    Index,
    Integer,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

from tracker_gateway.store.metadata import Timestamp, metadata
from tracker_gateway.store.tracking.tables import vehicle_reference

# A stop's kind is not stored: it follows from the places and waits at the time of reading.
stops = Table(
    "stops",
    metadata,
    vehicle_reference(primary_key=True),
    Column("start", Timestamp, primary_key=True, index=True),
    Column("end", Timestamp, nullable=False),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("open", Boolean, nullable=False),
    Column("last_fix", Timestamp, nullable=False),
    Column("settled", Timestamp),  # null while the next fix could still change the stop's spot
)

# A trip keeps its id while its start stays. Any other change to it clears `route` and `matched`.
trips = Table(
    "trips",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    vehicle_reference(),
    Column("start", Timestamp, nullable=False, index=True),
    Column("end", Timestamp, nullable=False),
    Column("start_lat", Double, nullable=False),
    Column("start_lon", Double, nullable=False),
    Column("end_lat", Double, nullable=False),
    Column("end_lon", Double, nullable=False),
    Column("distance_m", Double, nullable=False),
    Column("top_speed_kmh", Double, nullable=False),
    Column("has_gap", Boolean, nullable=False),
    Column("route", JSONB(none_as_null=True)),
    Column("matched", Boolean),  # null until matching to the roads has been tried
    Column("checkpoint", JSONB(none_as_null=True)),  # of a long trip: the fields of a `Checkpoint`
    Index("trips_once", "vehicle_id", "start", unique=True),
    Index("trips_unmatched", "id", postgresql_where=text("matched IS NULL")),
)

# One row: the rules by which all stops are found, whichever process finds them.
stop_rules = Table(
    "stop_rules",
    metadata,
    Column("method", Integer, primary_key=True, autoincrement=False),
    Column("radius_m", Double, nullable=False),
    Column("min_stop_s", Double, nullable=False),
    Column("max_accuracy_m", Double, nullable=False, server_default="250"),
)

places = Table(
    "places",
    metadata,
    Column("name", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    Column("radius_m", Double, nullable=False),
)

waits = Table(
    "waits",
    metadata,
    vehicle_reference(primary_key=True),
    Column("since", Timestamp, primary_key=True),
    Column("until", Timestamp),  # null while the order stands
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
)
