"""The endless lattice under a steady force: its Green's function, in coordinates of unit mass.

With D = K(kappa) - omega², the motion of cell n is the mean over the zone of D^-1 exp(-i kappa n). For
n >= 0 the path can be closed below, which leaves one residue for each wave that goes to the right.
"""

import numpy as np

from .._checks import Array
from . import waves
from .bands import flat_squares
from .links import Links, bloch
from .loss import Loss

_TOGETHER = 1e-5  # in kappa: so close, two roots are a band edge or a crossing
_ASIDE = 3e-5 * np.array([-1, 1, -2, 2])  # in omega, relative
_FASTEST = 14.0  # a decay per cell, beyond which a root is as good as lambda = 0


def green(links: Links, beta: Array, omega: Array, cells: Array, loss: Loss | None) -> Array:
    """The matrices (N, cells, d, d) for cells >= 0, of which the first is 0. They are NaN where infinite."""
    result = _sum_of_waves(links, beta, omega, cells, loss)
    # Where two roots meet, the sum fails. The answer is finite there if both sides agree on it.
    met = np.flatnonzero(np.isnan(result[:, 0, 0, 0]) & (omega > 0))
    if met.size:
        beside = np.array([_sum_of_waves(links, beta, omega[met] * (1 + one), cells, loss) for one in _ASIDE])
        near, far = beside[:2].mean(axis=0), beside[2:].mean(axis=0)
        bend, size = (np.abs(one[:, 0]).max(axis=(1, 2)) for one in (far - near, near))
        is_smooth = (bend < 1e-4 * size) & (np.abs(beside[0, :, 0]).max(axis=(1, 2)) < 1.1 * size)
        result[met[is_smooth]] = (4 * near - far)[is_smooth] / 3  # Richardson's extrapolation
    return result


def _sum_of_waves(links: Links, beta: Array, omega: Array, cells: Array, loss: Loss | None) -> Array:
    kappa = waves.rightward(links, beta, omega, waves.wavenumbers(links, beta, omega, loss))
    stiffness, squares = (beta, omega**2) if loss is None else loss.damped(beta, omega**2)
    blocks = links.stencil(stiffness)
    is_wave = -kappa.imag < min(_FASTEST, 300 / links.span)
    kappa = np.where(is_wave, kappa, -1j)
    lam = np.exp(-1j * kappa)
    to_the_leftward = np.abs(lam[:, :, None] * lam[:, None] - 1).min(axis=(1, 2))
    is_flat = np.isclose(squares[:, None], flat_squares(links, beta), 1e-7, 0).any(axis=1)
    length = np.minimum(10 * omega / np.sqrt(np.abs(blocks).max() + 1e-300), 1)  # long waves may lie closer
    has_failed = (to_the_leftward < _TOGETHER * length + 1e-13) | is_flat
    is_wave[has_failed] = False

    def dynamic(kappa: Array, squares: Array) -> Array:
        return bloch(blocks, kappa) - squares[:, None, None] * np.eye(links.dof)

    # Beside a root D^-1 is a multiple of its residue R, and the trace of R dD/dkappa is 1.
    rows, _ = np.nonzero(is_wave)
    pole = _like_the_inverse(dynamic(kappa[is_wave] + 1e-12 * length[rows], squares[rows]))
    terms = pole.mT * bloch(blocks, kappa[is_wave], 1)
    traces = terms.sum(axis=(1, 2))
    is_lost = np.abs(traces) <= 1e-7 * np.abs(terms).max(axis=(1, 2), initial=0)
    has_failed[rows[is_lost]] = True
    residues = np.zeros((*kappa.shape, links.dof, links.dof), complex)
    residues[is_wave] = -1j * pole / np.where(is_lost, 1, traces)[:, None, None]
    phases = np.exp(-1j * cells[:, None] * kappa[:, None])

    # Roots at lambda = 0 reach only the nearest cells. For those, the path is a line of complex kappa, and
    # each wave adds what an even sum along that line misses of its residue.
    total = np.zeros((len(omega), len(cells), links.dof, links.dof), complex)
    reach = links.dof * links.span
    lacking = np.flatnonzero(~has_failed & (is_wave.sum(axis=1) < reach))
    if lacking.size:
        near = np.flatnonzero(cells <= reach)
        count = 8 * reach + 24
        line = (2 * np.pi * (np.arange(count) + 0.37) - 34j) / count
        on_the_line = np.linalg.inv(dynamic(np.tile(line, len(lacking)), np.repeat(squares[lacking], count)))
        weights = np.exp(-1j * np.outer(cells[near], line)) / count
        on_the_line = on_the_line.reshape(-1, count, links.dof, links.dof)
        total[np.ix_(lacking, near)] = np.einsum("ck,nkij->ncij", weights, on_the_line)
        ratio = np.exp(-1j * count * (kappa[lacking] - line[0]))
        phases[np.ix_(lacking, near)] *= (ratio / (ratio - 1))[:, None]
    total += (phases @ residues.reshape(*kappa.shape, -1)).reshape(total.shape)
    has_failed |= np.abs(residues).max(axis=(1, 2, 3)) > 1e3 * np.abs(total[:, 0]).max(axis=(1, 2))
    total[has_failed] = np.nan
    return total if loss is None else total / (1 + 1j * loss.of_ground)


def _like_the_inverse(matrices: Array) -> Array:
    """A multiple of each inverse, which stays finite for a singular matrix."""
    if matrices.shape[-1] == 2:
        return np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(2) - matrices
    left, gains, right = np.linalg.svd(matrices)
    gains += 1e-300
    return (left * (gains[:, -1:] / gains)[:, None] @ right).conj().mT
