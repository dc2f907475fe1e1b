"""Beam and spring conditions, whose solutions can be fenced in by linear inequalities and so ruled out.

A beam condition says that a real symmetric 2 by 2 matrix M(beta) = sum beta_p M_p - M_0 is singular. Times
the right sign, M is then semidefinite, and zero on some mode (cos t, -sin t). If t lies in an arc [a, b]:

    mode(t)^T M mode(t) >= 0  for any t  (a tangent to the cone of singular matrices)
    mode(a)^T M mode(b) <= 0             (the chord across the arc)

Both are linear in beta, and they close in on the cone as the arc shrinks.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..assembly.bands import beam_factors, half_angles
from ..assembly.models import Beam, Model, Spring
from .equations import Equations
from .targets import Condition

CAP = 1e10
"""A stiffness that no target bounds is excluded up to this many times its natural size."""


class Box(NamedTuple):
    """For each condition, the arc of its mode's angle, and the sign that makes its matrix semidefinite."""

    low: Array
    high: Array
    sign: Array


class Decidable(Equations, ABC):
    """One equation for each condition, and a linear relaxation of them over a box."""

    alone: Array
    """(m, P): omega² of each unit link on its own, over the target's; 0 where that bounds nothing."""

    @cached_property
    def bounds(self) -> Array:
        """Adding a link never lowers a frequency, so no link on its own may overshoot a target."""
        return 1 / np.maximum(self.alone.max(axis=0), 1 / (CAP * self.typical))

    @cached_property
    def size(self) -> Array:
        return np.minimum(self.bounds, 1e3 * self.typical)

    @abstractmethod
    def root_boxes(self) -> Iterator[Box]:
        """Boxes that together hold every non-negative solution."""

    @abstractmethod
    def inequalities(self, box: Box) -> tuple[Array, Array]:
        """rows (k, m, P) and limits (k, m): every solution in the box has rows @ beta >= limits.

        A condition's limits are proportional to its omega².
        """

    @abstractmethod
    def split(self, box: Box, beta: Array, levels: Array) -> tuple[float, list[Box]]:
        """How far beta is from a solution with each omega² times its level, and tighter boxes, if any."""

    @abstractmethod
    def holds_no_other(self, box: Box, solution: Array) -> bool:
        """Whether a square problem provably has no second solution in the box."""


class SpringEquations(Decidable):
    """m omega² = 4 sum beta_p sin²(p kappa / 2) is linear already."""

    linear = True

    def __init__(self, model: Spring, conditions: Sequence[Condition], order: int):
        super().__init__(model, conditions, order)
        self.matrix = (4 / model.mass * half_angles(order, self.kappa)[0] ** 2 / self.omega**2).T.real
        self.alone = self.matrix * (self.matrix >= 0).all(axis=1, keepdims=True)

    def linearise(self, beta: Array) -> tuple[Array, Array]:
        return self.matrix @ beta - 1, self.matrix

    def root_boxes(self) -> Iterator[Box]:
        yield Box(*np.zeros((3, len(self.omega))))

    def inequalities(self, box: Box) -> tuple[Array, Array]:
        return np.array([self.matrix, -self.matrix]), np.outer([1, -1], np.ones(len(self.omega)))

    def split(self, box: Box, beta: Array, levels: Array) -> tuple[float, list[Box]]:
        return 0.0, []

    def holds_no_other(self, box: Box, solution: Array) -> bool:
        return bool(np.linalg.cond(self.matrix * self.size) < 1e12)


class BeamEquations(Decidable):
    """M_p = s [[u², uv], [uv, v² + g e²]] and M_0 = diag(1, g), with u, v, e over the target's omega.

    For a travelling wave s = g = 1. For a real lambda, one of u and v is imaginary; negating the second row
    makes the matrix real and symmetric again, with g = -1 and s the sign of u².
    """

    def __init__(self, model: Beam, conditions: Sequence[Condition], order: int):
        super().__init__(model, conditions, order)
        u, v, e = (factor.T / self.omega[:, None] for factor in beam_factors(model.mu, order, self.kappa))
        self.travelling = self.kappa.imag == 0
        self.g = np.where(self.travelling, 1.0, -1.0)
        self.s = np.where((u * u).real < 0, -1.0, 1.0)
        if np.iscomplexobj(u):
            coupling = (u * v).real + (u * v).imag
            u, v, e = np.abs(u), np.copysign(np.abs(v), self.s * coupling), np.abs(e)
        self.u, self.v, self.e2 = u, v, self.g[:, None] * e * e
        first, second = u * u, v * v + self.e2
        # The trace, the difference of the diagonal and twice the off-diagonal, of each M_p and of M_0.
        self.parts = self.s * np.array([second + first, second - first, 2 * u * v])
        self.offsets = np.array([self.g + 1, self.g - 1, 0 * self.g])
        self.sign = np.where(self.branch == 0, 1.0, -1.0)

        upper = np.abs(self.parts[0]) / 2 + np.hypot(*self.parts[1:]) / 2
        own = np.where(self.branch[:, None] == 0, first * np.abs(self.e2) / upper, upper)  # det / upper
        self.alone, self._together = own * self.travelling[:, None], own.sum(axis=1)

    @cached_property
    def typical(self) -> float:
        reached = self._together[self._together > 0]
        return float(1 / reached.min()) if reached.size else 1.0

    def first_guess(self) -> Array:
        return np.minimum(self.bounds / self.order, self.typical)

    def linearise(self, beta: Array) -> tuple[Array, Array]:
        angle = self._angles(beta)
        rows, limits = self._between(angle, angle)
        return rows @ beta - limits, rows

    def root_boxes(self) -> Iterator[Box]:
        # If the beams' own modes fit within a right angle, the mode of any positive mix lies among them.
        angles = np.sort(np.arctan2(*(self.sign[:, None] * self.parts[[2, 1]])) / 2, axis=1)
        gaps = np.diff(angles, append=angles[:, :1] + np.pi, axis=1)
        narrow = self.travelling & (gaps.max(axis=1) > np.pi / 2 + 1e-9)
        low = np.where(narrow, angles[np.arange(len(angles)), (gaps.argmax(axis=1) + 1) % self.order], 0)
        high = low + np.pi - np.where(narrow, gaps.max(axis=1), 0)
        signs = [(sign,) if real else (1, -1) for sign, real in zip(self.sign, self.travelling, strict=True)]
        return (Box(low, high, np.array(choice)) for choice in product(*signs))

    def inequalities(self, box: Box) -> tuple[Array, Array]:
        # Four tangents, then the chord.
        fractions = np.array([[0, 1 / 3, 2 / 3, 1, 0], [0, 1 / 3, 2 / 3, 1, 1]])[..., None]
        rows, limits = self._between(*(box.low + fractions * (box.high - box.low)))
        side = np.outer([1, 1, 1, 1, -1], box.sign)
        return side[..., None] * rows, side * limits

    def split(self, box: Box, beta: Array, levels: Array) -> tuple[float, list[Box]]:
        angle = self._angles(beta, levels, box.sign)
        rows, limits = self._between(angle, angle)
        distance, width = np.abs(rows @ beta / levels - limits), box.high - box.low
        worst = np.argmax((distance + 1e-9) * np.sqrt(np.abs(width)))
        if width[worst] < 1e-13:
            return distance.max(), []
        middle = np.where(np.arange(len(width)) == worst, box.low + width / 2, np.nan)
        halves = [box._replace(high=np.fmin(box.high, middle)), box._replace(low=np.fmax(box.low, middle))]
        return distance.max(), halves

    def holds_no_other(self, box: Box, solution: Array) -> bool:
        # Two solutions with modes t and t* have mode(t)^T sum (beta - beta*)_p M_p mode(t*) = 0. Over the
        # box those rows are centre + tan(x) across, with |x| at most half the arc. If they are regular for
        # every such x, they force beta = beta*.
        half, known = (box.high - box.low) / 2, self._angles(solution)
        centre, across = self._between(box.low + half + np.array([[0], [np.pi / 2]]), known)[0] * self.size
        if half.max() > 1.5 or np.linalg.cond(centre) > 1e12:
            return False
        growth = np.tan(half)[:, None] * np.abs(across @ np.linalg.inv(centre))
        return bool(np.abs(np.linalg.eigvals(growth)).max() < 0.99)

    def _angles(self, beta: Array, levels: Array | float = 1.0, sign: Array | None = None) -> Array:
        """t of the least eigenvalue of sign M; without signs, an evanescent wave takes the one nearest 0."""
        trace, difference, coupling = self.parts @ beta - self.offsets * levels
        if sign is None:
            sign = np.where(self.travelling, self.sign, np.copysign(1, trace))
        return np.arctan2(sign * coupling, sign * difference) / 2

    def _between(self, a: Array, b: Array) -> tuple[Array, Array]:
        """mode(a)^T M_p mode(b), shape (..., m, P), and the same of M_0. Factored, it does not cancel."""
        cos_a, sin_a = np.cos(a), np.sin(a)
        cos_b, sin_b = (cos_a, sin_a) if b is a else (np.cos(b), np.sin(b))
        left = self.u * cos_a[..., None] - self.v * sin_a[..., None]
        right = left if b is a else self.u * cos_b[..., None] - self.v * sin_b[..., None]
        sines = sin_a * sin_b
        return self.s * (left * right + self.e2 * sines[..., None]), cos_a * cos_b + self.g * sines


def equations_for(model: Model, conditions: Sequence[Condition], order: int) -> Equations:
    """The most decisive form that these conditions allow."""
    if all(condition.derivative == 0 and condition.equations == 1 for condition in conditions):
        if isinstance(model, Beam):
            return BeamEquations(model, conditions, order)
        if isinstance(model, Spring):
            return SpringEquations(model, conditions, order)
    return Equations(model, conditions, order)
