"""Devices, the vehicles that they are fitted to, and what they report."""

from typing import Any

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    SmallInteger,
    Table,
    Text,
    false,
    func,
    text,
    true,
)
from sqlalchemy.dialects.postgresql import JSONB

from relocator.base.fixes import FIELDS
from tracker_gateway.store.metadata import Timestamp, metadata


def device_reference(*, primary_key: bool = False, nullable: bool = False) -> Column[int]:
    """A `device_id` column whose rows go when the device is erased."""
    reference = ForeignKey("devices.id", ondelete="CASCADE")
    return Column("device_id", Integer, reference, primary_key=primary_key, nullable=nullable)


def vehicle_reference(
    *, primary_key: bool = False, nullable: bool = False, index: bool = False
) -> Column[int]:
    """A `vehicle_id` column whose rows go when the vehicle is erased."""
    reference = ForeignKey("vehicles.id", ondelete="CASCADE")
    return Column(
        "vehicle_id", Integer, reference, primary_key=primary_key, nullable=nullable, index=index
    )


devices = Table(
    "devices",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("identifier", Text(collation="C"), nullable=False, unique=True),  # as the tracker sends
    Column("name", Text),
    Column("time_zone", Text),  # set only for a tracker that sends local time
    Column("ignore_checksum", Boolean, nullable=False, server_default=false()),
    # The zone before the last change, and the last fix stored in it, until those are corrected.
    Column("former_zone", Text),
    Column("former_zone_until", Timestamp),
    Column("speed_unit", Text),  # set only for a tracker that departs from its protocol's
    Column("text_orders", Boolean, nullable=False, server_default=true()),
    Column("inputs", JSONB(none_as_null=True)),  # their names, by their numbers
    Column("secret_hash", Text),
    Column("retired", Boolean, nullable=False, server_default=false()),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
)

vehicles = Table(
    "vehicles",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("call_sign", Text(collation="C"), nullable=False, unique=True),
    Column("name", Text),
    Column("type", Text),
    Column("on_duty", Boolean, nullable=False, server_default=true()),
    Column("retired", Boolean, nullable=False, server_default=false()),
    # Made for a tracker that nobody fitted, it shares that tracker's fate.
    Column("implicit", Boolean, nullable=False, server_default=false()),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Index("vehicles_on_duty", "id", postgresql_where=text("on_duty")),
)

# No two fittings of one vehicle overlap, nor two of one device.
fittings = Table(
    "fittings",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    vehicle_reference(index=True),
    device_reference(),
    Column("since", Timestamp),  # null from the tracker's first fix
    Column("until", Timestamp),  # null while it is there
    Index("ix_fittings_device_id", "device_id"),
    *(
        Index(name, column, unique=True, postgresql_where=text("until IS NULL"))
        for name, column in [
            ("fittings_one_tracker", "vehicle_id"),
            ("fittings_one_vehicle", "device_id"),
        ]
    ),
)

# A retired vehicle counts as off duty here.
duty_changes = Table(
    "duty_changes",
    metadata,
    vehicle_reference(primary_key=True),
    Column("time", Timestamp, primary_key=True),
    Column("on_duty", Boolean, nullable=False),
)

pending_devices = Table(
    "pending_devices",
    metadata,
    Column("identifier", Text(collation="C"), primary_key=True),
    Column("protocol", Text, nullable=False),
    Column("address", Text, nullable=False),
    Column("first_seen", Timestamp, nullable=False),
    Column("last_seen", Timestamp, nullable=False),
    Column("dismissed_at", Timestamp),
    Column("clock_ahead_s", REAL),  # of the last fix that it sent
)

# Attributes are JSON kept as text, which is the quickest to store and compresses best.
_COLUMN_TYPES: dict[type, Any] = {float: REAL, int: SmallInteger, bool: Boolean, str: Text}

# No foreign key and no second index: each would be paid for with every fix.
positions = Table(
    "positions",
    metadata,
    Column("device_id", Integer, primary_key=True),
    Column("time", Timestamp, primary_key=True),
    Column("lat", Double, nullable=False),
    Column("lon", Double, nullable=False),
    *(
        Column(name, _COLUMN_TYPES[kind], nullable=optional)
        for name, kind, optional, _ in list(FIELDS.values())[3:]
    ),
    Column("rolled_over", Boolean, nullable=False, server_default=false()),
)

# Each device's last contact and newest fix that is valid and not vague, so that the map never
# searches the history.
latest = Table(
    "latest",
    metadata,
    device_reference(primary_key=True),
    Column("last_contact", Timestamp),
    Column("protocol", Text),
    Column("time", Timestamp),
    Column("lat", Double),
    Column("lon", Double),
    Column("speed_kmh", REAL),
    Column("course", REAL),
    Column("ignition", Boolean),
    Column("battery_percent", REAL),
)

# Ranges of positions that the segmenter has yet to see, written in the same transaction as the
# fixes. A row spans an hour at most, so one late fix never marks all the time up to the live ones.
changes = Table(
    "changes",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("device_id", Integer, nullable=False, index=True),
    Column("earliest", Timestamp, nullable=False),
    Column("latest", Timestamp, nullable=False),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("vehicle_id", Integer),  # null for whichever vehicle held the device then
)

URGENT_ALARMS = ("sos", "accident")  # someone may be in danger
# As literal text, which a query must repeat for the index to serve it.
OPEN_EMERGENCY = f"acknowledged_at IS NULL AND kind = 'alarm' AND detail IN {URGENT_ALARMS}"

events = Table(
    "events",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    device_reference(nullable=True),  # null for an event of the gateway itself
    Column("time", Timestamp, nullable=False, index=True),
    Column("kind", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("created_at", Timestamp, nullable=False, server_default=func.now()),
    Column("handled", Boolean, nullable=False, server_default=false()),  # seen by the alerts
    Column("acknowledged_at", Timestamp),
    Column("acknowledged_by", Text),
    Index("events_open_emergencies", "device_id", postgresql_where=text(OPEN_EMERGENCY)),
    Index("events_by_arrival", "created_at"),
    Index("events_unhandled", "id", postgresql_where=text("NOT handled")),
    Index("events_once", "device_id", "time", "kind", "detail", unique=True),
)

quarantine = Table(
    "quarantine",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    device_reference(),
    Column("time", Timestamp, nullable=False),
    Column("reason", Text, nullable=False),
    Column("lat", Double),  # null where the device sent no finite number
    Column("lon", Double),
    Column("fix", JSONB, nullable=False),  # the whole fix as it was sent, to screen it again
    Column("received_at", Timestamp, nullable=False),
    Index(
        "quarantine_once",
        "device_id",
        "time",
        "reason",
        "lat",
        "lon",
        unique=True,
        postgresql_nulls_not_distinct=True,
    ),
)

# Only a digest of the id, since that is all that it takes to know the device again.
erasures = Table(
    "erasures",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("time", Timestamp, nullable=False),
)
