"""A wave packet in an infinite lattice, from its Laplace transform: no time step and no boundary.

With s = sigma + i omega, the Green's function G(n, s) is the inverse FFT over kappa of (K + s² M)^-1, on a
ring long enough that nothing comes round. Imposing U(s) on degree of freedom j of node 0 gives
u_n = G(n)[:, j] / G(0)[j, j] U(s), and a sum over omega gives the motion. Dashpots add s D to K + s² M.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from . import _checks as check
from ._checks import Array
from ._steps import in_chunks
from .assembly.lattice import Lattice
from .assembly.loss import LossFactor

MAX_VALUES = 50_000_000  # in the result: 400 MB
_MAX_RING = 200_000
_MAX_ENTRIES = 20_000_000  # of the ring's matrices, ring length times d²: about a gigabyte with their modes
_MAX_WORK = 5e8  # frequencies times ring length times the work for one cell: about ten seconds
ERROR = 1e-5  # of a displacement, as a fraction of the amplitude
_ASK_FOR_LESS = "shorten it, lengthen the packet or ask for fewer frames"
_REPEATS = 1e-7  # the size to which the motion's periodic repeats are damped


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
        check.assign(
            self,
            omega=check.positive_number("omega", self.omega),
            tau=tau,
            t0=5 * tau if self.t0 is None else check.number("t0", self.t0),
            dof=check.integer("dof", self.dof, 0, 999),
            amplitude=check.number("amplitude", self.amplitude),
        )

    def spectrum(self, omega: ArrayLike) -> Array:
        """The height of the spectrum at the frequencies omega, relative to its peak, shaped like omega.

        >>> nl.Packet(omega=6.0, tau=2.0).spectrum([5.0, 6.0]).round(3)
        array([0.368, 1.   ])
        """
        detuning = check.real_array("omega", omega) - self.omega
        with np.errstate(over="ignore"):
            return np.exp(-((detuning * self.tau / 2) ** 2))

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
    lattice: Any  # the `Lattice` or the `Chain` that was simulated
    packet: Packet
    _source: int = 0  # the node that was driven

    @property
    def intensity(self) -> Array:
        """u^T M u, shape (frames, nodes): w² + mu theta² for beams."""
        return self.lattice._intensity(self.displacement)

    def __repr__(self) -> str:
        nodes = f"±{self.nodes[-1]}" if self.nodes[0] else f"0 to {self.nodes[-1]}"
        return f"Response({len(self.times)} frames to t = {self.times[-1]:g}, nodes {nodes})"


def simulate(
    lattice: Lattice,
    packet: Packet,
    duration: float = 38.0,
    frames: int = 381,
    half_width: int = 450,
    loss_factor: LossFactor = 0.0,
) -> Response:
    """Impose a packet on node 0 of an infinite lattice, and return the `Response`.

    It holds the nodes -half_width ... half_width at the times linspace(0, duration, frames), and is good to
    1e-5 of the amplitude, whatever the window and the frames. The result may hold 50 million values.
    The work grows as duration², and a request that would take more than about ten seconds is refused.

    loss_factor: a number for every link but not the ground, or a mapping such as {3: 0.05, "ground": 0.02}.
    A stiffness beta gets a dashpot eta beta / packet.omega beside it, which has that loss at the carrier.

    >>> response = nl.simulate(nl.Lattice(nl.Spring(), [1.0]), nl.Packet(1.0, 4.0), 60.0, 61, 50)
    >>> response.displacement.shape
    (61, 101, 1)
    """
    check.instance("lattice", lattice, Lattice)
    d = lattice.model.dof
    half_width = check.integer("half_width", half_width, 0, 1_000_000)
    times = checked_times(packet, d, duration, frames)
    values = frames * (2 * half_width + 1) * d
    if values > MAX_VALUES:
        raise ValueError(
            f"frames = {frames} and half_width = {half_width} make {values:,} values, "
            f"past the limit of {MAX_VALUES:,}; ask for fewer frames or a smaller window"
        )
    if not lattice.stable:
        raise ValueError(
            f"lattice = {lattice!r} is unstable, so its motion blows up; raise its negative stiffness"
        )

    dashpots = _dashpots(lattice, loss_factor, packet.omega)
    s = frequency_grid(packet, times)

    def extent(dashpots: Array | None) -> tuple[int, float, bool]:
        """The last node that moves, the ring's length, and whether that is within the limits."""
        front = _front(lattice, packet, _span(packet, times), dashpots)
        reached = int(min(half_width, front))
        ring = reached + front  # so that what goes round does not come back into the window
        per_cell = max(1, d / 6) if dashpots is None else 2 * d
        work = len(s) * d * (ring * per_cell + frames * reached / 200)
        return reached, ring, ring <= _MAX_RING and ring * d * d <= _MAX_ENTRIES and work <= _MAX_WORK

    reached, ring, is_allowed = extent(dashpots)
    if not is_allowed:
        *_, is_allowed_without_loss = extent(None)
        mend = "lower loss_factor, or shorten it" if is_allowed_without_loss else _ASK_FOR_LESS
        raise ValueError(
            f"duration = {duration:g} with tau = {packet.tau:g} needs {len(s):.3g} frequencies on "
            f"{ring:.3g} cells of {d} motions, past the size limit; {mend}"
        )
    ring = fft.next_fast_len(int(ring))
    if dashpots is None:
        flexibility = _flexibility(lattice, packet.dof, ring)
    else:
        flexibility = _damped_flexibility(lattice, dashpots, packet.dof, ring)
    window = np.arange(-reached, reached + 1)

    def shapes_of_chunk(s: Array) -> Array:
        """G(n, s)[:, j] / G(0, s)[j, j], shape (s, n, d)."""
        green = fft.ifft(flexibility(s))
        at_the_source = green[:, packet.dof, 0]
        return green[..., window].mT / at_the_source[:, None, None]

    def shapes(s: Array) -> Array:
        return in_chunks(shapes_of_chunk, s, 16 * ring * d * (1 if dashpots is None else d))

    motion = superpose(packet, times, s, shapes, (len(window), d))
    if reached < half_width:
        at_rest = half_width - reached
        motion = np.pad(motion, [(0, 0), (at_rest, at_rest), (0, 0)])
    return Response(times, np.arange(-half_width, half_width + 1), motion, lattice, packet)


def origin_of(response: Response) -> tuple[int, float]:
    """The node at which the packet starts, and the time of its peak there."""
    return response._source, response.packet._peak_time


def checked_times(packet: Packet, d: int, duration: float, frames: int) -> Array:
    """The times of the frames, for a packet that drives one of d motions."""
    check.instance("packet", packet, Packet)
    check.integer("packet.dof", packet.dof, 0, d - 1)
    duration = check.positive_number("duration", duration)
    frames = check.integer("frames", frames, 2, 1_000_000)
    return np.linspace(0, duration, frames)


def frequency_grid(packet: Packet, times: Array) -> Array:
    """The values of s = sigma + i omega that carry the packet, evenly spaced."""
    # Sampling omega repeats the motion after each period, and sigma damps the repeats.
    period = max(1.25 * _span(packet, times), 10 * packet.tau)
    spacing = 2 * np.pi / period
    sigma = -np.log(_REPEATS) / period
    bandwidth = 11 / packet.tau  # beyond it the spectrum is below 1e-13, which exp(sigma t) raises to 1e-7
    first = max(packet.omega - bandwidth, 0) // spacing
    last = (packet.omega + bandwidth) // spacing
    if not 1 <= last - first <= 1e7:
        raise ValueError(
            f"duration = {times[-1]:g} with {packet} is past the size limit; shorten it, or change tau"
        )
    return sigma + 1j * spacing * (first + 0.5 + np.arange(last - first + 1))


def superpose(
    packet: Packet, times: Array, s: Array, shapes: Callable[[Array], Array], size: tuple[int, int]
) -> Array:
    """The motion (frames, nodes, d): the real part of the sum of U(s) exp(s t) shapes(s) d omega / pi."""
    motion = np.zeros((len(times), *size))
    awake = np.searchsorted(times, packet._peak_time - 5 * packet.tau)  # earlier, the packet is below 1e-10
    ages = times[awake:] - packet._peak_time
    if not ages.size:
        return motion
    spacing = 2 * np.pi * s[0].real / -np.log(_REPEATS)  # as `frequency_grid` ties it to sigma

    # A batch of frequencies takes about as much memory as the result.
    memory_for_one = 7 * motion[0].size + 12 * len(times)
    batch = int(np.clip(max(motion.size, 2**19) // memory_for_one, 1, 128))
    for start in range(0, len(s), batch):
        some = s[start : start + batch]
        weights = np.exp(np.outer(ages, some)) * _transform(packet, some) * spacing / np.pi
        waves = shapes(some)
        # Re(a b) = Re a Re b - Im a Im b, as one real product.
        real_weights = np.hstack([weights.real, -weights.imag])
        real_waves = np.vstack([waves.real, waves.imag])
        motion[awake:] += np.tensordot(real_weights, real_waves, 1)
    return motion


def _span(packet: Packet, times: Array) -> float:
    """The time from the packet's first stirring to the last frame."""
    return max(times[-1] - packet._peak_time + 5 * packet.tau, 0)


def _transform(packet: Packet, s: Array) -> Array:
    """U(s), with time counted from the peak: one Gaussian at the carrier, and one at its negative."""
    lobes = sum(np.exp(((s + sign * 1j * packet.omega) * packet.tau / 2) ** 2) for sign in (1, -1))
    return packet.amplitude * packet.tau * np.sqrt(np.pi) / 2 * lobes


def _dashpots(lattice: Lattice, loss_factor: LossFactor, carrier: float) -> Array | None:
    """The stencil of D; None if nothing is damped."""
    loss = lattice._loss(loss_factor)
    if loss is None:
        return None
    return lattice._links.stencil((lattice.beta * loss.of_orders).ravel(), loss.of_ground) / carrier


def _front(lattice: Lattice, packet: Packet, span: float, dashpots: Array | None) -> float:
    """A distance in cells that nothing above the error reaches within the span."""
    kappa = np.linspace(0, np.pi, 96 * lattice.order + 1)
    omega = lattice.frequencies(kappa)
    rise = np.abs(np.diff(omega, axis=0))
    speed = 1.02 * rise / kappa[1]
    is_excited = np.abs(omega[1:] - packet.omega) <= 8 / packet.tau + rise
    fastest = speed.max()
    fastest_excited = speed.max(initial=0, where=is_excited)

    # Evanescent tails reach beyond the travelling waves, though never beyond the fastest of all.
    travel = min(fastest_excited * span + 3 * fastest * packet.tau, fastest * span)
    blur = np.cbrt(fastest * span * lattice.order**2)  # the width of any front
    if dashpots is not None:  # they let every wave take part, and make the motion diffuse as well
        offsets = np.arange(len(dashpots)) - len(dashpots) // 2
        diffusivity = offsets**2 @ np.linalg.norm(dashpots, 2, axis=(1, 2)) / 2
        travel = fastest * span + 7 * np.sqrt(diffusivity * span)
    return travel + 6 * blur + 16 * lattice.order


def _flexibility(lattice: Lattice, dof: int, ring: int) -> Callable[[Array], Array]:
    """s -> one column of (K + s² M)^-1, as [s, motion, k], at lambda = exp(2 pi i k / ring).

    The inverse is the sum over the branches of Phi Phi^H / (omega² + s²).
    """
    links = lattice._links
    squares, modes = np.linalg.eigh(_on_ring(links.stencil(lattice.beta.ravel()), ring))
    modes = links.from_unit_mass @ modes
    residues = modes * modes[:, dof, None].conj()
    # With k last and contiguous, the sum and the FFT are quickest.
    squares = squares.T.copy()
    residues = residues.transpose(1, 2, 0).copy()
    return lambda s: np.einsum("sbk,ibk->sik", 1 / (squares + s[:, None, None] ** 2), residues)


def _damped_flexibility(lattice: Lattice, dashpots: Array, dof: int, ring: int) -> Callable[[Array], Array]:
    """The same for K + s D + s² M. The modes no longer uncouple that, so it is solved at each k and s."""
    links = lattice._links
    stiffness = _on_ring(links.stencil(lattice.beta.ravel()), ring)
    damping = _on_ring(dashpots, ring)
    force = links.from_unit_mass[dof]

    def flexibility(s: Array) -> Array:
        s = s[:, None, None, None]
        motion = np.linalg.solve(stiffness + s * damping + s**2 * np.eye(links.dof), force)
        return links.from_unit_mass @ motion.mT

    return flexibility


def _on_ring(stencil: Array, ring: int) -> Array:
    """K at each wavenumber of the ring, (ring, d, d)."""
    span = len(stencil) // 2
    blocks = np.zeros((ring, *stencil.shape[1:]))
    blocks[np.arange(-span, span + 1)] = stencil
    return fft.ifft(blocks, axis=0, norm="forward")
