"""The targets that positions are forwarded to, and what waits for each."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0008"
down_revision = "0007"

Timestamp = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "forward_targets",
        sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("key", sa.Text, nullable=False, unique=True),
        sa.Column("used_at", Timestamp, nullable=False, server_default=sa.func.now()),
    )
    op.create_table(
        "forward_queue",
        sa.Column("target_id", sa.Integer, primary_key=True),
        sa.Column("id", sa.BigInteger, sa.Identity(), primary_key=True),
        sa.Column("created_at", Timestamp, nullable=False, server_default=sa.func.now()),
        sa.Column("size", sa.Integer, nullable=False),
        sa.Column("sent", sa.Integer, nullable=False, server_default="0"),
        sa.Column("device_ids", ARRAY(sa.Integer), nullable=False),
        sa.Column("times", ARRAY(Timestamp), nullable=False),
    )
    op.execute("""
        ALTER TABLE forward_queue  -- ingest would pay for compressing them
        ALTER device_ids SET STORAGE EXTERNAL, ALTER times SET STORAGE EXTERNAL""")
