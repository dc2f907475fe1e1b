"""Cells of several nodes. They are only another link table."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .links import Links
from .models import Description, Model

MAX_DOF = 24
MAX_LINKS = 240


class Cell(Model):
    """Nodes of one model, with a factor on the mass of each, that repeat together.

    A lattice's beta is then (nodes, order): beta[n, p - 1] joins node n to the node p places on, which may
    lie in a later cell. kappa is per cell. The degrees of freedom are those of node 0, then of node 1, and so
    on. A cell may have up to 24 of them, and up to 240 stiffnesses.

    >>> diatomic = nl.Lattice(nl.Cell(nl.Spring(), masses=[1.0, 2.0]), [[1.0], [1.0]])
    >>> diatomic.frequencies(np.pi) ** 2
    array([1., 2.])
    """

    def __init__(self, model: Model, masses: ArrayLike):
        check.instance("model", model, Model)
        if isinstance(model, Cell):
            raise TypeError("model is a Cell already; give the model of one node")
        masses = check.real_array("masses", masses, limit=1e100)
        if masses.ndim != 1 or not masses.size or masses.min() < 1e-100:
            raise ValueError(
                f"masses = {masses.tolist()} is not a list of positive numbers; give one for each node"
            )
        if masses.size * model.dof > MAX_DOF:
            raise ValueError(
                f"masses has {masses.size} nodes, past the limit of {MAX_DOF // model.dof}; give fewer"
            )
        self._node = model
        self._masses = check.read_only(masses)
        self._tables = {}
        self._mass = check.read_only(np.kron(np.diag(masses), model.mass))
        self._ground = check.read_only(np.kron(np.eye(len(masses)), model.ground))

    @property
    def model(self) -> Model:
        """The model of one node."""
        return self._node

    @property
    def masses(self) -> Array:
        return self._masses

    def element(self, p: int) -> Array:
        """The stiffness of a link of order p between two nodes, as in the nodes' own model."""
        return self._node.element(p)

    @property
    def _beta_rows(self) -> tuple[int, ...]:
        return self._masses.shape

    def _links(self, orders: tuple[int, ...]) -> Links:
        if orders not in self._tables or self._node._overridden:
            self._tables[orders] = self._table(orders)
        return self._tables[orders]

    def _table(self, orders: tuple[int, ...]) -> Links:
        """Each link from each node, as an element between two whole cells."""
        nodes = len(self._masses)
        if nodes * orders[-1] > MAX_LINKS:
            raise ValueError(
                f"order {orders[-1]} is past the limit of {MAX_LINKS // nodes} for this cell; lower it"
            )
        of_node = self._node._links(orders)
        # Node n + p lies some cells further on, at some place within its cell.
        offsets, places = np.divmod(np.arange(nodes)[:, None] + of_node.offsets, nodes)
        near_dofs, far_dofs = np.arange(2 * self.dof).reshape(2, nodes, self._node.dof)
        elements = np.zeros((nodes, len(of_node), 2 * self.dof, 2 * self.dof))
        for (node, link), place in np.ndenumerate(places):
            dofs = np.append(near_dofs[node], far_dofs[place])
            elements[node, link][np.ix_(dofs, dofs)] = of_node.elements[link]
        chosen = np.tile(of_node.chosen, (nodes, 1))
        return Links(self.mass, self.ground, offsets.ravel(), np.concatenate(list(elements)), chosen)

    @property
    def description(self) -> Description:
        node = self._node.description
        motions = tuple(f"{name} of node {n}" for n in range(len(self._masses)) for name in node.motions)
        python = None if node.python is None else f"nl.Cell({node.python}, {self._masses.tolist()})"
        return node._replace(masses=self._masses, motions=motions, python=python)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Cell)
            and self._node == other._node
            and np.array_equal(self._masses, other._masses)
        )

    __hash__ = Model.__hash__

    def __repr__(self) -> str:
        return f"Cell({self._node!r}, {self._masses.tolist()})"
