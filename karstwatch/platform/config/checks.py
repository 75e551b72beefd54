"""A station's `checks` table."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, StrictBool, StrictFloat

from karstwatch.analytics.sensors.checks import LONGEST_FLAT_S, default_checks
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.errors import ConfigError, suggest
from karstwatch.platform.config.problems import check
from karstwatch.platform.model.settings import Settings
from karstwatch.vocabulary.times import HOUR_S
from karstwatch.vocabulary.variables import Variable


def _number_or_false(value: object) -> object:
    if value is True or not isinstance(value, int | float):
        raise ValueError(
            "should be a number in the variable's stored unit, or false to turn it off"
        )
    return value


Limit = Annotated[StrictBool | StrictFloat | None, BeforeValidator(_number_or_false)]


class ChecksTable(Settings):
    """The checks of one variable. Each is a limit, or `false` to turn it off."""

    min: Limit = None
    max: Limit = None
    spike: Limit = None
    flat_hours: Limit = None
    out_of_water: Limit = None
    ice: Limit = None


def read_checks(raw: object, variables: Mapping[str, Variable], where: str) -> dict[str, Checks]:
    """The checks of each variable that does not use the defaults. `false` turns all off."""
    tables = dict.fromkeys(variables, False) if raw is False else raw
    if not isinstance(tables, dict):
        raise ConfigError(f"{where}: should be false, or a table for each variable.")
    found = {}
    for name, table in tables.items():
        if name not in variables:
            raise ConfigError(f"{where}: unknown variable '{name}'. {suggest(name, variables)}")
        if table is False:
            found[name] = Checks()
        else:
            stated = check(ChecksTable, table, f"{where}.{name}")
            found[name] = _as_set(default_checks(name), stated, f"{where}.{name}")
    return found


def _as_set(checks: Checks, stated: ChecksTable, where: str) -> Checks:
    if stated.min is not None:
        low = Checks.low if stated.min is False else stated.min
        checks = replace(checks, low=low, absurd_below=False)
    if stated.max is not None:
        high = Checks.high if stated.max is False else stated.max
        checks = replace(checks, high=high, absurd_above=False)
    if stated.max is False:
        checks = replace(checks, error_codes=False)
    if stated.spike is not None:
        checks = replace(
            checks, spike_size=None if stated.spike is False else abs(stated.spike), spike_share=0
        )
    if stated.flat_hours is not None:
        checks = replace(checks, flat_s=stated.flat_hours * HOUR_S or None, stuck=False)
    if stated.out_of_water is False:
        checks = replace(checks, dry_below=None, dry_spells=False)
    elif stated.out_of_water is not None:
        checks = replace(checks, dry_below=stated.out_of_water)
    if stated.ice is not None:
        checks = _with_ice(checks, stated.ice, where)
    if checks.low >= checks.high:
        raise ConfigError(f"{where}: min ({checks.low:g}) must be below max ({checks.high:g}).")
    if not 0 <= (checks.flat_s or 0) <= LONGEST_FLAT_S:
        raise ConfigError(f"{where}.flat_hours: should be from 0 to {LONGEST_FLAT_S // HOUR_S}.")
    return checks


def _with_ice(checks: Checks, limit: float, where: str) -> Checks:
    if checks.ice_source is None:
        raise ConfigError(
            f"{where}.ice: only stage, conductance and discharge are checked for ice. Set it there."
        )
    if limit is False:
        return replace(checks, ice_rise=None, ice_fall=None, ice_of_stage=False)
    if checks.ice_of_stage:
        raise ConfigError(f"{where}.ice: can only be false, since it follows the ice of the stage.")
    if checks.ice_rise is not None:
        return replace(checks, ice_rise=abs(limit))
    return replace(checks, ice_fall=abs(limit), ice_fall_share=0)
