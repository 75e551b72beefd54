"""Filling the missing days of a gauge from its neighbours and the rain."""
