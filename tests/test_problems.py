"""A worked solution to each problem of the book. The docstring has the argument, and the code checks it."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import brentq, linprog, nnls
from scipy.signal import find_peaks, hilbert

import nlkit as nl
from nlkit import measure, paper
from tests.book import NOTEBOOKS, cells

SPRING, BEAM = nl.Spring(), nl.Beam(0.06)


def spring_matrix(kappa, order):
    return 4 * np.sin(np.outer(kappa, np.arange(1, order + 1)) / 2) ** 2


def after_a_blow(lattice, times):
    """The struck node's velocity: equation (5) of notebook 02."""
    omega = lattice.frequencies((np.arange(9000) + 0.5) * np.pi / 9000)[:, 0]
    return np.cos(np.outer(times, omega)).mean(axis=1)


def duration_of(times, signal):
    """tau, from the envelope: twice the standard deviation of the energy in time."""
    return 2 * np.cov(times, aweights=np.abs(hilbert(signal)) ** 2, ddof=0) ** 0.5


@pytest.mark.parametrize("path", NOTEBOOKS[:7], ids=lambda path: path.stem)
def test_every_problem_has_its_solution_here(path):
    (text,) = (
        "".join(cell["source"]) for cell in cells(path, "markdown") if cell["source"][0] == "## Problems\n"
    )
    assert "<details>" not in text
    for number, kind in enumerate(["Derive", "Code", "Design"], start=1):
        assert f"**P{number}. {kind}.**" in text and f"test_{path.name[:2]}_{kind.lower()}" in globals()


def test_00_derive():
    """4 sin²(x / 2) = x² - x⁴ / 12, so b = sum p⁴ beta / (24 sum p² beta). Each p⁴ is at least p²."""
    p = np.arange(1, 5)
    for beta in np.random.default_rng(0).random((5, 4)):
        b = p**4 @ beta / (24 * p**2 @ beta)
        omega = nl.Lattice(SPRING, beta).frequencies(0.01)[0]
        assert (1 - omega / (0.01 * np.sqrt(p**2 @ beta))) / 1e-4 == pytest.approx(b, rel=1e-3) and b > 1 / 24


def test_00_code():
    """Each beam pushes on both its ends. The packet runs at 0.74, and twice the phase velocity is 0.755."""
    lattice = nl.Lattice(BEAM, [0.5, 0.2])
    n = np.arange(-200, 300)
    omega = lattice.frequencies(0.4)[0]
    wave = np.outer(np.exp(-((n / 40) ** 2) - 0.4j * n), lattice.mode_shapes(0.4)[:, 0])
    u, velocity = wave.real, (1j * omega * wave).real
    for _ in range(2000):
        for p, beta in enumerate(lattice.beta, start=1):
            forces = beta * np.hstack([u, np.roll(u, -p, axis=0)]) @ BEAM.element(p)
            velocity = velocity - 0.05 * (forces[:, :2] + np.roll(forces[:, 2:], p, axis=0)) / [1, 0.06]
        u = u + 0.05 * velocity
    assert np.average(n, weights=u[:, 0] ** 2) / 100 == pytest.approx(2 * omega / 0.4, rel=0.03)


def test_00_design():
    """beta_1 + beta_3 = 1 and beta_1 + 4 beta_2 + 9 beta_3 = 4, so omega² at pi / 2 is 5 - 8 beta_3.

    beta_3 runs from 0 to 3/8, where beta_2 is zero. So omega runs from √5 down to √2.
    """
    for beta, square in [([1, 3 / 4, 0], 5), ([5 / 8, 0, 3 / 8], 2)]:
        lattice = nl.Lattice(SPRING, beta)
        assert lattice.frequencies([np.pi / 2, np.pi])[:, 0] ** 2 == pytest.approx([square, 4])
        assert lattice.group_velocity(0)[0] == pytest.approx(2)


def test_01_derive(figures_of):
    """The sum is Phi* K Phi = omega². So J beta - r holds the targets' omega², and J sees only the modes."""
    linearise = figures_of("01").names["linearise"]
    beta, points = np.array([0.3, 1.0, 2.0]), [(1.5, 2.0), (2.0, 3.0)]
    residuals, jacobian = linearise(beta, points)
    assert jacobian @ beta - residuals == pytest.approx([4, 9])
    assert linearise(100 * beta, points)[1] == pytest.approx(jacobian)


def test_01_code():
    """The optical branch is the last eigenvalue, with the last mode."""

    def linearise(beta):
        rows = []
        for kappa in (1.0, 1.5, 2.0, 3.0):
            terms = np.array([nl.Lattice(BEAM, unit).stiffness(kappa) for unit in np.eye(4)])
            squares, modes = eigh(np.tensordot(beta, terms, 1), BEAM.mass)
            rows.append([squares[1] - 36, *(modes[:, 1].conj() @ terms @ modes[:, 1]).real])
        return np.array(rows)[:, 0], np.array(rows)[:, 1:]

    beta = np.ones(4)
    for _ in range(15):
        residuals, jacobian = linearise(beta)
        beta = nnls(jacobian, jacobian @ beta - residuals)[0]
    differences = [(linearise(beta + step)[0] - residuals) / 1e-6 for step in 1e-6 * np.eye(4)]
    assert np.transpose(differences) == pytest.approx(jacobian, abs=1e-3)
    assert beta == pytest.approx(paper.DESIGNS["2b"].beta, abs=1e-4)


def test_01_design():
    """Crowd the targets on the left, where the branch has only just stopped rising."""
    lattice = nl.solve(BEAM, [nl.Target(kappa, 2.0) for kappa in (1.53, 1.8, 2.3, 2.85)]).lattice
    assert lattice.frequencies(np.linspace(1.5, np.pi, 500))[:, 0] == pytest.approx(2, rel=0.003)


def test_02_derive():
    """omega c = sin kappa (beta_1 + 4 beta_2 cos kappa), which has one root inside the zone at most.

    It comes in from kappa = pi at the ratio 1/4. The branch rises before it, so it is a maxon.
    """
    assert not measure.extrema(nl.Lattice(SPRING, [1, 0.249]))
    for ratio in (0.251, 1, 100):
        (turn,) = measure.extrema(nl.Lattice(SPRING, [1, ratio]))
        assert turn.curvature < 0 and np.cos(turn.kappa) == pytest.approx(-1 / (4 * ratio), abs=1e-6)


@pytest.mark.parametrize(("ratio", "power"), [(1, -1 / 2), (1 / 3, -1 / 3)])
def test_02_code(ratio, power):
    """With no curvature the phase changes as t q³, so the waves are in step over a range t^(-1/3)."""
    lattice = nl.Lattice(SPRING, [1, 0, ratio])
    early, late = (after_a_blow(lattice, t + np.linspace(-100, 100, 500)).std() for t in (1000, 3900))
    assert np.log(late / early) / np.log(3.9) == pytest.approx(power, abs=0.03)


def test_02_design():
    """The ratio of the springs sets the interval, and their size the pitch. The zone's end rings at √13."""

    def notes(ratio):
        return [turn.omega for turn in measure.extrema(nl.Lattice(SPRING, [1, 0, ratio]))]

    ratio = brentq(lambda ratio: np.divide(*notes(ratio)) - 1.5, 0.5, 5)
    lattice = nl.Lattice(SPRING, np.array([1, 0, ratio]) * (2 / notes(ratio)[1]) ** 2)
    velocity = after_a_blow(lattice, np.arange(100, 600, 0.5))
    spectrum = np.abs(np.fft.rfft(velocity * np.hanning(1000)))
    peaks, _ = find_peaks(spectrum, height=0.1 * spectrum.max())
    assert 2 * np.pi * peaks / 500 == pytest.approx([2, 3, 13**0.5], abs=0.02)


def test_03_derive():
    """The delay is n b x² / 2, and x has the variance 1 / tau². So tau_n² = tau² + 2 (n b)² / tau⁴.

    The length doubles at n = √1.5 tau³ / b, which is eight times sooner if tau is halved.
    """
    times, x = np.linspace(-300, 300, 1201), np.linspace(-1, 1, 801)
    spectrum = np.exp(-(x**2) * 8**2 / 4 - 1j * 900 * x**3 / 6)  # tau = 8, and n b = 900
    energy = np.abs(np.exp(1j * np.outer(times, x)) @ spectrum) ** 2
    assert 4 * np.cov(times, aweights=energy, ddof=0) == pytest.approx(8**2 + 2 * 900**2 / 8**4, rel=1e-3)


def test_03_code(figures_of):
    """Reversed, the slow frequencies start first, and the fast ones catch up with them at node 200."""
    times = np.arange(0, 400, 0.25)
    record = figures_of("03").names["arrival"](200, 100 + times).real
    run = nl.simulate(nl.Lattice(SPRING, [1.0]), nl.Force(times, record[::-1]), 800.0, 1601, 250)
    lengths = {
        n: duration_of(run.times, np.gradient(run.displacement[:, 250 + n, 0])) for n in range(100, 251, 25)
    }
    assert min(lengths, key=lengths.get) == 200 and lengths[200] == pytest.approx(8, rel=0.05)


def test_03_design():
    """A target with a velocity and no curvature. Of the wavenumbers that work, 2 leaves a long straight."""
    design = nl.solve(SPRING, [nl.Target(2.0, 1.5, velocity=0.4, curvature=0.0)])
    assert design.status == "solved" and len(design.lattice.wavenumbers(1.5)) == 1
    plain = nl.Lattice(SPRING, [0.4**2 + 1.5**2 / 4])
    runs = [nl.simulate(one, nl.Packet(1.5, 30.0, 0.0), 500.0, 2) for one in (design.lattice, plain)]
    designed, usual = (measure.pulse(run, 500.0).width for run in runs)
    assert designed == pytest.approx(0.4 * 30 / 2, rel=0.05) and usual > 2.5 * designed


def test_04_derive():
    """2 - λ³ - λ⁻³ = (2 - λ - 1/λ) (λ + 1 + 1/λ)², so the factor for λ = 1 divides out.

    Then 1 + 2 cos kappa = ±i / √r. Beside kappa = 2 pi / 3, its slope is -√3.
    """
    _, lam, _ = nl.Lattice(SPRING, [1, 0, 1e4]).propagation_constants(0.0)
    assert (lam + 1 + 1 / lam) ** 2 == pytest.approx(-1e-4)
    assert (abs(np.angle(lam)), -np.log(abs(lam))) == pytest.approx((2 * np.pi / 3, 3e4**-0.5), rel=1e-3)


def test_04_code(figures_of):
    """The square-root law is good to 5% up to a distance of about 0.2."""
    names = figures_of("04").names
    lattice = names["designs"]["5a"].lattice
    errors = []
    for distance in (1e-4, 0.1, 0.3):
        rate = np.abs(np.log(np.abs(names["all_roots"](lattice.beta, 6 + distance)))).min()
        errors.append(abs(np.sqrt(-2 * distance / lattice.curvature(np.pi)[0]) / rate - 1))
    assert errors[0] < 1e-3 and errors[1] < 0.05 < errors[2]


def test_04_design():
    """It takes order 5, which nearly parts the chain into five. Another frozen wave then outlasts ours."""
    wishes = [nl.Target(2 * np.pi / 5 - 0.1j, 0.0), nl.Target(np.pi, 2.0)]
    assert [nl.solve(SPRING, wishes, order).status for order in (4, 5)] == ["impossible", "solved"]
    lattice = nl.solve(SPRING, wishes, 5).lattice
    rotons = [turn.kappa for turn in measure.extrema(lattice) if turn.curvature > 0]
    assert rotons[0] == pytest.approx(2 * np.pi / 5, abs=0.02)
    stretch = np.diff(nl.Chain.of((lattice, 400), fixed=[-1]).response(0.0)[:, 0].real)
    period = 100 / (1 + np.abs(np.fft.rfft(stretch[100:200]))[1:].argmax())
    slowest = lattice.propagation_constants(0.0)[1]
    assert period == pytest.approx(2 * np.pi / abs(np.angle(slowest)), rel=0.02) and abs(slowest) > np.exp(
        -0.1
    )


def test_05_derive():
    """A concave omega_-² stays above the lower of its ends, and a convex omega_+² below the higher.

    A gap asks for the opposite, and the arch of the lower branch can rise into it.
    """
    ends = np.array([nl.Lattice(BEAM, beta).frequencies(2.0) for beta in ([1, 0], [0, 1])])
    mixed = np.array([nl.Lattice(BEAM, [1 - s, s]).frequencies(2.0) for s in np.linspace(0.05, 0.95, 19)])
    assert ends.min() < mixed.min() and mixed.max() < ends.max()
    assert mixed[:, 0].max() > ends[:, 0].max()


def test_05_code():
    """sin² 2x <= 4 sin² x, so the weights (4, -1, 0) serve at every order."""
    squares = np.array([1, 9, 1])
    matrix = spring_matrix([1, 2, 3], 6)
    weights = linprog(squares, A_ub=-matrix.T, b_ub=np.zeros(6), bounds=(-1, 1)).x
    assert (weights @ matrix > -1e-9).all() and weights @ squares < -1
    assert ([4, -1, 0] @ spring_matrix([1, 2, 3], 100) >= 0).all() and squares @ [4, -1, 0] < 0


def test_05_design():
    """The lattice with only beta_1 fixes omega_+ = 25.35. The line meets the ellipse once more."""
    low, high = nl.Lattice(BEAM, [1.0]).frequencies(2.0)
    found = nl.all_solutions(BEAM, [nl.Target(2.0, 8.0), nl.Target(2.0, 8 * high / low, "optical")])
    expected = [[0.501, 12.78], [64 / low**2, 0]]
    assert np.array([one.beta for one in found.lattices]) == pytest.approx(np.array(expected), abs=0.01)


def test_06_derive():
    """The derivative of |y|² by beta_p is 2 (y S)_p. It cannot be negative, nor positive if beta_p can fall.

    So y S beta = 0, and y b = y (S beta - y) = -|y|².
    """
    random = np.random.default_rng(0)
    matrix, squares = spring_matrix(random.uniform(0, np.pi, 8), 6), random.random(8)
    beta, size = nnls(matrix, squares)
    y = matrix @ beta - squares
    assert (y @ matrix > -1e-12).all() and y @ squares == pytest.approx(-(size**2)) and size > 0


def test_06_code():
    """They buy nothing: every longer link bends the curve down sooner. The error stays near 30%."""
    kappa = np.linspace(0.05, np.pi, 200)
    errors = []
    for order in (1, 5, 40):
        matrix = spring_matrix(kappa, order) / kappa[:, None] ** 2
        errors.append(np.abs(np.sqrt(matrix @ nnls(matrix, np.ones(200))[0]) - 1).max())
    assert errors == pytest.approx([0.295] * 3, abs=0.002)


def test_06_design():
    """NNLS needs order 6. With the corridor itself as inequalities, order 5 will do."""
    kappa = np.linspace(1, 2.5, 300)
    works = []
    for order in (4, 5, 6):
        matrix = spring_matrix(kappa, order) / (1 + 0.2 * kappa[:, None]) ** 2
        fitted = np.sqrt(matrix @ nnls(matrix, np.ones(300))[0])
        corridor = linprog(
            np.ones(order), np.vstack([matrix, -matrix]), np.repeat([1.005**2, -(0.995**2)], 300)
        )
        works.append((np.abs(fitted - 1).max() < 0.005, corridor.success))
    assert works == [(False, False), (False, True), (True, True)]


def test_07_project():
    """The speed is one linear equation. A maxon above 11 Hz and a roton below it give three waves.

    The pass band must end far enough below 20 Hz. Orders 1 and 3 do the work, with the least of order 2.
    """
    lattice = nl.Lattice(nl.Spring(0.2), [2000 - 4 * 20 - 9 * 190, 20.0, 190.0])
    assert 0.05 * lattice.group_velocity(0)[0] == pytest.approx(5, rel=0.02)
    speeds = np.sort([abs(wave.velocity) for wave in measure.crossings(lattice, 2 * np.pi * 11)])
    assert len(speeds) == 3 and (speeds[1:] > 1.1 * speeds[:-1]).all()
    near, far = np.abs(lattice.response(2 * np.pi * 20, [0, 8])[:, 0])
    assert far < near / 100 and (lattice.beta >= 20).all() and (lattice.beta <= 2000).all()
