"""The reference values come from DOP853 on long chains."""

from dataclasses import replace

import numpy as np
import pytest

import nlkit as nl
from nlkit import measure, paper


def solved(figure):
    return nl.solve(paper.BEAM, paper.DESIGNS[figure].targets)


def test_fig_3c_splits_in_two():
    response = nl.simulate(solved("3b").lattice, nl.Packet(6, 2, t0=8, dof=1))
    slow = measure.pulse(response, 28, 0, 150), measure.pulse(response, 38, 0, 225)
    fast = measure.pulse(response, 28, 150), measure.pulse(response, 38, 225)
    assert [(late.centre - early.centre) / 10 for early, late in (slow, fast)] == pytest.approx(
        [2.3, 11.0], abs=0.05
    )
    assert fast[1].energy / (slow[1].energy + fast[1].energy) == pytest.approx(0.66, abs=0.005)


@pytest.mark.parametrize(
    ("figure", "width", "kappa"), [("4a", 10.0, [1.5]), ("4b", 27.6, [1.5, 1.883]), ("4c", 43.0, [1.5, 1.7])]
)
def test_fig_4c_spreads(figure, width, kappa):
    lattice, packet = solved(figure).lattice, nl.Packet(12, 10, t0=40, dof=1)
    assert measure.pulse(nl.simulate(lattice, packet, 100, 2, 400), 100).width == pytest.approx(
        width, abs=0.05
    )
    assert [wave.kappa for wave in measure.crossings(lattice, 12)] == pytest.approx(kappa, abs=1e-3)
    assert ("crosses the curve 2 times" in " ".join(measure.packet_warnings(lattice, packet))) == (
        len(kappa) == 2
    )


def test_a_narrow_packet_spreads_as_predicted():
    lattice, packet = nl.Lattice(nl.Spring(), [1]), nl.Packet(1.4, 20)
    (wave,) = measure.crossings(lattice, 1.4)
    measured = measure.pulse(nl.simulate(lattice, packet, 700, 2, 700), 700).width
    assert measured > 2 * measure.predicted_width(wave, packet, packet.t0)
    assert measured == pytest.approx(measure.predicted_width(wave, packet, 700), rel=0.02)


@pytest.mark.parametrize(
    ("figure", "tau", "slope", "within"),
    [("5a", 20, -0.196, 1e-3), ("5b", 20, -0.707, 1e-3), ("5a", 5, -0.15, 0.01), ("5b", 5, -0.28, 0.01)],
)
def test_fig_5_decays(figure, tau, slope, within):
    lattice, packet = solved(figure).lattice, nl.Packet(6.5, tau, t0=4 * tau)
    assert measure.decay_slope(nl.simulate(lattice, packet, 8 * tau, 1601, 12)) == pytest.approx(
        slope, abs=within
    )
    assert ("leaks" in " ".join(measure.packet_warnings(lattice, packet))) == (tau == 5)


@pytest.mark.parametrize(
    ("omega", "rate", "warning"),
    [(6.5, 0.7, ""), (6.5, 0.9, "true gap is 6.00 to 11.87"), (9, 1.2, "more slowly")],
)
def test_gap_warnings(omega, rate, warning):
    targets = [*paper.DESIGNS["5a"].targets[:2], nl.Target(np.pi - 1j * rate, omega)]
    text = " ".join(measure.gap_warnings(nl.solve(paper.BEAM, targets)))
    assert warning in text and bool(text) == bool(warning)


def test_a_wave_is_not_given_the_energy_beyond_a_turn_of_its_branch():
    roton = nl.Lattice(nl.Spring(), [1.0, 1.5, 2.0])
    chain = nl.Chain.of((nl.Lattice(nl.Spring(), [4.0]), 700), (roton, 1700))
    response = chain.simulate(nl.Packet(2.70, 45.0, t0=150.0), 900.0, frames=2)
    (part,) = measure.split(response, measure.crossings(roton, 2.70), first=700)
    # By then all but the tail of this wave has run far ahead of the slow ones near the roton.
    ahead = measure.pulse(response, 900.0, first=1300).energy
    assert measure.pulse(part, 900.0).energy == pytest.approx(ahead, rel=0.02)


@pytest.mark.parametrize(
    ("beta", "omega", "slope"), [([0.0, 1.0], 2.5, -np.log(2)), ([1.0], 10.0, -np.arccosh(49))]
)
def test_a_decay_is_fitted_neither_to_nodes_at_rest_nor_to_rounding(beta, omega, slope):
    response = nl.simulate(nl.Lattice(nl.Spring(), beta), nl.Packet(omega, 20.0), 200.0, 2001, 10)
    assert measure.decay_slope(response) == pytest.approx(slope, rel=0.03)


def test_what_lies_below_the_simulations_error_is_not_measured():
    lattice = nl.Lattice(nl.Model([[1.0]], nl.Spring().element, [[1.0]]), [1.0])
    response = nl.simulate(lattice, nl.Packet(3**0.5, 10.0), 300.0, 4, loss_factor={1: 0.2, "ground": 0.2})
    early, late = measure.pulse(response, 100.0), measure.pulse(response, 300.0)
    assert early.centre == pytest.approx(50 / 3**0.5, rel=0.15)
    assert late.energy == 0 and np.isnan([late.centre, late.width]).all()
    with pytest.raises(ValueError, match="simulation's error"):
        measure.decay_slope(response, 200, 300)


def side_by_side(first, second):
    """Two chains of springs that do not touch, each as (stiffness, ground)."""
    stiffnesses, grounds = zip(first, second, strict=True)
    element = np.kron([[1, -1], [-1, 1]], np.diag(stiffnesses))
    return nl.Lattice(nl.Model(np.eye(2), lambda p: element, np.diag(grounds)), [1.0])


@pytest.mark.parametrize(
    ("lattice", "omega"),
    [
        (side_by_side((1, 0), (1.1, 0)), 1.0),
        (side_by_side((1, 0), (0.5, 1)), 2**0.5),  # where the two branches cross
        (side_by_side((1, 0), (0.5, 1)), 1.43),
    ],
)
def test_a_branch_that_was_never_driven_gets_nothing(lattice, omega):
    response = nl.simulate(lattice, nl.Packet(omega, 20.0), 300.0, 2)
    waves = sorted(
        measure.crossings(lattice, omega), key=lambda wave: abs(wave.velocity - np.cos(wave.kappa / 2))
    )
    whole = measure.pulse(response, 300.0).energy
    shares = [measure.pulse(part, 300.0).energy / whole for part in measure.split(response, waves)]
    assert shares == pytest.approx([1, 0], abs=1e-3)


def test_the_parts_of_a_beams_packet_add_up_to_it_and_equal_waves_split_it_alike():
    lattice = solved("3b").lattice
    response = nl.simulate(lattice, nl.Packet(6.5, 20, dof=1), 220, 2, 1900)
    waves = measure.crossings(lattice, 6.5)
    parts = measure.split(response, [replace(wave) for wave in waves])
    assert sum(part.displacement for part in parts) == pytest.approx(response.displacement, abs=1e-3)
    assert (measure.split(response, waves)[0].displacement == parts[0].displacement).all()
    with pytest.raises(ValueError, match="one lattice"):
        measure.split(response, waves + measure.crossings(nl.Lattice(nl.Beam(), [1.0]), 1.0))


def test_sentences_keep_the_digits_of_small_numbers():
    edges = [nl.Target(np.pi, 6e-3), nl.Target(np.pi, 12e-3, "optical")]
    (sentence,) = measure.gap_warnings(nl.solve(nl.Beam(), [*edges, nl.Target(np.pi - 0.9j, 6.5e-3)]))
    assert sentence == "The true gap is 0.006 to 0.0119, although 0.006 to 0.012 was asked for."
