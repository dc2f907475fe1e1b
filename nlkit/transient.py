"""A wave packet in an infinite lattice, from its Laplace transform: no time step and no boundary.

With s = sigma + i omega, the Green's function G(n, s) is the inverse FFT over kappa of (K + s² M)^-1, on a
ring long enough that nothing comes round. Imposing U(s) on degree of freedom j of node 0 gives
u_n = G(n)[:, j] / G(0)[j, j] U(s), and a sum over omega gives the motion.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from . import _checks as check
from ._checks import Array
from ._steps import in_chunks
from .assembly.lattice import Lattice

MAX_VALUES = 50_000_000  # in the result: 400 MB
_MAX_RING = 200_000
_MAX_WORK = 5e8  # frequencies times ring length times d: about ten seconds


@dataclass(frozen=True)
class Packet:
    """amplitude cos(omega (t - t0)) exp(-((t - t0) / tau)²), imposed on one degree of freedom of node 0.

    omega is the carrier frequency, tau the length in time, and dof the index of the driven motion.
    t0 is the time of the peak, 5 tau by default. With a smaller t0, the lattice is already moving at t = 0.

    >>> nl.Packet(omega=6.0, tau=2.0).t0
    10.0
    """

    omega: float
    tau: float
    t0: float | None = None
    dof: int = 0
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        tau = check.positive_number("tau", self.tau)
        checked = {
            "omega": check.positive_number("omega", self.omega),
            "tau": tau,
            "t0": 5 * tau if self.t0 is None else check.number("t0", self.t0),
            "dof": check.integer("dof", self.dof, 0, 999),
            "amplitude": check.number("amplitude", self.amplitude),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def spectrum(self, omega: ArrayLike) -> Array:
        """The height of the spectrum at the frequencies omega, relative to its peak, shaped like omega.

        >>> nl.Packet(omega=6.0, tau=2.0).spectrum([5.0, 6.0]).round(3)
        array([0.368, 1.   ])
        """
        with np.errstate(over="ignore"):
            return np.exp(-(((check.real_array("omega", omega) - self.omega) * self.tau / 2) ** 2))

    @property
    def _peak_time(self) -> float:
        assert self.t0 is not None
        return self.t0


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """The result of a simulation: displacement[frame, node, dof], at `times` and `nodes`."""

    times: Array
    nodes: Array
    displacement: Array
    lattice: Lattice
    packet: Packet

    @property
    def intensity(self) -> Array:
        """u^T M u, shape (frames, nodes): w² + mu theta² for beams."""
        return np.einsum("tni,tni->tn", self.displacement @ self.lattice.model.mass, self.displacement)

    def __repr__(self) -> str:
        return f"Response({len(self.times)} frames to t = {self.times[-1]:g}, nodes ±{self.nodes[-1]})"


def simulate(
    lattice: Lattice, packet: Packet, duration: float = 38.0, frames: int = 381, half_width: int = 450
) -> Response:
    """Impose a packet on node 0 of an infinite lattice, and return the `Response`.

    It holds the nodes -half_width ... half_width at the times linspace(0, duration, frames), and is good to
    1e-5 of the amplitude, whatever the window and the frames. The result may hold 50 million values.
    The work grows as duration², and a request that would take more than about ten seconds is refused.

    >>> response = nl.simulate(nl.Lattice(nl.Spring(), [1.0]), nl.Packet(1.0, 4.0), 60.0, 61, 50)
    >>> response.displacement.shape
    (61, 101, 1)
    """
    times, nodes = _checked_window(lattice, packet, duration, frames, half_width)
    d = lattice.model.dof
    since_peak = times - packet._peak_time
    awake = np.searchsorted(since_peak, -5 * packet.tau)  # earlier, the packet is below 1e-10
    span = max(since_peak[-1] + 5 * packet.tau, 0)

    # Sampling omega repeats the motion after each period; sigma damps the repeats to 1e-7.
    period = max(1.25 * span, 10 * packet.tau)
    sigma, spacing = np.log(1e7) / period, 2 * np.pi / period
    bandwidth = 11 / packet.tau  # beyond it the spectrum is below 1e-13, which exp(sigma t) raises to 1e-7
    first, last = max(packet.omega - bandwidth, 0) // spacing, (packet.omega + bandwidth) // spacing
    front = _front(lattice, packet, span)
    reached = int(min(half_width, front))
    ring, count = reached + front, last - first + 1
    if not (ring <= _MAX_RING and count * d * (ring + frames * reached / 200) <= _MAX_WORK):
        raise ValueError(
            f"duration = {duration:g} with tau = {packet.tau:g} needs {count:.3g} frequencies on "
            f"{ring:.3g} nodes, past the size limit; shorten it, lengthen the packet or ask for fewer frames"
        )
    squares, shares = _modes_on_ring(lattice, packet.dof, fft.next_fast_len(int(ring)))

    near = np.arange(-reached, reached + 1)

    def green_function(s: Array) -> Array:
        """G(n, s)[:, j], shape (s, n, d)."""
        receptance = 1 / (squares + s[:, None, None] ** 2)
        return fft.ifft(np.einsum("sbk,ibk->sik", receptance, shares))[..., near].mT

    motion = np.zeros((frames, len(near), d))
    ages = since_peak[awake:]
    # A batch of frequencies takes about as much memory as the result.
    batch = int(np.clip(max(motion.size, 2**19) // (7 * len(near) * d + 12 * frames), 1, 128))
    for start in range(0, int(count) if ages.size else 0, batch):
        s = sigma + 1j * spacing * (first + 0.5 + np.arange(start, min(start + batch, count)))
        green = in_chunks(green_function, s, 16 * squares.size)
        drive = _transform(packet, s) * spacing / np.pi / green[:, reached, packet.dof]
        phases = np.exp(np.outer(ages, s)) * drive
        # The real part of the sum over s of exp(s t) U(s) G(n, s) / G(0, s).
        motion[awake:] += np.tensordot(
            np.hstack([phases.real, -phases.imag]), np.vstack([green.real, green.imag]), 1
        )
    if reached < half_width:
        motion = np.pad(motion, [(0, 0), (half_width - reached,) * 2, (0, 0)])
    return Response(times, nodes, motion, lattice, packet)


def _checked_window(
    lattice: Lattice, packet: Packet, duration: float, frames: int, half_width: int
) -> tuple[Array, Array]:
    check.instance("lattice", lattice, Lattice)
    check.instance("packet", packet, Packet)
    check.integer("packet.dof", packet.dof, 0, lattice.model.dof - 1)
    duration = check.positive_number("duration", duration)
    frames = check.integer("frames", frames, 2, 1_000_000)
    half_width = check.integer("half_width", half_width, 0, 1_000_000)
    if (values := frames * (2 * half_width + 1) * lattice.model.dof) > MAX_VALUES:
        raise ValueError(
            f"frames = {frames} and half_width = {half_width} make {values:,} values, "
            f"past the limit of {MAX_VALUES:,}; ask for fewer frames or a smaller window"
        )
    if not lattice.stable:
        raise ValueError(
            f"lattice = {lattice!r} is unstable, so its motion blows up; raise its negative stiffness"
        )
    return np.linspace(0, duration, frames), np.arange(-half_width, half_width + 1)


def _transform(packet: Packet, s: Array) -> Array:
    """U(s), with time counted from the peak."""
    lobes = sum(np.exp(((s + sign * 1j * packet.omega) * packet.tau / 2) ** 2) for sign in (1, -1))
    return packet.amplitude * packet.tau * np.sqrt(np.pi) / 2 * lobes


def _front(lattice: Lattice, packet: Packet, span: float) -> float:
    """A distance in cells that nothing above the error reaches within the span."""
    kappa = np.linspace(0, np.pi, 96 * lattice.order + 1)
    omega = lattice.frequencies(kappa)
    rise = np.abs(np.diff(omega, axis=0))
    speed = 1.02 * rise / kappa[1]
    excited = np.abs(omega[1:] - packet.omega) <= 8 / packet.tau + rise
    # Evanescent tails reach beyond the travelling waves, and every front is blurred over (v P² t)^(1/3).
    travel = min(
        speed.max(initial=0, where=excited) * span + 3 * speed.max() * packet.tau, speed.max() * span
    )
    return travel + 6 * np.cbrt(speed.max() * span * lattice.order**2) + 16 * lattice.order


def _modes_on_ring(lattice: Lattice, dof: int, ring: int) -> tuple[Array, Array]:
    """omega² [branch, k] and Phi_i conj(Phi_dof) [i, branch, k], at lambda = exp(2 pi i k / ring)."""
    links = lattice._links
    blocks = np.zeros((ring, links.dof, links.dof))
    blocks[np.arange(-links.span, links.span + 1)] = links.stencil(lattice.beta.ravel())
    squares, modes = np.linalg.eigh(fft.ifft(blocks, axis=0, norm="forward"))
    modes = links.from_unit_mass @ modes
    return squares.T.copy(), (modes * modes[:, dof, None].conj()).transpose(1, 2, 0).copy()
