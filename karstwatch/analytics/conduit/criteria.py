"""How far the pipe model (CCPF) is from Stokes-Darcy (SD), and which alpha brings it near.

The five criteria E1 to E5 are those of Chen et al.; `models` gives the source and the symbols.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from karstwatch.analytics.conduit.models import Conduit, Solution, sech_squared, solve, tanh_excess
from karstwatch.vocabulary.arrays import Floats

CRITERIA = {
    "E1": "wall head",
    "E2": "wall normal velocity",
    "E3": "matrix head",
    "E4": "matrix velocity",
    "E5": "conduit discharge",
}
SEARCHED_PER_S = 10 ** np.linspace(8, -14, 221)
SWEPT = {
    "flux": ("inflow_speed_ms", "outflow_speed_ms"),
    "conduit size": ("half_height_m",),
    "matrix thickness": ("matrix_thickness_m",),
    "permeability": ("conductivity_ms",),
    "viscosity": ("viscosity_m2s",),
}
_BISECTIONS = 40


@dataclass(frozen=True)
class Criteria:
    """The relative errors of CCPF in five fields: the L2 norm of CCPF - SD over that of SD.

    With each field cut at the last mode, Parseval's theorem gives Ei = sqrt(sum(Wi d^2) / (2 Ni)).
    Here d is the difference of the two models' wall heads in each mode, Wi are the `weights` and Ni
    the `norms`.
    """

    solution: Solution
    weights: Floats
    norms: Floats

    def errors(self, alpha_per_s: float) -> Floats:
        """E1 to E5 as fractions; NaN where SD's field is zero."""
        return np.asarray(np.sqrt(self.weights @ self._misfit_m2(alpha_per_s) / self.norms))

    def wall_head_error_m(self, alpha_per_s: float) -> float:
        """The root mean square error of the wall head, which unlike E1 needs no datum."""
        return float(np.sqrt(self._misfit_m2(alpha_per_s).sum()))

    def _misfit_m2(self, alpha_per_s: float) -> Floats:
        solution = self.solution
        return (solution.pipe(alpha_per_s).wall_head_m - solution.stokes.wall_head_m) ** 2 / 2


def criteria_of(conduit: Conduit) -> Criteria:
    """Solve a conduit and compute the weights Wi and norms Ni, none of which depend on alpha."""
    solution, thickness_m = solve(conduit), conduit.matrix_thickness_m
    wave, r = solution.wavenumbers_per_m, conduit.curvature_per_m
    z = wave * thickness_m
    tanh, (j1, j2) = np.tanh(z), _depth_integrals(z)
    a, h = solution.stokes.matrix_head_m, solution.pipe_part_m + solution.stokes.wall_head_m
    x = thickness_m * (h**2 - 2 * h * a * j1 + a**2 * j2)
    straight_m2s = 4 * conduit.half_height_m * solution.speed_part_ms / 3
    flow_m2s = straight_m2s - solution.stokes.loss_ms / wave
    weights = [
        np.ones_like(z),
        (wave * tanh) ** 2,
        thickness_m * (tanh / z + sech_squared(z)) / 2,
        wave * tanh,
        (2 * conduit.conductivity_ms * tanh) ** 2,
    ]
    by_mode = [h**2, (wave * tanh * a) ** 2, x, wave**2 * x + a**2 * wave * tanh_excess(z) / 2]
    means = r**2 * np.array([0, thickness_m**2, 2 * thickness_m**5 / 15, thickness_m**3 / 3, 0])
    norms = means + np.sum([*by_mode, flow_m2s**2], axis=1) / 2
    return Criteria(solution, np.array(weights), np.where(norms > 0, norms, np.nan))


def _depth_integrals(z: Floats) -> tuple[Floats, Floats]:
    """The means over depth of 1 - C and of its square, where C is a mode's decay from the wall."""
    ratio, small = np.tanh(z) / z, z.clip(max=0.05) ** 2
    j1 = np.polyval([-62 / 2835, 17 / 315, -2 / 15, 1 / 3, 0], small)
    j2 = np.polyval([-5528 / 155925, 62 / 945, -34 / 315, 2 / 15, 0, 0], small)
    return (
        np.where(z < 0.05, j1, 1 - ratio),
        np.where(z < 0.05, j2, 1 - 1.5 * ratio + sech_squared(z) / 2),
    )


def thresholds_per_s(conduit: Conduit, tolerances: Sequence[float]) -> list[list[float]]:
    """For each tolerance and criterion, the least alpha from which the error stays within it.

    It is 0 if any alpha will do, infinite if none will, and NaN for an undefined criterion. The
    errors fall to a floor rather than to a minimum, so the search comes down from a large alpha.
    """
    criteria = criteria_of(conduit)
    curves = np.array([criteria.errors(alpha) for alpha in SEARCHED_PER_S]).T
    return [
        [_threshold(criteria.errors, row, curve, tolerance) for row, curve in enumerate(curves)]
        for tolerance in tolerances
    ]


def _threshold(
    errors: Callable[[float], Floats], row: int, curve: Floats, tolerance: float
) -> float:
    if np.isnan(curve[0]):
        return np.nan
    if not (curve > tolerance).any():
        return 0.0
    if (step := int(np.argmax(curve > tolerance))) == 0:
        return np.inf
    good, bad = SEARCHED_PER_S[step - 1 : step + 1].tolist()
    for _ in range(_BISECTIONS):
        middle = (good * bad) ** 0.5
        good, bad = (good, middle) if errors(middle)[row] > tolerance else (middle, bad)
    return float(good)


def scaled(conduit: Conduit, swept: str, factor: float) -> Conduit:
    """The conduit with one of `SWEPT` multiplied by `factor`. Viscosity leaves K as it is."""
    return replace(conduit, **{name: factor * getattr(conduit, name) for name in SWEPT[swept]})
