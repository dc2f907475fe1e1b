"""The banded matrix of a finite chain, in the storage of `scipy.linalg.solve_banded`."""

import numpy as np
from scipy.linalg import solve_banded

from .._checks import Array
from ..assembly.links import Links


def banded_chain(elements: Array, factors: Array, on_site: Array, half_band: int = 0) -> Array:
    """Link p from node n is factors[n, p - 1] elements[p - 1]; links past the end are dropped.

    elements is (P, 2d, 2d), factors (nodes, P) and on_site (nodes, d, d). `half_band` asks for extra room.
    """
    nodes, d = on_site.shape[:2]
    half_band = max(half_band, (len(elements) + 1) * d - 1)
    band = np.zeros((2 * half_band + 1, nodes * d), dtype=np.result_type(elements, factors, on_site))
    for row, column in np.ndindex(d, d):
        band[half_band + row - column, column::d] = on_site[:, row, column]
    for p, element in enumerate(elements[: nodes - 1], start=1):
        dofs, count = [*range(d), *range(p * d, (p + 1) * d)], nodes - p
        rows, values = half_band + np.array(dofs), element[..., None] * factors[:count, p - 1]
        for column, dof in enumerate(dofs):
            band[rows - dof, dof : dof + count * d : d] += values[:, column]
    return band


def dynamic(links: Links, beta: Array, inertia: Array, half_band: int = 0) -> Array:
    """K - omega² M in the model's unit-mass coordinates, with inertia = omega² times each node's mass."""
    elements, d = links.normalised[1], links.dof
    return banded_chain(
        elements[1:], beta, elements[0, :d, :d] - inertia[:, None, None] * np.eye(d), half_band
    )


def replace_rows(band: Array, rows: Array, columns: Array, block: Array) -> None:
    """Make these rows zero, but for a dense block on these columns."""
    diagonals = np.arange(len(band))[:, None]
    across = rows + len(band) // 2 - diagonals
    inside = (across >= 0) & (across < band.shape[1])
    band[np.broadcast_to(diagonals, across.shape)[inside], across[inside]] = 0
    add_block(band, rows, columns, block)


def hold(band: Array, dofs: Array) -> None:
    """Hold these degrees of freedom still: each gets the equation u = 0, and drops out of the others."""
    if dofs.size:
        size = np.abs(band).max() or 1.0
        replace_rows(band, dofs.ravel(), dofs.ravel()[:0], np.zeros(0))
        band[:, dofs] = 0
        band[len(band) // 2, dofs] = size


def entries(band: Array, rows: Array, columns: Array) -> Array:
    """The dense block of the matrix on these rows and columns."""
    diagonal = len(band) // 2 + rows[:, None] - columns
    return np.where((diagonal >= 0) & (diagonal < len(band)), band[diagonal % len(band), columns], 0)


def add_block(band: Array, rows: Array, columns: Array, block: Array) -> None:
    """Add a dense block, which must lie within the band."""
    band[len(band) // 2 + rows[:, None] - columns, columns] += block


def solve(band: Array, force: Array) -> Array:
    return solve_banded((len(band) // 2,) * 2, band, force, check_finite=False)


def end_to_end(elements: Array, on_site: Array, nodes: int) -> Array:
    """The (d, d) matrix from the motion imposed on node 0 of a uniform chain to that of its free last node.

    The chain is condensed piece by piece from its far end, so the memory does not grow with its length.
    """
    order, d = len(elements), len(on_site)
    piece = max(2**20 // (2 * d * d * (order + 1)), 2 * order)
    tail, readout, remaining = np.zeros((0, 0)), np.eye(d), nodes
    while remaining:
        own = remaining if remaining < 2 * piece else piece
        remaining -= own
        # The piece's own nodes, and then those to which the tail beyond it has been condensed.
        is_own = np.arange(own + len(tail) // d)[:, None] < own
        band = banded_chain(elements, is_own * np.ones(order), is_own[..., None] * on_site)
        size, kept = band.shape[1], d * (order if remaining else 1)
        far = np.arange(size - len(tail), size)
        add_block(band, far, far, tail)
        ends, near = np.arange(kept), np.arange(kept, min(size, kept + len(band) // 2))
        force = np.zeros((size - kept, kept), dtype=band.dtype)
        force[: len(near)] = -entries(band, near, ends)
        motion = solve(band[:, kept:], force)
        tail = entries(band, ends, ends) + entries(band, ends, near) @ motion[: len(near)]
        readout = readout @ motion[-readout.shape[1] :]
    return readout
