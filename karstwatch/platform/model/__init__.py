"""Plain records that every other layer uses. Nothing here reads a file or the database."""
