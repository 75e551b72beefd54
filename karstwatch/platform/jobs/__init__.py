"""Finding the results that are stale, and computing them again."""
