"""Waves that come along a half-infinite lattice, and leave along it or along another.

Each end of the chain is padded with nodes of its own kind. There the motion must be a mix of the waves that
leave or decay, plus the incoming one. That condition replaces the outermost equations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from ..assembly.links import Links, bloch
from . import banded

_ON_CIRCLE, _SAME_ROOT = 3e-7, 1e-6  # rounding may split a double root by about 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class Scattering:
    """Fractions of energy, [outgoing wave, incoming wave], for waves that come from the left.

    `incoming` holds the signed kappa of each column; `onward` those of the rows of `transmitted`, and `back`
    those of `reflected`. Each ascends in size. A backward wave's kappa has the opposite sign to its travel.
    """

    transmitted: Array
    reflected: Array
    incoming: Array
    onward: Array
    back: Array

    def __repr__(self) -> str:
        return f"Scattering({len(self.incoming)} incoming, {len(self.onward)} onward, {len(self.back)} back)"


class _End(NamedTuple):
    """The waves of a lattice that runs off to the right, as columns of their values on 2P nodes.

    The travelling ones carry unit power. `leaving` has those that go outwards first, then those that decay.
    """

    outward: Array
    inward: Array
    leaving: Array
    arriving: Array


def scatter(links: Links, beta: Array, mass: Array, fixed: Array, omega: float) -> Scattering:
    """beta is (nodes, P) and mass (nodes,); `fixed` lists nodes."""
    # On a band edge or a flat branch the waves are not independent. Step off it, to the side with fewer.
    for steps in [(0.0,), *((step, -step) for step in (1e-12, 1e-10, 1e-8, 1e-6))]:
        trials = [(square, _ends(links, beta, mass, square)) for square in omega**2 * (1 + np.array(steps))]
        if usable := [(square, ends) for square, ends in trials if ends]:
            break
    else:
        raise ValueError(f"omega = {omega:g} is too low for its waves to be told apart; give a higher one")
    square, (left, right) = min(usable, key=lambda trial: sum(len(end.outward) for end in trial[1]))

    pad, d, count = 2 * beta.shape[1], links.dof, len(left.inward)
    rows = np.clip(np.arange(-pad, len(beta) + pad), 0, len(beta) - 1)
    band = banded.dynamic(links, beta[rows], square * mass[rows], half_band=pad * d - 1).astype(complex)
    banded.hold(band, (fixed[:, None] + pad) * d + np.arange(d))
    force, readers = np.zeros((band.shape[1], count), dtype=complex), []
    for end, dofs in zip((left, right), _outermost(len(rows), d, left, right), strict=True):
        # The motion there is in the span of `leaving` if it has no part along the rest of the space.
        basis, triangle = np.linalg.qr(end.leaving, mode="complete")
        kept = len(dofs) // 2
        banded.replace_rows(band, dofs[kept:], dofs, basis[:, kept:].conj().T)
        if end is left:
            force[dofs[kept:]] = basis[:, kept:].conj().T @ end.arriving
        readers.append((dofs, np.linalg.solve(triangle[:kept], basis[:, :kept].conj().T)[: len(end.outward)]))
    motion = banded.solve(band, force) if count else force
    (near, read_back), (far, read_onward) = readers
    reflected, transmitted = read_back @ (motion[near] - left.arriving), read_onward @ motion[far]
    return Scattering(
        np.abs(transmitted) ** 2, np.abs(reflected) ** 2, -left.inward, right.outward, -left.outward
    )


def _outermost(nodes: int, d: int, left: _End, right: _End) -> tuple[Array, Array]:
    """The degrees of freedom on which each end's waves are given, from the inside outwards."""
    return np.arange(len(left.leaving)).reshape(-1, d)[::-1].ravel(), np.arange(
        nodes * d - len(right.leaving), nodes * d
    )


def _ends(links: Links, beta: Array, mass: Array, square: float) -> tuple[_End, _End] | None:
    blocks = links.stencil(beta[[0, -1]])
    blocks[:, links.span] -= square * mass[[0, -1], None, None] * np.eye(links.dof)
    left, right = _waves(blocks[0, ::-1]), _waves(blocks[1])  # the left end is seen in a mirror
    return (left, right) if left and right else None


def _waves(blocks: Array) -> _End | None:
    """From the stencil of K - omega² M; None if its travelling waves cannot be told apart."""
    middle, d = len(blocks) // 2, blocks.shape[1]
    order = middle - int(np.argmax(blocks.any(axis=(1, 2)))) if blocks[:middle].any() else 0
    if not order:
        return _End(*np.zeros((2, 0)), *np.zeros((2, 0, 0)))
    blocks, size = blocks[middle - order : middle + order + 1], 2 * order * d
    # One step along the lattice, as a pencil. Its ordered Schur form spans the decaying waves even where
    # their eigenvectors are not independent.
    scaled = blocks / np.abs(blocks).max()
    step, weight = np.eye(size, k=d), np.eye(size)
    step[-d:], weight[-d:, -d:] = -scaled[:-1].transpose(1, 0, 2).reshape(d, size), scaled[-1]

    def decays(real: float, imaginary: float, below: float) -> bool:
        return real**2 + imaginary**2 < (below * (1 - _ON_CIRCLE)) ** 2

    _, _, count, real, imaginary, below, _, schur, _, failed = lapack.dgges(decays, step, weight, sort_t=1)
    above = real + 1j * imaginary
    on_circle = np.abs(np.abs(above) - np.abs(below)) <= _ON_CIRCLE * np.abs(below)
    if failed or np.hypot(np.abs(above), below).min() < 1e-12 or 2 * count + on_circle.sum() != size:
        return None

    kappa = -np.angle(above[on_circle] / below[on_circle])
    same = np.abs(np.exp(1j * kappa)[:, None] - np.exp(1j * kappa)) < _SAME_ROOT
    levels, modes = np.linalg.eigh(bloch(blocks, kappa))
    slopes = bloch(blocks, kappa, 1)
    power, shapes = np.zeros(len(kappa)), np.zeros((d, len(kappa)), dtype=complex)
    for first in np.unique(same.argmax(axis=1)) if kappa.size else ():
        group = np.flatnonzero(same[first])
        nearest = np.argsort(np.abs(levels[first]))[: len(group)]
        if len(group) > d or np.abs(levels[first, nearest]).max() > 1e-9 * np.abs(blocks).max():
            return None
        # Waves that share a kappa carry their power independently in the basis that diagonalises dK / dkappa.
        null = modes[first][:, nearest]
        power[group], mixes = np.linalg.eigh(null.conj().T @ slopes[first] @ null)
        shapes[:, group], kappa[group] = null @ mixes, kappa[first]
    if 2 * np.count_nonzero(power > 0) != len(kappa) or not power.all():
        return None
    values = (np.exp(-1j * np.outer(np.arange(2 * order), kappa))[:, None] * shapes).reshape(size, -1)
    values /= np.sqrt(np.abs(power))
    ascending = np.argsort(np.abs(kappa), kind="stable")
    out, back = ascending[power[ascending] > 0], ascending[power[ascending] < 0]
    return _End(kappa[out], kappa[back], np.hstack([values[:, out], schur[:, :count]]), values[:, back])
