"""The waves of a lattice at given frequencies, and which way the travelling ones carry energy.

`roots` finds them from the stencil. What the stencil cannot resolve is mended here from the link table.
beta is (L,), omega is (N,), and the wavenumbers are (N, d P), with Im kappa <= 0.
"""

from functools import partial

import numpy as np

from .._checks import Array
from .bands import flat_squares, squared_frequencies
from .links import Links
from .modes import fold
from .roots import complex_wavenumbers

_CLOSE = 1e-6  # in kappa: rounding may split a double root by about 1e-8


def wavenumbers(links: Links, beta: Array, omega: Array, loss_factor: float) -> Array:
    """The slowest decay comes first. Without loss, travelling waves are exactly real, in either direction."""
    squares = omega**2 if loss_factor else _off_flat_branches(links, beta, omega**2)
    stiffness = beta * (1 + 1j * loss_factor) if loss_factor else beta
    blocks = np.repeat(links.stencil(stiffness)[None], len(omega), axis=0)
    # The stencil holds omega² only as a small change to its centre, so low frequencies lose digits.
    low = np.flatnonzero((squares > 0) & (squares < 1e-6 * np.abs(blocks[:1]).max(initial=0)))
    blocks[:, links.span] -= squares[:, None, None] * np.eye(links.dof)

    def refine(kappa: Array, stride: int) -> None:
        for row in low:
            determinant = partial(_determinant, links, stiffness, squares[row], stride)
            _refine_long_waves(kappa[row], determinant, lossless=not loss_factor)

    # In a cell of several nodes only some reach the next cell, so the remaining roots are lambda = 0.
    kappa = complex_wavenumbers(blocks, refine)[
        :, : links.dof * links.chosen.shape[-1] ** 2 // links.chosen.size
    ]
    # Where two branches cross, rounding may turn the two travelling waves into a complex pair.
    rows, columns = np.nonzero((kappa.imag < 0) & (kappa.imag > -_CLOSE))
    if rows.size and not loss_factor:
        on_branches = squared_frequencies(links, beta, kappa.real[rows, columns])
        travels = np.isclose(on_branches, squares[rows, None], 1e-13, 0).any(axis=1)
        kappa.imag[rows[travels], columns[travels]] = 0
    return kappa


def rightward(links: Links, beta: Array, omega: Array, kappa: Array) -> Array:
    """Lossless wavenumbers, with each real one given the sign that carries energy to the right."""
    rows, columns = np.nonzero(kappa.imag == 0)
    folded = np.where(kappa.imag == 0, fold(kappa.real)[0], np.nan)
    here, squares = folded[rows, columns], _off_flat_branches(links, beta, omega**2)[rows, None]
    # Each branch that rises through omega near here is a forward wave, and each that falls is a backward one.
    behind, ahead = (
        (squared_frequencies(links, beta, np.clip(here + step, 0, np.pi)) < squares).sum(axis=1)
        for step in (-_CLOSE, _CLOSE)
    )
    nearby = np.abs(folded[rows] - here[:, None]) < _CLOSE
    earlier = (nearby & (np.arange(kappa.shape[1]) < columns[:, None])).sum(axis=1)
    forward = 2 * earlier < nearby.sum(axis=1) + behind - ahead
    result = kappa.copy()
    result[rows, columns] = np.where(forward, here, -here)
    return result


def _off_flat_branches(links: Links, beta: Array, squares: Array) -> Array:
    """On a flat branch every lambda is a root. The other waves are found just above it."""
    for level in flat_squares(links, beta):
        step = 2e-8 * (abs(level) or np.abs(links.stencil(beta)).max())
        squares = np.where(np.abs(squares - level) < (step if level else 1e-300), level + step, squares)
    return squares


def _determinant(links: Links, beta: Array, square: float, stride: int, s: Array) -> Array:
    """det(K - omega²) at s = 4 sin²(stride kappa / 2), as a product over the branches."""
    energies, ground, _ = links.complex_energies(beta, 2 * np.arcsin(np.sqrt(s) / 2) / stride)
    return np.prod((beta @ energies + ground - square) / np.abs(links.stencil(beta)).max(), axis=0)


def _refine_long_waves(kappa: Array, determinant: partial[Array], lossless: bool) -> None:
    """Mend in place the roots near lambda = 1, which is a fourfold root for a beam at rest.

    In s = 4 sin²(kappa / 2), the determinant without its other roots is a polynomial of low degree.
    Its values on a circle give its coefficients, and the circle shrinks until it fits the roots.
    """
    s = 4 * np.sin(kappa[np.isfinite(kappa)] / 2) ** 2
    small = np.abs(s) < 0.05
    if not small.any():
        return
    roots, radius = s[small], max(np.abs(s[small]).max(), 1e-8)
    circle = np.exp(2j * np.pi * np.arange(len(roots) + 1) / (len(roots) + 1))
    for _ in range(60):
        points = np.append(radius * circle, 0)
        values = determinant(points) / np.prod(1 - points[:, None] / s[~small], axis=1)
        coefficients = np.append(values[-1], np.fft.fft(values[:-1])[1:] / len(circle))
        scaled = np.roots((coefficients.real if lossless else coefficients)[::-1]) + 0j
        if len(scaled) != len(roots) or not 0 < np.abs(scaled).max() < 1e3:
            break  # the model's own matrices have run out of digits
        roots, radius = radius * scaled, radius * np.abs(scaled).max()
        if np.abs(scaled).max() > 0.1:
            break
    mended = 2 * np.arcsin(np.sqrt(roots) / 2)
    kappa[np.flatnonzero(np.isfinite(kappa))[small]] = np.where(mended.imag > 0, -mended, mended)


def wave_near(
    links: Links, beta: Array, kappa: complex, omega: float, loss_factor: float, exact: bool
) -> tuple[complex, Array]:
    """kappa and Phi (d,) of the wave at omega nearest to kappa; if `exact`, of the lossless one at it."""
    if not exact:
        roots = wavenumbers(links, beta, np.array([omega]), loss_factor)[0]
        roots = roots[np.isfinite(roots)]
        folded, mirror = fold(roots.real)
        best = np.abs(
            np.exp(roots.imag - 1j * folded) - np.exp(-abs(kappa.imag) - 1j * abs(kappa.real))
        ).argmin()
        kappa = complex(folded[best] * (mirror[best] if loss_factor else 1), roots[best].imag)
        beta = beta * (1 + 1j * loss_factor)
    dynamic = links.matrix(beta, np.array([kappa]))[0] - omega**2 * np.eye(links.dof)
    shape = links.from_unit_mass @ np.linalg.svd(dynamic)[2][-1].conj()
    leading = shape[np.argmax(np.abs(shape) > 1e-6 * np.abs(shape).max())]
    return kappa, shape * abs(leading) / leading
