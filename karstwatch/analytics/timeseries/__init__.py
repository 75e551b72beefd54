"""Tools for values in time that many analyses share."""
