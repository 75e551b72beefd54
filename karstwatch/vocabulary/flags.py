"""What is known about a value besides its size."""

from enum import IntFlag


class Flag(IntFlag):
    """Stored as bits beside each value, so a member's number never changes."""

    OK = 0
    ESTIMATED = 1
    PROVISIONAL = 2
    QUALIFIED = 4  # any other remark by the provider: ice-affected, doubtful, beyond range
    SIMULATED = 8


def describe_flag(bits: int) -> str:
    """The flag as exports write it.

    >>> describe_flag(0), describe_flag(3)
    ('ok', 'estimated+provisional')
    """
    return "+".join(str(member.name).lower() for member in Flag(bits)) or "ok"
