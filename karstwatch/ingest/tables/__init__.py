"""Finding the header and the rows of a table."""
