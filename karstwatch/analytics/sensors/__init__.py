"""From what a probe logs to what it means: checks, water depth and dissolved solids."""
