"""Any force on one node, as a list of samples.

Far above the lattice's frequencies only the driven node moves, as a free mass would. That part of its motion
has corners, which a sum over frequencies resolves badly. So the motion of one mass on a spring is found
exactly, and the sum adds only the difference, which falls as s^-4.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import spherical_in

from . import _checks as check
from ._checks import Array

ERROR = 1e-4  # of a displacement, as a fraction of the largest
_MAX_SAMPLES = 1_000_000


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Force(check.ReadOnlyArrays):
    """A force on one motion of the driven node: straight between its samples, and zero outside them.

    The times must be evenly spaced. omega is the frequency at which a loss factor holds, and is needed only
    with loss. It is taken wherever a `Packet` is simulated.

    >>> blow = nl.Force(times=[0.0, 0.5, 1.0], values=[0.0, 2.0, 0.0])
    >>> float(nl.simulate(nl.Lattice(nl.Spring(), [1.0]), blow, 300.0, 2, 0).displacement[-1, 0, 0].round(1))
    0.5
    """

    times: Array
    values: Array
    dof: int
    omega: float | None

    def __init__(self, times: ArrayLike, values: ArrayLike, dof: int = 0, omega: float | None = None):
        times = check.real_array("times", times, limit=1e100)
        values = check.real_array("values", values, limit=1e100)
        if times.ndim != 1 or times.shape != values.shape:
            raise ValueError(f"times has shape {times.shape} and values {values.shape}; give one length")
        check.integer("the number of samples", len(times), 2, _MAX_SAMPLES)
        even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
        if not np.abs(times - even).max() < 1e-2 * step:  # which allows for times that were printed
            raise ValueError("times are not ascending and evenly spaced; resample them with numpy.interp")
        check.assign(
            self,
            times=check.read_only(even),
            values=check.read_only(values),
            dof=check.integer("dof", dof, 0, 999),
            omega=None if omega is None else check.positive_number("omega", omega),
        )

    @property
    def _peak_time(self) -> float:
        return float(self.times[np.abs(self.values).argmax()])

    @property
    def _start(self) -> float:
        return float(self.times[0])

    def _until(self, time: float) -> "Force":
        """The same force up to just beyond this time. Steps that are long beside that are divided."""
        span = max(time - self._start, 0) or time
        step = self.times[1] - self.times[0]
        step /= np.ceil(8 * step / span)
        count = min(np.ceil(span / step), np.rint(np.ptp(self.times) / step)) + 1
        times = self._start + step * np.arange(count)
        return Force(times, np.interp(times, self.times, self.values), self.dof, self.omega)

    def _transform(self, s: Array) -> Array:
        """The Laplace transform, with time counted from the start. Each segment is a level and a slope."""
        step = self.times[1] - self.times[0]
        half = s * step / 2
        segments = np.column_stack([self.values[1:] + self.values[:-1], np.diff(self.values)]) / 2
        levels, slopes = polyval(np.exp(-s * step), segments)
        return step * np.exp(-half) * (levels * spherical_in(0, half) - slopes * spherical_in(1, half))

    def _on_an_oscillator(self, omega: float, times: Array) -> Array:
        """The motion of a unit mass with this natural frequency, by Duhamel's integral."""
        reached = np.clip(times, self.times[0], self.times[-1])
        knots = np.union1d(self.times, reached)
        values = np.interp(knots, self.times, self.values)
        half = 1j * omega * np.diff(knots) / 2
        means = (values[1:] + values[:-1]) * spherical_in(0, half) - np.diff(values) * spherical_in(1, half)
        integrals = np.cumsum(np.diff(knots) * np.exp(-1j * omega * knots[:-1] - half) * means / 2)
        so_far = np.append(0, integrals)[np.searchsorted(knots, reached)]
        return (np.exp(1j * omega * times) * so_far).imag / omega

    def _bandwidth(self, top: float, damping: float) -> float:
        """Where the sum may be cut, for a lattice with this top frequency and this damping rate."""
        step = self.times[1] - self.times[0]
        sums = np.abs(np.fft.fft(self.values, 4 * len(self.values)))
        resolution = 2 * np.pi / (step * len(sums))
        omega = np.union1d(resolution * np.arange(1, 2 * len(sums)), top * np.geomspace(1e-2, 1e4, 400))
        bins = np.rint(omega / resolution).astype(int) % len(sums)
        of_samples = sums[bins] * np.sinc(omega * step / (2 * np.pi)) ** 2
        spectrum = step * of_samples + np.abs(self.values[[0, -1]]).sum() * np.minimum(step, 2 / omega)
        motion = spectrum / (omega**2 + top**2)
        typical = np.sqrt(np.trapezoid(motion**2, omega) / np.pi / (np.ptp(self.times) + 3 / top))
        difference = motion * np.minimum((top / omega) ** 2 + damping / omega, 1)
        cuts = top * np.geomspace(5, 1e4, 40)
        errors = (np.trapezoid(difference * np.minimum(omega / cut, 1) ** 8, omega) / np.pi for cut in cuts)
        enough = (cut for cut, error in zip(cuts, errors, strict=True) if error <= ERROR * typical)
        return next(enough, cuts[-1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Force) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[object, ...]:
        return self.times.tobytes(), self.values.tobytes(), self.dof, self.omega

    def __repr__(self) -> str:
        return f"Force({len(self.times)} samples from t = {self.times[0]:g} to {self.times[-1]:g})"
