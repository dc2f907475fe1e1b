"""The exact dynamic stiffness of an Euler-Bernoulli beam that has mass."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial

from .._checks import Array

# With c, s, C, S = cos, sin, cosh, sinh of x, the entries are these, over 1 - cC:
#   x³ (cS + sC),  x² sS,  x³ (s + S),  x² (C - c),  x (sC - cS),  x (S - s)
# Each of the seven is x⁴ times a series in x⁴, whose terms are  factor ratio^n / (4n + shift)!
_FACTOR, _RATIO, _SHIFT = np.array([[2, 2, 2, 2, 4, 2, 4], [-4, -4, 1, 1, -4, 1, -4], [1, 2, 1, 2, 3, 3, 4]])
_N = np.arange(6)[:, None]
_SERIES = _FACTOR * _RATIO**_N / factorial(4 * _N + _SHIFT)


def _entries(x4: Array) -> Array:
    """The six distinct entries, which tend to the static 12, 6, 12, 6, 4, 2."""
    small = np.abs(x4) < 1
    series = polyval(np.where(small, x4, 0), _SERIES)  # the closed form cancels as x -> 0

    x = np.where(small, 1, x4) ** 0.25
    # At a strip's own resonance the entries are infinite. The chain's motion is smooth, so step aside.
    x = np.where(np.abs(np.cos(x) - 2 * np.exp(-x) / (1 + np.exp(-2 * x))) < 3e-7, x + 1e-6, x)
    # Everything is divided by cosh x, which would overflow.
    c, s, tanh, sech = np.cos(x), np.sin(x), np.tanh(x), 2 * np.exp(-x) / (1 + np.exp(-2 * x))
    closed = [
        x**3 * (c * tanh + s),
        x**2 * s * tanh,
        x**3 * (s * sech + tanh),
        x**2 * (1 - c * sech),
        x * (s - c * tanh),
        x * (tanh - s * sech),
        sech - c,
    ]
    terms = np.where(small, series, closed)
    return terms[:-1] / terms[-1]


def dynamic_stiffness(rigidity: Array, line_mass: Array, length: Array, omega: Array) -> Array:
    """(..., 4, 4) on (w, theta) at both ends. The arguments broadcast; EI may be complex, or 0."""
    x4 = line_mass * omega**2 * length**4 / np.where(rigidity == 0, 1, rigidity)
    powers = np.array([length**3, length**2, length**3, length**2, length, length]).T
    entries = np.moveaxis(_entries(x4) * rigidity, 0, -1) / powers
    layout = np.array([[0, 1, 2, 3], [1, 4, 3, 5], [2, 3, 0, 1], [3, 5, 1, 4]])
    signs = np.array([[1, 1, -1, 1], [1, 1, -1, 1], [-1, -1, 1, -1], [1, 1, -1, 1]])
    return signs * entries[..., layout]
