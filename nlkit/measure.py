"""Read numbers off a lattice or a simulation, and say when the simple picture fails."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._checks import Array
from .assembly.lattice import Lattice
from .solver.solve import Design
from .solver.targets import branch_index
from .transient import Packet, Response

__all__ = [
    "Crossing",
    "Pulse",
    "crossings",
    "decay_slope",
    "extrema",
    "gap_warnings",
    "packet_warnings",
    "predicted_width",
    "pulse",
]


@dataclass(frozen=True)
class Crossing:
    """A travelling wave: a point where a branch meets a given frequency."""

    kappa: float
    omega: float
    branch: int
    velocity: float
    curvature: float


@dataclass(frozen=True)
class Pulse:
    """The sum, the centroid and the RMS width of a response's intensity over some nodes."""

    energy: float
    centre: float
    width: float


def _crossing(lattice: Lattice, kappa: float, omega: float, branch: int) -> Crossing:
    velocity, curvature = (float(values[branch]) for values in lattice._derivatives(kappa))
    return Crossing(float(kappa), float(omega), branch, velocity, curvature)


def crossings(lattice: Lattice, omega: float) -> list[Crossing]:
    """The travelling waves at one frequency, by ascending kappa."""
    return [
        _crossing(lattice, kappa, omega, int(np.nanargmin(np.abs(lattice.frequencies(kappa) - omega))))
        for kappa in lattice.wavenumbers(omega)
    ]


def extrema(lattice: Lattice) -> list[Crossing]:
    """The maxima and minima of every branch inside the zone: the rotons, where the group velocity is zero."""
    return [
        _crossing(lattice, kappa, np.sqrt(square), branch)
        for branch, (kappas, squares) in enumerate(lattice._turning_points)
        for kappa, square in zip(kappas[1:-1], squares[1:-1], strict=True)
        if square > 0
    ]


def pulse(response: Response, time: float, first: float = 0, last: float = np.inf) -> Pulse:
    """The pulse on the nodes first <= n < last, in the frame nearest to `time`; NaN where nothing moves."""
    if not 0 <= check.number("time", time) <= response.times[-1]:
        raise ValueError(f"time = {time:g} was not simulated; give 0 to {response.times[-1]:g}")
    inside = (first <= response.nodes) & (response.nodes < last)
    motion = response.displacement[np.abs(response.times - time).argmin(), inside]
    nodes, intensity = response.nodes[inside], ((motion @ response.lattice.model.mass) * motion).sum(axis=1)
    if not intensity.any():
        return Pulse(0.0, np.nan, np.nan)
    centre = np.average(nodes, weights=intensity)
    return Pulse(
        float(intensity.sum()),
        float(centre),
        float(np.average((nodes - centre) ** 2, weights=intensity) ** 0.5),
    )


def predicted_width(wave: Crossing, packet: Packet, times: ArrayLike) -> Array:
    """The RMS width of a narrow-band packet on one wave, from its velocity c and curvature alone.

    It leaves the source c tau / 2 wide, with its wavenumbers spread over 1 / (c tau).
    """
    if wave.velocity == 0:
        raise ValueError(f"wave has zero velocity at kappa = {wave.kappa:g}; give one that travels")
    length = wave.velocity * packet.tau
    return np.hypot(
        length / 2, wave.curvature * (check.real_array("times", times) - packet._peak_time) / length
    )


def decay_slope(response: Response, first: int = 1, last: int = 10) -> float:
    """The slope per cell of ln max|u|, for the imposed degree of freedom, over nodes first ... last."""
    inside = (first <= response.nodes) & (response.nodes <= last)
    if not response.nodes[0] <= first < last <= response.nodes[-1]:
        raise ValueError(
            f"first = {first} and last = {last} must ascend within ±{response.nodes[-1]}, the window"
        )
    peaks = np.abs(response.displacement[:, inside, response.packet.dof]).max(axis=0)
    return float(np.polyfit(response.nodes[inside], np.log(peaks + 1e-300), 1)[0])


def packet_warnings(lattice: Lattice, packet: Packet) -> list[str]:
    """Why this packet will not behave as one wave at its carrier frequency; empty if it will."""
    warnings, kappa = [], lattice.wavenumbers(packet.omega)
    if len(kappa) > 1:
        where = ", ".join(f"{one:.3f}" for one in kappa)
        warnings.append(
            f"The carrier crosses the curve {len(kappa)} times (κ = {where}), and they share its energy."
        )
    edges = np.sqrt(np.abs(np.concatenate([squares for _, squares in lattice._turning_points])))
    edge = edges[np.abs(edges - packet.omega).argmin()]
    # In a gap even a faint leak outlives the decaying wave.
    if packet.spectrum(edge) > (1e-2 if len(kappa) else 1e-4):
        effect = "so no single speed describes it" if len(kappa) else "so part of it leaks into the pass band"
        warnings.append(f"The packet's bandwidth reaches the band edge at ω = {edge:.2f}, {effect}.")
    return warnings


def gap_warnings(design: Design) -> list[str]:
    """Where the lattice's true gap or slowest decay is not what its targets suggest; empty if they agree."""
    lattice, warnings = design.lattice, []
    edges = {branch_index(target.branch): target.omega for target in design.targets if target.kappa == np.pi}
    if {0, 1} <= edges.keys() and not any(
        np.allclose(gap, (edges[0], edges[1]), 1e-3, 0) for gap in lattice.gaps()
    ):
        true = " and ".join(f"{low:.2f} to {high:.2f}" for low, high in lattice.gaps())
        found = f"The true gap is {true}" if true else "There is no gap"
        warnings.append(f"{found}, although {edges[0]:.2f} to {edges[1]:.2f} was asked for.")
    for target in design.targets:
        asked = -target.kappa.imag
        if asked and (slowest := float(lattice.decay(target.omega))) < asked * (1 - 1e-4):
            other = f"decays more slowly ({slowest:.3f} per cell)" if slowest else "travels without decay"
            warnings.append(
                f"At ω = {target.omega:.2f} another wave {other}, and hides the prescribed {asked:.3f}."
            )
    return warnings
