"""Sensor readings: quality checks, water depth from pressure, and dissolved solids."""
