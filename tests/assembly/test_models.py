import numpy as np
import pytest

import nlkit as nl
from tests.references import resonators, timoshenko

LINK = [[1, -1], [-1, 1]]


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: nl.Beam(0), ValueError, "mu = 0 is not positive"),
        (lambda: nl.Beam(np.nan), ValueError, "mu holds nan"),
        (lambda: nl.Beam("0.06"), TypeError, "mu = '0.06'"),
        (lambda: nl.Spring(-1), ValueError, "mass = -1 is not positive"),
        (lambda: nl.Model([[1, 2], [2, 1]], lambda p: np.eye(4)), ValueError, "not positive definite"),
        (lambda: nl.Model(1, lambda p: [[1, -1], [-2, 1]]), ValueError, r"element\(1\) is not symmetric"),
        (lambda: nl.Model(1, lambda p: np.eye(3)), ValueError, "give a 2 by 2"),
        (lambda: nl.Model(1, LINK), TypeError, "function of the order"),
        (lambda: nl.Model(1, lambda p: LINK, ground=np.eye(2)), ValueError, "ground has shape"),
        (lambda: nl.Lattice(nl.Model(1, lambda p: [[1, -1], [-p, 1]]), [1, 1]), ValueError, r"element\(2\)"),
    ],
)
def test_bad_models_name_their_fault(build, error, cause):
    with pytest.raises(error, match=cause):
        build()


def test_timoshenko_tends_to_beam():
    kappa = np.array([1e-3, 0.5, 2.0, np.pi])
    beam = nl.Lattice(nl.Beam(), [0.3, 0.8]).frequencies(kappa)
    errors = [
        np.abs(nl.Lattice(timoshenko(r), [0.3, 0.8]).frequencies(kappa) / beam - 1).max()
        for r in (1e-5, 1e-10)
    ]
    assert errors[0] < 1e-3 and errors[1] < 1e-8


def test_resonator_chain_follows_its_effective_mass():
    kappa = np.linspace(0.1, 3, 7)
    square = nl.Lattice(resonators(8.0), [2.0]).frequencies(kappa) ** 2
    effective_mass = 1 + 0.5 * 16 / (16 - square)
    assert np.allclose(effective_mass * square, 8 * np.sin(kappa / 2)[:, None] ** 2)
