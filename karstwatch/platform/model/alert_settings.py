"""The `alerts` tables: where alerts go, and when a site or a station raises one."""

import re
from contextlib import suppress
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat

from karstwatch.platform.model.settings import Seconds, Settings, as_list, seconds_or_false
from karstwatch.safe_text import printable

WEBHOOK_VARIABLE = "KARSTWATCH_WEBHOOK_URL"
SMTP_PASSWORD_VARIABLE = "KARSTWATCH_SMTP_PASSWORD"


def _web_address(text: str) -> str:
    """Check a webhook's address. The message leaves it out, since it is a secret."""
    with suppress(ValueError):  # its message would quote a part of the address
        parts = urlsplit(text)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        if is_web and "@" not in parts.netloc and re.fullmatch(r"[!-~]+", text):
            return text
    raise ValueError("should be an address that begins with https://, without a user or spaces")


def _mail_address(text: str) -> str:
    if not re.fullmatch(r"[^\s@,;<>]+@[^\s@,;<>]+", text) or printable(text) != text:
        raise ValueError(f"{text!r} is no e-mail address")
    return text


MailAddress = Annotated[str, AfterValidator(_mail_address)]
WebhookFormat = Literal["plain", "discord", "teams"]


class Channels(Settings):
    """The top-level `alerts` table: where alerts are sent."""

    webhook: Annotated[str, AfterValidator(_web_address)] | None = Field(None, repr=False)
    webhook_format: WebhookFormat | None = None
    email_to: Annotated[tuple[MailAddress, ...], BeforeValidator(as_list)] = ()
    email_from: MailAddress | None = None
    smtp_host: str | None = None
    smtp_port: Annotated[int, Field(strict=True, ge=1, le=65535)] | None = None
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: str | None = None


class StationAlerts(Settings):
    """A station's `alerts` table. `silent` is None to learn it from deliveries, and 0 for never."""

    silent: Annotated[float, BeforeValidator(seconds_or_false)] | None = None
    above: dict[str, StrictFloat] = Field(default_factory=dict)
    below: dict[str, StrictFloat] = Field(default_factory=dict)
    hold: Seconds = 6 * 3600.0


class SiteAlerts(Settings):
    """A site's `alerts` table. `silent` is the default of its stations."""

    silent: Annotated[float, BeforeValidator(seconds_or_false)] | None = None
    low_flow_percent: Annotated[float, Field(strict=True, gt=0)] = 50.0
    low_flow_days: Annotated[int, Field(strict=True, ge=1, le=180)] | None = None
