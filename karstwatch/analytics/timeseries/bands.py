"""The width of the uncertainty bands that all analyses give."""

NINETY_PERCENT = 1.645
"""Standard deviations to each side of a 90 % band."""
