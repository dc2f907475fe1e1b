"""omega² at real wavenumbers, as a sum of squares that keeps its digits as omega -> 0.

Throughout, kappa is (N,) and beta is (P,). omega² is negative where the lattice is unstable.
"""

from functools import lru_cache

import numpy as np

from .._checks import Array
from .links import bloch, lattice_stencil, normalised
from .models import Beam, Model, Spring

_ROUNDING = 1e-14


def _sin_cos(angle: Array) -> tuple[Array, Array]:
    """sin and cos, up to a common sign. One tangent is much quicker than both, but cancels if complex."""
    if angle.dtype.kind == "c":
        return np.sin(angle), np.cos(angle)
    tan = np.tan(angle)
    cos = 1 / np.sqrt(1 + tan * tan)
    return tan * cos, cos


def half_angles(order: int, kappa: Array) -> tuple[Array, Array]:
    """sin and cos of p kappa / 2 up to a common sign, each (P, N), exactly 0 at the multiples of pi / 2."""
    angle = np.arange(1.0, order + 1)[:, None] * (kappa / 2)
    (sin, cos), noise = _sin_cos(angle), 4e-16 * np.abs(angle)
    sin[np.abs(sin) < noise] = 0
    cos[np.abs(cos) < noise] = 0
    return sin, cos


@lru_cache(maxsize=16)
def _beam_scales(mu: float, order: int) -> tuple[Array, Array, Array]:
    p = np.arange(1, order + 1)[:, None]
    return np.sqrt(48 / p**3), np.sqrt(12 / (p * mu)), np.sqrt(4 / (p * mu))


def beam_factors(mu: float, order: int, kappa: Array) -> tuple[Array, Array, Array]:
    """u, v, e, each (P, N): up to a phase, beam p adds beta_p [[u², uv], [uv, v² + e²]] to K."""
    (sin, cos), (u, v, e) = half_angles(order, kappa), _beam_scales(mu, order)
    return u * sin, v * cos, e * sin


def _beam_energies(mu: float, beta: Array, kappa: Array) -> Array:
    u, v, e = beam_factors(mu, len(beta), kappa)
    deflection, rotation = u * u, v * v + e * e
    # The acoustic mode is (cos t, -sin t); the optical one has the rest of the trace.
    sin, cos = _sin_cos(np.arctan2(2 * beta @ (u * v), beta @ (rotation - deflection)) / 2)
    acoustic = (u * cos - v * sin) ** 2 + (e * sin) ** 2
    return np.array([acoustic, deflection + rotation - acoustic])


def _general_energies(model: Model, beta: Array, kappa: Array) -> tuple[Array, Array]:
    elements, ground = normalised(model, len(beta))
    # The ground is a link of order 0 that holds only its left node.
    links = np.concatenate([np.pad(ground, (0, model.dof))[None], elements])
    stiffness, strain_shapes = np.linalg.eigh(links)
    # Rigid motions store no energy, whatever rounding says.
    stiffness[np.abs(stiffness) < _ROUNDING * np.abs(stiffness).max(axis=1, keepdims=True)] = 0
    # Passed through the element once more, the shapes are as blind to a translation as the element is.
    left, right = np.split(links @ strain_shapes / np.where(stiffness, stiffness, np.inf)[:, None], 2, axis=1)
    modes = np.linalg.eigh(bloch(lattice_stencil(model, beta), kappa))[1]
    stretch = np.expm1(-1j * np.outer(np.arange(len(links)), kappa))[:, None, :, None]  # lambda^p - 1
    strains = np.abs(np.tensordot(left + right, modes, (1, 1)) + stretch * np.tensordot(right, modes, (1, 1)))
    strains[strains < 1e-15] = 0
    energies = np.einsum("ps,psnj->jpn", stiffness, strains**2)
    return energies[:, 1:], energies[:, 0]


def link_energies(model: Model, beta: Array, kappa: Array) -> tuple[Array, Array | float]:
    """The energy of each mode in each unit link, (d, P, N), and in the ground, (d, N).

    omega² = beta @ links + ground, and by Rayleigh's principle `links` is also d omega² / d beta.
    """
    if isinstance(model, Beam):
        return _beam_energies(model.mu, beta, kappa), 0.0
    if isinstance(model, Spring):
        return 4 / model.mass * half_angles(len(beta), kappa)[0][None] ** 2, 0.0
    return _general_energies(model, beta, kappa)


def squared_frequencies(model: Model, beta: Array, kappa: Array) -> Array:
    """omega², shape (N, d), ascending."""
    links, ground = link_energies(model, beta, kappa)
    squares = beta @ links + ground
    if (squares < 0).any():
        rounding = _ROUNDING * (np.abs(beta) @ np.abs(links) + np.abs(ground))
        squares[(squares < 0) & (squares > -rounding)] = 0
    for branch in range(1, model.dof):  # where branches touch, rounding may have swapped them
        np.maximum(squares[branch], squares[branch - 1], out=squares[branch])
    return squares.T
