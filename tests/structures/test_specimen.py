import tracemalloc
from dataclasses import replace
from itertools import pairwise, product

import mpmath as mp
import numpy as np
import pytest
from scipy.linalg import eigh

import nlkit as nl
from tests.inside import dynamic_stiffness

SIZES = {"youngs_modulus": 70e9, "density": 2700, "width": 0.015, "spacing": 0.04, "mass": 0.1}
SCALED = nl.Specimen(**SIZES, inertia=9.6e-6, thickness=[1.330e-3, 1.397e-3, 1.138e-3], loss_factor=0.002)
RAD_PER_S = 2 * np.pi * 200 / 6


def worst(specimen, tolerance=0.0):
    corners = product([1 - tolerance, 1 + tolerance], repeat=3)
    return min(
        replace(specimen, thickness=specimen.thickness * c).decay_db(np.arange(200, 401)).min()
        for c in corners
    )


def exact_strip(rigidity, line_mass, length, omega):
    """End forces over end motions, for w = exp(r x) with r⁴ = rho A omega² / EI."""
    k = mp.root(mp.mpf(line_mass) * omega**2 / rigidity, 4)
    roots, ends = [k, -k, 1j * k, -1j * k], [(0, 1), (mp.mpf(length), -1)]
    motion = mp.matrix([[r**n * mp.exp(r * x) for r in roots] for x, _ in ends for n in (0, 1)])
    force = mp.matrix(
        [[s * side * r**n * mp.exp(r * x) for r in roots] for x, side in ends for n, s in ((3, 1), (2, -1))]
    )
    return rigidity * force * motion**-1


@pytest.mark.parametrize("omega", [1e-8, 1e-2, 0.49, 0.51, 30.0, 1e6])
def test_the_strip_neither_cancels_nor_overflows(omega):
    with mp.workdps(900):
        exact = np.array(exact_strip(4 + 0.01j, 1.0, 2.0, mp.mpf(omega)).tolist(), dtype=complex)
    arguments = (np.array([value]) for value in (4 + 0.01j, 1.0, 2.0, omega))
    assert dynamic_stiffness(*arguments)[0] == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("millimetres", "decay", "transmission", "nominal", "corner"),
    [
        ((1.330, 1.397, 1.138), 2.682, -42.88, 0.028, 0.026),
        ((1.316, 2.128, 2.188), 4.008, -68.95, 2.494, 0.12),
        ((1.258, 2.108, 2.387), 3.665, -73.50, 2.324, 2.053),
    ],
)
def test_reference_problem(millimetres, decay, transmission, nominal, corner):
    specimen = replace(SCALED, thickness=np.array(millimetres) / 1e3)
    assert (specimen.decay_db(300), worst(specimen), worst(specimen, 0.02)) == pytest.approx(
        (decay, nominal, corner), abs=6e-4
    )
    assert specimen.transmission_db(300) == pytest.approx(transmission, abs=6e-3)


@pytest.mark.parametrize(("nodes", "hz"), [(2, 300), (3, 50), (13, 450), (22, 1500)])
def test_transmission_matches_extended_precision(nodes, hz):
    omega, matrix = 2 * mp.pi * hz, mp.diag([-SCALED.mass, -SCALED.inertia] * nodes)
    matrix *= omega**2
    for p, thickness in enumerate(SCALED.thickness, start=1):
        strip = exact_strip(
            70e9 * (1 + 0.002j) * 0.015 * thickness**3 / 12, 2700 * 0.015 * thickness, 0.04 * p, omega
        )
        for node, (i, j) in product(range(nodes - p), np.ndindex(4, 4)):
            dofs = [2 * node, 2 * node + 1, 2 * (node + p), 2 * (node + p) + 1]
            matrix[dofs[i], dofs[j]] += strip[i, j]
    exact = 20 * mp.log10(abs(mp.lu_solve(matrix[2:, 2:], -matrix[2:, 0])[2 * nodes - 4]))
    assert SCALED.transmission_db(hz, nodes) == pytest.approx(float(exact), abs=1e-7)


def test_a_long_chain_does_not_underflow():
    short, long = SCALED.transmission_db(220, 300), SCALED.transmission_db(220, 20_300)
    assert (short - long) / 20_000 == pytest.approx(SCALED.decay_db(220), rel=1e-3)


def test_light_strips_give_the_lumped_lattice():
    omega = np.array([0.0, 3.0, 6.5, 9.0, 14.0, 25.0])
    lumped = 20 / np.log(10) * SCALED.to_lattice(RAD_PER_S).decay(omega, 0.002)
    for density in (1e-6, 0):
        assert replace(SCALED, density=density).decay_db(omega * RAD_PER_S / (2 * np.pi)) == pytest.approx(
            lumped, abs=1e-6
        )


def test_scaling_there_and_back():
    lattice = nl.paper.DESIGNS["5b"].lattice
    specimen = nl.Specimen.from_lattice(lattice, RAD_PER_S, **SIZES)
    assert specimen.thickness == pytest.approx(
        SCALED.thickness, abs=1e-6
    ) and specimen.inertia == pytest.approx(9.6e-6)
    assert specimen.to_lattice(RAD_PER_S).beta == pytest.approx(lattice.beta)
    assert list(specimen.decay_db([191, 193, 311, 312]) > 0) == [False, True, True, False]


def test_resonances_are_those_of_a_clamped_beam():
    """The two numbers are the first roots of cos x cosh x = 1."""
    root = np.sqrt(70e9 * 1.138e-3**2 / 12 / 2700) / 0.12**2 / (2 * np.pi)
    assert SCALED.resonances_hz(2)[2] == pytest.approx([4.730041**2 * root, 7.853205**2 * root], rel=1e-6)


def test_zero_stiffness_means_no_strip():
    assert nl.Specimen.from_lattice(nl.Lattice(nl.Beam(), [1, 0]), 200, **SIZES).thickness[1] == 0
    one, padded, even = (replace(SCALED, thickness=t) for t in ([1e-3], [1e-3, 0, 0], [0, 1e-3]))
    assert padded.decay_db(900) == pytest.approx(one.decay_db(900))
    assert padded.transmission_db([0, 900]) == pytest.approx([0, one.transmission_db(900)])
    assert np.isinf(padded.resonances_hz()[1:]).all() and even.transmission_db(100, nodes=4) == -np.inf


@pytest.mark.parametrize(
    "change",
    [{"mass": 0}, {"density": -1}, {"thickness": [1e-3, -1e-3]}, {"thickness": [0]}, {"width": np.nan}],
)
def test_unphysical_values_are_errors(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(SCALED, **change)


@pytest.mark.parametrize(
    "change", [{"youngs_modulus": 70}, {"thickness": [1.3]}, {"width": 15}, {"spacing": 40}, {"density": 2.7}]
)
def test_slips_of_unit_are_refused(change):
    with pytest.raises(ValueError, match=f"{next(iter(change))} .* looks like"):
        replace(SCALED, **change)


@pytest.mark.parametrize(("tolerance", "goal"), [(0, 2.44), (0.02, 2.0)])
def test_the_optimiser_reaches_the_best_known(tolerance, goal):
    fractions = []
    best = nl.optimize_specimen(SCALED, (200, 400), (1e-3, 4e-3), tolerance, progress=fractions.append)
    assert worst(best, tolerance) >= goal and 1e-3 <= min(best.thickness) <= max(best.thickness) <= 4e-3
    assert fractions == sorted(fractions) and fractions[-1] == 1 and len(fractions) > 10


def test_an_interrupted_optimiser_keeps_its_best_and_repeats():
    def interrupt(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="interrupted"):
        first, again = (
            nl.optimize_specimen(SCALED, (200, 400), (1e-3, 4e-3), progress=interrupt) for _ in range(2)
        )
    assert first == again and worst(first) > 10 * worst(SCALED)


def test_too_many_corners_are_refused():
    with pytest.raises(ValueError, match="limit of 6"):
        nl.optimize_specimen(replace(SCALED, thickness=[1e-3] * 7), (200, 400), (1e-3, 4e-3), tolerance=0.02)


@pytest.mark.parametrize("strip", range(3))
def test_a_lossless_specimen_is_smooth_through_its_own_resonances(strip):
    specimen = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3])
    for hz in specimen.resonances_hz(2)[strip]:
        for quantity in (specimen.transmission_db, specimen.decay_db):
            low, high = np.sort(quantity(hz * np.array([1 - 3e-6, 1 + 3e-6])))
            assert low - 1e-6 <= quantity(hz) <= high + 1e-6
    assert specimen.transmission_db(specimen.resonances_hz()[2, 0]) == pytest.approx(-29.03, abs=0.01)


def test_a_chain_solved_in_pieces_keeps_its_decay_rate_and_its_memory():
    specimen = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3], 0.002)
    tracemalloc.start()
    longest = specimen.transmission_db(100, 666_666)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = specimen.transmission_db(100, 60_000) - (666_666 - 60_000) * specimen.decay_db(100)
    assert longest == pytest.approx(expected, abs=1e-3) and peak < 300e6


def strips(millimetres, loss=0.0):
    return replace(SCALED, thickness=np.array(millimetres) / 1e3, loss_factor=loss)


def scanned_db(specimen, band):
    """The least on a fine grid, and on a finer one around each strip's resonances."""
    near = np.outer(specimen.resonances_hz(4), 1 + np.linspace(-0.02, 0.02, 401)).ravel()
    hz = np.append(np.linspace(*band, 2001), near[(band[0] < near) & (near < band[1])])
    return specimen.decay_db(hz).min()


def test_a_pass_band_narrower_than_any_grid_is_found():
    specimen = strips([0.62, 0.3])
    assert specimen.decay_db(677.19) == 0 and specimen.decay_db(np.linspace(500, 2000, 201)).min() > 11
    assert specimen.worst_db((500, 2000)) == 0


@pytest.mark.parametrize("seed", range(24))
def test_no_scan_finds_anything_below_the_worst(seed):
    random = np.random.default_rng(seed)
    specimen = strips(10 ** random.uniform(-0.5, 0.6, 3), loss=[0, 0.002, 0.05][seed % 3])
    low = random.uniform(100, 1500)
    band = low, low * random.uniform(1.05, 3)
    found, scanned = specimen.worst_db(band), scanned_db(specimen, band)
    assert found <= scanned + 1e-6
    if specimen.loss_factor:  # which widens every dip enough for the scan
        assert found == pytest.approx(scanned, rel=0.02)


def test_a_pass_band_that_crosses_the_band_between_two_corners_is_found():
    specimen, band = strips([0.62, 0.3]), (680, 681)
    corners = [replace(specimen, thickness=specimen.thickness * c) for c in product([0.98, 1.02], repeat=2)]
    assert min(one.worst_db(band) for one in [specimen, *corners]) > 5
    assert specimen.worst_db(band, tolerance=0.02) == 0


def test_the_optimiser_does_not_seek_out_a_hidden_pass_band():
    best = nl.optimize_specimen(strips([1.5] * 3), (500, 1000), (0.3e-3, 3e-3))
    assert scanned_db(best, (500, 1000)) > scanned_db(strips([0.5023, 1.2451, 1.0135]), (500, 1000)) > 5.9


@pytest.mark.parametrize("millimetres", [[2.25, 1.54, 2.05], [1.26, 2.11, 2.39], [0.62, 0.3]])
def test_the_end_states_are_the_natural_frequencies_of_finite_elements_that_lie_in_a_gap(millimetres):
    specimen, nodes, pieces = strips(millimetres), 7, 20
    consistent = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
    links = [(n, p) for p in range(1, len(millimetres) + 1) for n in range(nodes - p)]
    size = 2 * (nodes + len(links) * (pieces - 1))
    stiffness, mass = np.zeros((size, size)), np.zeros((size, size))
    mass[: 2 * nodes, : 2 * nodes] = np.diag([0.1, 9.6e-6] * nodes)
    for number, (n, p) in enumerate(links):
        step, h = 0.04 * p / pieces, specimen.thickness[p - 1]
        scale = np.outer([1, step, 1, step], [1, step, 1, step])
        for near, far in pairwise([n, *(nodes + number * (pieces - 1) + np.arange(pieces - 1)), n + p]):
            dofs = np.ix_(*[[2 * near, 2 * near + 1, 2 * far, 2 * far + 1]] * 2)
            stiffness[dofs] += 70e9 * 0.015 * h**3 / 12 / step**3 * scale * nl.Beam().element(1)
            mass[dofs] += 2700 * 0.015 * h * step * scale * consistent
    hz = np.sqrt(eigh(stiffness[2:, 2:], mass[2:, 2:], eigvals_only=True)) / (2 * np.pi)
    found = specimen.end_states_hz((10, 1400), nodes)
    assert found.size and found == pytest.approx(hz[(hz < 1400) & (specimen.decay_db(hz) > 0)], rel=1e-4)


def test_an_end_state_close_to_a_band_edge_is_listed():
    specimen = strips([2.25, 1.54, 2.05])
    (state,) = specimen.end_states_hz((487, 489))
    assert specimen.transmission_db(state) > 60
    assert np.abs(specimen.end_states_hz((10, 2000)) - state).min() < 1e-4


def test_a_band_with_countless_branches_is_refused():
    with pytest.raises(ValueError, match="branches, past the limit"):
        SCALED.worst_db((1, 1e9))
