"""More of each fix, and more about each device."""

from alembic import op

revision = "0007"
down_revision = "0006"

_SCHEMA = """
ALTER TABLE positions ADD accuracy_m real;
ALTER TABLE positions ADD satellites smallint;
ALTER TABLE positions ADD attributes text;

ALTER TABLE stop_rules ADD max_accuracy_m double precision NOT NULL DEFAULT 250;
"""


def upgrade() -> None:
    op.execute(_SCHEMA)
