"""Each live figure that states a number, with all its controls set at random and its advice followed.

The numbers are held against closed forms, dense matrices and time-steppers.
The environment variable NLKIT_STATES asks for more states.
"""

import os
import re
from dataclasses import replace
from types import SimpleNamespace

import ipywidgets as widgets
import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import argrelextrema

import nlkit as nl
from nlkit import paper, ui
from tests.book import outcome
from tests.inside import Front
from tests.references import chain_stiffness, sparse_field, stepped_response, stepped_with_dashpots
from tests.ui.marks import marks

STATES = int(os.environ.get("NLKIT_STATES", 4))
ZONE = np.linspace(0, np.pi, 20_001)
NUMBER = r"(-?[\d.]*\d(?:e[-+]\d+)?)"


def set_at_random(control, random):
    if isinstance(control, ui.Targets):
        control.value = [replace(one, omega=one.omega * random.uniform(0.75, 1.3)) for one in control.value]
    elif isinstance(control, widgets.FloatSlider | widgets.IntSlider):
        steps = random.integers(int((control.max - control.min) / control.step) + 1)
        control.value = round(control.min + control.step * steps, 9)
    elif isinstance(control, widgets.Dropdown):
        control.index = int(random.integers(len(control.options)))
    else:
        control.value = bool(random.integers(2))


def states(live, count=STATES):
    """The controls' values in each state. Where there is advice, the state that it leads to follows."""
    random = np.random.default_rng(0)
    for _ in range(count):
        for control in live.controls.values():
            set_at_random(control, random)
        outcome(live)
        yield SimpleNamespace(**{name: control.value for name, control in live.controls.items()})
        for label in [one for one in Front(live).buttons if one.startswith(("Use order", "Allow"))][:1]:
            Front(live).press(label)
            assert "Solved" in outcome(live)[-1]
            yield SimpleNamespace(**{name: control.value for name, control in live.controls.items()})


def said(live, pattern):
    """The numbers in the status that stand for each # of the pattern: a row for each match."""
    found = re.findall(re.escape(pattern).replace(r"\#", NUMBER), live.status.replace("−", "-"))
    return np.array(found, float).reshape(-1, pattern.count("#"))


def springs(beta, kappa):
    return 2 * np.sqrt(np.sin(np.multiply.outer(kappa, np.arange(1, len(beta) + 1)) / 2) ** 2 @ beta)


def beams(beta, kappa, mu=0.06):
    """The paper's closed form, (..., 2)."""
    p = np.arange(1, len(beta) + 1)
    phase = np.multiply.outer(kappa, p)
    alpha = 24 * (1 - np.cos(phase)) / p**3 @ beta
    delta = 4 * (2 + np.cos(phase)) / p @ beta
    gamma = 12 * np.sin(phase) / p**2 @ beta
    root = np.sqrt((mu * alpha - delta) ** 2 + 4 * mu * gamma**2)
    return np.sqrt(np.abs(np.stack([mu * alpha + delta - root, mu * alpha + delta + root], -1)) / (2 * mu))


def turns(omega):
    return np.sort(np.concatenate([argrelextrema(omega, order)[0] for order in (np.less, np.greater)]))


def least_decay(lattice, omega):
    """From the roots of the determinant, which is fitted as a polynomial on the unit circle."""
    d, order = lattice.model.dof, lattice.order
    blocks = chain_stiffness(lattice, 2 * order + 1)[order * d : (order + 1) * d].toarray().reshape(d, -1, d)
    lam = np.exp(2j * np.pi * np.arange(2 * d * order + 1) / (2 * d * order + 1))
    matrices = np.einsum("ijk,lj->lik", blocks, lam[:, None] ** np.arange(-order, order + 1))
    determinant = np.linalg.det(matrices - omega**2 * lattice.model.mass) * lam ** (d * order)
    return np.abs(np.log(np.abs(np.roots(np.fft.fft(determinant))) + 1e-300)).min()


@pytest.fixture
def design_of(tmp_path):
    def download(live):
        (tmp_path / "design.json").write_bytes(Front(live).download("design.json"))
        return nl.load(tmp_path / "design.json")

    return download


@pytest.mark.parametrize(
    ("number", "name"),
    [
        ("01", "flat_branch"),
        ("02", "place_turn"),
        ("03", "spreading"),
        ("05", "two_lines"),
        ("05", "oscillate"),
        ("05", "approach"),
        ("07", "canvas"),
        ("07", "own_model"),
        ("12", "two_masses"),
    ],
)
def test_a_verdict_is_about_the_lattice_that_is_taken_home(figures_of, design_of, number, name):
    live = figures_of(number)[name]
    for _ in states(live):
        design = design_of(live)
        lattice = design.lattice

        def frequencies(kappa, lattice=lattice):
            return np.sqrt(np.abs(eigh(lattice.stiffness(kappa), lattice.model.mass, eigvals_only=True)))

        assert live.status.startswith(design.status.capitalize())
        for target in design.targets if design.status == "solved" else []:
            assert np.abs(frequencies(target.kappa) / target.omega - 1).min() < 1e-6
        for got, kappa, asked in said(live, "ω = # at κ = #, where # was asked"):
            target = min(design.targets, key=lambda one: abs(one.kappa - kappa) + abs(one.omega - asked))
            assert target.omega == pytest.approx(asked, rel=6e-3)
            assert np.abs(frequencies(target.kappa) / got - 1).min() < 6e-3


def test_the_gap_of_the_beams(figures_of):
    live = figures_of("00")["beam_chain"]
    for one in states(live, 5 * STATES):
        lower, upper = beams([one.beta1, one.beta2, one.beta3], ZONE, one.mu).T
        expected = [[lower.max(), upper.min()]] * int(lower.max() < upper.min())
        assert said(live, "from # to #").ravel() == pytest.approx(np.ravel(expected), abs=0.006)


def test_the_velocities_beside_a_vibrating_chain(figures_of):
    live = figures_of("00")["spring_chain"]
    for one in states(live):
        below, omega, above = springs([one.beta1, one.beta2, one.beta3], 1.2 + np.array([-1e-6, 0, 1e-6]))
        found = re.findall(NUMBER, Front(live).panels["motion"].note.replace("−", "-"))
        assert np.array(found, float) == pytest.approx([omega / 1.2, (above - below) / 2e-6], rel=6e-3)


def test_the_ringing_after_a_blow(figures_of):
    live = figures_of("02")["struck_chain"]
    for one in states(live):
        omega = springs([1, 0, one.ratio], ZONE)
        rings = re.findall(NUMBER, live.status.splitlines()[0])
        assert np.array(rings, float) == pytest.approx(np.sort(omega[[*turns(omega), -1]]), abs=6e-4)
        chain = chain_stiffness(nl.Lattice(nl.Spring(), [1, 0, one.ratio]), 401).toarray()
        squares, modes = eigh(chain)
        (drawn,) = marks(live["node"], "exact")
        velocity = np.cos(np.outer(drawn.x, np.sqrt(np.abs(squares)))) @ modes[200] ** 2
        assert drawn.y == pytest.approx(velocity, abs=1e-6)


def test_the_turns_and_the_curvatures_that_can_be_had(figures_of, design_of):
    live = figures_of("02")["place_turn"]
    for one in states(live, 2 * STATES):
        optical = beams(design_of(live).lattice.beta, ZONE)[:, 1]
        named = [*said(live, "maxon at κ = #").ravel(), *said(live, "roton at κ = #").ravel()]
        assert sorted(named) == pytest.approx(ZONE[turns(optical)], abs=1e-3)
        ranges = said(live, "from # to #")
        if np.abs(ranges / one.curvature - 1).min(initial=1) > 0.02:
            is_allowed = any(low < one.curvature < high for low, high in ranges)
            assert is_allowed == live.status.startswith("Solved")


def test_the_fractions_of_a_packet_that_splits(figures_of, design_of):
    live = figures_of("02")["split_packet"]
    for one in states(live, STATES // 2):
        lattice = design_of(live).lattice
        rows = said(live, "κ = #: speed # predicted and # measured; #%")
        for kappa, predicted, _, _ in rows:
            near = beams(lattice.beta, kappa + np.array([-1e-5, 1e-5]))
            branch = np.abs(near[0] - one.omega).argmin()
            assert predicted == pytest.approx(np.ptp(near[:, branch]) / 2e-5, rel=0.02, abs=0.1)
        packet = nl.Packet(one.omega, one.tau, t0=4 * one.tau, dof=1)
        half_width = int(Front(live).panels["lattice"].x.high)
        motion = stepped_response(lattice, packet, np.array([4 * one.tau + 30]), half_width, 1e-6)[0]
        energy = np.abs(np.fft.rfft(motion, axis=0)) ** 2 @ [1, 0.06]
        lower = beams(lattice.beta, np.linspace(0, np.pi, len(energy)))[:, 0]
        if len(rows) == 2 and len(turns(lower)) == 1:
            assert rows[0, 3] == pytest.approx(100 * energy[: lower.argmax()].sum() / energy.sum(), abs=2)


def test_the_length_of_a_pulse(figures_of):
    live = figures_of("03")["listener"]
    for one in states(live):
        # The variance of the delays, over the energy spectrum, adds to that of the packet itself.
        omega = np.linspace(0.45, 1.95, 999)
        delays = one.node / np.sqrt(1 - omega**2 / 4)
        variance = 16 + np.cov(delays, aweights=np.exp(-32 * (omega - 1.2) ** 2), ddof=0)
        assert said(live, "lasts #")[0, 0] == pytest.approx(2 * variance**0.5, rel=0.01)


def test_the_width_of_a_packet(figures_of, design_of):
    live = figures_of("03")["spreading"]
    for one in states(live):
        for width, _ in said(live, "the width is #, and (6) says #"):
            packet = nl.Packet(12.0, one.tau, t0=4 * one.tau, dof=1)
            motion = stepped_response(design_of(live).lattice, packet, np.array([packet.t0 + 60]), 600, 1e-6)
            weights = motion[0, 600:] ** 2 @ [1, 0.06]
            assert width == pytest.approx(np.cov(np.arange(601), aweights=weights, ddof=0) ** 0.5, rel=0.02)


def test_the_roots_on_the_circle(figures_of):
    live = figures_of("04")["collisions"]
    for one in states(live, 5 * STATES):
        omega = springs([1, 0, one.beta3], ZONE)
        assert said(live, "# of the 6")[0, 0] == 2 * np.count_nonzero(np.diff(omega > one.omega))


def test_the_decay_of_a_packet_in_a_gap(figures_of, design_of):
    live = figures_of("04")["shape_gap"]
    for one in states(live, 2 * STATES):
        for measured, slowest in said(live, "decays by #, and the slowest wave by #"):
            lattice = design_of(live).lattice
            assert slowest == pytest.approx(least_decay(lattice, one.omega), abs=1e-3)
            packet = nl.Packet(one.omega, one.tau, t0=4 * one.tau)
            times = np.linspace(0, 8 * one.tau, 801)
            peaks = np.abs(stepped_response(lattice, packet, times, 120, 1e-7)[:, 121:131, 0]).max(axis=0)
            nodes = np.flatnonzero(peaks > 1e-5)
            assert measured == pytest.approx(-np.polyfit(nodes, np.log(peaks[nodes]), 1)[0], abs=0.03)


def test_the_triangles_and_the_conic(figures_of):
    figures = figures_of("05")
    mixes = np.column_stack([np.cos(ZONE / 2), np.sin(ZONE / 2)])
    ratios = np.array([np.divide(*beams(mix, 2.0)[::-1]) for mix in mixes[::20]])
    for one in states(figures["fence"], 5 * STATES):
        assert "impossible" not in figures["fence"].status or one.omega / 8 < ratios.min()
    for one in states(figures["conic"], 5 * STATES):
        solutions = said(figures["conic"], "β = #, #")
        assert len(solutions) == 2 * (one.omega / 8 > ratios.min())
        for beta in solutions:
            assert beams(beta, 2.0) == pytest.approx([8, one.omega], rel=1e-3)
    for one in states(figures["several"]):
        for mark in marks(figures["several"]["values"], kind="points"):
            for target in one.targets:
                assert np.abs(beams(mark.y, target.kappa.real) / target.omega - 1).min() < 1e-6


def test_the_errors_of_fitted_curves(figures_of, design_of):
    figures = figures_of("06")
    for one in states(live := figures["follow"]):
        kappa = np.linspace(one.first, one.last, 5000)
        omega = beams(design_of(live).lattice.beta, kappa)[:, int(one.curve(0) > 10)]
        error = 100 * np.abs(omega / one.curve(kappa) - 1).max()
        assert said(live, "fitted branch is off the curve by up to #%")[0, 0] == pytest.approx(
            error, abs=0.06
        )
    for one in states(live := figures["region_of_interest"], 3 * STATES):
        for (rms,) in said(live, "OP 2: the root-mean-square error in the region is #"):
            kappa = np.linspace(one.first, one.last, 5000)
            wished = paper.SPRING_CHAINS[one.name]["WN"][: 8 if one.name == "11b" else 20]
            errors = springs(design_of(live).lattice.beta, kappa) - springs(wished, kappa)
            assert rms == pytest.approx(np.mean(errors**2) ** 0.5, rel=0.07, abs=1e-9)


def test_the_worst_attenuation_on_the_bench(figures_of):
    figures = figures_of("08")
    for one in states(live := figures["bench"]):
        for (worst,) in said(live, "Worst in the band: # dB"):
            specimen = figures.names["assemble"](
                one.material, one.width, one.spacing, one.mass, one.h1, one.h2, one.h3
            )
            scanned = specimen.decay_db(np.geomspace(one.low, one.high, 20_000)).min()
            assert worst == pytest.approx(scanned, rel=0.02)


def test_the_modes_and_the_response_of_short_chains(figures_of):
    figures = figures_of("09")
    for one in states(live := figures["cut"]):
        free = slice(2 * one.clamped, 2 * (one.cells - one.clamped))
        stiffness = chain_stiffness(paper.DESIGNS["5b"].lattice, one.cells).toarray()[free, free]
        mass = np.diag(np.resize([1, 0.06], len(stiffness)))
        squares = eigh(stiffness, mass, eigvals_only=True)
        assert said(live, "gap: #")[0, 0] == np.count_nonzero((squares > 36) & (squares < 144))
        (curve,) = marks(live["response"], "last free node")
        for omega, level in zip(curve.x[::17], curve.y[::17], strict=True):
            exact = np.linalg.inv(stiffness * (1 + 1e-3j) - omega**2 * mass)[-2, 0]
            assert max(level, -150) == pytest.approx(20 * np.log10(max(abs(exact), 10**-7.5)), abs=0.1)
    for one in states(live := figures["defect"]):
        stiffness = chain_stiffness(nl.Lattice(nl.Spring(), [1, 0, one.beta3]), 31).toarray()
        highest = eigh(stiffness, np.diag([1] * 15 + [one.mass] + [1] * 15))[0][-1] ** 0.5
        assert said(live, "ω = #")[0, 0] == pytest.approx(highest, abs=6e-4)
        assert ("above" in live.status) == (highest > springs([1, 0, one.beta3], ZONE).max())


def test_the_echo_from_a_join(figures_of):
    live = figures_of("09")["join"]
    for one in states(live):
        left, right = nl.Lattice(nl.Spring(), [one.stiffness]), nl.Lattice(nl.Spring(), [1.0, 1.5, 2.0])
        omega = one.omega + np.linspace(-4, 4, 81) / 45
        echoes = [nl.Chain.of((left, 5), (right, 5)).scatter(at).reflected.sum() for at in omega]
        expected = 100 * np.average(echoes, weights=np.exp(-((omega - one.omega) ** 2) * 45**2 / 2))
        assert said(live, "reflected: #%")[0, 0] == pytest.approx(expected, abs=2)


def test_corridors_gaps_and_decay_rates(figures_of, design_of):
    figures = figures_of("10")
    for one in states(live := figures["require"], 4 * STATES):
        if not live.status.startswith(("Solved", "Impossible", "Undecided")):
            continue
        lattice = design_of(live).lattice
        for got, kappa in said(live, "ω = # at κ = #,"):
            assert np.abs(beams(lattice.beta, kappa) - got).min() < 0.1
        for got, omega in said(live, "a decay of # per cell at ω = #,"):
            assert got == pytest.approx(least_decay(lattice, omega), abs=0.03)
        if live.status.startswith("Solved") and one.with_corridor:
            inside = beams(lattice.beta, np.linspace(one.first, one.last, 999))[:, 0]
            assert one.low - 1e-6 < inside.min() and inside.max() < one.high + 1e-6
        if live.status.startswith("Solved") and one.with_gap:
            rates = [least_decay(lattice, omega) for omega in np.linspace(one.below, one.above, 30)]
            assert min(rates) > one.rate - 1e-4
    for _ in states(live := figures["shield"], STATES // 2):
        lattice = design_of(live).lattice
        rates = [least_decay(lattice, omega) for omega in np.linspace(7, 11, 200)]
        assert said(live, "at least #")[0, 0] == pytest.approx(min(rates), abs=0.01)


def test_the_gap_at_a_dirac_point(figures_of):
    live = figures_of("12")["dirac"]
    for one in states(live):
        lower, upper = (mark.y for mark in marks(live["bands"], kind="line") if len(mark.y) > 100)
        for low, high in said(live, "runs from # to #"):
            assert (low, high) == pytest.approx((lower.max(), upper.min()), abs=5e-3)
            assert one.opening > 0 or "Solved" not in live.status


def test_the_count_of_end_states(figures_of):
    live = figures_of("12")["ends"]
    for one in states(live, 10 * STATES):
        turn = np.exp(2j * ZONE)
        g = one.a + one.b * turn + one.a3 / turn + one.b3 * turn**2
        nodes = np.arange(44)
        matrix = np.zeros((44, 44))
        for order, pair in [(1, (one.a, one.b)), (3, (one.a3, one.b3))]:
            stretch = np.eye(44)[:-order] - np.eye(44)[order:]
            matrix += stretch.T * np.take(pair, nodes[:-order] % 2) @ stretch
        free = slice(one.held, 44 - one.held)
        offsets = np.linalg.eigvalsh(matrix[free, free]) - (one.a + one.b + one.a3 + one.b3)
        for winding, count in said(live, "winding number is #. Modes in the gap: #"):
            assert winding == round(np.diff(np.unwrap(np.angle(g))).sum() / (2 * np.pi))
            assert count == np.count_nonzero(np.abs(offsets) < np.abs(g).min())
            for (others,) in said(live, "does not count: #"):
                assert others == count - 2 * abs(winding)


def test_the_rays_on_a_sheet(figures_of):
    live = figures_of("13")["shapes"]
    live.controls["shape"].options = ["straight"]
    for _ in states(live):
        if "Rays leave" not in live.status:
            continue
        rows = np.loadtxt(Front(live).download("springs.csv").splitlines()[1:], delimiter=",", ndmin=2)
        sheet = SimpleNamespace(beta={(int(x), int(y)): beta for x, y, beta in rows if beta})
        field = np.abs(sparse_field(sheet, 2.0, 0.02, 55))
        points = np.arange(25, 40)[:, None] * np.exp(1j * np.radians(np.arange(180))) + 55 + 55j
        strength = field[np.rint(points.real).astype(int), np.rint(points.imag).astype(int)].mean(axis=0)
        angles = said(live, "#°").ravel().astype(int)
        assert (strength[angles] > 0.35 * strength.max()).all()


@pytest.mark.parametrize("name", ["survivor", "prescribe"])
def test_the_waves_that_survive(figures_of, name):
    live = figures_of("14")[name]
    for one in states(live, 2 * STATES):
        if name == "survivor":
            beta = 1 + 1j * one.eta * np.array([1 - one.place, 0, one.place]) - [0, 1, 0]
        elif "Solved" in live.status:
            beta = np.loadtxt(Front(live).download("stiffnesses.csv").splitlines()[1:], delimiter=",") @ [
                0,
                1,
                1j,
            ]
            wished = [(getattr(one, f"decay{n}"), getattr(one, f"kappa{n}")) for n in (1, 2, 3)]
            assert said(live, "# at κ = #") == pytest.approx(np.array(wished), abs=1e-3)
        else:
            continue
        decay, kappa = said(live, "# at κ = #").T
        assert springs(beta, kappa - 1j * decay) == pytest.approx([2, 2, 2], abs=0.03)
        for part, best in said(live, "#% of the energy is nearest to κ = #"):
            lattice = nl.Lattice(nl.Spring(), np.maximum(beta.real, 1e-12))
            loss = dict(enumerate(beta.imag / lattice.beta, start=1))
            motion = stepped_with_dashpots(
                lattice, nl.Packet(2.0, 20.0, 60.0), np.array([160.0]), 1001, 500, loss, 1e-7
            )
            energy = (
                np.abs(np.fft.rfft(motion[0, 500:761, 0] * np.clip(np.arange(261) / 10 - 4, 0, 1), 2048)) ** 2
            )
            nearest = np.abs(np.linspace(0, np.pi, 1025)[:, None] - np.abs(kappa)).argmin(axis=1)
            assert part == pytest.approx(100 * energy[kappa[nearest] == best].sum() / energy.sum(), abs=2)
