"""A forecast from every day of the record, the last of which is the live one."""

from dataclasses import dataclass, replace

import numpy as np

from karstwatch.analytics.forecast.band import RECENT_DAYS, Forecasts, with_scaled_band
from karstwatch.analytics.forecast.model_changes import HORIZON_DAYS, ModelRun
from karstwatch.analytics.forecast.regression import (
    FEWEST_DAYS,
    Coefficients,
    Terms,
    fit_changes,
    predict_changes,
    terms_of_flow,
    terms_with_model,
)
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.forecast.records import Records
from karstwatch.platform.model.steps import Steps
from karstwatch.vocabulary.arrays import Floats

_BLOCK_DAYS = 365
_DIGITS = 4


@dataclass(frozen=True)
class Issued:
    """Forecasts from every day: by flow `alone`, the best `past` ones, and by the `live` method.

    Only the live one may know weather to come, that of `known_days`.
    """

    alone: Forecasts
    past: Forecasts
    live: Forecasts
    known_days: int

    @property
    def is_from_flow_alone(self) -> bool:
        return self.live is self.alone


def issue(records: Records, steps: Steps) -> Issued:
    """Use the soil model on the days that have its terms, and past flow alone on the others."""
    alone, blind = _from_flow_alone(records, steps), _with_model(records, 0, steps)
    if blind is None or records.soil is None:
        return Issued(alone, alone, alone, 0)
    past, to_come = blind.otherwise(alone), records.soil.usable[len(records.flow_m3s) :]
    if np.isnan(blind.median[-1]).any():
        return Issued(alone, past, alone, 0)
    known_days = int(np.append(to_come[:HORIZON_DAYS], False).argmin())
    informed = _with_model(records, known_days, steps) if known_days else None
    return Issued(alone, past, informed, known_days) if informed else Issued(alone, past, blind, 0)


def _from_flow_alone(records: Records, steps: Steps) -> Forecasts:
    scaled, known = _scaled_flows(records)
    if (coefficients := steps.call(_fit_flow_alone, known)) is None:
        raise TooLittleDataError(
            f"needs {FEWEST_DAYS} calibration days with discharge on the {HORIZON_DAYS} days after"
        )
    return with_scaled_band(scaled, predict_changes(coefficients, Terms(terms_of_flow(scaled))))


def _with_model(records: Records, known_days: int, steps: Steps) -> Forecasts | None:
    """Forecasts that know the weather of `known_days`; None if there is too little weather.

    Those with known weather are wanted only for the live one, whose band needs the last years'.
    """
    if (soil := records.soil) is None or records.rain_mm is None:
        return None
    run = ModelRun(
        soil.calibration.model, soil.forcing, soil.usable, records.offset_m3s, known_days
    )
    scaled, known = _scaled_flows(records)
    known = np.where(_padded(soil.fitted, len(known)) == 1, known, np.nan)
    rain_mm = records.rain_mm
    coefficients = steps.call(
        _fit_with_model, _until(run, len(known)), known, rain_mm[: len(known)]
    )
    if coefficients is None:
        return None
    is_wanted = records.split.withheld & (known_days == 0)
    first = int(np.append(is_wanted[:-1], True).argmax()) - RECENT_DAYS - HORIZON_DAYS
    changes = _changes(run, max(first, 0), len(scaled), steps)
    return with_scaled_band(
        scaled, predict_changes(coefficients, _terms(run, scaled, rain_mm, changes))
    )


def _scaled_flows(records: Records) -> tuple[Floats, Floats]:
    """z on all days, and on the calibration's alone. That ends with them, so no new day refits."""
    scaled, learn_from = records.scaled(records.flow_m3s.to_numpy()), records.split.learn_from
    return scaled, np.where(learn_from, scaled, np.nan)[: np.flatnonzero(learn_from)[-1] + 1]


def _fit_flow_alone(known: Floats) -> Coefficients | None:
    return fit_changes(Terms(terms_of_flow(known)), known)


def _fit_with_model(run: ModelRun, known: Floats, rain_mm: Floats) -> Coefficients | None:
    days, changes = np.flatnonzero(np.isfinite(known)), np.full((len(known), HORIZON_DAYS), np.nan)
    changes[days] = run.changes(days, with_later_years=True)
    return fit_changes(_terms(run, known, rain_mm, changes), known)


def _terms(run: ModelRun, scaled: Floats, rain_mm: Floats, changes: Floats) -> Terms:
    simulated = _padded(np.where(run.usable, run.scaled_flow(), np.nan), len(scaled))
    return Terms(terms_with_model(scaled, simulated, rain_mm), changes, run.known_days > 0)


def _changes(run: ModelRun, first: int, day_count: int, steps: Steps) -> Floats:
    """The model's changes from day `first` on. They are remembered a year at a time."""
    changes, last = np.full((day_count, HORIZON_DAYS), np.nan), min(day_count, len(run.usable))
    for start in range(first - first % _BLOCK_DAYS, last, _BLOCK_DAYS):
        end = min(start + _BLOCK_DAYS, last)
        changes[start:end] = steps.call(
            _changes_between, _until(run, end + run.known_days), start, end
        )
    return changes


def _changes_between(run: ModelRun, start: int, end: int) -> list[list[float]]:
    rows: list[list[float]] = run.changes(np.arange(start, end)).round(_DIGITS).tolist()
    return rows


def _until(run: ModelRun, day_count: int) -> ModelRun:
    return replace(run, weather=run.weather[:, :day_count], usable=run.usable[:day_count])


def _padded(values: np.ndarray, length: int) -> Floats:
    """The values, cut or filled with NaN: the weather may end before or after the flow."""
    return np.append(values, np.full(length, np.nan))[:length]
