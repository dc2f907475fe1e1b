"""The banded matrix of a finite chain, in the storage of `scipy.linalg.solve_banded`.

Entry (row, column) of the matrix is band[middle + row - column, column], where `middle` is the row of the
band that holds the diagonal. Where a shape starts with "...", any leading axes stand for separate chains.
"""

import numpy as np
from scipy.linalg import LinAlgError, cholesky_banded, solve_banded
from scipy.sparse import dia_array

from .._checks import Array
from ..assembly.links import Links


def middle(band: Array) -> int:
    return band.shape[-2] // 2


def banded_chain(elements: Array, factors: Array, on_site: Array, half_band: int = 0) -> Array:
    """Link p from node n is factors[n, p - 1] elements[..., p - 1, :, :]; links past the end are dropped.

    elements is (..., P, 2d, 2d), factors (nodes, P) and on_site (..., nodes, d, d).
    `half_band` asks for extra room on each side of the diagonal.
    """
    *chains, nodes, d, _ = on_site.shape
    order = factors.shape[1]
    half_band = max(half_band, (order + 1) * d - 1)
    band = np.zeros((*chains, 2 * half_band + 1, nodes * d), np.result_type(elements, factors, on_site))
    for row, column in np.ndindex(d, d):
        band[..., half_band + row - column, column::d] = on_site[..., row, column]

    for p in range(1, min(order, nodes - 1) + 1):
        count = nodes - p
        # The link from node 0 has these degrees of freedom. Each later one lies d columns further on.
        dofs = np.r_[0:d, p * d : (p + 1) * d]
        values = elements[..., p - 1, :, :, None] * factors[:count, p - 1]
        for column, dof in enumerate(dofs):
            band[..., half_band + dofs - dof, dof : dof + count * d : d] += values[..., column, :]
    return band


def dynamic(links: Links, beta: Array, inertia: Array, half_band: int = 0) -> Array:
    """K - omega² M in the model's unit-mass coordinates, with inertia = omega² times each node's mass."""
    d = links.dof
    _, elements = links.normalised
    ground = elements[0, :d, :d]
    return banded_chain(elements[1:], beta, ground - inertia[:, None, None] * np.eye(d), half_band)


def entries(band: Array, rows: Array, columns: Array) -> Array:
    """The dense block (..., rows, columns) of the matrix."""
    height = band.shape[-2]
    diagonals = middle(band) + rows[:, None] - columns
    inside = (diagonals >= 0) & (diagonals < height)
    return np.where(inside, band[..., diagonals % height, columns], 0)


def add_block(band: Array, rows: Array, columns: Array, block: Array) -> None:
    """Add a dense block, which must lie within the band."""
    band[..., middle(band) + rows[:, None] - columns, columns] += block


def clear_rows(band: Array, rows: Array) -> None:
    """Make these rows of the matrix zero."""
    diagonals, rows = np.meshgrid(np.arange(len(band)), rows)
    columns = middle(band) + rows - diagonals
    inside = (columns >= 0) & (columns < band.shape[1])
    band[diagonals[inside], columns[inside]] = 0


def hold(band: Array, dofs: Array) -> None:
    """Hold these degrees of freedom still: each gets the equation u = 0, and drops out of the others."""
    if not dofs.size:
        return
    size = np.abs(band).max() or 1.0
    clear_rows(band, dofs)
    band[:, dofs] = 0
    band[middle(band), dofs] = size


def is_semidefinite(band: Array) -> bool:
    """Whether no motion has a negative energy, to within rounding."""
    upper = band[: middle(band) + 1].copy()
    upper[-1] += 1e-12 * np.abs(band).max() + 1e-300
    try:
        cholesky_banded(upper)
    except LinAlgError:
        return False
    return True


def solve(band: Array, force: Array) -> Array:
    return solve_banded((middle(band), middle(band)), band, force, check_finite=False)


def as_sparse(band: Array) -> dia_array:
    return dia_array((band, middle(band) - np.arange(len(band))), shape=(band.shape[1], band.shape[1]))


def rounding_error(band: Array, noise: Array) -> Array:
    """About the most that a solution can change if each force is off by up to its `noise`.

    Near a natural frequency any force excites that one mode. So a first solve finds the mode, and in a second
    the noise pushes in step with it. The matrix must be symmetric.
    """
    mode = solve(band, noise * np.cos(np.arange(len(noise)) ** 2.0))  # a force of no particular shape
    return np.abs(solve(band, noise * np.sign(mode).conj()))


def end_to_end(elements: Array, on_site: Array, nodes: int) -> Array:
    """The matrix (N, d, d) from the motion imposed on node 0 of a uniform chain to that of its last node.

    elements is (N, P, 2d, 2d) and on_site (N, d, d), for N chains. The last node is free.

    A long chain is taken piece by piece from its far end, so the memory does not grow with its length. What
    lies beyond a piece acts on it as a stiffness `tail`, on the P nodes that the piece's links reach.
    """
    chains, order = elements.shape[:2]
    d = on_site.shape[-1]
    piece = max(2**20 // (2 * d * d * (order + 1)), 2 * order)
    tail = np.zeros((chains, 0, 0))
    readout = np.eye(d)  # the last node's motion, from that of the nodes on which the tail acts
    remaining = nodes
    while remaining:
        own_nodes = remaining if remaining < 2 * piece else piece
        remaining -= own_nodes
        tail_size = tail.shape[-1]
        is_own = np.arange(own_nodes + tail_size // d) < own_nodes
        band = banded_chain(
            elements, np.outer(is_own, np.ones(order)), is_own[:, None, None] * on_site[:, None]
        )
        size = band.shape[-1]
        beyond = np.arange(size - tail_size, size)
        add_block(band, beyond, beyond, tail)

        # Move each degree of freedom of the first nodes in turn, and find how the rest follow.
        moved = np.arange(d * (order if remaining else 1))
        pulled = np.arange(len(moved), min(size, len(moved) + middle(band)))
        force = np.zeros((chains, size - len(moved), len(moved)), band.dtype)
        force[:, : len(pulled)] = -entries(band, pulled, moved)
        motion = solve(band[..., len(moved) :], force)

        tail = entries(band, moved, moved) + entries(band, moved, pulled) @ motion[:, : len(pulled)]
        readout = readout @ motion[:, -readout.shape[-1] :]
    return readout
