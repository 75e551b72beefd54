"""Sending alerts by webhook or e-mail. No error message shows an address's path or a password."""

import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from karstwatch.platform.alerts.messages import AlertChanges, as_mail, as_payload
from karstwatch.platform.model.alert_settings import SMTP_PASSWORD_VARIABLE, Channels
from karstwatch.safe_text import hide_secrets, printable
from karstwatch.version import __version__

WEBHOOK, MAIL = "webhook", "e-mail"

_TIMEOUT_S = 15
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
# Discord turns away the name that urllib gives itself.
_HEADERS = {"Content-Type": "application/json", "User-Agent": f"karstwatch/{__version__}"}


@dataclass(frozen=True)
class FileMeasurements:
    """How sending by one channel ended. `reached` are the receivers that took the message."""

    route: str
    reached: Sequence[str]
    problems: Sequence[str]


def receivers(channels: Channels) -> list[str]:
    """The names under which the database records what the webhook and each address were told."""
    return [WEBHOOK] * bool(channels.webhook) + list(_mail_receivers(channels.email_to))


def deliver(
    channels: Channels, changes: AlertChanges, names: Collection[str]
) -> Iterator[FileMeasurements]:
    """Send to the receivers among `names`, one channel at a time."""
    if WEBHOOK in names:
        yield _post(channels, changes)
    if addresses := [to for n, to in _mail_receivers(channels.email_to).items() if n in names]:
        yield _mail(channels, changes, addresses)


def _mail_receivers(addresses: Sequence[str]) -> dict[str, str]:
    return {f"{MAIL} {address}": address for address in addresses}


def _post(channels: Channels, changes: AlertChanges) -> FileMeasurements:
    import http.client
    import urllib.request

    address = str(channels.webhook)
    body = json.dumps(as_payload(changes, address, channels.webhook_format)).encode()
    # No redirect is followed, since that would turn the POST into a GET and report success.
    opener = urllib.request.OpenerDirector()
    for kind in (
        urllib.request.ProxyHandler,
        urllib.request.HTTPHandler,
        urllib.request.HTTPSHandler,
    ):
        opener.add_handler(kind())
    try:
        with opener.open(
            urllib.request.Request(address, body, _HEADERS), None, _TIMEOUT_S
        ) as reply:
            if 200 <= reply.status < 300:
                return FileMeasurements(WEBHOOK, [WEBHOOK], [])
            cause = f"status {reply.status}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = printable(hide_secrets(str(getattr(error, "reason", type(error).__name__))))
    return FileMeasurements(
        WEBHOOK, [], [f"the webhook at {urlsplit(address).hostname} failed ({cause})"]
    )


def _mail(channels: Channels, changes: AlertChanges, addresses: Sequence[str]) -> FileMeasurements:
    import smtplib

    failed, password = f"through {channels.smtp_host} failed", _password()

    def problem(what: str, cause: object) -> str:
        return f"{what} {failed} ({printable(hide_secrets(str(cause), password))})"

    try:
        refused = _submit(channels, changes, addresses)
        reached = [address for address in addresses if address not in refused]
    except smtplib.SMTPRecipientsRefused as error:
        refused, reached = error.recipients, []
    except smtplib.SMTPResponseException as error:
        return FileMeasurements(
            MAIL, [], [problem(MAIL, _answer(error.smtp_code, error.smtp_error))]
        )
    except UnicodeError:
        return FileMeasurements(MAIL, [], [problem(MAIL, "a name or password is not ASCII")])
    except OSError as error:
        return FileMeasurements(MAIL, [], [problem(MAIL, error)])
    problems = [problem(f"{MAIL} to {to}", _answer(*answer)) for to, answer in refused.items()]
    return FileMeasurements(
        f"{MAIL} to {', '.join(reached)}", list(_mail_receivers(reached)), problems
    )


def _submit(
    channels: Channels, changes: AlertChanges, addresses: Sequence[str]
) -> Mapping[str, tuple[int, bytes]]:
    """Returns the server's answer for each address that it refused, if it took any other."""
    import smtplib
    import ssl

    message = as_mail(changes, channels.email_from or channels.email_to[0], addresses)
    host, security = str(channels.smtp_host), channels.smtp_security
    port, context = channels.smtp_port or _PORTS[security], ssl.create_default_context()
    with closing(
        smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_S, context=context)
        if security == "tls"
        else smtplib.SMTP(host, port, timeout=_TIMEOUT_S)
    ) as server:
        if security == "starttls":
            server.starttls(context=context)
        if channels.smtp_user:
            server.login(channels.smtp_user, _password())
        refused = server.send_message(message, to_addrs=addresses)
        with suppress(OSError):  # the mail is taken, however the server ends the talk
            server.quit()
        return refused


def _password() -> str:
    return os.environ.get(SMTP_PASSWORD_VARIABLE, "")


def _answer(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return f"{code} {words}".replace("\n", " ")
