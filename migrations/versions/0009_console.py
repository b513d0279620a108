"""Uploaded maps, acknowledged alarms, dismissed trackers, and who made a token or ran a command."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_OPEN_EMERGENCY = "acknowledged_at IS NULL AND kind = 'alarm' AND detail IN ('sos', 'accident')"


def upgrade() -> None:
    op.create_table(
        "maps",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("uploaded_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "map_parts",
        sa.Column(
            "digest", sa.Text, sa.ForeignKey("maps.digest", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )

    op.add_column("audit_log", sa.Column("account", sa.Text))
    op.add_column("events", sa.Column("acknowledged_at", sa.DateTime(timezone=True)))
    op.add_column("events", sa.Column("acknowledged_by", sa.Text))
    # Or every SOS that was ever stored would sound again.
    op.execute(
        "UPDATE events SET acknowledged_at = now(), acknowledged_by = 'the upgrade'"
        f" WHERE {_OPEN_EMERGENCY} AND created_at < now() - interval '1 day'"
    )
    op.create_index(
        "events_open_emergencies", "events", ["device_id"], postgresql_where=_OPEN_EMERGENCY
    )
    op.create_index("events_by_arrival", "events", ["created_at"])

    op.add_column("pending_devices", sa.Column("dismissed_at", sa.DateTime(timezone=True)))

    op.add_column("credentials", sa.Column("created_by", sa.Text))
    op.execute(
        "UPDATE credentials SET created_by = actor FROM audit_log"
        " WHERE kind = 'token' AND action = 'token.create' AND subject = credentials.id::text"
    )
