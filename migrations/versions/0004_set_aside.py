"""Which devices were erased, and the order of the webhook's queue."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "erasures",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
    )
    op.add_column(
        "webhook_queue", sa.Column("urgent", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column(
        "webhook_queue", sa.Column("turn", sa.Integer, nullable=False, server_default="0")
    )
    op.execute("""
        UPDATE webhook_queue SET urgent = true FROM events
        WHERE id = event_id AND kind = 'alarm' AND detail IN ('sos', 'accident')""")
