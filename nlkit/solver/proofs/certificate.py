"""Proofs that linear inequalities have no non-negative solution.

Add up the inequalities rows @ x >= right_sides with weights y >= 0. If even the most favourable x leaves
y @ rows @ x short of y @ right_sides, no x meets them all. An unknown with no upper bound must therefore have
a column of y @ rows that is not positive. The weights come from NNLS, but the proof never trusts it.
"""

import numpy as np

from ..._checks import Array
from ..method.newton import nonnegative_least_squares

ROUNDING = 1e-14


def proves_empty(y: Array, rows: Array, right_sides: Array, bounds: Array) -> bool:
    """Whether these weights rule out every 0 <= x <= bounds, with a margin for the rounding of the sums."""
    margin = ROUNDING + 2e-16 * np.count_nonzero(y)
    needed = y @ right_sides - margin * (y @ np.abs(right_sides))
    gain = y @ rows + margin * (y @ np.abs(rows))
    # The most favourable x is at its bound wherever it gains, and at zero elsewhere.
    helps = gain > 0
    attainable = (1 + margin) * gain[helps] @ bounds[helps]
    return bool(needed > attainable)


def feasible_point(rows: Array, right_sides: Array, bounds: Array) -> Array | None:
    """A point near {rows @ x >= right_sides, 0 <= x <= bounds}, or None if that set is provably empty.

    rows is (m, n), and a bound may be infinite. Points and proofs are easiest to find where x is about 1.
    """
    scale = np.ones(len(bounds))
    # Loosened a little, the rows yield weights that have room for the rounding margin.
    for loosening in (1e-12, 1e-12, 1e-10, 1e-8):
        loosened = rows + loosening * np.abs(rows)
        scaled_point, y = _least_distance(loosened * scale, right_sides, bounds / scale)
        if proves_empty(y, rows, right_sides, bounds):
            return None
        point = scaled_point * scale
        allowance = 1e-6 * (np.abs(rows) @ point + np.abs(right_sides))
        if scaled_point.max() < 1e5 and (rows @ point - right_sides >= -allowance).all():
            break
        # Neither a proof nor a point: some x is on another scale. Take it from the rows that were used.
        used = y @ np.abs(rows)
        rescaled = (y @ np.abs(right_sides)) / (used + 1e-300)
        sensible = (used > 0) & (rescaled > 1e-100) & (rescaled < 1e100)
        scale = np.where(sensible, rescaled, scale)
    return point


def _least_distance(rows: Array, right_sides: Array, bounds: Array) -> tuple[Array, Array]:
    """The feasible point nearest the origin, and the weights of the rows (Lawson and Hanson's method).

    With all the inequalities as G x >= h, NNLS brings (G^T y, h·y) as near to (0, 1) as it can. If it gets
    there, y is a certificate. If not, what is left over points at the nearest x.
    """
    identity = np.eye(len(bounds))
    bounded = bounds < 1e100
    all_rows = np.vstack([rows, identity, -identity[bounded]])
    all_sides = np.concatenate([right_sides, np.zeros(len(bounds)), -bounds[bounded]])
    system = np.vstack([all_rows.T, all_sides])
    norms = np.linalg.norm(system, axis=0) + 1e-300
    goal = np.zeros(len(system))
    goal[-1] = 1
    weights = nonnegative_least_squares(system / norms, goal) / norms
    residual = system @ weights - goal
    point = residual[:-1] / (residual @ residual + 1e-60)
    return np.clip(point, 0, bounds), weights[: len(rows)]
