"""Branches that cross, coincide or lie flat."""

import numpy as np
import pytest

import nlkit as nl
from nlkit import measure

UNIT = np.array([[1.0, -1.0], [-1.0, 1.0]])


def bond(i, j):
    return np.outer(*2 * [np.eye(4)[i] - np.eye(4)[j]])


TWO_ATOMS = nl.Model(np.eye(2), lambda p: bond(1, 2) + (p == 1) * bond(0, 3), ground=UNIT)


def uncoupled(*chains):
    """Independent spring chains, each given by its stiffnesses, as one model."""
    return nl.Lattice(
        nl.Model(np.eye(len(chains)), lambda p: np.kron(UNIT, np.diag([c[p - 1] for c in chains]))), [1, 1]
    )


def ladder(sign, extra=0):
    """One branch is flat at omega = 2, and the next has omega² = 4 (1 - sign cos kappa)."""
    d = 2 + extra
    rung = np.pad(np.full((2, 2), -0.5 * sign), (0, extra))
    own = np.diag([1, 1] + [9] * extra)
    return nl.Lattice(nl.Model(np.eye(d), lambda p: np.block([[own, rung], [rung, own]])), [2.0])


def test_both_waves_at_a_dirac_point():
    lattice = nl.Lattice(TWO_ATOMS, [1, 1])
    waves = [wave for wave in measure.crossings(lattice, 2.0) if abs(wave.kappa - np.pi / 2) < 1e-6]
    assert sorted(wave.velocity for wave in waves) == pytest.approx([-(0.5**0.5), 0.5**0.5])
    assert not [turn for turn in measure.extrema(lattice) if abs(turn.omega - 2) < 1e-6]
    lam = lattice.propagation_constants(2.0)
    assert np.abs(lam[:, None] - [1j, -1j]).min(axis=0).max() < 1e-7 and lattice.decay(2.0) == 0


@pytest.mark.parametrize(
    "chains", [([1, 0], [0, 1]), ([1, 0], [0, 0.4]), ([1, 0], [1, 0]), ([1, 0], [0, 1], [0, 1])]
)
def test_crossing_branches_keep_their_own_directions(chains):
    kappa = 2 * np.arccos(0.5 / chains[1][1] ** 0.5) if chains[1][1] else 1.0  # where the first two meet
    omega = 2 * np.sin(kappa / 2)
    alone = np.concatenate([nl.Lattice(nl.Spring(), chain).propagation_constants(omega) for chain in chains])
    together = uncoupled(*chains).propagation_constants(omega)
    assert np.sort(together.imag) == pytest.approx(np.sort(alone.imag), abs=1e-6)
    assert len(measure.crossings(uncoupled(*chains), omega)) == np.isclose(np.abs(alone), 1).sum()


@pytest.mark.parametrize("extra", [0, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_flat_branch_hides_no_travelling_wave(sign, extra):
    lattice = ladder(sign, extra)
    assert lattice.decay(2.0) == 0 and np.isclose(lattice.wavenumbers(2.0), np.pi / 2).any()
    assert lattice.propagation_constants(2.0)[0] == pytest.approx(-1j * sign, abs=1e-6)
    assert max(sign * wave.velocity for wave in measure.crossings(lattice, 2.0)) == pytest.approx(1)
