"""Print what the migrations make of an empty SQLite database.

    python -m karstwatch.migrations > karstwatch/migrations/sqlite.sql

A new database is made from that file, which takes a tenth of the time of starting Alembic.
"""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config


def render() -> str:
    """The SQL that creates the newest schema in SQLite."""
    config = Config()
    config.set_main_option("script_location", "karstwatch:migrations")
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        made = connection.exec_driver_sql("SELECT sql FROM sqlite_master ORDER BY rowid").scalars()
        head = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        statements = [*filter(None, made), f"INSERT INTO alembic_version VALUES ('{head}')"]
    lines = ";\n".join(statements).splitlines()
    return "\n".join(["-- Written by `python -m karstwatch.migrations`.", *map(str.rstrip, lines)])


if __name__ == "__main__":
    print(render())
