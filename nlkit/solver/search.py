"""Branch and bound: drop a box only on a certificate that it holds no non-negative solution."""

import heapq
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from .._checks import Array
from .cones import CAP, Box, Decidable
from .newton import nonnegative_least_squares
from .targets import TOLERANCE

_SLACK = 2.5 * TOLERANCE  # in omega²: what is ruled out includes everything that would count as solved
_ROUNDING = 1e-14
_MOST_BOXES = 4000


def feasible_point(rows: Array, limits: Array, bounds: Array) -> Array | None:
    """A point near {rows @ x >= limits, 0 <= x <= bounds}, or None if that set is provably empty.

    One NNLS call (Lawson and Hanson's least-distance problem) gives the point, or multipliers y >= 0.
    The proof does not trust NNLS: it checks that y @ rows @ x falls short of y @ limits for every such x.
    """
    identity = np.eye(len(bounds))
    # Loosened a little, the rows yield multipliers with room for the rounding margin below.
    loosened = rows + 100 * _ROUNDING * np.abs(rows)
    system = np.vstack(
        [np.vstack([loosened, identity, -identity]).T, np.concatenate([limits, 0 * bounds, -bounds])]
    )
    norms = np.linalg.norm(system, axis=0) + 1e-300
    goal = np.zeros(len(system))
    goal[-1] = 1
    multipliers = nonnegative_least_squares(system / norms, goal) / norms
    y = multipliers[: len(rows)]
    most = np.maximum(y @ rows + _ROUNDING * (y @ np.abs(rows)), 0) @ bounds
    if y @ limits - _ROUNDING * (y @ np.abs(limits)) > most:
        return None
    residual = system @ multipliers - goal
    return np.clip(residual[:-1] / max(-residual[-1], 1e-300), 0, bounds)


def inconsistent(matrix: Array) -> bool:
    """Whether matrix @ x = 1 provably has no solution of either sign, up to the cap on x."""
    y = np.ones(len(matrix))
    for _ in range(2):  # the second projection removes the rounding of the first
        y = y - matrix @ np.linalg.lstsq(matrix, y)[0]
    return bool(y.sum() - _SLACK * np.abs(y).sum() > CAP * np.abs(y @ matrix).sum())


class Search:
    """Iterates over the relaxed beta of each box that cannot be ruled out, the most promising first.

    Afterwards `exhaustive` says whether every box went: then there is no solution but those in `known`.
    With `free` = (index, level), that condition's omega² may be anything from `level` to 1 times its own.
    """

    def __init__(self, equations: Decidable, free: tuple[int, float] | None = None):
        self.equations, self.free = equations, free
        self.known: list[Array] = []
        self.exhaustive = False
        # A budget of boxes, not of seconds, so that answers repeat. Large problems have dear boxes.
        self.budget = min(_MOST_BOXES, 1_000_000 // (equations.order * len(equations.omega)) + 1)

    def __iter__(self) -> Iterator[Array]:
        ticket = count()
        queue = [(0.0, next(ticket), box) for box in islice(self.equations.root_boxes(), self.budget + 1)]
        stuck = False
        for _ in range(self.budget):
            if not queue:
                break
            box = heapq.heappop(queue)[2]
            relaxed = self._relax(box)
            if relaxed is None:
                continue
            yield relaxed[0]
            if any(self.equations.holds_no_other(box, solution) for solution in self.known):
                continue
            distance, halves = self.equations.split(box, *relaxed)
            stuck |= not halves
            for half in halves:
                heapq.heappush(queue, (distance, next(ticket), half))
        self.exhaustive = not queue and not stuck

    def _relax(self, box: Box) -> tuple[Array, Array] | None:
        """A relaxed beta and each condition's level, or None if the box is empty."""
        size = self.equations.size
        rows, limits = self.equations.inequalities(box)
        bounds, levels = (1 + _SLACK) * self.equations.bounds / size, np.ones(limits.shape[1])
        rows, loose = (rows * size).reshape(limits.size, -1), limits - _SLACK * np.abs(limits)
        if self.free is None:
            point = feasible_point(rows, loose.ravel(), bounds)
            return None if point is None else (point * size, levels)
        # The free level is one more unknown, and the inequalities stay linear in it.
        index, lowest = self.free
        is_free = np.arange(len(levels)) == index
        rows = np.vstack([np.column_stack([rows, -(loose * is_free).ravel()]), np.append(0 * size, 1)])
        point = feasible_point(rows, np.append(loose * ~is_free, lowest), np.append(bounds, 1))
        return None if point is None else (point[:-1] * size, np.where(is_free, max(point[-1], lowest), 1))
