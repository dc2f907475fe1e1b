import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nlkit as nl
from tests.references import chain_stiffness, exact_frequencies, resonators, timoshenko

BEAM = nl.Beam(0.06)
GENERAL_BEAM = nl.Model(BEAM.mass, BEAM.element)
stiffnesses = st.lists(st.floats(0.01, 100), min_size=1, max_size=8)


@given(stiffnesses, st.floats(1e-4, np.pi), st.sampled_from([BEAM, GENERAL_BEAM]))
def test_frequencies_match_extended_precision(beta, kappa, model):
    exact = np.array(exact_frequencies(beta, kappa), dtype=float)
    assert nl.Lattice(model, beta).frequencies(kappa) == pytest.approx(exact, rel=1e-10, abs=0)


def test_long_waves_do_not_cancel():
    exact = float(exact_frequencies([0.1, 0.2, 0.3], 1e-4)[0])
    assert nl.Lattice(BEAM, [0.1, 0.2, 0.3]).frequencies(1e-4)[0] == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize("kappa", [1e-7, 1e-4, 0.01, 0.7, 2.0, 3.1, -1.2])
@pytest.mark.parametrize("branch", [0, 1])
def test_derivatives_match_extended_precision(kappa, branch):
    beta = [0.4, 1.9, 0.2]
    _, velocity, curvature = map(float, mp.diffs(lambda k: exact_frequencies(beta, k)[branch], kappa, 2))
    lattice = nl.Lattice(BEAM, beta)
    assert lattice.group_velocity(kappa)[branch] == pytest.approx(velocity, rel=1e-6, abs=0)
    assert lattice.curvature(kappa)[branch] == pytest.approx(curvature, rel=1e-6)
    assert lattice.gvd(kappa)[branch] == pytest.approx(-curvature / velocity**3, rel=1e-5)


def test_touching_branches_have_their_own_slopes():
    lattice = nl.Lattice(nl.Beam(1 / 12), [1])
    assert lattice.group_velocity(np.pi) == pytest.approx([3, -3])
    assert lattice.curvature(np.pi) == pytest.approx(lattice.curvature(np.pi - 1e-4), abs=1e-3)
    assert lattice.gaps() == []


def test_limits_at_zero_frequency():
    assert nl.Lattice(nl.Spring(), [1]).group_velocity(0) == pytest.approx([1])
    assert nl.Lattice(nl.Spring(), [0, 1]).group_velocity(np.pi) == pytest.approx([-2])
    assert nl.Lattice(resonators(8.0), [3]).group_velocity(0) == pytest.approx([np.sqrt(3 / 1.5), 0])
    beam = nl.Lattice(BEAM, [1])  # omega = kappa² for long waves
    assert (beam.frequencies(0)[0], beam.group_velocity(0)[0]) == (0, 0)
    assert beam.curvature(0)[0] == pytest.approx(2)


def test_gvd_is_infinite_where_the_velocity_vanishes():
    assert np.isinf(nl.Lattice(BEAM, [0.3, 1]).gvd([0, np.pi])).all()


@pytest.mark.parametrize("model", [BEAM, timoshenko(0.1), resonators(1, 3)])
def test_mode_shapes_solve_the_chain_and_vary_smoothly(model):
    lattice, kappa = nl.Lattice(model, [0.2, 1.5, 3.0]), np.linspace(0, np.pi, 4001)
    shapes = lattice.mode_shapes(kappa)
    assert np.allclose(shapes.conj().mT @ model.mass @ shapes, np.eye(model.dof))
    assert np.abs(np.diff(shapes, axis=0)).max() < 0.05
    assert np.allclose(lattice.mode_shapes(kappa[2500]), shapes[2500])
    wave = np.kron(np.exp(-1j * kappa[2500] * np.arange(7))[:, None], shapes[2500])
    force = (chain_stiffness(lattice, 7) @ wave)[3 * model.dof : 4 * model.dof]
    inertia = model.mass @ wave[3 * model.dof : 4 * model.dof] * lattice.frequencies(kappa[2500]) ** 2
    assert np.allclose(force, inertia)


def test_a_full_mass_matrix_is_only_a_change_of_coordinates():
    mix = np.array([[1.0, 0.4], [-0.3, 2.0]])
    both = np.kron(np.eye(2), mix)
    mixed = nl.Model(mix.T @ BEAM.mass @ mix, lambda p: both.T @ BEAM.element(p) @ both)
    assert np.allclose(
        nl.Lattice(mixed, [1, 2]).frequencies(1.1), np.array(exact_frequencies([1, 2], 1.1), float)
    )


def test_wavenumbers_of_even_orders_only():
    found = nl.Lattice(BEAM, [0, 1]).wavenumbers(1)
    assert [float(exact_frequencies([0, 1], kappa)[0]) for kappa in found] == pytest.approx([1, 1])
    assert found.sum() == pytest.approx(np.pi)


def test_wavenumbers_include_a_band_edge_once():
    assert nl.Lattice(BEAM, [1]).wavenumbers(np.sqrt(48)) == pytest.approx([np.pi])
    assert nl.Lattice(nl.Beam(1 / 12), [1]).wavenumbers(np.sqrt(48)) == pytest.approx([np.pi])


@given(stiffnesses, st.floats(0.01, 3.1), st.integers(0, 1))
def test_wavenumbers_invert_frequencies(beta, kappa, branch):
    lattice = nl.Lattice(BEAM, beta)
    omega = lattice.frequencies(kappa)[branch]
    found = lattice.wavenumbers(omega)
    assert np.abs(found - kappa).min() < 1e-4
    assert np.abs(lattice.frequencies(found) / omega - 1).min(axis=1).max() < 1e-9


def test_gap_edges_may_lie_inside_the_zone():
    lattice = nl.Lattice(BEAM, [0.75, 19.4])
    omega = lattice.frequencies(np.linspace(0, np.pi, 200_001))
    assert lattice.gaps() == [pytest.approx((omega[:, 0].max(), omega[:, 1].min()), rel=1e-9)]
    assert nl.Lattice(nl.Spring(), [1]).gaps() == []


@pytest.mark.parametrize(("second", "stable"), [(-0.24, True), (-0.25, True), (-0.25001, False), (-1, False)])
def test_spring_stability_ends_where_the_sound_speed_vanishes(second, stable):
    assert nl.Lattice(nl.Spring(), [1, second]).stable is stable


def test_instability_is_nan_not_hidden():
    lattice = nl.Lattice(BEAM, [1, -0.6])
    assert not lattice.stable
    assert np.isnan(lattice.frequencies(0.1)[0]) and np.isnan(lattice.group_velocity(0.1)[0])


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 3)])
def test_results_take_the_shape_of_the_argument(shape):
    lattice, x = nl.Lattice(BEAM, [1, 2, 3]), np.ones(shape)
    for method in (lattice.frequencies, lattice.group_velocity, lattice.curvature, lattice.gvd):
        assert method(x).shape == (*shape, 2)
    assert lattice.mode_shapes(x).shape == (*shape, 2, 2)
    assert lattice.propagation_constants(x).shape == (*shape, 6)
    assert lattice.decay(x).shape == shape


def test_a_lattice_owns_its_stiffnesses():
    beta = np.array([1.0, 2.0])
    lattice = nl.Lattice(BEAM, beta)
    beta[0] = 5
    assert lattice == nl.Lattice(GENERAL_BEAM, [1, 2])
    with pytest.raises(ValueError, match="read-only"):
        lattice.beta[0] = 5


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nl.Lattice(BEAM, []), "one value for each order"),
        (lambda: nl.Lattice(BEAM, [1, np.nan]), "beta holds nan"),
        (lambda: nl.Lattice(BEAM, np.ones(101)), "limit of order 100"),
        (lambda: nl.Lattice(BEAM, [1]).frequencies([0, np.inf]), "kappa holds inf"),
        (lambda: nl.Lattice(BEAM, [1]).decay(-1), "omega = -1"),
        (lambda: nl.Lattice(BEAM, [1]).decay(1, loss_factor=-0.1), "loss_factor = -0.1"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_many_wavenumbers_are_taken_in_chunks():
    lattice = nl.Lattice(resonators(1, 2, 3), np.ones(100))
    tracemalloc.start()
    omega = lattice.frequencies(np.linspace(0, np.pi, 9601))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6 and omega[7000] == pytest.approx(lattice.frequencies(np.pi * 7000 / 9600))
