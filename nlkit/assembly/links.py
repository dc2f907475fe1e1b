"""From element matrices to the equations of an infinite lattice or of a finite chain.

`elements` is always (..., P, 2d, 2d), with each link's stiffness already in it.
"""

from math import factorial

import numpy as np

from .._checks import Array
from .models import Model


def normalised(model: Model, order: int) -> tuple[Array, Array]:
    """The unit elements (P, 2d, 2d) and the ground (d, d), in coordinates where the mass is the identity."""
    one_node = model._from_unit_mass
    two_nodes = np.zeros((2 * model.dof, 2 * model.dof))
    two_nodes[: model.dof, : model.dof] = two_nodes[model.dof :, model.dof :] = one_node
    elements = np.array([model.element(p) for p in range(1, order + 1)])
    return two_nodes.T @ elements @ two_nodes, one_node.T @ model.ground @ one_node


def stencil(elements: Array, on_site: Array | float = 0.0) -> Array:
    """The blocks [B_P^- ... A ... B_P^+] that multiply u_n-P ... u_n+P, shape (..., 2P + 1, d, d)."""
    d = elements.shape[-1] // 2
    centre = (elements[..., :d, :d] + elements[..., d:, d:]).sum(axis=-3) + on_site
    return np.concatenate(
        [elements[..., ::-1, d:, :d], centre[..., None, :, :], elements[..., :d, d:]], axis=-3
    )


def lattice_stencil(model: Model, beta: Array) -> Array:
    """The mass-normalised stencil, for beta of shape (..., P)."""
    elements, ground = normalised(model, beta.shape[-1])
    return stencil(beta[..., None, None] * elements, ground)


def bloch(blocks: Array, kappa: Array, term: int = 0) -> Array:
    """K(lambda) at lambda = exp(-i kappa), or a Taylor term of it in kappa: (..., len(kappa), d, d)."""
    *stack, width, d, _ = blocks.shape
    exponent = -1j * (np.arange(width) - width // 2)
    weights = np.exp(np.outer(kappa, exponent)) * (exponent**term / factorial(term))
    return (weights @ blocks.reshape(*stack, width, d * d)).reshape(*stack, len(kappa), d, d)


def banded_chain(elements: Array, on_site: Array, nodes: int) -> Array:
    """The matrix of a chain with free ends, in the storage of `scipy.linalg.solve_banded`."""
    d = len(on_site)
    half_band = (len(elements) + 1) * d - 1
    band = np.zeros((2 * half_band + 1, nodes * d), dtype=complex)

    def add_along_chain(block: Array, dofs: Array, count: int) -> None:
        for column, dof in enumerate(dofs):
            band[half_band + dofs - dof, dof : dof + count * d : d] += block[:, column, None]

    add_along_chain(on_site, np.arange(d), nodes)
    for p, element in enumerate(elements[: nodes - 1], start=1):
        add_along_chain(element, np.r_[:d, p * d : (p + 1) * d], nodes - p)
    return band
