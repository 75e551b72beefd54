"""Rating curves: discharge from stage, by a table or by the usual power law in pieces."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from karstwatch.vocabulary.arrays import Floats

_LARGEST_JUMP = 0.1


@dataclass(frozen=True)
class Piece:
    """One segment of a rating: Q = a (h - h0)^b in m3/s, for stages h from `low_m` to `high_m`."""

    low_m: float
    high_m: float
    a: float
    h0_m: float
    b: float

    def flow_m3s(self, stage_m: Floats) -> Floats:
        """The discharge at each stage; zero below h0."""
        return np.asarray(self.a * np.maximum(stage_m - self.h0_m, 0) ** self.b)


@dataclass(frozen=True)
class Curve:
    """A rating: either `pieces`, or `points` of stage (m) and discharge (m3/s) joined by lines."""

    pieces: tuple[Piece, ...] = ()
    points: tuple[tuple[float, float], ...] = ()

    @property
    def range_m(self) -> tuple[float, float]:
        """The lowest and the highest rated stage."""
        if self.pieces:
            return self.pieces[0].low_m, self.pieces[-1].high_m
        return self.points[0][0], self.points[-1][0]

    def flow_m3s(self, stage_m: Floats) -> Floats:
        """The discharge at each stage.

        Outside the rated range the end piece or line is extrapolated, but not through zero flow.

        >>> Curve(points=((1, 0), (2, 4), (3, 10))).flow_m3s(np.array([0, 1.5, 4]))
        array([ 0.,  2., 16.])
        """
        if self.pieces:
            which = np.searchsorted([piece.high_m for piece in self.pieces[:-1]], stage_m)
            flows_m3s = np.array([piece.flow_m3s(stage_m) for piece in self.pieces])
            return np.asarray(flows_m3s[which, np.arange(len(stage_m))])
        stages_m, flows_m3s = np.array(self.points, dtype=float).T
        line = np.searchsorted(stages_m[1:-1], stage_m, side="right")
        slopes = np.diff(flows_m3s) / np.diff(stages_m)
        flow_m3s = flows_m3s[line] + slopes[line] * (stage_m - stages_m[line])
        return np.asarray(flow_m3s.clip(0) if flows_m3s[0] >= 0 else flow_m3s)


def rating_problem(curve: Curve) -> str | None:
    """Why the curve is not a valid rating, in words for the user; None if it is valid."""
    numbers = [*curve.points, *(tuple(vars(piece).values()) for piece in curve.pieces)]
    if bool(curve.pieces) == bool(curve.points):
        return "give either a table or pieces"
    if not (np.abs(numbers) < 1e9).all():
        return "every figure must be a number of a usual size"
    return _fault_of_pieces(curve.pieces) if curve.pieces else _fault_of_table(curve.points)


def _fault_of_table(points: tuple[tuple[float, float], ...]) -> str | None:
    for (low_m, low_m3s), (high_m, high_m3s) in pairwise(points):
        if high_m <= low_m:
            return f"the stage {high_m:g} m is given twice"
        if high_m3s < low_m3s:
            return f"discharge falls from {low_m3s:g} to {high_m3s:g} m3/s at stage {high_m:g} m"
    return "a table needs two rows or more" if len(points) < 2 else None


def _fault_of_pieces(pieces: tuple[Piece, ...]) -> str | None:
    for piece in pieces:
        if not (piece.a > 0 and 0 < piece.b <= 10 and max(piece.low_m, piece.h0_m) < piece.high_m):
            return (
                f"the piece from {piece.low_m:g} m needs a > 0, b from 0 to 10, and a high stage "
                "above its low stage and above h0"
            )
    for lower, upper in pairwise(pieces):
        if not np.isclose(lower.high_m, upper.low_m, rtol=0, atol=1e-6):
            return f"one piece ends at {lower.high_m:g} m and the next begins at {upper.low_m:g} m"
        below, above = (float(each.flow_m3s(np.array(upper.low_m))) for each in (lower, upper))
        if abs(above - below) > _LARGEST_JUMP * below:
            return f"at {upper.low_m:g} m, discharge jumps from {below:.4g} to {above:.4g} m3/s"
    return None
