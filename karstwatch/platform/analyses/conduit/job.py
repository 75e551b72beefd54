"""The conduit job: its settings, and the two models compared in each state of flow."""

import dataclasses
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from karstwatch.analytics.conduit import fields
from karstwatch.analytics.conduit.criteria import (
    CRITERIA,
    SEARCHED_PER_S,
    SWEPT,
    criteria_of,
    scaled,
    thresholds_per_s,
)
from karstwatch.analytics.conduit.models import LAMINAR_REYNOLDS, Conduit, axis_speed_ms, solve
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.conduit.finding import judge
from karstwatch.platform.analyses.daily_flow import before_cutoff
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.settings import ReachReference, Settings
from karstwatch.platform.model.tasks import (
    Inputs,
    Job,
    Metric,
    NotSetUp,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.wording import number

_FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_CELLS_ALONG, _CELLS_ACROSS = 100, 10
_MIN_DAYS, _STATE_SHARE = 5, 0.1
_SPEEDS = ("inflow_speed_ms", "outflow_speed_ms")

Size = Annotated[float, Field(strict=True, ge=1e-20, le=1e7)]
Speed = Annotated[float, Field(strict=True, ge=-1000, le=1000)]
Tolerance = Annotated[float, Field(strict=True, gt=0, lt=1)]


class ConduitSettings(Settings):
    length_m: Size | None = None
    matrix_thickness_m: Size | None = None
    half_height_m: Size | None = None
    conductivity_ms: Size | None = None
    inflow_speed_ms: Speed | None = None
    outflow_speed_ms: Speed | None = None
    matrix_inflow_ms: Speed = 0.0
    reach: ReachReference | None = None
    width_m: Size | None = None
    viscosity_m2s: Size = 1e-6
    gravity_ms2: Size = 9.8
    slip_constant: Size = 1.0
    modes: Annotated[int, Field(strict=True, ge=10, le=100_000)] = 1000
    tolerances: Annotated[tuple[Tolerance, ...], Field(min_length=1, max_length=10)] = (0.05, 0.01)

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        given = self.model_fields_set
        if given & set(_SPEEDS) and given & {"reach", "width_m"}:
            raise ValueError("takes the two speeds, or `reach` and `width_m`. Remove one pair")
        flow_keys = ("reach", "width_m") if given & {"reach", "width_m"} else ("length_m", *_SPEEDS)
        needed = ("matrix_thickness_m", "half_height_m", "conductivity_ms", *flow_keys)
        if given and (missing := [f"`{name}`" for name in needed if name not in given]):
            raise ValueError(f"lacks {', '.join(missing)}. Add what is missing")
        return self


@dataclasses.dataclass(frozen=True)
class ConduitTask(Task):
    """Compares the two models. `ends` are a reach's daily flows, if they are to give the speeds."""

    settings: ConduitSettings
    length_m: float
    ends: tuple[SeriesNeed, ...]

    @property
    def is_costly(self) -> bool:
        return True

    def compute(self, inputs: Inputs) -> Outcome:
        conduits, tolerances = self._conduits(inputs), self.settings.tolerances
        states = {name: _tables(each, tolerances, inputs) for name, each in conduits.items()}
        tables = {
            name: pd.concat([each[name].assign(state=state) for state, each in states.items()])
            for name in next(iter(states.values()))
        }
        thresholds, summary = tables["thresholds"], tables["states"]
        if (thresholds["outcome"] == "undefined").all():
            raise TooLittleDataError("needs some flow; all the speeds are zero")
        alpha_per_s = summary["recommended_alpha_per_s"].max(skipna=False)
        deciding = summary.iloc[int(summary["recommended_alpha_per_s"].fillna(np.inf).argmax())]
        metrics: dict[str, Metric] = {
            "recommended_alpha_per_s": alpha_per_s,
            "tolerance_percent": 100 * min(tolerances),
            "deciding_criterion": deciding["deciding_criterion"],
            "deciding_state": deciding["state"],
            "wall_head_error_m": deciding["wall_head_error_m"],
            "reynolds_number": summary["reynolds_number"].max(),
            "mode_count": self.settings.modes,
        }
        slope = max(abs(s) for conduit in conduits.values() for s in conduit.matrix_slopes)
        warnings = _warnings(summary["reynolds_number"].max(), slope, thresholds)
        return Outcome(metrics, tables, warnings, finding=judge(metrics, tables["slip"], slope))

    def _conduits(self, inputs: Inputs) -> dict[str, Conduit]:
        given = {f.name: getattr(self.settings, f.name) for f in dataclasses.fields(Conduit)}
        given["length_m"] = self.length_m
        if not self.ends or self.settings.width_m is None:
            return {"given": Conduit(**given)}
        size_m = given["half_height_m"], self.settings.width_m
        conduits = {}
        for state, flows_m3s in _states_m3s(inputs, self.ends).iterrows():
            given.update(zip(_SPEEDS, (axis_speed_ms(q, *size_m) for q in flows_m3s), strict=True))
            conduits[str(state)] = Conduit(**given)
        return conduits


def _states_m3s(inputs: Inputs, ends: tuple[SeriesNeed, ...]) -> pd.DataFrame:
    """The mean flow at each end on the tenth of the shared days with most, and with least, flow."""
    days = pd.concat([inputs.days(end) for end in ends], axis=1, join="inner").dropna()
    if len(days):
        days = days[before_cutoff(days.index)]
    if len(days) < _MIN_DAYS:
        raise TooLittleDataError(
            f"needs {_MIN_DAYS} days of discharge at both {ends[0].station} and {ends[1].station}; "
            f"found {len(days)}"
        )
    ranked = days.iloc[np.argsort(days.sum(axis=1).to_numpy(), kind="stable")]
    count = max(round(_STATE_SHARE * len(days)), 1)
    return pd.DataFrame({"flood": ranked[-count:].mean(), "low flow": ranked[:count].mean()}).T


def _tables(
    conduit: Conduit, tolerances: tuple[float, ...], inputs: Inputs
) -> dict[str, pd.DataFrame]:
    thresholds, criteria = _thresholds(conduit, tolerances, inputs), criteria_of(conduit)
    strictest = thresholds[thresholds["tolerance"] == min(tolerances)]
    needed = _needed_per_s(strictest)
    alpha_per_s = max(float(needed.max()), SEARCHED_PER_S[-1])
    state = {
        "recommended_alpha_per_s": needed.max() if np.isfinite(alpha_per_s) else np.nan,
        "deciding_criterion": strictest["quantity"].iloc[int(needed.argmax())],
        "wall_head_error_m": criteria.wall_head_error_m(alpha_per_s),
        "reynolds_number": conduit.reynolds,
        **{name: getattr(conduit, name) for name in (*_SPEEDS, "mean_loss_ms")},
    }
    alphas = SEARCHED_PER_S[::-1]
    names = [f"{name.lower()}_percent" for name in CRITERIA]
    errors = pd.DataFrame([100 * criteria.errors(alpha) for alpha in alphas], columns=names)
    errors.insert(0, "alpha_per_s", alphas)
    errors["wall_head_error_m"] = [criteria.wall_head_error_m(alpha) for alpha in alphas]
    sweeps = [
        _thresholds(scaled(conduit, swept, factor), (min(tolerances),), inputs).assign(
            parameter=swept, factor=factor
        )
        for swept in SWEPT
        for factor in _FACTORS
    ]
    return {
        "thresholds": thresholds,
        "states": pd.DataFrame([state]),
        "errors": errors,
        "sweeps": pd.concat(sweeps).set_index(["parameter", "factor"]).reset_index(),
        **_fields(conduit, alpha_per_s),
        "slip": _slip(conduit, min(tolerances), inputs),
    }


def _needed_per_s(thresholds: pd.DataFrame) -> "pd.Series[float]":
    return thresholds["alpha_per_s"].mask(thresholds["outcome"] == "unattainable", np.inf).fillna(0)


def _slip(conduit: Conduit, tolerance: float, inputs: Inputs) -> pd.DataFrame:
    """The recommended coefficient for other values of the Beavers-Joseph constant."""
    rows = []
    for factor in _FACTORS:
        other = dataclasses.replace(conduit, slip_constant=factor * conduit.slip_constant)
        alpha_per_s = _needed_per_s(_thresholds(other, (tolerance,), inputs)).max()
        rows.append((factor, other.slip_constant, alpha_per_s))
    table = pd.DataFrame(rows, columns=["factor", "slip_constant", "recommended_alpha_per_s"])
    return table.replace(np.inf, np.nan)


def _thresholds(conduit: Conduit, tolerances: tuple[float, ...], inputs: Inputs) -> pd.DataFrame:
    alphas = np.ravel(inputs.steps.call(thresholds_per_s, conduit, tolerances))
    special = [np.isnan(alphas), np.isinf(alphas), alphas == 0]
    return pd.DataFrame(
        {
            "criterion": list(CRITERIA) * len(tolerances),
            "quantity": list(CRITERIA.values()) * len(tolerances),
            "tolerance": np.repeat(tolerances, len(CRITERIA)),
            "alpha_per_s": np.where(np.isinf(alphas), np.nan, alphas),
            "outcome": np.select(special, ["undefined", "unattainable", "any alpha"], "found"),
        }
    )


def _fields(conduit: Conduit, alpha_per_s: float) -> dict[str, pd.DataFrame]:
    """The tables `profile` and `heads`, at cell centres: the series converge badly at the edges."""
    solution, edges_m = solve(conduit), np.linspace(0, conduit.length_m, _CELLS_ALONG + 1)
    x_m = (edges_m[1:] + edges_m[:-1]) / 2
    s_m = conduit.matrix_thickness_m * (np.arange(_CELLS_ACROSS) + 0.5) / _CELLS_ACROSS
    profile: dict[str, Floats] = {"x_m": x_m}
    heads: dict[str, Floats] = {"x_m": np.tile(x_m, len(s_m)), "from_wall_m": s_m.repeat(len(x_m))}
    for model, series in (
        ("stokes", solution.stokes),
        ("pipe", solution.pipe(alpha_per_s)),
        ("naive_pipe", solution.pipe(conduit.conductivity_ms)),
    ):
        profile[f"{model}_loss_ms"] = fields.mean_loss_ms(solution, series, edges_m)
        profile[f"{model}_discharge_m2s"] = fields.discharge_m2s(solution, series, x_m)
        profile[f"{model}_wall_head_m"] = fields.wall_head_m(solution, series, x_m)
        heads[f"{model}_head_m"] = fields.matrix_head_m(solution, series, x_m, s_m).ravel()
    return {"profile": pd.DataFrame(profile), "heads": pd.DataFrame(heads)}


def _warnings(reynolds: float, slope: float, thresholds: pd.DataFrame) -> list[str]:
    warnings = []
    if reynolds > LAMINAR_REYNOLDS:
        warnings.append(
            f"the Reynolds number reaches {float(f'{reynolds:.2g}'):,.0f}, and both models assume "
            f"laminar flow, which ends near {LAMINAR_REYNOLDS:,}: this compares two models, and "
            "does not predict the conduit"
        )
    if slope > 1:
        warnings.append(
            f"the matrix needs a head gradient of {number(slope, 2)} to carry its end flows, "
            "which no aquifer has; check `conductivity_ms` and `matrix_thickness_m`"
        )
    for (state, outcome), rows in thresholds.groupby(["state", "outcome"]):
        where, names = f" in {state}" * (state != "given"), ", ".join(rows["quantity"].unique())
        if outcome == "unattainable":
            limit = f"{100 * rows['tolerance'].max():g} %"
            warnings.append(f"no coefficient brings these within {limit}{where}: {names}")
        elif outcome == "undefined":
            warnings.append(f"these are zero{where}, so have no relative error: {names}")
    return warnings


def _plan(config: Config, site: Target) -> Task:
    settings = config.settings(site, ConduitSettings)
    if settings.reach:
        reach = config.sites[site.site].reaches[site.resolve(settings.reach).part]
        ends = (SeriesNeed(end, "discharge", "daily") for end in (reach.upstream, reach.downstream))
        return ConduitTask(settings, settings.length_m or reach.length_m, tuple(ends))
    if settings.length_m is None:
        return NotSetUp(f"needs a conduit's size and flow, in [sites.{site}.conduit]")
    return ConduitTask(settings, settings.length_m, ())


JOB = Job("conduit", "Conduit coefficient", "site", 2, ConduitSettings, _plan)
