""" "Impossible" and `complete` are proofs. These tests try to catch one that is false."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import nlkit as nl
from nlkit import Target
from tests.inside import feasible_point, proves_empty, target_search
from tests.planted import planted
from tests.references import exact_miss, timoshenko

BEAM, SPRING = nl.Beam(), nl.Spring()
FROZEN = 2.092869418077489 - 0.08545363369507306j  # a root at omega = 0 of the springs [1, 0.1, 50]


def disturbed(seed):
    """A planted problem with its frequencies moved by about a quarter: half of these are impossible."""
    model, targets, orders, _ = planted(seed, decades=4)
    factors = 10 ** np.random.default_rng(seed).normal(0, 0.1, len(targets))
    return model, [replace(t, omega=t.omega * f) for t, f in zip(targets, factors, strict=True)], orders


def test_planted_problems_are_solved_and_never_ruled_out():
    for seed in range(150):
        model, targets, orders, _ = planted(seed)
        assert nl.solve(model, targets, orders).status == "solved", seed
        # Newton's method usually succeeds before the search begins, which would hide a wrong certificate.
        search = target_search(model, targets, orders)
        search.budget = 30
        assert list(search) and not search.exhaustive, seed


def test_more_order_never_turns_solved_into_impossible():
    seen = set()
    for seed in range(60):
        model, targets, orders = disturbed(seed)
        verdicts = [nl.solve(model, targets, orders[-1] + more).status for more in (0, 1, 4)]
        assert verdicts == sorted(verdicts) and "undecided" not in verdicts, seed
        seen.add((verdicts[0], verdicts[-1]))
    assert len(seen) == 3


@pytest.mark.parametrize("seed", range(16))
def test_reach_all_solutions_and_solve_agree(seed):
    model, targets, _ = disturbed(seed)
    first, *others = (replace(target, velocity=None) for target in targets[:4])
    reach = nl.reach(model, [first, *others], 0)
    assert reach.complete
    for omega in first.omega * np.array([1e-5, 0.3, 0.8, 1.0, 1.3, 4.0, 1e5]):
        moved = [replace(first, omega=omega), *others]
        solved = nl.solve(model, moved).status == "solved"
        assert solved == any(low <= omega <= high for low, high in reach.intervals)
        if 0.5 < omega / first.omega < 2:
            assert solved == bool(nl.all_solutions(model, moved).lattices)


@pytest.mark.parametrize("order", [2, 10, 13])
def test_evanescent_targets_bound_no_stiffness(order):
    assert nl.solve(BEAM, [Target(-4j, 45.4), Target(-4j, 178.2)], order).status == "solved"


def test_stiffnesses_may_differ_by_any_factor():
    assert nl.solve(SPRING, [Target(np.pi - 40j, 2 * np.cosh(20))], 2).status == "solved"
    targets = [Target(np.pi, 6), Target(3.14, 8)]
    (lattice,) = nl.all_solutions(BEAM, targets).lattices
    # At pi, omega² = 48 beta_1. The second target is checked against the closed form in 60 digits.
    assert lattice.beta[0] == pytest.approx(0.75) and lattice.beta[1] > 1e12
    assert exact_miss(lattice, targets[1:]) < 1e-8


def test_an_unbounded_unknown_needs_a_column_that_is_not_positive():
    rows, limits = np.array([[1.0, 1e-40], [-1.0, 0.0]]), np.array([2.0, -1.0])
    assert proves_empty(np.ones(2), rows, limits, np.array([np.inf, 1e30])) is False  # 1 - 1 may be rounding
    assert feasible_point(rows, limits, np.array([np.inf, 1e30])) is None
    assert feasible_point(rows, limits, np.full(2, np.inf))[1] >= 0.99e40


@pytest.mark.parametrize("model", [BEAM, timoshenko(0.0)])
@pytest.mark.parametrize("rate", [1e-3, 1e-5])
def test_slow_decay_keeps_its_digits(model, rate):
    omega = rate**2 * (1 + 0.03 * rate**2)  # the closed form's series, for beta = 1
    assert nl.solve(model, [Target(-1j * rate, omega)], start=[1.3]).lattice.beta == pytest.approx(
        [1], rel=1e-7
    )


@pytest.mark.parametrize("omega", [1e-3, 0.0])
def test_springs_meet_a_frozen_wave(omega):
    design = nl.solve(SPRING, [Target(FROZEN, omega), Target(np.pi, np.sqrt(204))])
    assert design.status == "solved" and design.lattice.beta == pytest.approx([1, 0.1, 50], abs=1e-4)


@pytest.mark.parametrize("model", [BEAM, timoshenko(0.1)])
def test_beams_meet_a_frozen_wave(model):
    lattice = nl.Lattice(model, [1.0, 3.0])
    lam = lattice.propagation_constants(0.0)[2]
    frozen = Target(abs(np.angle(lam)) + 1j * np.log(abs(lam)), 0.0)
    design = nl.solve(model, [frozen, Target(1.0, lattice.frequencies(1.0)[0])], order=2)
    assert design.status == "solved" and np.abs(design.lattice.propagation_constants(0.0) - lam).min() < 1e-7


def test_a_frozen_wave_needs_a_scale():
    with pytest.raises(ValueError, match="nothing sets the scale"):
        nl.solve(SPRING, [Target(FROZEN, 0.0)])


def test_one_wave_never_passes_for_two_targets():
    assert nl.solve(SPRING, [Target(np.pi - 1j, 3), Target(np.pi - 1j, 4)], 4).status == "impossible"


@pytest.mark.parametrize("positive", [True, False])
def test_linear_spring_problems_get_the_verdict_of_a_linear_programme(positive):
    seen = set()
    for seed in range(80):
        random = np.random.default_rng(seed)
        p = np.arange(1, random.integers(2, 9))
        (real, other), decay = random.uniform(0.3, 3, 2), random.uniform(0, 0.5)
        (omega, gap), velocity, curvature = random.uniform(1, 2, 2), random.normal(), random.normal()
        wave = 2 - 2 * np.cos(p * (other - 1j * decay))
        rows = [
            2 - 2 * np.cos(p * real),
            2 * p * np.sin(p * real),
            2 * p**2 * np.cos(p * real),
            wave.real,
            wave.imag,
        ]
        goals = [omega**2, 2 * omega * velocity, 2 * velocity**2 + 2 * omega * curvature, gap**2, 0]
        feasible = linprog(0 * p, A_eq=rows, b_eq=goals, bounds=(0 if positive else None, None)).success
        targets = [Target(real, omega, 0, velocity, curvature), Target(other - 1j * decay, gap)]
        status = nl.solve(SPRING, targets, len(p), positive).status
        assert status == ("solved" if feasible else "impossible"), seed
        seen.add(status)
    assert len(seen) == 2
