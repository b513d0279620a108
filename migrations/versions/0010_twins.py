"""The twin, its studies of scenarios, and what automatic move-up last decided for."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    moment = sa.DateTime(timezone=True)
    op.create_table(
        "twins",
        sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("created_at", moment, nullable=False, server_default=sa.func.now()),
        sa.Column("created_by", sa.Text, nullable=False),
    )
    op.create_table(
        "scenario_studies",
        sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("created_at", moment, nullable=False, server_default=sa.func.now()),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("question", JSONB, nullable=False),
        sa.Column("result", JSONB, nullable=False),
    )
    op.create_table(
        "move_up_turns",
        sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("free_vehicles", ARRAY(sa.Integer), nullable=False),
    )
