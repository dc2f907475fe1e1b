"""Pictures of a transient. A response of None is one that still waits for the sliders to rest."""

from collections.abc import Sequence

import numpy as np

from ..measure import Crossing
from ..transient import Response
from ._panel import GREY, INK, SKY, Axis, Panel, ceiling

_WAITING = "drawn when the sliders rest"


def crossings(panel: Panel, waves: Sequence[Crossing], label: str = "crossing", marker: str = "x") -> None:
    """Mark points of the dispersion curve."""
    panel.points([wave.kappa for wave in waves], [wave.omega for wave in waves], INK, marker, 11, label=label)


def space_time(panel: Panel, response: Response | None, waves: Sequence[Crossing] = ()) -> None:
    """The amplitude over nodes >= 0 and time, with the ray of each wave's group velocity."""
    panel.line([], [], SKY, "--", 1.5, "predicted ray")
    if response is None:
        return panel.note(_WAITING)
    last, duration = response.nodes[-1], response.times[-1]
    panel.axes(("node n", -0.02 * last, last), ("time t", 0, duration), "Amplitude (darker is larger)")
    amplitude = np.sqrt(response.intensity[:, last:])
    panel.image(amplitude, (-0.5, last + 0.5, 0, duration), np.quantile(amplitude, 0.997) or 1.0)
    start = response.packet._peak_time
    for wave in waves:
        panel.line([0, abs(wave.velocity) * (duration - start)], [start, duration], SKY, "--", 1.5)


def snapshot(panel: Panel, response: Response | None, frame: int = -1, limit: float | None = None) -> None:
    """The deflection of nodes >= 0 in one frame, between -limit and limit."""
    if response is None:
        return panel.note(_WAITING)
    last = response.nodes[-1]
    motion = response.displacement[:, last:, 0]
    limit = limit or ceiling(1.1 * np.abs(motion).max())
    panel.axes(("node n", 0, last), ("deflection w", -limit, limit), "The lattice")
    panel.line(response.nodes[last:], motion[frame], width=0.7)
    panel.text(0.85 * last, 0.85 * limit, f"t = {response.times[frame]:.1f}")


def peak_amplitudes(panel: Panel, response: Response | None, rate: float) -> None:
    """The largest motion of each node >= 0 on a log axis, beside a line of slope -rate."""
    ticks = tuple((10.0**-n, f"10⁻{'⁰¹²³⁴⁵⁶'[n]}" if n else "1") for n in range(6))
    panel.points([], [], INK, size=4, label="simulated")
    panel.line([], [], GREY, label="prescribed slope")
    if response is None:
        return panel.note(_WAITING)
    last = response.nodes[-1]
    nodes = response.nodes[last:]
    panel.axes(("node n", -0.5, last + 0.5), Axis("max |w| over time", 1e-5, 2, ticks, log=True), "Transient")
    peaks = np.abs(response.displacement[:, last:, response.packet.dof]).max(axis=0)
    anchor = min(5, last)  # past the quicker waves near the source
    panel.line(nodes, peaks[anchor] * np.exp(-rate * (nodes - anchor)), GREY)
    panel.points(nodes, peaks, INK, size=4)
