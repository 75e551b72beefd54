"""Making text safe to leave the program.

Every message (an error, a line of the log) passes `hide_secrets`. Every text that a person will see
passes `printable`, and then the escaping of its destination: HTML, chat markup or a spreadsheet.
"""

import re

_HIDDEN = "***"
_SECRETS = (
    # A URL's password, which may hold @, / and spaces. As a path, a URL has lost one slash.
    re.compile(r"(\w\w:[/\\]{1,2}[^/\\\s:]*:)(?!PASSWORD@)(?:\S*(?=@)|(?!\d+\b)[^@\n]*(?=@))"),
    re.compile(r"""((?:password|passwd|pwd|secret) ?= ?)(?:'[^'\n]*'|"[^"\n]*"|[^\s&]+)""", re.I),
    # Whoever knows the path of a webhook can post to it, and any web address may be one.
    re.compile(r"""(https?:[/\\]{1,2}[^/\\?\s]+[/\\?])\S*[^\s'".,;:)\]]""", re.I),
)
# Joiners and the marks of direction are left out, since Persian and Hebrew names need them.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f"  # control characters, with which terminal escapes begin
    r"\u2028-\u202e\u2066-\u206f"  # line separators, and overrides of the writing direction
    r"\u200b\ufeff\ufffe\uffff\ud800-\udfff]"  # invisible ones, and those that are no characters
)
_SHORT_ESCAPES = {"\n": r"\n", "\r": r"\r", "\t": r"\t"}


def hide_secrets(message: str, *known: str) -> str:
    """The message without passwords, the paths of web addresses, or any of the `known` secrets.

    Give `known` only for a server's answer. In other text a password such as "2024" would blot out
    dates, and so give itself away.

    >>> hide_secrets("postgresql://kw:cave@word@db/karst and https://chat.example.org/hooks/x1")
    'postgresql://kw:***@db/karst and https://chat.example.org/***'
    """
    for secret in filter(None, known):
        message = message.replace(secret, _HIDDEN)
    for pattern in _SECRETS:
        message = pattern.sub(rf"\1{_HIDDEN}", message)
    return message


def printable(text: str, keep: str = "") -> str:
    r"""The text with an escape for each character that would act and not show, but those in `keep`.

    >>> print(printable("Čabranka\n\x1b[2J.csv"))
    Čabranka\n\u001b[2J.csv
    """
    return _UNPRINTABLE.sub(lambda found: c if (c := found[0]) in keep else escaped(c), text)


def escaped(character: str) -> str:
    """As TOML spells it, so that a heading which is shown can be pasted into the configuration."""
    code = ord(character)
    return _SHORT_ESCAPES.get(character, rf"\u{code:04x}" if code <= 0xFFFF else rf"\U{code:08x}")
