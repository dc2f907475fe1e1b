"""The exact dynamic stiffness of an Euler-Bernoulli beam that has mass.

With x⁴ = (mass per length) omega² length⁴ / EI, and c, s, C, S for cos, sin, cosh and sinh of x, its six
distinct entries are these, each over 1 - cC:

    x³ (cS + sC),   x² sS,   x³ (s + S),   x² (C - c),   x (sC - cS),   x (S - s)

As x -> 0 they tend to the static 12, 6, 12, 6, 4 and 2.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial

from .._checks import Array

# Each numerator, and lastly 1 - cC, is x⁴ times a series in x⁴ with the terms  factor ratio^n / (4n + shift)!
_FACTORS = np.array([2, 2, 2, 2, 4, 2, 4])
_RATIOS = np.array([-4, -4, 1, 1, -4, 1, -4])
_SHIFTS = np.array([1, 2, 1, 2, 3, 3, 4])
_N = np.arange(6)[:, None]
_SERIES = _FACTORS * _RATIOS**_N / factorial(4 * _N + _SHIFTS)

_POWERS_OF_LENGTH = np.array([3, 2, 3, 2, 1, 1])
_PLACES = np.array([[0, 1, 2, 3], [1, 4, 3, 5], [2, 3, 0, 1], [3, 5, 1, 4]])
_SIGNS = np.array([[1, 1, -1, 1], [1, 1, -1, 1], [-1, -1, 1, -1], [1, 1, -1, 1]])


def dynamic_stiffness(rigidity: Array, line_mass: Array, length: Array, omega: Array) -> Array:
    """(..., 4, 4) on (w, theta) at both ends. The arguments broadcast; EI may be complex, or 0."""
    x4 = _x4(rigidity, line_mass, length, omega)
    entries = np.moveaxis(_entries(x4) * rigidity, 0, -1) / np.power.outer(length, _POWERS_OF_LENGTH)
    return _SIGNS * entries[..., _PLACES]


def resonances_below(rigidity: Array, line_mass: Array, length: Array, omega: Array) -> Array:
    """How many natural frequencies a lossless strip has below omega, with both of its ends clamped.

    They are the roots of 1 - cC, of which there is one between n pi and (n + 1) pi for each n >= 1.
    """
    x = _off_resonance(np.maximum(_x4(rigidity, line_mass, length, omega), 1) ** 0.25)
    n = (x // np.pi).astype(int)
    is_past_the_root = (-1) ** n * (_sech(x) - np.cos(x)) > 0
    return n - 1 + is_past_the_root


def _x4(rigidity: Array, line_mass: Array, length: Array, omega: Array) -> Array:
    return line_mass * omega**2 * length**4 / np.where(rigidity == 0, 1, rigidity)


def _off_resonance(x: Array) -> Array:
    """At a strip's own resonance the entries are infinite. The chain's motion is smooth, so step aside."""
    return np.where(np.abs(np.cos(x) - _sech(x)) < 3e-7, x + 1e-6, x)


def _entries(x4: Array) -> Array:
    """The six distinct entries, along the first axis."""
    small = np.abs(x4) < 1  # there the closed forms cancel
    series = polyval(np.where(small, x4, 0), _SERIES)
    closed = _closed_forms(np.where(small, 1, x4) ** 0.25)
    *numerators, denominator = np.where(small, series, closed)
    return np.array(numerators) / denominator


def _closed_forms(x: Array) -> list[Array]:
    """The six numerators and the denominator, each divided by cosh x, which would overflow."""
    x = _off_resonance(x)
    sin, cos = np.sin(x), np.cos(x)
    tanh, sech = np.tanh(x), _sech(x)
    return [
        x**3 * (cos * tanh + sin),
        x**2 * sin * tanh,
        x**3 * (sin * sech + tanh),
        x**2 * (1 - cos * sech),
        x * (sin - cos * tanh),
        x * (tanh - sin * sech),
        sech - cos,
    ]


def _sech(x: Array) -> Array:
    return 2 * np.exp(-x) / (1 + np.exp(-2 * x))
