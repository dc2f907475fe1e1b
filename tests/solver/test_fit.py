import numpy as np
import pytest

import nlkit as nl
from tests.references import resonators

BEAM = nl.Beam(0.06)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_fit_comes_within_the_noise(seed, robust):
    random, branch = np.random.default_rng(seed), seed % 2
    kappa = random.uniform(0, np.pi, 60)
    truth = nl.Lattice(BEAM, 10 ** random.uniform(-1, 1, 3)).frequencies(kappa)[:, branch]
    omega = truth * (1 + 0.02 * random.normal(size=60))
    omega[:3] *= [1.8, 0.4, 3] if robust else 1
    fit = nl.fit_curve(BEAM, kappa, omega, 3, branch, robust=robust)
    fitted = fit.lattice.frequencies(kappa)[:, branch]
    assert np.linalg.norm(fitted - truth) < 0.02 * np.linalg.norm(truth)
    assert fit.rms == pytest.approx(np.sqrt(np.mean((fitted - omega) ** 2)))


@pytest.mark.parametrize(
    ("model", "beta"),
    [(BEAM, [3e8, 1e8, 2e9]), (nl.Spring(), [1, -0.1, 0.3]), (resonators(8.0), [2, 0.5, 1])],
)
def test_clean_data_gives_its_lattice_back(model, beta):
    kappa = np.linspace(0, np.pi, 30)
    fit = nl.fit_curve(
        model, kappa, nl.Lattice(model, beta).frequencies(kappa)[:, 0], 3, positive=min(beta) > 0
    )
    assert fit.lattice.beta == pytest.approx(beta, rel=1e-6)


def test_points_outside_the_interval_do_not_count():
    kappa = np.linspace(-0.01, 3.15, 30)
    omega = np.where(kappa < 1, 9, 2 * np.sin(kappa / 2))
    assert nl.fit_curve(nl.Spring(), kappa, omega, 1, interval=(1, 4)).lattice.beta == pytest.approx([1])


@pytest.mark.parametrize(
    ("kappa", "omega", "cause"),
    [
        ([1, 2], [1], "one length"),
        ([1, 40], [1, 2], "outside the zone"),
        ([1], [1], "needs as many"),
        ([1, 2], [1, -2], "positive"),
    ],
)
def test_bad_points(kappa, omega, cause):
    with pytest.raises(ValueError, match=cause):
        nl.fit_curve(BEAM, kappa, omega, 2)
