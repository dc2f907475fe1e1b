"""What a lattice is made of: the mass of a node and the stiffness of a link."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array


def spring_element(p: int) -> Array:
    """Stiffness of a unit spring between nodes n and n + p."""
    return np.array([[1.0, -1.0], [-1.0, 1.0]])


def beam_element(p: int) -> Array:
    """Stiffness of an Euler-Bernoulli beam with EI = 1 and length p, on (w_n, theta_n, w_n+p, theta_n+p)."""
    rows = [
        [12, 6 * p, -12, 6 * p],
        [6 * p, 4 * p**2, -6 * p, 2 * p**2],
        [-12, -6 * p, 12, -6 * p],
        [6 * p, 2 * p**2, -6 * p, 4 * p**2],
    ]
    return np.array(rows) / p**3


def _symmetric(name: str, value: ArrayLike, size: int | None = None) -> Array:
    matrix = np.atleast_2d(check.real_array(name, value))
    size = size or max(len(matrix), 1)
    if matrix.shape != (size, size):
        raise ValueError(f"{name} has shape {matrix.shape}; give a {size} by {size} matrix")
    asymmetry = np.abs(matrix - matrix.T).max()
    if asymmetry > 1e-12 * np.abs(matrix).max():
        raise ValueError(f"{name} is not symmetric (off by {asymmetry:.3g}); make it equal to its transpose")
    return check.read_only((matrix + matrix.T) / 2)


class Model:
    """Nodes with d degrees of freedom, joined by links whose stiffness is linear in beta_p.

    mass: (d, d), positive definite.
    element: p -> the symmetric (2d, 2d) stiffness between nodes n and n + p, for beta_p = 1.
    ground: (d, d) on-site stiffness, which beta does not scale.
    """

    def __init__(self, mass: ArrayLike, element: Callable[[int], ArrayLike], ground: ArrayLike | None = None):
        self._mass = _symmetric("mass", mass)
        if np.linalg.eigvalsh(self._mass)[0] <= 0:
            raise ValueError(
                f"mass = {self._mass.tolist()} is not positive definite; give every motion inertia"
            )
        if not callable(element):
            raise TypeError(f"element is a {type(element).__name__}; give a function of the order p")
        self._element = element
        self._elements: dict[int, Array] = {}
        self._ground = _symmetric("ground", 0 * self._mass if ground is None else ground, self.dof)
        self.element(1)

    @property
    def mass(self) -> Array:
        return self._mass

    @property
    def ground(self) -> Array:
        return self._ground

    @property
    def dof(self) -> int:
        """d: the degrees of freedom of a node, and the number of branches."""
        return len(self._mass)

    def element(self, p: int) -> Array:
        """The (2d, 2d) stiffness of a link of order p, for beta_p = 1."""
        if p not in self._elements:
            p = check.integer("p", p, 1, check.MAX_ORDER)
            self._elements[p] = _symmetric(f"element({p})", self._element(p), 2 * self.dof)
        return self._elements[p]

    @cached_property
    def _from_unit_mass(self) -> Array:
        """W with W^T M W = 1: it takes mass-normalised coordinates to displacements."""
        return np.linalg.inv(np.linalg.cholesky(self._mass)).T

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and self._element is other._element
            and np.array_equal([self.mass, self.ground], [other.mass, other.ground])
        )

    def __hash__(self) -> int:
        return hash(tuple(self.mass.flat))

    def __repr__(self) -> str:
        return f"Model(dof={self.dof})"


class Spring(Model):
    """Point masses joined by springs of stiffness beta_p: one branch."""

    def __init__(self, mass: float = 1.0):
        super().__init__(check.positive_number("mass", mass), spring_element)

    def __repr__(self) -> str:
        return f"Spring(mass={self.mass.item()!r})"


class Beam(Model):
    """Unit masses with rotational inertia mu, joined by massless beams with EI = beta_p: two branches."""

    def __init__(self, mu: float = 0.06):
        super().__init__(np.diag([1.0, check.positive_number("mu", mu)]), beam_element)

    @property
    def mu(self) -> float:
        return float(self.mass[1, 1])

    def __repr__(self) -> str:
        return f"Beam(mu={self.mu!r})"
