"""What a lattice is made of: the mass of a node and the stiffness of a link."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .closed_forms import BeamLinks, SpringLinks
from .links import Links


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


@lru_cache(maxsize=8)
def _shared_tables(kind: str, *mass: float) -> dict[tuple[int, ...], Links]:
    """Equal springs or beams share their link tables, since a live figure makes its model for every frame."""
    return {}


class Model:
    """Nodes with d degrees of freedom, joined by links whose stiffness is linear in beta_p.

    mass: (d, d), positive definite.
    element: p -> the symmetric (2d, 2d) stiffness between nodes n and n + p, for beta_p = 1.
    ground: (d, d) on-site stiffness, which beta does not scale.

    A chain of springs on an elastic foundation:

    >>> pinned = nl.Model(mass=[[1.0]], element=lambda p: [[1, -1], [-1, 1]], ground=[[4.0]])
    >>> nl.Lattice(pinned, [1.0]).frequencies(0.0)
    array([2.])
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
        self._tables: dict[tuple[int, ...], Links] = {}
        self._ground = _symmetric("ground", 0 * self._mass if ground is None else ground, self.dof)
        Model.element(self, 1)  # a faulty element is reported now, not at first use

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
        """The (2d, 2d) stiffness of a link of order p, for beta_p = 1.

        >>> nl.Spring().element(2).tolist()
        [[1.0, -1.0], [-1.0, 1.0]]
        """
        p = check.integer("p", p, 1, check.MAX_ORDER)
        if p not in self._elements:
            self._elements[p] = _symmetric(f"element({p})", self._element(p), 2 * self.dof)
        return self._elements[p]

    def _links(self, orders: tuple[int, ...]) -> Links:
        """The table of the links with these orders, which ascend."""
        kind = self._table_type
        tables = self._tables if kind is Links else _shared_tables(kind.__name__, *self.mass.flat)
        if orders not in tables or self._overridden:
            elements = np.array([_symmetric(f"element({p})", self.element(p), 2 * self.dof) for p in orders])
            chosen = np.isin(np.arange(1, orders[-1] + 1), orders)
            tables[orders] = kind(self.mass, self.ground, np.array(orders), elements, chosen)
        return tables[orders]

    @property
    def _nodes(self) -> tuple["Model", Array]:
        """The model of one node, and the factor on the mass of each node of a cell."""
        return self, np.ones(1)

    @property
    def _beta_rows(self) -> tuple[int, ...]:
        """The shape of a lattice's beta, but for its last axis."""
        return ()

    @property
    def _overridden(self) -> bool:
        """Whether a subclass gives matrices of its own."""
        names = ("element", "mass", "ground")
        return any(
            getattr(type(self), name) is not getattr(Model, name) or name in vars(self) for name in names
        )

    @property
    def _table_type(self) -> type[Links]:
        return Links

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Model)
            and not (self._overridden or other._overridden)
            and self._element is other._element
            and np.array_equal([self.mass, self.ground], [other.mass, other.ground])
        )

    def __hash__(self) -> int:
        return hash(tuple(self.mass.flat))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dof={self.dof})"


class Spring(Model):
    """Point masses joined by springs of stiffness beta_p: one branch.

    mass: the mass of a node.

    >>> nl.Lattice(nl.Spring(mass=1.0), [1.0]).frequencies(np.pi)
    array([2.])
    """

    def __init__(self, mass: float = 1.0):
        super().__init__(check.positive_number("mass", mass), spring_element)

    @property
    def _table_type(self) -> type[Links]:
        return Links if self._overridden or self._element is not spring_element else SpringLinks

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mass={self.mass.item()!r})"


class Beam(Model):
    """Unit masses with rotational inertia mu, joined by massless beams with EI = beta_p: two branches.

    A node has a deflection w and a rotation theta, so its mass matrix is diag(1, mu).

    >>> nl.Lattice(nl.Beam(mu=0.06), [0.75]).frequencies(np.pi).round(2)
    array([6.  , 7.07])
    """

    def __init__(self, mu: float = 0.06):
        super().__init__(np.diag([1.0, check.positive_number("mu", mu)]), beam_element)

    @property
    def mu(self) -> float:
        return float(self.mass[1, 1])

    @property
    def _table_type(self) -> type[Links]:
        return Links if self._overridden or self._element is not beam_element else BeamLinks

    def __repr__(self) -> str:
        return f"{type(self).__name__}(mu={self.mu!r})"
