"""Reasons to doubt a fit of the soil model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from karstwatch.analytics.simulation.soil_parameters import at_bounds
from karstwatch.analytics.timeseries.skill import Skill
from karstwatch.platform.analyses.simulation.soil import SoilRun
from karstwatch.vocabulary.wording import number

FEWEST_WITHHELD_DAYS, LEAST_NSE, GREATEST_BIAS_PERCENT = 330, 0.5, 15
_MIN_VALIDATION_DAYS = 30
_AREA_FACTOR = 2

Check = tuple[str, bool, str]


def checklist(
    run: SoilRun, skill: Skill, coverage_percent: float, area_km2: float | None
) -> pd.DataFrame:
    """A row for each check that can be made: its name, whether it passed, and what it found."""
    checks = [*_validation_checks(skill, coverage_percent), *_calibration_checks(run, area_km2)]
    return pd.DataFrame(checks, columns=["check", "passed", "finding"])


def _validation_checks(skill: Skill, coverage_percent: float) -> Iterator[Check]:
    yield (
        "A year or more is withheld",
        skill.count >= FEWEST_WITHHELD_DAYS,
        f"{skill.count:,} gauged days lie in the validation period",
    )
    if skill.count < _MIN_VALIDATION_DAYS or np.isnan(skill.nse + skill.bias_percent):
        return
    yield (
        f"NSE is {LEAST_NSE} or more",
        skill.nse >= LEAST_NSE,
        f"the soil model's NSE on withheld days is {number(skill.nse, 2)}",
    )
    yield (
        f"Bias is within {GREATEST_BIAS_PERCENT} %",
        abs(skill.bias_percent) <= GREATEST_BIAS_PERCENT,
        f"the soil model's bias on withheld days is {number(skill.bias_percent, 2)} %",
    )
    yield (
        "The band holds 80 to 97 %",
        80 <= round(coverage_percent, 1) <= 97,
        f"the 90 % band holds {coverage_percent:.1f} % of the withheld days",
    )


def _calibration_checks(run: SoilRun, area_km2: float | None) -> Iterator[Check]:
    model, record_days = run.calibration.model, int(run.fitted.sum())
    held = at_bounds(model.members[0].parameters)
    yield (
        "No parameter is held by a bound",
        not held,
        f"the soil model has {', '.join(held) or 'no parameter'} at a bound",
    )
    yield (
        "Memory is shorter than the record",
        model.memory_days <= record_days,
        f"the model takes {model.memory_days:,.0f} days to drain nine tenths of a recharge, and "
        f"was calibrated on {record_days:,}",
    )
    if area_km2:
        yield (
            "The effective area is near the stated one",
            1 / _AREA_FACTOR <= model.area_km2 / area_km2 <= _AREA_FACTOR,
            f"the effective area is {number(model.area_km2, 3)} km2, and the stated one "
            f"{number(area_km2)} km2",
        )
