"""Variables, units, flags and time zones: the terms that every other part shares."""
