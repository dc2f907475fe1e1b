"""Random design problems with a known solution, whose frequencies come from the closed form in 60 digits.

python -m tests.planted 10000    counts the verdicts on that many
"""

import sys
from collections import Counter

import mpmath as mp
import numpy as np

import nlkit as nl
from tests.references import exact_frequencies


def wavenumber(random, complex_too):
    decay = 10 ** random.uniform(-3, 0.6)
    kinds = [
        random.uniform(0.1, np.pi),
        random.uniform(0.1, np.pi),
        10 ** random.uniform(-3, -1),
        np.pi - 10 ** random.uniform(-4, -1),
        random.choice([np.pi, np.pi / 2, 2 * np.pi / 3]),
        np.pi - 1j * decay,
        -1j * decay,
    ]
    return kinds[random.integers(len(kinds) if complex_too else 5)]


def spring_square(beta, kappa):
    return 4 * sum(mp.mpf(float(b)) * mp.sin(p * kappa / 2) ** 2 for p, b in enumerate(beta, start=1))


def exactly(kappa):
    """np.pi and its halves and thirds stand for the true ones."""
    sixths = round(6 * kappa.real / np.pi)
    real = mp.pi * sixths / 6 if abs(kappa.real - np.pi * sixths / 6) < 1e-15 else mp.mpf(kappa.real)
    return mp.mpc(real, kappa.imag) if kappa.imag else real


def planted(seed, decades=20):
    """A model, targets, the orders used and their stiffnesses, which spread over up to so many decades."""
    random = np.random.default_rng(seed)
    springs, order = seed % 4 == 3, random.integers(1, 7)
    beta = 10 ** (random.choice([2, decades / 2, decades]) * random.uniform(-0.5, 0.5, order))
    beta[:-1] *= random.random(order - 1) > 0.15
    orders = tuple(p for p in range(1, order + 1) if beta[p - 1] or seed % 2)
    model = nl.Spring() if springs else nl.Beam(random.choice([1e-3, 0.06, 1.0]))
    targets, count = [], random.integers(1, order + 2)
    while len(targets) < count:
        kappa, branch, velocity = wavenumber(random, seed % 3 > 0), 0, None
        if springs:
            omega = mp.sqrt(spring_square(beta, exactly(kappa)))
            if not kappa.imag and abs(omega) > 1e-25 and random.random() < 0.3:
                velocity = float(mp.diff(lambda k: spring_square(beta, k), exactly(kappa)) / (2 * omega))
        else:
            branch = int(random.integers(2))
            omega = exact_frequencies(beta, exactly(kappa), model.mu)[branch]
        if 1e-20 < mp.re(omega) < 1e25 and abs(mp.im(omega)) < 1e-25 * abs(omega):
            targets.append(nl.Target(kappa, float(mp.re(omega)), branch, velocity))
    return model, targets, orders, beta


if __name__ == "__main__":
    problems = map(planted, range(int(sys.argv[1])))
    print(
        Counter(
            (type(model).__name__, nl.solve(model, targets, orders).status)
            for model, targets, orders, _ in problems
        )
    )
