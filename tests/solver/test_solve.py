import re

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import nlkit as nl
from tests.inside import certificate, limit_boxes, target_search
from tests.references import cases, exact_frequencies, exact_miss, resonators, timoshenko

BEAM, SPRING = nl.Beam(0.06), nl.Spring()
FLAT = nl.paper.DESIGNS["2a"].targets
TOO_HIGH = [nl.Target(1.5, 3.0), *FLAT[1:]]


@pytest.mark.parametrize("name", ["problems", "hard"])
def test_verdicts(name):
    for number, case in enumerate(cases(name)):
        design = nl.solve(case["model"], case["targets"], case["order"])
        assert design.status == case["verdict"], number
        assert design.lattice.beta.min() >= 0
        assert design.miss == pytest.approx(exact_miss(design.lattice, case["targets"]), abs=1e-9), number


wavenumbers = st.one_of(
    st.floats(1e-3, np.pi), st.sampled_from([1e-3, 0.02, np.pi, np.pi / 2, np.pi - 0.3j, -0.4j])
)


@given(
    st.lists(st.one_of(st.just(0.0), st.floats(-3, 3).map(lambda x: 10**x)), min_size=1, max_size=6),
    st.lists(st.tuples(wavenumbers, st.integers(0, 1)), min_size=1, max_size=7),
    st.sampled_from([1e-3, 0.06, 1.0]),
)
def test_planted_problems_are_never_ruled_out(beta, points, mu):
    omegas = [complex(exact_frequencies(beta, kappa, mu)[branch]) for kappa, branch in points]
    assume(all(omega.real > 1e-9 and abs(omega.imag) < 1e-20 for omega in omegas))
    targets = [
        nl.Target(kappa, omega.real, branch) for (kappa, branch), omega in zip(points, omegas, strict=True)
    ]
    assert nl.solve(nl.Beam(mu), targets, len(beta)).status != "impossible"


def test_the_search_itself_never_rules_out_a_solvable_problem():
    """Newton's method usually succeeds before the search begins, which would hide a wrong certificate."""

    for number, case in enumerate(cases("hard") + cases("problems")[:60]):
        if case["verdict"] == "solved":
            boxes = target_search(case["model"], case["targets"], case["order"])
            boxes.budget = min(boxes.budget, 120)
            assert len(list(boxes)) and not boxes.exhaustive, number


def test_a_certificate_is_checked_not_trusted(monkeypatch):
    monkeypatch.setattr(
        certificate, "nonnegative_least_squares", lambda matrix, goal: np.ones(matrix.shape[1])
    )
    assert (
        certificate.feasible_point(np.array([[1.0], [-1.0]]), np.array([0.2, -0.5]), np.ones(1)) is not None
    )


def test_a_spent_budget_is_undecided(monkeypatch):
    limit_boxes(monkeypatch, 1)
    design = nl.solve(BEAM, [nl.Target(2, 8), nl.Target(2, 17.9, "optical")])
    assert design.status == "undecided"


def test_the_closest_lattice_beats_a_random_search():
    design = nl.solve(BEAM, TOO_HIGH)
    assert design.status == "impossible" and "closest" in design.message
    for beta in np.abs(design.lattice.beta + np.random.default_rng(0).normal(0, 0.03, (300, 3))):
        assert (
            np.abs(nl.Lattice(BEAM, beta).frequencies([1.5, 2, 3])[:, 0] / [3, 2, 2] - 1).max() > design.miss
        )


def test_advice():
    assert nl.solve(BEAM, nl.paper.DESIGNS["6"].targets).advice() == "Use order 4, the lowest that works."
    assert "Nothing to change" in nl.solve(BEAM, FLAT).advice()
    assert "positive=False" in nl.solve(SPRING, [nl.Target(1, 0.1), nl.Target(1.1, 3)]).advice()


def test_negative_stiffness_when_allowed():
    design = nl.solve(BEAM, TOO_HIGH, positive=False)
    assert design.lattice.beta[0] < 0 and exact_miss(design.lattice, TOO_HIGH) < 1e-8


def test_the_same_call_gives_the_same_answer():
    for targets, order in [(FLAT, 7), (TOO_HIGH, 3), ([nl.Target(1.5, 12, 1, velocity=-2, curvature=60)], 3)]:
        assert nl.solve(BEAM, targets, order) == nl.solve(BEAM, targets, order)


def test_a_start_chooses_among_solutions():
    for name in ("10a-1", "10a-2"):
        row = nl.paper.DESIGNS[name]
        assert nl.solve(BEAM, row.targets, start=np.multiply(row.beta, 1.1)).lattice.beta == pytest.approx(
            row.beta, abs=1e-4
        )


def test_with_freedom_the_stiffnesses_stay_near_the_start():
    start, kappa = np.array([0.5, 2.0, 0.1, 3.0, 1.0]), [1.0, 2.5]
    witness = start * [1.02, 0.99, 1.0, 1.03, 0.98]
    targets = map(nl.Target, kappa, nl.Lattice(BEAM, witness).frequencies(kappa)[:, 0])
    assert np.linalg.norm(nl.solve(BEAM, targets, 5, start=start).lattice.beta - start) < np.linalg.norm(
        witness - start
    )


def test_only_forced_zeros_stay_zero():
    # The two frequencies are equal only without the first spring.
    design = nl.solve(SPRING, [nl.Target(1, 2), nl.Target(np.pi - 1, 2)], order=2)
    assert design.status == "solved" and design.lattice.beta == pytest.approx(
        [0, 1 / np.sin(1) ** 2], abs=1e-9
    )
    assert nl.solve(SPRING, [nl.Target(np.pi, 2)], order=4).lattice.beta.min() > 0.01


def test_identical_targets_count_once():
    assert nl.solve(BEAM, [*FLAT, nl.Target(1.5, 2, 0)]).lattice == nl.solve(BEAM, FLAT).lattice


@pytest.mark.parametrize("model", [BEAM, timoshenko(0.1)])
@pytest.mark.parametrize("other", [nl.Target(1, 3), nl.Target(1, 1, "optical")])
def test_contradictions_are_impossible_for_any_model(model, other):
    design = nl.solve(model, [nl.Target(1, 2), other], positive=False)
    assert design.status == "impossible" and "Move or remove" in design.advice()


@pytest.mark.parametrize("model", [BEAM, SPRING])
def test_a_rigid_motion_has_no_frequency(model):
    assert nl.solve(model, [nl.Target(0, 1)]).status == "impossible"


@pytest.mark.parametrize("mass", [1e-9, 1.0, 1e9])
def test_springs_are_a_linear_problem(mass):
    kappa, omega = np.array([1.0, 2.0, 3.0]), np.array([0.5, 2.0, 3.0])
    exact = np.linalg.solve(4 * np.sin(np.outer(kappa, [1, 2, 3]) / 2) ** 2, mass * omega**2)
    targets = list(map(nl.Target, kappa, omega))
    assert nl.solve(nl.Spring(mass), targets, positive=False).lattice.beta == pytest.approx(
        exact, rel=1e-9, abs=0
    )
    assert exact.min() < 0 and nl.solve(nl.Spring(mass), targets).status == "impossible"
    assert nl.solve(nl.Spring(mass), targets, order=2, positive=False).status == "impossible"


def test_close_spring_targets_need_no_damping():
    targets = [nl.Target(1, 1), nl.Target(1.01, 2), nl.Target(1.02, 1)]
    assert nl.solve(SPRING, targets, positive=False).status == "solved"


def test_evanescent_targets_are_solved_or_ruled_out():
    edges = nl.paper.DESIGNS["5a"].targets[:2]
    assert nl.solve(BEAM, [*edges, nl.Target(np.pi - 0.1j, 6.5)]).status == "impossible"
    assert nl.solve(BEAM, [nl.Target(-0.5j, 0.3)]).lattice.decay(0.3) == 0  # beside a travelling wave
    assert nl.solve(SPRING, [nl.Target(np.pi - 1j, 3)]).lattice.beta == pytest.approx(
        [4.5 / (1 + np.cosh(1))]
    )
    assert nl.solve(SPRING, [nl.Target(-1j, 3)]).status == "impossible"


def test_another_complex_kappa_is_two_equations():
    lam = nl.paper.DESIGNS["5a"].lattice.propagation_constants(6.5)[1]
    targets = [nl.Target(abs(np.angle(lam)) + 1j * np.log(abs(lam)), 6.5), nl.Target(np.pi, 6)]
    design = nl.solve(BEAM, targets)
    assert design.lattice.order == 3 and exact_miss(design.lattice, targets) < 1e-8


@pytest.mark.parametrize("model", [timoshenko(0.05), resonators(1.0), resonators(1.0, 3.0)])
@pytest.mark.parametrize("seed", range(5))
def test_custom_models_meet_planted_targets(model, seed):
    random = np.random.default_rng(seed)
    lattice, kappa = nl.Lattice(model, 10 ** random.uniform(-1, 1, 4)), random.uniform(0.3, 3)
    high = 1.1 * lattice.frequencies(np.linspace(0, np.pi, 50)).max()
    lam = lattice.propagation_constants(high)[0]
    targets = [
        nl.Target(kappa, lattice.frequencies(kappa)[1], 1, velocity=lattice.group_velocity(kappa)[1]),
        nl.Target(abs(np.angle(lam)) + 1j * np.log(abs(lam)), high),
    ]
    design = nl.solve(model, targets, order=4)
    assert design.status == "solved"
    assert np.abs(design.lattice.propagation_constants(high) - lam).min() < 1e-6


def test_what_cannot_be_proved_is_undecided():
    assert nl.solve(nl.Model(BEAM.mass, BEAM.element), TOO_HIGH).status == "undecided"
    assert nl.solve(BEAM, [nl.Target(np.pi, 5, velocity=1)]).status == "undecided"


def test_a_growing_wave_is_its_decaying_twin():
    assert nl.Target(np.pi + 0.2j, 6.5) == nl.Target(np.pi - 0.2j, 6.5)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: nl.Target(np.nan, 1), ValueError, "kappa holds nan"),
        (lambda: nl.Target(1, 0), ValueError, "omega = 0 is not positive"),
        (lambda: nl.Target(4, 1), ValueError, "same wave has kappa = 2.283"),
        (lambda: nl.Target(1, 1, "upper"), ValueError, "'upper' is unknown"),
        (lambda: nl.Target("1", 1), TypeError, "kappa = '1'"),
        (lambda: nl.Target(-1j, 1, velocity=1), ValueError, "no meaning"),
        (lambda: nl.solve(BEAM, []), ValueError, "targets has 0"),
        (lambda: nl.solve(BEAM, [(1, 2)]), TypeError, r"targets\[0\]"),
        (lambda: nl.solve(BEAM, FLAT, order=101), ValueError, "order = 101"),
        (lambda: nl.solve(BEAM, FLAT, order=2.5), TypeError, "order = 2.5"),
        (lambda: nl.solve(BEAM, FLAT, start=[1, 2]), ValueError, "start has 2"),
        (lambda: nl.solve(SPRING, [nl.Target(1, 1, "optical")]), ValueError, "does not exist"),
        (lambda: nl.solve(BEAM, [nl.Target(-500j, 1)]), ValueError, "decays by 500"),
    ],
)
def test_bad_input(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_rounding_is_no_positive_stiffness_but_a_small_one_that_is_needed_is():
    spring = nl.Spring()
    needed = nl.Lattice(spring, [1e-12, 1])
    design = nl.solve(spring, [nl.Target(kappa, needed.frequencies(kappa)[0]) for kappa in (np.pi, 1)])
    assert "with positive" in design.message and design.lattice.beta == pytest.approx(
        [1e-12, 1], rel=1e-6, abs=0
    )
    # Only beta = (0, 1) stands still at pi / 2.
    for limits in (None, (0, 5)):
        design = nl.solve(spring, [nl.Target(np.pi / 2, 2.0, velocity=0.0)], limits=limits)
        assert design.lattice.beta[0] == 0 and "some stiffnesses at zero" in design.message


@pytest.mark.parametrize(
    ("model", "beta", "words"),
    [
        (nl.Beam(), [0, 1, 0, 1, 0, 1], "2 separate chains"),
        (nl.Spring(), [0, 0, 1], "3 separate chains"),
        (nl.Cell(nl.Spring(), [1, 2]), [[0, 1], [0, 1]], "2 separate chains"),
        (nl.Cell(nl.Spring(), [1, 2]), [[0, 0, 1], [0, 0, 1]], "3 separate chains"),
        (nl.Cell(nl.Spring(), [1, 2, 3]), [[0, 1], [0, 1], [0, 1]], "2 separate chains"),
        (nl.Cell(nl.Spring(), [1, 2]), [[1], [0]], "falls apart"),
        (nl.Spring(), [0, 1, 1], "at zero.$"),
    ],
)
def test_a_lattice_in_several_pieces_says_so(model, beta, words):
    planted = nl.Lattice(model, beta)
    target = nl.Target(0.3, planted.frequencies(0.3)[-1], model.dof - 1)
    assert re.search(words, nl.solve(model, [target], planted.order, start=planted).message)


def test_one_long_bending_wave_of_a_custom_model_is_solved():
    model = timoshenko(0.025)
    target = nl.Target(3e-4, nl.Lattice(model, [1.0]).frequencies(3e-4)[0])
    assert nl.solve(model, [target]).lattice.beta == pytest.approx([1.0])


def test_too_many_targets_for_the_default_order_are_named():
    with pytest.raises(ValueError, match="targets makes 101 equations"):
        nl.solve(nl.Spring(), [nl.Target(k, 2 * np.sin(k / 2)) for k in np.linspace(0.1, 3, 101)])
