"""Daily spring flow from weather alone: snow, soil, three aquifer stores and a limited outlet.

The model is this project's own; `soil_stores` has its equations. `weather` is everywhere an array
with a column for each day, and rows of rain (mm), air temperature (C) and PET (mm).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from karstwatch.analytics.simulation.soil_parameters import Parameters
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.units import MM_KM2_PER_M3S_DAY

FLUXES = ("recharge", "surface_runoff", "evapotranspiration", "spring", "overflow", "underflow")
_SPIN_UP_DAYS = 365


@dataclass(frozen=True)
class State:
    """The water in each store, in mm. Running the model updates the arrays in place.

    `soil` is three snow bands, deep soil and thin soil; `aquifer` is epikarst, conduit, fissures
    and matrix.
    """

    soil: Floats
    aquifer: Floats

    def copy(self) -> "State":
        """A state that can be advanced without changing this one."""
        return State(self.soil.copy(), self.aquifer.copy())


@dataclass(frozen=True)
class Member:
    """One fitted member of the ensemble. The two daily means are those of its calibration run."""

    parameters: Parameters
    mean_pet_mm: float
    mean_recharge_mm: float
    area_km2: float

    @property
    def memory_days(self) -> float:
        """The time in which nine tenths of a recharge drain from the aquifer."""
        shares, days = _linear_stores(self.parameters)
        times = np.geomspace(0.01, 20_000, 400)
        drained = -np.expm1(-times[:, None] / days[1:]) @ shares[1:]
        return float(days[0] + np.interp(0.9, drained, times))

    def start(self, weather: Floats) -> State:
        """The state before the first day, spun up on the first year of `weather`."""
        soil, recharge_mm = _start_soil(self.parameters, self.mean_pet_mm, weather)
        return State(soil, _start_aquifer(self.parameters, self.mean_recharge_mm, recharge_mm))

    def advance(self, state: State, weather: Floats) -> Floats:
        """Advance `state` through `weather`, and return a row for each of `FLUXES`, in mm a day."""
        params, weather = self.parameters, np.ascontiguousarray(weather)
        above = _stores().run_soil(params, self.mean_pet_mm, weather, state.soil)
        below = _stores().run_aquifer(params, self.mean_recharge_mm, above[0], state.aquifer)
        return np.concatenate((above, below))

    def flow_m3s(self, state: State, weather: Floats) -> Floats:
        """Advance `state` through `weather`, and return the spring flow: mm a day x km2 / 86.4."""
        spring_mm = self.advance(state, weather)[FLUXES.index("spring")]
        return np.asarray(spring_mm * self.area_km2 / MM_KM2_PER_M3S_DAY)

    def stored_mm(self, state: State) -> float:
        """All the water in snow, soil and aquifer, as a depth over the whole area."""
        *snow, deep, thin = state.soil
        soil = deep + self.parameters.thin_share * (thin - deep)
        return float(np.mean(snow) + soil + state.aquifer.sum())


@dataclass(frozen=True)
class SoilModel:
    """An ensemble of good fits, the best one first, whose flows are averaged."""

    members: tuple[Member, ...]

    @property
    def area_km2(self) -> float:
        """The members' mean effective area, which also feeds overflow and underflow."""
        return float(np.mean([member.area_km2 for member in self.members]))

    @property
    def memory_days(self) -> float:
        """The members' mean time to drain nine tenths of a recharge."""
        return float(np.mean([member.memory_days for member in self.members]))

    def flow_m3s(self, weather: Floats) -> Floats:
        """The members' mean flow on each day of `weather`."""
        flows = [member.flow_m3s(member.start(weather), weather) for member in self.members]
        return np.asarray(np.mean(flows, axis=0))

    def water_budget_mm(self, weather: Floats, ends: Ints) -> Floats:
        """A row for each period: the totals of `FLUXES`, then the gain in storage.

        The periods end before the days `ends`, and members are weighted by area. The gain is read
        from the stores themselves, so a leak in the model would show.
        """
        budgets = np.zeros((len(self.members), len(ends), len(FLUXES) + 1))
        for member, rows in zip(self.members, budgets, strict=True):
            state = member.start(weather)
            for row, days in zip(rows, np.split(weather, ends, axis=1), strict=False):
                before_mm = member.stored_mm(state)
                row[:-1] = member.advance(state, days).sum(axis=1)
                row[-1] = member.stored_mm(state) - before_mm
        areas = [max(member.area_km2, 1e-12) for member in self.members]
        return np.asarray(np.average(budgets, axis=0, weights=areas))

    def flows_ahead_m3s(
        self, weather: Floats, days: Ints, firsts: Ints, known_days: int, length: int
    ) -> Floats:
        """The flow on the `length` days after each of `days`, under other parts of `weather`.

        The axes are day, scenario and lead. A scenario has the true weather for `known_days`, and
        then that from its day in `firsts` on. It is NaN if that day is negative.
        """
        weather, total_m3s = np.ascontiguousarray(weather), np.zeros((*firsts.shape, length))
        for member in self.members:
            state, spring_mm = member.start(weather), np.full(total_m3s.shape, np.nan)
            means_mm, states = (
                (member.mean_pet_mm, member.mean_recharge_mm),
                (state.soil, state.aquifer),
            )
            _stores().run_ahead(
                member.parameters, means_mm, weather, states, days, firsts, known_days, spring_mm
            )
            total_m3s += spring_mm * (member.area_km2 / MM_KM2_PER_M3S_DAY / len(self.members))
        return total_m3s

    def scenario_flows_m3s(
        self, weather: Floats, days: Sequence[int], scenarios: Sequence[Floats]
    ) -> list[Floats]:
        """For each of `days`, in order, the flow from that day on under each of its scenarios.

        A day's `scenarios` have the axes scenario, variable and day; its flows, scenario and day.
        """
        flows = [np.zeros((len(weathers), weathers.shape[2])) for weathers in scenarios]
        for member in self.members:
            state, reached = member.start(weather), 0
            for day, weathers, total in zip(days, scenarios, flows, strict=True):
                member.advance(state, weather[:, reached:day])
                reached = day
                total += [member.flow_m3s(state.copy(), scenario) for scenario in weathers]
        return [total / len(self.members) for total in flows]


def unscaled_run(parameters: Parameters, weather: Floats) -> tuple[Member, Floats]:
    """A member of 1 km2 with the means of this weather, and its spring flow in mm a day."""
    stores, mean_pet_mm = _stores(), float(weather[2].mean())
    soil, first_mm = _start_soil(parameters, mean_pet_mm, weather)
    recharge_mm = stores.run_soil(parameters, mean_pet_mm, weather, soil)[0]
    mean_mm = max(float(recharge_mm.mean()), 1e-9)
    aquifer = _start_aquifer(parameters, mean_mm, first_mm)
    spring_mm = stores.run_aquifer(parameters, mean_mm, recharge_mm, aquifer)[0]
    return Member(parameters, mean_pet_mm, mean_mm, 1.0), spring_mm


def _start_soil(params: Parameters, mean_pet_mm: float, weather: Floats) -> tuple[Floats, Floats]:
    """The soil's state after a spin-up on the first year, and that year's daily recharge (mm)."""
    state = 0.6 * params.capacity_mm * np.array([0, 0, 0, 1, params.thin_capacity_share])
    first_year = np.ascontiguousarray(weather[:, :_SPIN_UP_DAYS])
    return state, _stores().run_soil(params, mean_pet_mm, first_year, state)[0]


def _start_aquifer(params: Parameters, mean_mm: float, first_year_mm: Floats) -> Floats:
    """The stores in balance with the mean recharge, and then with the seasons of the first year."""
    shares, days = _linear_stores(params)
    state = mean_mm * shares / np.expm1(1 / days)
    seasons_mm = first_year_mm * (mean_mm / max(float(first_year_mm.mean()), 1e-9))
    _stores().run_aquifer(params, mean_mm, seasons_mm, state)
    return np.asarray(state)


def _linear_stores(p: Parameters) -> tuple[Floats, Floats]:
    """The share of the recharge that passes each store, and its time constant."""
    slow = 1 - p.conduit_share
    shares = [1, p.conduit_share, slow * p.fissure_share, slow * (1 - p.fissure_share)]
    days = [p.epikarst_days, p.conduit_days, p.fissure_days, p.matrix_days]
    return np.array(shares), np.array(days)


@cache
def _stores() -> ModuleType:
    """`soil_stores`, imported on first use because Numba is slow to import."""
    from karstwatch.analytics.simulation import soil_stores

    return soil_stores
