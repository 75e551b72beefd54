"""Changes in alerts, as a mail and in the form that each kind of webhook takes."""

import html
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import urlsplit

from karstwatch.platform.alerts.detect import Alert
from karstwatch.platform.model.alert_settings import WebhookFormat
from karstwatch.safe_text import printable

_MOST_LINES = 100
_LONGEST_LINE = 800
_DISCORD_LENGTH = 2000
_TEAMS_LENGTH = 4000  # with the card around it, this stays under the 28 kB that Teams takes
_PATHS: Mapping[WebhookFormat, str] = {
    "discord": r"/api(/v\d+)?/webhooks/\d+/[^/]+/?",
    "teams": r".*/workflows/[^/]+/triggers/manual/paths/invoke/?",
}
# After @, between ] and (, inside ://, and after the dot of what may be a host's name.
_INSIDE_MENTION_OR_LINK = re.compile(
    r"(?<=@)|(?<=\])(?=\()|(?<=:)(?=//)"
    r"|(?<=\w\.)(?=[^\W\d_]{2})(?!(?:csv|tsv|txt|dat|xlsx?|xml|json|toml)\b)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class AlertChanges:
    """The alerts that have opened or cleared since a receiver was last notified."""

    opened: tuple[Alert, ...]
    cleared: tuple[Alert, ...]

    @property
    def lines(self) -> list[str]:
        """A line for each. Thresholds come first, so that refused files cannot crowd one out."""
        opened = sorted(self.opened, key=lambda alert: alert.kind != "threshold")
        over = (printable(f"Over: {a.kind}: {a.target} {a.subject}") for a in self.cleared)
        return [*(f"Alert: {alert}" for alert in opened), *over]

    def summary(self, escape: Callable[[str], str] = str, length: int | None = None) -> list[str]:
        """The lines that fit into `length` characters once escaped, and a count of the others."""
        lines = self.lines
        kept = [escape(line) for line in lines[:_MOST_LINES]]
        if length:
            kept = [line[:_LONGEST_LINE] + "..." * (len(line) > _LONGEST_LINE) for line in kept]
        while True:
            more = len(lines) - len(kept)
            shown = kept + [f"and {more:,} more"] * (more > 0)
            # A service may count in UTF-16, where an emoji is two characters.
            if length is None or len("\n".join(shown).encode("utf-16-le")) <= 2 * length:
                return shown
            kept.pop()


def as_mail(changes: AlertChanges, sender: str, addresses: Sequence[str]) -> EmailMessage:
    message, (first, *others) = EmailMessage(), changes.lines
    # Python would decode what follows =?, and write any line break in it among the headers.
    subject = " ".join(first.split())[:120].replace("=?", "= ?")
    message["Subject"] = f"karstwatch: {subject}" + f" (and {len(others)} more)" * bool(others)
    message["From"], message["To"], message["Date"] = sender, ", ".join(addresses), formatdate()
    domain = sender.rpartition("@")[2]
    message["Message-ID"] = make_msgid(domain=domain if domain.isascii() else "karstwatch.invalid")
    message["Auto-Submitted"] = "auto-generated"  # so that no notice of absence answers it
    message.set_content("\n".join(changes.summary()))
    return message


def as_payload(
    changes: AlertChanges, address: str, stated: WebhookFormat | None
) -> Mapping[str, object]:
    """A webhook's JSON body, in the `stated` format or the one that its path suggests.

    A guessed format gets the plain keys too, since other services have such paths.
    """
    if stated:
        return _PAYLOADS[stated](changes)
    path = urlsplit(address).path
    guessed = (name for name, pattern in _PATHS.items() if re.fullmatch(pattern, path))
    return {**_plain(changes), **_PAYLOADS[next(guessed, "plain")](changes)}


def _inert(line: str) -> str:
    """Break mentions and links with an invisible space, as chat services share no escape."""
    return _INSIDE_MENTION_OR_LINK.sub("\N{ZERO WIDTH SPACE}", line)


def _plain(changes: AlertChanges) -> Mapping[str, object]:
    lines = changes.summary(lambda line: html.escape(_inert(line), quote=False))
    return {"text": "\n".join(lines), **asdict(changes)}


def _discord(changes: AlertChanges) -> Mapping[str, object]:
    lines = changes.summary(
        lambda line: re.sub(r"[\\*_~`|<\[\]]", r"\\\g<0>", _inert(line)), _DISCORD_LENGTH
    )
    return {"content": "\n".join(lines), "allowed_mentions": {"parse": []}}


def _teams(changes: AlertChanges) -> Mapping[str, object]:
    """A card of TextRuns, which unlike TextBlocks are not read as Markdown."""
    body = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
        for line in changes.summary(_inert, _TEAMS_LENGTH)
    ]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


_PAYLOADS: Mapping[WebhookFormat, Callable[[AlertChanges], Mapping[str, object]]] = {
    "plain": _plain,
    "discord": _discord,
    "teams": _teams,
}
