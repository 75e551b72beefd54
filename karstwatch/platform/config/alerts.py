"""Reading the `alerts` tables of the observatory and of a station."""

import os
from collections.abc import Mapping

from karstwatch.errors import ConfigError, suggest
from karstwatch.platform.config.problems import check
from karstwatch.platform.model.alert_settings import (
    WEBHOOK_VARIABLE,
    Channels,
    SiteAlerts,
    StationAlerts,
)


def read_channels(raw: Mapping[str, object]) -> Channels:
    """Check the top-level `alerts` table. The environment's webhook overrides the file's."""
    webhook = os.environ.get(WEBHOOK_VARIABLE)
    channels = check(Channels, {**raw, "webhook": webhook} if webhook else raw, "alerts")
    if bool(channels.email_to) != bool(channels.smtp_host):
        raise ConfigError("alerts: e-mail needs both `email_to` and `smtp_host`. Add the other.")
    return channels


def read_station_alerts(
    raw: object, site: SiteAlerts, variables: Mapping[str, object], where: str
) -> StationAlerts:
    alerts = check(StationAlerts, raw, where)
    for name in (*alerts.above, *alerts.below):
        if name not in variables:
            raise ConfigError(f"{where}: unknown variable '{name}'. {suggest(name, variables)}")
    return alerts.model_copy(update={"silent": site.silent}) if alerts.silent is None else alerts
