"""What is known about a value besides its size."""

from enum import IntFlag


class Flag(IntFlag):
    """A value's quality marks. They are stored as bits, so a member's number never changes."""

    OK = 0
    ESTIMATED = 1
    PROVISIONAL = 2
    QUALIFIED = 4  # any other remark by the provider: ice-affected, doubtful, beyond range
    SIMULATED = 8
    CORRECTED = 16
    EXTRAPOLATED = 32  # beyond a rating curve
    OUT_OF_RANGE = 64
    SPIKE = 128
    FLAT_LINE = 256  # a stuck probe
    OUT_OF_WATER = 512
    EXCLUDED = 1024  # marks a raw value that a correction removes or moves; never on a trusted one
    BELOW_LIMIT = 2048  # a trace of rain, or a sample below its detection limit
    ACCUMULATED = 4096  # a total that covers all the time since the row before, however long
    PARTIAL = 8192  # a day's total that covers only part of the day
    ICE = 16384
    STEADY = 32768  # one value for a long time, which may be real


UNUSABLE = Flag.OUT_OF_RANGE | Flag.SPIKE | Flag.FLAT_LINE | Flag.OUT_OF_WATER | Flag.ICE
"""What analyses and daily values leave out."""
SUSPECT = UNUSABLE | Flag.STEADY
"""The flags of the automatic checks, which an "accept" correction clears."""


def describe_flag(bits: int) -> str:
    """The flag as exports write it.

    >>> describe_flag(0), describe_flag(3)
    ('ok', 'estimated+provisional')
    """
    return "+".join(str(member.name).lower() for member in Flag(bits)) or "ok"
