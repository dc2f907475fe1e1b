"""An infinite uniform lattice, and the waves in it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from .. import _checks as check
from .._checks import Array
from .._tables import order_table, short_list
from . import modes
from .bands import squared_frequencies
from .links import normalised, stencil
from .models import Model
from .roots import complex_wavenumbers


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Lattice:
    """A model with a stiffness beta_p for each order p = 1 ... P.

    Waves are u_n = Phi lambda^n exp(i omega t), with lambda = exp(-i kappa). kappa and omega may have any
    shape, which leads the shape of the result. Branches are numbered from 0 by ascending frequency.
    """

    model: Model
    beta: Array

    def __init__(self, model: Model, beta: ArrayLike):
        check.instance("model", model, Model)
        object.__setattr__(self, "model", model)
        object.__setattr__(self, "beta", check.per_order("beta", beta))
        for p in range(1, self.order + 1):
            model.element(p)  # a faulty element is reported now, not at first use

    @property
    def order(self) -> int:
        return len(self.beta)

    @cached_property
    def stable(self) -> bool:
        """Whether omega² >= 0 over the whole zone."""
        # Bending waves go unstable first at the longest wavelengths, where omega² is tiny.
        longest = self._squares(np.geomspace(1e-5, 1e-1, 9))
        return bool(longest.min() >= 0 and self._turning_points[0][1].min() >= 0)

    def frequencies(self, kappa: ArrayLike) -> Array:
        """omega, shape (..., d), ascending; NaN where omega² < 0."""
        with np.errstate(invalid="ignore"):
            return np.sqrt(self._squares(check.real_array("kappa", kappa)))

    def group_velocity(self, kappa: ArrayLike) -> Array:
        """d omega / d kappa, shape (..., d). At a corner, the slope to its right (at pi, to its left)."""
        return self._derivatives(kappa)[0]

    def curvature(self, kappa: ArrayLike) -> Array:
        """d² omega / d kappa², shape (..., d)."""
        return self._derivatives(kappa)[1]

    def gvd(self, kappa: ArrayLike) -> Array:
        """d² kappa / d omega² = -omega'' / c³, shape (..., d); infinite at c = 0."""
        velocity, curvature = self._derivatives(kappa)
        with np.errstate(all="ignore"):
            return np.where(velocity == 0, np.copysign(np.inf, -curvature), -curvature / velocity**3)

    def mode_shapes(self, kappa: ArrayLike) -> Array:
        """Phi, shape (..., d, d): [..., :, j] is branch j, with Phi^H M Phi = 1.

        The phase is continuous in kappa over [0, pi], and does not depend on the other kappa in the call.
        """
        kappa = check.real_array("kappa", kappa)
        return modes.mode_shapes(self.model, self.beta, kappa.ravel()).reshape(
            kappa.shape + self.model.mass.shape
        )

    def wavenumbers(self, omega: float) -> Array:
        """Every real kappa in [0, pi] at one frequency, ascending; a band edge counts within 1e-10."""
        square = check.number("omega", omega, at_least=0) ** 2

        def excess(kappa: float, branch: int) -> float:
            return self._squares(np.array(kappa))[branch] - square

        found = []
        for branch, (kappa, squares) in enumerate(self._turning_points):
            side = np.where(np.abs(squares - square) <= 2e-10 * square, 0, np.sign(squares - square))
            found += list(kappa[side == 0])
            for i in np.flatnonzero(side[:-1] * side[1:] < 0):
                found.append(brentq(excess, kappa[i], kappa[i + 1], (branch,), xtol=1e-16, maxiter=500))
        ascending = np.sort(found)
        return ascending[np.diff(ascending, prepend=-1) > 1e-7 * ascending]

    def gaps(self) -> list[tuple[float, float]]:
        """The ranges (low, high) of omega between branches that no real kappa reaches."""
        bands = [np.sqrt(np.maximum(squares, 0)) for _, squares in self._turning_points]
        edges = [(float(below.max()), float(above.min())) for below, above in pairwise(bands)]
        return [(low, high) for low, high in edges if high > low * (1 + 1e-7)]

    def propagation_constants(self, omega: ArrayLike, loss_factor: float = 0.0) -> Array:
        """lambda, shape (..., d P), with |lambda| <= 1 and the slowest decay first.

        Travelling waves carry energy to the right. Loss makes each stiffness beta (1 + i loss_factor).
        """
        omega = check.real_array("omega", omega)
        kappa = self._complex_wavenumbers(omega, loss_factor)
        if not loss_factor:
            travelling = kappa.imag == 0
            square = np.broadcast_to(omega[..., None], kappa.shape)[travelling] ** 2
            behind, ahead = self._squares(kappa.real[travelling] + np.array([[-1e-6], [1e-6]]))
            branch = np.abs((behind + ahead) / 2 - square[:, None]).argmin(axis=1)
            kappa[travelling] *= np.where(ahead < behind, -1, 1)[np.arange(len(branch)), branch]
        return np.exp(kappa.imag) * np.exp(-1j * kappa.real)

    def decay(self, omega: ArrayLike, loss_factor: float = 0.0) -> Array:
        """-ln |lambda| of the slowest wave, per cell, shaped like omega; 0 in a pass band without loss."""
        return np.abs(self._complex_wavenumbers(omega, loss_factor).imag[..., 0])

    def _squares(self, kappa: Array) -> Array:
        return squared_frequencies(self.model, self.beta, kappa.ravel()).reshape(*kappa.shape, self.model.dof)

    def _derivatives(self, kappa: ArrayLike) -> list[Array]:
        kappa = check.real_array("kappa", kappa)
        flat = modes.derivatives(self.model, self.beta, kappa.ravel())
        return [values.reshape(*kappa.shape, self.model.dof) for values in flat]

    def _complex_wavenumbers(self, omega: ArrayLike, loss_factor: float) -> Array:
        omega = check.real_array("omega", omega, at_least=0)
        if omega.size and omega.max() > 1e150:
            raise ValueError(f"omega = {omega.max():g} overflows when squared; give at most 1e150")
        loss = check.number("loss_factor", loss_factor, at_least=0)
        elements, ground = normalised(self.model, self.order)
        static = stencil(elements * self.beta[:, None, None] * (1 + 1j * loss if loss else 1), ground)
        blocks = np.repeat(static[None], omega.size, axis=0)
        blocks[:, self.order] -= omega.reshape(-1, 1, 1) ** 2 * np.eye(self.model.dof)
        return complex_wavenumbers(blocks).reshape(*omega.shape, self.model.dof * self.order)

    @cached_property
    def _turning_points(self) -> list[tuple[Array, Array]]:
        """For each branch, kappa and omega² at 0, at every extremum and at pi: it is monotonic in between."""

        def signed(offset: float, centre: float, branch: int, sign: float) -> float:
            return sign * self._squares(np.array(centre + offset))[branch]

        # Extra points near both ends catch the extremum that is about to merge with the one there.
        ends = np.geomspace(1e-3, 0.5, 8) * np.pi / (96 * self.order)
        grid = np.sort(np.r_[np.linspace(0, np.pi, 96 * self.order + 1), ends, np.pi - ends])
        result = []
        for branch, squares in enumerate(self._squares(grid).T):
            rise = np.diff(squares)
            moving = np.flatnonzero(np.abs(rise) > 1e-14 * np.abs(squares[1:]))
            points = [0.0]
            for i in np.flatnonzero(np.diff(np.sign(rise[moving]))):
                before, after = moving[i : i + 2]
                centre = grid[after]
                bounds, args = grid[[before, after + 1]] - centre, (centre, branch, np.sign(rise[after]))
                points.append(centre + minimize_scalar(signed, None, bounds, args, options={"xatol": 1e-9}).x)
            kappa = np.sort([*points, np.pi])
            result.append((kappa, self._squares(kappa)[:, branch]))
        return result

    def __eq__(self, other: object) -> bool:
        """The same stiffnesses on the same matrices, however the model came by them."""
        if not (isinstance(other, Lattice) and np.array_equal(self.beta, other.beta)):
            return False
        mine, theirs = self.model, other.model
        return np.array_equal([mine.mass, mine.ground], [theirs.mass, theirs.ground]) and all(
            np.array_equal(mine.element(p), theirs.element(p)) for p in range(1, self.order + 1)
        )

    def __hash__(self) -> int:
        return hash(tuple(self.beta))

    def __repr__(self) -> str:
        return f"Lattice({self.model!r}, {short_list(self.beta)})"

    def _repr_html_(self) -> str:
        return order_table({"β": list(self.beta)}, repr(self.model))
