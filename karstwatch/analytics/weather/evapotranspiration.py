"""Potential evapotranspiration (PET) by Thornthwaite, and actual evapotranspiration.

Both are level 3 of the model of Prohaska, Ristic and co-workers. Its equations were only partly
available, so these are reconstructed from its description. PET from the sun alone, for a site
without temperature, is the project's own.
"""

import numpy as np

from karstwatch.vocabulary.arrays import Floats, Ints


def day_length_h(day_of_year: Ints, latitude_deg: float) -> Floats:
    """Hours from sunrise to sunset on day J of the year (Allen et al. 1998, FAO paper 56).

    N = (24 / pi) arccos(-tan(latitude) tan(d)), with d = 0.409 sin(2 pi J / 365 - 1.39).

    >>> day_length_h(np.array([172, 355]), 80).tolist(), float(day_length_h(np.array(1), 0))
    ([24.0, 0.0], 12.0)
    """
    return np.asarray(24 * _declination_and_sunset(day_of_year, latitude_deg)[1] / np.pi)


def extraterrestrial_radiation_mj(day_of_year: Ints, latitude_deg: float) -> Floats:
    """The sun's radiation above the atmosphere, Ra, in MJ/m2 a day (FAO paper 56, equation 21).

    Ra = (24 x 60 / pi) 0.082 (1 + 0.033 cos(2 pi J / 365)) (w sin(l) sin(d) + cos(l) cos(d) sin(w))
    at latitude l, with the declination d and the sunset angle w. The paper's example 8:

    >>> round(float(extraterrestrial_radiation_mj(np.array(246), -20)), 1)
    32.2
    """
    declination, sunset = _declination_and_sunset(day_of_year, latitude_deg)
    latitude, nearness = np.radians(latitude_deg), 1 + 0.033 * np.cos(2 * np.pi * day_of_year / 365)
    height = sunset * np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return np.asarray(24 * 60 / np.pi * 0.082 * nearness * height)


def pet_from_latitude_mm(day_of_year: Ints, latitude_deg: float) -> Floats:
    """A rough daily PET that needs no weather: 0.08 Ra. That is 780 mm a year at 45 degrees."""
    return 0.08 * extraterrestrial_radiation_mj(day_of_year, latitude_deg)


def _declination_and_sunset(day_of_year: Ints, latitude_deg: float) -> tuple[Floats, Floats]:
    """The sun's declination and its hour angle at sunset, in radians."""
    declination = 0.409 * np.sin(2 * np.pi * day_of_year / 365 - 1.39)
    cosine = -np.tan(np.radians(latitude_deg)) * np.tan(declination)
    return declination, np.arccos(np.clip(cosine, -1, 1))


def thornthwaite_mm(temperature_degc: Floats, daylight_h: Floats, normals_degc: Floats) -> Floats:
    """Thornthwaite's PET for each day: (16/30) (N/12) (10 T / I)^a for T > 0, else 0.

    N is the day length, I = sum (T/5)^1.514 over the twelve monthly normals above 0 C, and
    a = 6.75e-7 I^3 - 7.71e-5 I^2 + 1.792e-2 I + 0.49239.
    """
    index = np.sum((normals_degc.clip(0) / 5) ** 1.514)
    if index == 0:
        return np.zeros_like(temperature_degc)
    exponent = 6.75e-7 * index**3 - 7.71e-5 * index**2 + 1.792e-2 * index + 0.49239
    return np.asarray(
        16 / 30 * daylight_h / 12 * (10 * temperature_degc.clip(0) / index) ** exponent
    )


def days_since_rain(rain_mm: Floats) -> Ints:
    """The days since the last rain: 0 on a wet day. The day before the record counts as wet.

    >>> days_since_rain(np.array([0, 5, 0, 0, 1.0]))
    array([1, 0, 1, 2, 0])
    """
    days = np.arange(len(rain_mm))
    return np.asarray(days - np.maximum.accumulate(np.where(rain_mm > 0, days, -1)))


def actual_evapotranspiration_mm(pet_mm: Floats, dry_days: Ints, theta: float) -> Floats:
    """Actual evapotranspiration E = theta^tau PET, tau days after rain; theta is from 0 to 1."""
    return np.asarray(theta**dry_days * pet_mm)
