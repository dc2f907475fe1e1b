import numpy as np
import pytest

import nlkit as nl
from tests.references import cases, exact_frequencies, exact_miss, timoshenko

BEAM = nl.Beam(0.06)


@pytest.mark.parametrize("case", cases("multiple"))
def test_every_solution_is_listed(case):
    solutions = nl.all_solutions(case["model"], case["targets"])
    assert solutions.complete
    assert np.array([one.beta for one in solutions.lattices]) == pytest.approx(
        np.array(sorted(case["solutions"])), rel=1e-6
    )
    assert (
        max(exact_miss(nl.Lattice(case["model"], beta), case["targets"]) for beta in case["solutions"]) < 1e-8
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_planted_solution_is_listed(seed):
    random = np.random.default_rng(seed)
    beta, kappa = 10 ** random.uniform(-1, 1, 3), random.uniform(0.2, 3)
    points = [(kappa, 0), (kappa, 1), ([-0.2j, 0.01, 2.2][seed % 3], seed % 3 != 1)]
    targets = [
        nl.Target(k, complex(exact_frequencies(beta, k)[branch]).real, int(branch)) for k, branch in points
    ]
    assert any(np.allclose(one.beta, beta, rtol=1e-5) for one in nl.all_solutions(BEAM, targets).lattices)


def test_no_solution_is_a_complete_list():
    assert nl.all_solutions(BEAM, nl.paper.DESIGNS["6"].targets) == nl.Solutions((), True)


def test_springs_have_at_most_one():
    solutions = nl.all_solutions(nl.Spring(), [nl.Target(np.pi, 2), nl.Target(np.pi / 2, 2)])
    assert solutions.complete and [list(one.beta) for one in solutions.lattices] == [pytest.approx([1, 0.5])]


def test_a_continuum_is_never_called_complete():
    solutions = nl.all_solutions(nl.Spring(), [nl.Target(np.pi, 2), nl.Target(np.pi - 1e-11, 2)])
    assert solutions.lattices and not solutions.complete


def test_a_custom_model_is_never_called_complete():
    solutions = nl.all_solutions(timoshenko(0.0), nl.paper.DESIGNS["10a-1"].targets)
    assert len(solutions.lattices) == 2 and not solutions.complete


def test_solutions_with_negative_stiffness_are_never_called_complete():
    printed = sorted(nl.paper.DESIGNS[name].beta for name in ("10b-1", "10b-2"))
    solutions = nl.all_solutions(BEAM, nl.paper.DESIGNS["10b-1"].targets, positive=False)
    assert (
        np.allclose([one.beta for one in solutions.lattices], printed, atol=1e-4) and not solutions.complete
    )
