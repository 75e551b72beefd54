"""Runs migrations on the connection that karstwatch hands over, or on the one Alembic is given."""

import os

import sqlalchemy as sa
from alembic import context

from karstwatch.platform.storage.database.schema import metadata


def _migrate(connection: sa.Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    _migrate(given)
else:
    url = os.environ.get("KARSTWATCH_DATABASE_URL")
    url = url or context.config.get_main_option("sqlalchemy.url", "")
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as opened:
        _migrate(opened)
