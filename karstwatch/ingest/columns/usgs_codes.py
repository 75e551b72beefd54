"""The parameter and statistic codes of the US Geological Survey."""

import re
from dataclasses import replace

from karstwatch.ingest.columns.aggregates import MAXIMA, MINIMA, OTHER, as_statistic
from karstwatch.ingest.model import Column

_PARAMETERS = {
    "00010": ("water_temperature", "degC"),
    "00011": ("water_temperature", "degF"),
    "00020": ("air_temperature", "degC"),
    "00021": ("air_temperature", "degF"),
    "00025": ("air_pressure", "mmHg"),
    "00045": ("precipitation", "in"),
    "00052": ("relative_humidity", "%"),
    "00060": ("discharge", "ft3/s"),
    "00061": ("discharge", "ft3/s"),
    "00065": ("stage", "ft"),
    "00076": ("turbidity", "NTU"),
    "00095": ("specific_conductance", "uS/cm"),
    "30207": ("stage", "m"),
    "30208": ("discharge", "m3/s"),
    "63680": ("turbidity", "FNU"),
}
_EXTREMES = {"00001": MAXIMA, "00002": MINIMA}
_PLAIN_STATISTICS = re.compile(r"0000[034568]|0001[12]|3\d{4}")
"""Codes that are loaded: none, mean, morning, afternoon, total, median, instant, or a set time."""


def decode_usgs(column: Column, parameter: str, statistic: str) -> Column:
    """Give a column the variable, unit and statistic that its USGS codes stand for.

    Either code may be empty, or lack its leading zeros, which a spreadsheet drops.
    """
    if known := _PARAMETERS.get(parameter.zfill(5)):
        column = replace(column, variable=known[0], unit=known[1])
    elif parameter:
        return replace(column, left_out=f"USGS parameter {parameter} is no known variable")
    code = statistic.zfill(5)
    is_plain = _PLAIN_STATISTICS.fullmatch(code)
    return as_statistic(column, None if is_plain else _EXTREMES.get(code, OTHER))
