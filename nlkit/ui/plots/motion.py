"""The lattice itself, vibrating in one wave or one mode."""

import numpy as np

from ..._checks import Array
from ..._tables import decimal
from ...assembly.lattice import Lattice, nearest_branch
from ...assembly.links import null_vectors
from ...assembly.loss import LossFactor
from ...assembly.models import describe
from ...assembly.waves import nearest_wavenumber
from ...solver.method.targets import model_branch
from ...solver.solve import Design
from ...structures.chain import Chain
from ..figures.colours import GREEN, GREY, VERMILION
from ..figures.figure import Figure
from ..figures.frame import Clock
from ..figures.panel import Panel
from ..live.view import View, Wave
from .chains import draw_chain
from .common import Where, one_panel, subject_of

_NODES = 15
_RATE = 3.0  # radians of phase in a second


def vibration(
    figure: Where,
    subject: Lattice | Design | Chain,
    kappa: complex = 1.0,
    branch: str | int = "acoustic",
    omega: float | None = None,
    loss_factor: LossFactor = 0.0,
) -> None:
    """The lattice vibrating in the wave that the reader last clicked, on its bands or its complex bands.

    Until then it is the wave at kappa on this branch; or, given omega, the wave there nearest to a complex
    kappa. A figure gets a row named "motion" for it, unless it has such a panel. A still shows one instant.

    A `Chain` vibrates in its mode nearest to omega.

    >>> figure = ui.Figure("bands")
    >>> ui.vibration(figure, nl.Lattice(nl.Beam(), [1.0]), kappa=2.0, branch="optical")
    >>> figure
    <figure: bands, motion>
    """
    if isinstance(figure, Figure) and "motion" not in figure:
        figure.add_row("motion", 190)
    panel = one_panel(figure, "motion")
    if isinstance(subject, Chain):
        _draw_mode(panel, subject, omega or 0.0)
        return
    lattice = subject_of(subject).lattice

    wave = _clicked_wave(figure, lattice) if isinstance(figure, View) else None
    if wave is None:
        wave = (
            Wave(kappa, np.nan, model_branch(lattice.model, branch)) if omega is None else Wave(kappa, omega)
        )
    if wave.branch is not None:
        if wave.kappa.imag:
            raise ValueError(f"kappa = {kappa} is complex, so it lies on no branch; give its omega too")
        wave = wave._replace(omega=float(lattice.frequencies(wave.kappa.real)[wave.branch]))
    if np.isnan(wave.omega) or not lattice.beta.any():
        panel.note("this lattice has no such wave")
        return

    kappa, shape = _shape_of(wave, lattice, loss_factor)
    _draw_wave(panel, lattice, kappa, wave.omega, shape)
    if isinstance(figure, Figure):
        _ring_the_wave(figure, kappa, wave.omega)


def _shape_of(wave: Wave, lattice: Lattice, loss_factor: LossFactor) -> tuple[complex, Array]:
    """kappa and Phi of the wave on its branch, without loss; or else of the one nearest to it."""
    links, beta = lattice._links, lattice.beta.ravel()
    kappa, square = wave.kappa, np.array(wave.omega**2)
    loss = lattice._loss(loss_factor)
    if wave.branch is None:
        kappa = nearest_wavenumber(links, beta, kappa, wave.omega, loss)
        if loss is not None:
            beta, square = loss.damped(beta, square)
    _, right = null_vectors(links.matrix(beta, np.array([kappa])) - square * np.eye(links.dof))
    phi = links.from_unit_mass @ right.ravel()
    leading = phi[np.argmax(np.abs(phi) > 1e-6 * np.abs(phi).max())]  # is made real and positive
    return kappa, phi * abs(leading) / leading


def _clicked_wave(view: View, lattice: Lattice) -> Wave | None:
    """A travelling wave keeps its kappa and its branch while the lattice changes."""
    wave = view.wave
    if wave is None or wave.kappa.imag:
        return wave
    if wave.branch is None or wave.branch >= lattice.model.dof:
        view.wave = wave._replace(branch=int(nearest_branch(lattice, wave.kappa.real, wave.omega)))
    return view.wave


def _ring_the_wave(figure: Figure, kappa: complex, omega: float) -> None:
    """In each panel of bands that has this wave."""
    for name, panel in figure.panels.items():
        has_complex_bands = name in ("modulus", "decay")
        if panel.subject is not None and (has_complex_bands or not kappa.imag):
            x = kappa.imag if name == "decay" else abs(kappa.real)
            panel.add("points", x, omega, label="the wave shown", size=13, hollow=True, ring=True)


def _draw_mode(panel: Panel, chain: Chain, omega: float) -> None:
    modes = chain.modes()
    nearest = np.nanargmin(np.abs(modes.omega - omega))
    draw_chain(panel, chain.model, chain.beta, chain.mass, modes.shapes[nearest] + 0j, len(chain.beta))
    if chain.fixed:
        panel.points(chain.fixed, [-1.35] * len(chain.fixed), GREY, "^", 7, label="held still")
    panel.heading = f"The mode at ω = {modes.omega[nearest]:.4g}"
    panel.clock = Clock(_RATE)


def _draw_wave(panel: Panel, lattice: Lattice, kappa: complex, omega: float, shape: Array) -> None:
    model = describe(lattice.model)
    nodes = _NODES + lattice.order  # so that the last ones shown have their links
    of_cells = np.exp(-1j * kappa * np.arange(nodes))[:, None] * shape
    amplitudes = of_cells.reshape(-1, model.node.dof)[:nodes]
    beta = np.resize(lattice.beta, (nodes, lattice.order))
    draw_chain(panel, model.node, beta, np.resize(model.masses, nodes), amplitudes, _NODES)

    modulus = f"|λ| = {decimal(np.exp(kappa.imag), 3)}"
    if omega == 0:
        panel.heading = f"ω = 0, {modulus}: at rest"
    elif kappa.imag:
        panel.heading = f"ω = {omega:.4g}, {modulus}: an evanescent wave"
        panel.clock = Clock(_RATE)
    else:
        _draw_velocities(panel, lattice, kappa.real, omega, len(model.masses))


def _draw_velocities(panel: Panel, lattice: Lattice, kappa: float, omega: float, cell: int) -> None:
    """Two markers that ride along, for a cell of so many nodes. The clock counts radians of phase."""
    velocity = lattice.group_velocity(kappa)[nearest_branch(lattice, kappa, omega)]
    panel.heading = f"κ = {kappa:.3g}, ω = {omega:.4g}"
    phase = f"phase velocity {omega / kappa:.3g}" if kappa else "all cells in step"
    panel.note(f"{phase}, group velocity {velocity:z.3g}".replace("-", "−"))
    panel.clock = Clock(float(np.clip(5 * abs(kappa), 1, _RATE)))  # long waves' crests would race across

    wavelength = 2 * np.pi * cell / max(abs(kappa), 1e-9)
    crest = wavelength * round(6 / wavelength)
    if kappa:  # this marker comes round again after whole wavelengths, so it stays on a crest
        lap = wavelength * np.ceil(_NODES / wavelength - 0.002)
        panel.add("points", crest, 1.15, VERMILION, "phase velocity", marker="v", drift=(cell / kappa, lap))
    speed = cell * velocity / omega
    panel.add("points", crest, -1.35, GREEN, "group velocity", marker="^", drift=(speed, _NODES))
