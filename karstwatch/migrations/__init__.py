"""The Alembic environment and the history of the schema. A released revision never changes."""
