"""The equations of the soil model, which is this project's own. All water is in mm.

The daily loops are compiled. Importing Numba takes time, so this module is only imported by the
functions that run the model.
"""

import math

import numpy as np

from karstwatch.analytics.compiling import compiled
from karstwatch.analytics.simulation.soil_parameters import Parameters
from karstwatch.vocabulary.arrays import Floats, Ints

_BANDS = 3
_SLEET_DEGC = 2.0
_UNSTRESSED_FILL = 0.7


@compiled
def run_soil(params: Parameters, mean_pet_mm: float, weather: Floats, state: Floats) -> Floats:
    """Rows of daily recharge, surface runoff and evaporation, from rain, temperature and PET.

    `state` (three snow bands, deep soil, thin soil) is updated in place.

    - Snow falls and melts by degree-days around `snow_degc`, `snow_spread_degc` apart by band.
    - Of the water w, the deep soil of fill s and capacity c passes w (b + (1 - b) (s / c)^beta),
      or its overflow if more. The thin soil, on `thin_share` of the area, passes only its overflow.
    - Each evaporates E min(1, s / (0.7 c)), with E = k (PET + f (mean PET - PET)).
    - Infiltration saturates: of r, r rmax / (r + rmax) recharges and the rest runs off.
    """
    fluxes = np.empty((3, weather.shape[1]))
    deep, thin = state[_BANDS], state[_BANDS + 1]
    deep_max, thin_max = params.capacity_mm, params.capacity_mm * params.thin_capacity_share
    for day in range(weather.shape[1]):
        rain, degc, pet, water = weather[0, day], weather[1, day], weather[2, day], 0.0
        for band in range(_BANDS):
            excess_degc = degc - params.snow_degc + (band - 1) * params.snow_spread_degc
            snow = rain * min(max(0.5 - excess_degc / (2 * _SLEET_DEGC), 0.0), 1.0)
            melt = min(state[band] + snow, params.melt_mm_per_degc * max(excess_degc, 0.0))
            state[band] = state[band] + snow - melt
            water += (rain - snow + melt) / _BANDS
        from_deep = from_thin = 0.0
        if water > 0:
            wetness = min((deep + water / 2) / deep_max, 1.0) ** params.beta
            direct = water * (params.bypass_share + (1 - params.bypass_share) * wetness)
            from_deep = max(direct, deep + water - deep_max)
            from_thin = max(0.0, thin + water - thin_max)
            deep, thin = deep + water - from_deep, thin + water - from_thin
        demand = max(params.crop_factor * (pet + params.pet_flattening * (mean_pet_mm - pet)), 0.0)
        et_deep = min(deep, demand * min(1.0, deep / (_UNSTRESSED_FILL * deep_max)))
        et_thin = min(thin, demand * min(1.0, thin / (_UNSTRESSED_FILL * thin_max)))
        deep, thin = deep - et_deep, thin - et_thin
        passed = from_deep + params.thin_share * (from_thin - from_deep)
        fluxes[0, day] = passed / (1 + passed / params.infiltration_limit_mm)
        fluxes[1, day] = passed - fluxes[0, day]
        fluxes[2, day] = et_deep + params.thin_share * (et_thin - et_deep)
    state[_BANDS], state[_BANDS + 1] = deep, thin
    return fluxes


@compiled
def run_aquifer(params: Parameters, mean_mm: float, recharge_mm: Floats, state: Floats) -> Floats:
    """Rows of daily spring flow, overflow and underflow, from the recharge and its mean `mean_mm`.

    `state` (epikarst, conduit, fissures, matrix) is updated in place.

    - Each store is linear: in a day it releases 1 - exp(-1 / T) of its water, T being in days.
    - The epikarst feeds the conduit, the fissures and the matrix, which drain side by side.
    - A steady underflow, or pumping, is taken first, so the spring can run dry.
    - The outlet saturates: of q, q / (1 + q / qmax) is the spring and the rest overflows elsewhere.
    """
    fluxes = np.empty((3, len(recharge_mm)))
    epikarst, conduit, fissures, matrix = state[0], state[1], state[2], state[3]
    k0, k1 = -math.expm1(-1 / params.epikarst_days), -math.expm1(-1 / params.conduit_days)
    k2, k3 = -math.expm1(-1 / params.fissure_days), -math.expm1(-1 / params.matrix_days)
    for day in range(len(recharge_mm)):
        epikarst += recharge_mm[day]
        seeping = k0 * epikarst
        slow = seeping * (1 - params.conduit_share)
        conduit += seeping - slow
        fissures += slow * params.fissure_share
        matrix += slow * (1 - params.fissure_share)
        drained = k1 * conduit + k2 * fissures + k3 * matrix
        epikarst, conduit = epikarst - seeping, conduit * (1 - k1)
        fissures, matrix = fissures * (1 - k2), matrix * (1 - k3)
        at_outlet = max(drained - params.underflow * mean_mm, 0.0)
        fluxes[0, day] = at_outlet / (1 + at_outlet / (params.outlet_limit * mean_mm))
        fluxes[1, day] = at_outlet - fluxes[0, day]
        fluxes[2, day] = drained - at_outlet
    state[0], state[1], state[2], state[3] = epikarst, conduit, fissures, matrix
    return fluxes


@compiled
def run_ahead(
    params: Parameters,
    means_mm: tuple[float, float],
    weather: Floats,
    states: tuple[Floats, Floats],
    days: Ints,
    firsts: Ints,
    known_days: int,
    spring_mm: Floats,
) -> None:
    """Fill `spring_mm` (day, scenario, lead) with the spring flow after each of `days`, in order.

    A scenario has the true weather for `known_days`, and then that from its day in `firsts` on.
    One whose first day is negative is left as it is. `means_mm` are those of PET and recharge, and
    `states` those of soil and aquifer before the first day of `weather`.
    """
    (pet_mm, mean_mm), (soil, aquifer), reached = means_mm, states, 0
    ahead = np.empty((3, spring_mm.shape[2]))
    for row in range(len(days)):
        end = days[row] + 1
        passed = np.ascontiguousarray(weather[:, reached:end])
        run_aquifer(params, mean_mm, run_soil(params, pet_mm, passed, soil)[0], aquifer)
        reached = end
        for scenario in range(firsts.shape[1]):
            if firsts[row, scenario] < 0:
                continue
            for lead in range(ahead.shape[1]):
                day = lead + (end if lead < known_days else firsts[row, scenario])
                for variable in range(3):
                    ahead[variable, lead] = weather[variable, day]
            recharge_mm = run_soil(params, pet_mm, ahead, soil.copy())[0]
            flows_mm = run_aquifer(params, mean_mm, recharge_mm, aquifer.copy())
            for lead in range(ahead.shape[1]):
                spring_mm[row, scenario, lead] = flows_mm[0, lead]
