"""The author and the reason that go on record."""

import getpass
import time

from karstwatch.errors import UsageError
from karstwatch.platform.model.corrections import Note

_LONGEST = 2000


def note(author: str | None, reason: str, needs_reason: bool = True) -> Note:
    """Check the author and the reason, and add the time. The default author is the login name."""
    try:
        name = getpass.getuser() if author is None else author
    except (KeyError, OSError, ImportError):
        name = ""
    if not name.strip():
        raise UsageError("say who makes this change, with --author.")
    if needs_reason and not reason.strip():
        raise UsageError("say why, with --reason.")
    if max(len(name), len(reason)) > _LONGEST:
        raise UsageError(f"an author or a reason may have {_LONGEST:,} characters. Shorten it.")
    name, reason = (
        text.replace("\0", "").encode(errors="replace").decode() for text in (name, reason)
    )
    return Note(name.strip(), reason.strip(), int(time.time()))
