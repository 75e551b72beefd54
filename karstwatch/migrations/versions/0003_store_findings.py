"""Store each result's finding, and how well the data support it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("results", sa.Column("finding", sa.Text()))
    op.add_column("results", sa.Column("support", sa.Text()))
    op.execute(
        """CREATE VIEW findings_view AS
        SELECT site, part, analysis, finding, support FROM results WHERE finding IS NOT NULL"""
    )
