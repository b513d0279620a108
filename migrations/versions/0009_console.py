"""Acknowledged alarms, dismissed trackers, who made a token, and who ran a command."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_OPEN_EMERGENCY = "acknowledged_at IS NULL AND kind = 'alarm' AND detail IN ('sos', 'accident')"


def upgrade() -> None:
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
