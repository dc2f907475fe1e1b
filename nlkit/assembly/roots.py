"""The waves at a given frequency: the roots of det sum_n D_n lambda^n = 0, for numeric blocks D_n.

Reciprocity (D_-n = D_n^T) pairs each root with 1 / lambda, so the determinant is a polynomial of degree dP
in cos kappa. Up to d = 2 its roots come from Chebyshev coefficients; beyond, from the companion pencil.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvals

from .._checks import Array
from .._steps import in_chunks


def complex_wavenumbers(blocks: Array, refine: Callable[[Array, int], None] | None = None) -> Array:
    """Of each pair the kappa with Im <= 0, slowest decay first: (N, dP) from blocks (N, 2P + 1, d, d).

    Real blocks have no loss, and their travelling waves come out exactly real, in either direction.
    A wave that a missing link takes away has Im kappa = -inf.
    `refine(roots, stride)` may improve in place the values of stride times kappa, before they are sorted.
    """
    count, width, d, _ = blocks.shape
    order = width // 2
    kappa = np.full((count, d * order), complex(0, -np.inf))
    linked = np.flatnonzero(blocks[:, order + 1 :].any(axis=(0, 2, 3))) + 1
    if not linked.size:
        return kappa
    # With only every g-th order, the lattice is g interleaved chains: solve one, for lambda^g.
    stride = int(np.gcd.reduce(linked))
    blocks = blocks[:, order - linked[-1] : order + linked[-1] + 1 : stride]
    roots = in_chunks(_chain_wavenumbers, blocks, (d * blocks.shape[1]) ** 2)
    if refine is not None:
        refine(roots, stride)
    found = slice(stride * roots.shape[1])
    kappa.real[:, found] = (roots.real[..., None] + 2 * np.pi * np.arange(stride)).reshape(count, -1) / stride
    kappa.imag[:, found] = np.repeat(roots.imag, stride, axis=1) / stride
    return kappa[np.arange(count)[:, None], np.argsort(-kappa.imag, axis=1, kind="stable")]


def _chain_wavenumbers(blocks: Array) -> Array:
    # Scale the diagonal to 1, so that neither units nor a huge frequency matter.
    size = np.abs(blocks).sum(axis=1)
    size = np.sqrt(np.maximum(np.diagonal(size, axis1=1, axis2=2), 1e-12 * size.max(axis=2)) + 1e-300)
    blocks = blocks / (size[:, None, :, None] * size[:, None, None, :])
    lam = _chebyshev_roots(_determinant(blocks)) if blocks.shape[-1] <= 2 else _pencil_roots(blocks)

    # On a band edge at kappa = 0 or pi, rounding scatters a multiple root (by 1e-4 for a beam at omega = 0).
    for edge in (1.0, -1.0):
        near = np.abs(lam - edge) < 2e-3
        if (rows := np.flatnonzero(near.any(axis=1))).size:
            matrix = np.einsum("rnij,n->rij", blocks[rows], edge ** np.arange(blocks.shape[1]))
            near[rows] &= np.linalg.svd(matrix, compute_uv=False)[:, -1:] < 1e-15
            lam[near] = edge

    kappa = -np.angle(lam) + 0j
    with np.errstate(divide="ignore"):
        kappa.imag = np.minimum(np.log(np.abs(lam)), 0)
    if np.isrealobj(blocks):
        kappa.imag[kappa.imag > -1e-9] = 0
    return kappa


def _determinant(blocks: Array) -> Array:
    """Coefficients of lambda^-dP ... lambda^dP. Convolving keeps the digits of the tiny outer ones."""
    if blocks.shape[-1] == 1:
        return blocks[..., 0, 0]
    count, width = blocks.shape[:2]
    result = np.zeros((count, 2 * width - 1), dtype=blocks.dtype)
    for n in range(width):
        term = blocks[:, n, None]
        result[:, n : n + width] += term[..., 0, 0] * blocks[..., 1, 1] - term[..., 0, 1] * blocks[..., 1, 0]
    return result


def _chebyshev_roots(laurent: Array) -> Array:
    middle = laurent.shape[1] // 2
    size = np.abs(laurent[:, middle:])
    degrees = ((size > 1e-100 * size.max(axis=1, keepdims=True)) * np.arange(middle + 1)).max(axis=1)
    lam = np.zeros((len(laurent), middle), dtype=complex)
    for degree in set(degrees.tolist()) - {0}:
        rows = degrees == degree
        trimmed = laurent[rows, middle - degree : middle + degree + 1]
        # The colleague matrix: 2 cos(kappa) C_n = C_n-1 + C_n+1, for C_0 = 1 and C_n = lambda^n + lambda^-n.
        shift = np.eye(degree, degree + 1, 1) + np.eye(degree, degree + 1, -1)
        shift[1:2, 0] = 2
        colleague = shift[:, :-1] - shift[:, -1:] * (trimmed[:, None, degree:-1] / trimmed[:, None, -1:])
        # Flipped, its large entries come first, which keeps the small roots accurate.
        lam[rows, :degree] = _polish(trimmed, np.linalg.eigvals(colleague[:, ::-1, ::-1]) / 2 + 0j)
    return lam


def _inside_circle(cosine: Array) -> Array:
    return 1 / (cosine + np.sqrt(cosine - 1) * np.sqrt(cosine + 1))


def _polish(laurent: Array, cosine: Array) -> Array:
    """lambda from estimates of cos kappa, by Aberth's method where they are not yet roots to rounding."""
    degree = cosine.shape[1]
    rows = np.arange(len(cosine))
    for sweep in range(200):
        lam = _inside_circle(cosine[rows])
        radius = np.abs(lam)
        value, slope, size = 0 * lam, 0 * lam, 0 * radius
        for coefficient in laurent[rows].T[..., None]:  # Horner's rule in lambda cannot overflow
            slope = slope * lam + value
            value = value * lam + coefficient
            size = size * radius + np.abs(coefficient)
        # Near lambda = ±1 a rounded cosine is a coarse lambda, but there the slope of the determinant is 0.
        rough = np.abs(value) > 4e-15 * (size + np.abs(slope) * radius)
        if not rough.any():
            break
        estimates = cosine[rows]
        with np.errstate(all="ignore"):
            newton = value * (lam - 1 / lam) / (2 * (lam * slope - degree * value))
            apart = estimates[:, :, None] - estimates[:, None, :]
            step = newton / (1 - newton * np.where(apart == 0, 0, 1 / apart).sum(axis=2))
        # A slight turn lets two real estimates become the complex pair that they stand for.
        turn = 1 + 0.1j * np.cos(np.arange(degree)) * (sweep % 8 == 7)
        cosine[rows] -= np.where(rough & np.isfinite(step), step, 0) * turn
        rows = rows[rough.any(axis=1)]
    return _inside_circle(cosine)


def _pencil_roots(blocks: Array) -> Array:
    d = blocks.shape[-1]
    size = (blocks.shape[1] - 1) * d
    lam = np.empty((len(blocks), size // 2), dtype=complex)
    for row, stencil in enumerate(blocks):
        left, right = np.eye(size, k=d, dtype=blocks.dtype), np.eye(size, dtype=blocks.dtype)
        left[-d:], right[-d:, -d:] = -np.hstack(list(stencil[:-1])), stencil[-1]
        roots = eigvals(left, right)
        radius = np.where(np.isrealobj(blocks) & (np.abs(np.abs(roots) - 1) < 1e-7), 1, np.abs(roots))
        keep = np.lexsort((roots.imag, radius))[: size // 2]
        lam[row] = radius[keep] * np.exp(1j * np.angle(roots[keep]))
    return lam
