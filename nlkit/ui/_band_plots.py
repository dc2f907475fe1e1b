"""Pictures of a lattice and its bands. Each takes a lattice, or a design with its targets."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._checks import Array
from ..assembly.lattice import Lattice
from ..assembly.tracing import trace_bands
from ..solver.solve import Design
from ..solver.targets import Target, branch_index
from ._figure import Figure
from ._panel import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, Axis, Panel, ceiling

KAPPA = Axis("wavenumber κ", -0.06, np.pi + 0.09, ((0, "0"), (1, "1"), (2, "2"), (np.pi, "π")))
_BRANCH_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
_GRID = np.linspace(0, np.pi, 401)

_traced = lru_cache(maxsize=2)(trace_bands)  # two panels of one frame share a trace


def branch_colour(branch: str | int) -> str:
    return _BRANCH_COLOURS[branch_index(branch) % len(_BRANCH_COLOURS)]


def _parts(subject: Lattice | Design) -> tuple[Lattice, tuple[Target, ...]]:
    return (subject.lattice, subject.targets) if isinstance(subject, Design) else (subject, ())


def _top(subject: Lattice | Design, branches: Sequence[int] | None = None) -> float:
    lattice, targets = _parts(subject)
    highest = np.nan_to_num(
        lattice.frequencies(_GRID[::4])[:, -1 if branches is None else max(branches)]
    ).max()
    return ceiling(1.06 * max([highest, *(target.omega for target in targets)]))


def _branch_label(lattice: Lattice, branch: int) -> str:
    if lattice.model.dof == 2:
        return ("acoustic ω₋", "optical ω₊")[branch]
    return "dispersion curve" if lattice.model.dof == 1 else f"branch {branch}"


def overview(
    figure: Figure, subject: Lattice | Design, top: float | None = None, loss_factor: float = 0.0
) -> None:
    """Fill any panels named "bands", "modulus", "decay", "velocity", "beta" or "links"."""
    top = top or _top(subject)
    if "bands" in figure:
        dispersion(figure["bands"], subject, top)
    for name in ("modulus", "decay"):
        if name in figure:
            complex_bands(figure[name], subject, top, loss_factor, imaginary=name == "decay")
    for name, plot in (("velocity", _velocity), ("beta", stiffnesses), ("links", _links)):
        if name in figure:
            plot(figure[name], subject)


def dispersion(
    panel: Panel,
    subject: Lattice | Design,
    top: float | None = None,
    branches: Sequence[int] | None = None,
    style: str = "-",
    label: str = "",
) -> None:
    """omega against kappa, up to `top`. With a `label`, the legend names this lattice by its line style."""
    lattice, targets = _parts(subject)
    top = top or _top(subject, branches)
    panel.axes(KAPPA, ("frequency ω", 0, top), "Dispersion")
    missed = isinstance(subject, Design) and subject.status != "solved"
    omega = lattice.frequencies(_GRID)
    for branch in range(lattice.model.dof) if branches is None else branches:
        colour = branch_colour(branch)
        panel.line(_GRID, omega[:, branch], colour, "--" if missed else style)
        if (omega[:, branch] < top).any():
            panel.line([], [], INK if label else colour, style, label=label or _branch_label(lattice, branch))
    shown = [t for t in targets if branches is None or t.kappa.imag or branch_index(t.branch) in branches]
    _markers(panel, shown, [target.kappa.real for target in shown], missed)
    if isinstance(subject, Design) and missed:
        panel.note(f"{subject.status}: closest shown", VERMILION)
    elif np.isnan(omega).any():
        panel.note("unstable where the curve is missing", VERMILION)


def _markers(panel: Panel, targets: Sequence[Target], x: Sequence[float], missed: bool = False) -> None:
    styles = [(INK, "D") if target.kappa.imag else (branch_colour(target.branch), "o") for target in targets]
    for colour, marker in dict.fromkeys(styles):
        chosen = [i for i, style in enumerate(styles) if style == (colour, marker)]
        panel.points([x[i] for i in chosen], [targets[i].omega for i in chosen], colour, marker, 7, missed)
        panel.points([], [], INK, marker, label="target" if marker == "o" else "evanescent target")


def complex_bands(
    panel: Panel,
    subject: Lattice | Design,
    top: float | None = None,
    loss_factor: float = 0.0,
    imaginary: bool = False,
) -> None:
    """omega against Re kappa (or Im kappa) for every wave with |lambda| <= 1, coloured by |lambda|."""
    (lattice, targets), top = _parts(subject), top or _top(subject)
    # During a drag the axes stay as they were, and a coarser trace keeps up with the pointer.
    samples, rounds = (48, 1) if panel._draft else (160, 3)
    omega, lam = _traced(lattice, max(top, panel._applied.y.high), loss_factor, samples, rounds)
    evanescent = [target for target in targets if target.kappa.imag]
    modulus = np.abs(lam)
    if imaginary:
        panel.axes(("Im κ = ln |λ|", -2, 0.08), ("frequency ω", 0, top), "Decay per cell")
        _markers(panel, evanescent, [target.kappa.imag for target in evanescent])
    else:
        panel.axes(KAPPA._replace(label="Re κ"), ("frequency ω", 0, top), "Complex bands")
        _markers(panel, evanescent, [target.kappa.real for target in evanescent])
    panel._modulus_lines(np.log(modulus) if imaginary else np.angle(lam), omega, modulus.mean(axis=1))


def roots(panel: Panel, lattice: Lattice, omega: float, loss_factor: float = 0.0) -> None:
    """The propagation constants at one frequency, in the complex plane."""
    ticks = ((-1, "−1"), (0, "0"), (1, "1"))
    panel.axes(("Re λ", -1.12, 1.12, ticks), ("Im λ", -1.12, 1.12, ticks), "Roots at the probe", equal=True)
    lam, circle = lattice.propagation_constants(omega, loss_factor), np.exp(2j * _GRID[::4])
    slowest = abs(lam[0]) * circle
    panel.line(circle.real, circle.imag, GREY, width=1)
    panel.line(slowest.real, slowest.imag, PURPLE, "--", 1.2, "|λ| of the slowest wave")
    panel.points(lam.real, lam.imag, INK, size=5)


def stiffnesses(panel: Panel, subject: Lattice | Design) -> None:
    """A bar for each beta_p; negative ones stand out."""
    beta = _parts(subject)[0].beta
    p = np.arange(1, len(beta) + 1)
    ticks = tuple((int(order), str(order)) for order in p[:: 1 + len(p) // 9])
    # Cut-off bars would look equal, so this axis grows even during a drag, and then with room to spare.
    panel._outgrown = not panel._applied.y.low <= beta.min() <= beta.max() <= panel._applied.y.high
    room = 2.5 if panel._draft and panel._outgrown else 1.15
    low = -ceiling(-room * beta.min()) if beta.min() < 0 else 0
    panel.axes(("order p", 0.4, len(p) + 0.6, ticks), ("βₚ", low, ceiling(room * beta.max())), "Stiffnesses")
    bars = np.stack([p[:, None] + [-0.35, -0.35, 0.35, 0.35], beta[:, None] * [0, 1, 1, 0]], axis=-1)
    panel.fill(bars[beta >= 0], "#5B6770", 1)
    panel.fill(bars[beta < 0], PURPLE, 1)


def _velocity(panel: Panel, subject: Lattice | Design) -> None:
    velocity = _parts(subject)[0].group_velocity(_GRID[::2])
    limit = ceiling(1.05 * np.abs(np.nan_to_num(velocity)).max())
    panel.axes(KAPPA, ("c = dω/dκ", -limit, limit), "Group velocity")
    panel.level(0)
    for branch, speeds in enumerate(velocity.T):
        panel.line(_GRID[::2], speeds, branch_colour(branch))


def _arcs(starts: Array, p: int, height: float) -> tuple[Array, Array]:
    turn = np.append(np.linspace(0, np.pi, 25), np.nan)
    return (starts[:, None] + p * (1 - np.cos(turn)) / 2).ravel(), np.tile(height * np.sin(turn), len(starts))


def _links(panel: Panel, subject: Lattice | Design) -> None:
    """The chain from the side, its links as thick as the square root of their stiffness."""
    beta = _parts(subject)[0].beta
    panel.axes(("", -0.6, 9.6, ()), ("", -1.1, 1.1, ()), "The lattice")
    colours = (INK, SKY, ORANGE, GREEN, PURPLE, GREY)
    for p, stiffness in enumerate(beta, start=1):
        colour, height = colours[(p - 1) % len(colours)], (-1) ** p * (p > 1) * p / len(beta)
        width = round(7 * np.sqrt(abs(stiffness) / max(2, np.abs(beta).max())), 1)
        if width:
            panel.line(
                *_arcs(np.arange(-p, 10), p, height), colour, "-" if stiffness > 0 else ":", width, alpha=0.8
            )
        if p <= len(colours):
            panel.line([], [], colour, width=3, label=f"β{chr(0x2080 + p)}")
    panel.points(np.arange(10), np.zeros(10), INK, size=15, hollow=True)
