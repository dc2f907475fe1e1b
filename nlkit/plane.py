"""Unit masses on a square grid, joined by springs and moving out of the plane.

A spring of stiffness beta_r joins every node n to n + r, for an offset r = (x, y). The wave exp(i (omega t -
kappa·n)) then has omega² = 4 sum_r beta_r sin²(kappa·r / 2). That is linear in beta, and so is omega times
the group velocity.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from . import _checks as check
from ._checks import Array
from .solver.method.attempts import SINKING, without_rounding
from .solver.method.equations import TOLERANCE
from .solver.method.newton import nonnegative_least_squares
from .solver.method.targets import MAX_TARGETS, checked_frequency
from .solver.problem import Status
from .solver.proofs.certificate import ROUNDING, feasible_point
from .solver.proofs.fences import SLACK
from .solver.words import failure

__all__ = ["Design", "Lattice", "Target", "solve"]

_LONGEST = 20
_WIDEST_RING = 2560
_UNSTABLE = "the lattice is unstable, so it has no steady motion; raise its negative stiffness"


@dataclass(frozen=True, repr=False)
class Lattice:
    """beta maps each offset (x, y) to the stiffness of its springs. Offsets go up to 20 each way.

    >>> sheet = nl.plane.Lattice({(1, 0): 1.0, (0, 1): 1.0, (2, 1): 0.3})
    >>> sheet.frequencies([np.pi, 0.0]).item()
    2.0
    """

    beta: Mapping[tuple[int, int], float]

    def __post_init__(self) -> None:
        if not (isinstance(self.beta, Mapping) and self.beta):
            raise TypeError(
                "beta is not a mapping of offsets; give something like {(1, 0): 1.0, (0, 1): 1.0}"
            )
        springs = {}
        for offset, stiffness in self.beta.items():
            if not (isinstance(offset, tuple) and len(offset) == 2):
                raise TypeError(f"the offset {offset!r} is not a pair; give (x, y)")
            x, y = (
                check.integer(f"the offset {offset}: a part", part, -_LONGEST, _LONGEST) for part in offset
            )
            if x == y == 0 or (-x, -y) in springs:
                raise ValueError(
                    f"the offset {offset} joins a node to itself, or mirrors another; leave it out"
                )
            springs[x, y] = check.number(f"beta[{offset}]", stiffness)
        check.assign(self, beta=MappingProxyType(springs))

    def frequencies(self, kappa: ArrayLike) -> Array:
        """omega, shape (...), at the wave vectors kappa (..., 2); NaN where omega² < 0."""
        squares, _ = _rows(self._offsets, _wave_vectors(kappa))
        with np.errstate(invalid="ignore"):
            return np.sqrt(squares @ self._stiffnesses)

    def group_velocity(self, kappa: ArrayLike) -> Array:
        """The gradient of omega, shape (..., 2). It is 0 at the tip of a cone, where omega = 0.

        >>> nl.plane.Lattice({(1, 0): 1.0, (0, 1): 1.0}).group_velocity([2 * np.pi / 3, 0.0])
        array([0.5, 0. ])
        """
        omega = self.frequencies(kappa)[..., None]
        _, slopes = _rows(self._offsets, _wave_vectors(kappa))
        return slopes @ self._stiffnesses / np.where(omega == 0, np.inf, 2 * omega)

    def field(self, omega: float, loss_factor: float = 0.03, half_width: int = 50) -> Array:
        """The complex amplitudes [x, y], for x and y within ±half_width, under a unit force at the centre.

        Loss makes each stiffness beta (1 + i loss_factor). The sheet is endless, to 1e-3 of the largest
        amplitude. A loss so small that this needs over 2,560 nodes each way is refused.

        >>> nl.plane.Lattice({(1, 0): 1.0, (0, 1): 1.0}).field(1.5, half_width=10).shape
        (21, 21)
        """
        omega = check.positive_number("omega", omega)
        loss = check.number("loss_factor", loss_factor, at_least=0)
        half_width = check.integer("half_width", half_width, 0, 1000)
        ring = _rings_needed(self, omega, np.array([loss]), half_width).item()
        if ring > _WIDEST_RING:
            enough = least_loss(self, omega, half_width)
            mend = "give a higher omega" if enough is None else f"give {enough:g} or more, up to about 1"
            raise ValueError(
                f"loss_factor = {loss:g} needs over the limit of {_WIDEST_RING:,} nodes each way; {mend}"
            )
        ring = fft.next_fast_len(int(max(ring, 2 * half_width + 1)))

        # omega² = 2 sum_r beta_r (1 - cos kappa·r) on the ring's wave vectors. The phase splits into x and y.
        along_x, along_y = (
            np.exp(-2j * np.pi / ring * np.outer(np.arange(ring), part)) for part in self._offsets.T
        )
        cosines = ((along_x * self._stiffnesses) @ along_y.T).real
        if cosines.max() - self._stiffnesses.sum() > 1e-12 * np.abs(self._stiffnesses).sum():
            raise ValueError(_UNSTABLE)
        # The field is the inverse transform of 1 / (K - omega²). The array is large, so it is used in place.
        response = 2 * (self._stiffnesses.sum() - cosines) * (1 + 1j * loss)
        response -= omega**2
        np.reciprocal(response, out=response)
        window = np.arange(-half_width, half_width + 1)
        strip = fft.ifft(response, overwrite_x=True)[:, window]
        return fft.ifft(strip, axis=0)[window]

    @cached_property
    def _offsets(self) -> Array:
        return np.array(list(self.beta))

    @cached_property
    def _stiffnesses(self) -> Array:
        return np.array(list(self.beta.values()))

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Lattice, (dict(self.beta),)  # a read-only mapping cannot be pickled

    def __hash__(self) -> int:
        return hash(frozenset(self.beta.items()))

    def __repr__(self) -> str:
        springs = [f"{offset}: {stiffness:.4g}" for offset, stiffness in self.beta.items()]
        if len(springs) > 6:
            springs[5:] = ["..."]
        return "Lattice({" + ", ".join(springs) + "})"


@dataclass(frozen=True)
class Target:
    """A wave vector in the zone [-pi, pi]², its frequency and, if given, its group velocity (x, y).

    >>> nl.plane.Target([1.0, 0.4], 2.0)
    Target(kappa=(1.0, 0.4), omega=2.0, velocity=None)
    """

    kappa: tuple[float, float]
    omega: float
    velocity: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        kappa = _pair("kappa", self.kappa)
        if np.abs(kappa).max() > np.pi + 1e-12:
            raise ValueError(f"kappa = {kappa} lies outside the zone; give parts between -pi and pi")
        omega = checked_frequency("omega", check.positive_number("omega", self.omega))
        velocity = None if self.velocity is None else _pair("velocity", self.velocity)
        check.assign(self, kappa=kappa, omega=omega, velocity=velocity)


@dataclass(frozen=True, repr=False)
class Design:
    """The answer of `solve`. `status`, `lattice` and `miss` are as for a chain's design.

    `order` is the one that was asked for; for a design made by hand, that of its longest spring.
    """

    status: Status
    lattice: Lattice
    miss: float
    message: str
    targets: tuple[Target, ...]
    order: int = 0

    def __post_init__(self) -> None:
        check.assign(self, order=self.order or int(np.abs(self.lattice._offsets).max()))

    def __repr__(self) -> str:
        return f"Design({self.status!r}, {len(self.lattice.beta)} springs)"


def solve(targets: Iterable[Target], order: int = 3) -> Design:
    """Non-negative springs with offsets up to `order` that meet the targets, or a proof that none do.

    The springs (1, 0) and (0, 1) are kept positive where the targets allow, so that the sheet holds together.
    Any freedom that is left goes to making long springs weak.
    The other springs that come out as zero are not listed.

    >>> nl.plane.solve([nl.plane.Target((1.0, 0.4), 2.0), nl.plane.Target((2.0, 0.8), 4.5)]).status
    'impossible'
    """
    targets = tuple(targets) if np.iterable(targets) else ()
    if not 1 <= len(targets) <= MAX_TARGETS:
        raise ValueError(f"targets has {len(targets)} entries; give a list of 1 to {MAX_TARGETS}")
    for position, target in enumerate(targets):
        if not isinstance(target, Target):
            raise TypeError(f"targets[{position}] = {target!r} is not a plane.Target; give one")
    order = check.integer("order", order, 1, _LONGEST)
    problem = _Problem(targets, order)
    beta = problem.fitted(floor=np.zeros(len(problem.offsets)))
    if problem.miss(beta) <= TOLERANCE:
        beta = problem.held_together(beta)
    miss = problem.miss(beta)
    springs = {
        (int(x), int(y)): float(stiffness)
        for (x, y), stiffness in zip(problem.offsets, beta, strict=True)
        if stiffness or abs(x) + abs(y) == 1
    }
    status: Status
    if miss <= TOLERANCE:
        status = "solved"
        message = _success(problem.offsets[beta > 0])
    elif problem.is_impossible():
        status = "impossible"
        message = failure(status, f"no springs of order {order} meet these targets", miss)
    else:
        status = "undecided"
        message = failure(status, f"no springs of order {order} were found, but some may exist", miss)
    return Design(status, Lattice(springs), miss, message, targets, order)


def _success(offsets: Array) -> str:
    """The message for a solution that has springs at these offsets, (L, 2)."""
    count = len(offsets)
    solved = f"Solved with {count} {'kind' if count == 1 else 'kinds'} of spring."
    # The nodes that springs join to the origin form a coarser grid. Its cell's area is the greatest common
    # divisor of the areas that any two springs span.
    x, y = offsets.T
    sheets = np.gcd.reduce(np.outer(x, y) - np.outer(y, x), axis=None)
    if sheets == 0:
        return f"{solved} They all lie along one direction, so the sheet falls into separate chains."
    if sheets > 1:
        return f"{solved} The lattice is {sheets} separate sheets, which no spring joins."
    return solved


class _Problem:
    """matrix @ beta = goal: one row for each frequency, and then two for each velocity, in relative units."""

    def __init__(self, targets: tuple[Target, ...], order: int):
        # Of each pair r and -r only one is needed. The two shortest, (1, 0) and (0, 1), come first.
        half_plane = [(x, y) for x in range(order + 1) for y in range(-order, order + 1) if (x, y) > (0, 0)]
        self.offsets = np.array(sorted(half_plane, key=lambda r: (r[0] ** 2 + r[1] ** 2, -r[0])))
        self.count = len(targets)

        omega = np.array([target.omega for target in targets])
        squares, slopes = _rows(self.offsets, np.array([target.kappa for target in targets]))
        rows = [squares / omega[:, None] ** 2]
        goals = [np.ones(len(targets))]
        for target, slope in zip(targets, slopes, strict=True):
            if target.velocity is not None:
                scale = max(np.hypot(*target.velocity), target.omega)
                rows.append(slope / (2 * target.omega * scale))
                goals.append(np.array(target.velocity) / scale)
        self.matrix = np.vstack(rows)
        self.goal = np.concatenate(goals)

        with np.errstate(divide="ignore"):
            self.bounds = (1 + SLACK) / rows[0].max(axis=0)  # no spring alone may overshoot a target
        self.size = np.minimum(self.bounds, 1e3 * min(self.bounds.min(), 1e100))
        # A spring costs its stiffness times the fourth power of its length.
        squared_lengths = (self.offsets**2).sum(axis=1)
        self.cost = squared_lengths**2 * self.size / self.size.min() / (2 * order**2) ** 2

    def miss(self, beta: Array) -> float:
        """The relative error in omega; for a velocity, that in omega times velocity, which is linear."""
        values = self.matrix @ beta
        of_frequencies = np.abs(np.sqrt(values[: self.count]) - 1)
        of_velocities = np.abs(values - self.goal)[self.count :]
        return float(np.append(of_frequencies, of_velocities).max())

    def fitted(self, floor: Array) -> Array:
        """The closest beta >= floor. Of many exact ones, that with the least stiffness in long springs."""
        matrix = self.matrix * self.size  # for x = (beta - floor) / size
        goal = self.goal - self.matrix @ floor
        x = np.zeros_like(floor)
        for pull in (1e-4 * self.cost, 1e-9 * self.cost):  # towards zero, then faintly towards that answer
            x = nonnegative_least_squares(np.vstack([matrix, np.diag(pull)]), np.append(goal, pull * x))
        if self.miss(floor + self.size * x) > TOLERANCE / 100:
            x = nonnegative_least_squares(matrix, goal)
        beta = floor + self.size * np.where(x > 1e-13, x, 0)

        def is_solution(trial: Array) -> bool:
            return bool((trial >= floor).all()) and self.miss(trial) <= TOLERANCE / 100

        return without_rounding(beta, self.size.min(), is_solution)

    def held_together(self, beta: Array) -> Array:
        """A solution with a floor under the two shortest springs, or failing that under one."""
        for which in ([0, 1], [0], [1]):
            unit = np.zeros_like(beta)
            unit[which] = self.size[:2].min()
            for floor in np.outer(SINKING, unit):
                if (beta >= floor).all():
                    return beta
                raised = self.fitted(floor)
                if self.miss(raised) <= TOLERANCE / 100:
                    return raised
        return beta

    def is_impossible(self) -> bool:
        rows = np.vstack([self.matrix, -self.matrix]) * self.size
        limits = np.append(self.goal, -self.goal) - SLACK
        return feasible_point(rows + ROUNDING * np.abs(rows), limits, self.bounds / self.size) is None


def least_loss(lattice: Lattice, omega: float, half_width: int) -> float | None:
    """The least loss factor, to one digit, at which `field` can be computed; None if there is none."""
    losses = np.outer(10.0 ** np.arange(-9, 1), np.arange(1, 10)).ravel()
    enough = losses[_rings_needed(lattice, omega, losses, half_width) <= _WIDEST_RING]
    return float(enough.min()) if enough.size else None


def _rings_needed(lattice: Lattice, omega: float, losses: Array, half_width: int) -> Array:
    """A discrete transform repeats the source on a ring of nodes. This size lets the repeats die out."""
    grid = np.linspace(-np.pi, np.pi, 48)
    kappa = np.stack(np.meshgrid(grid, grid), axis=-1)
    speed = np.abs(lattice.group_velocity(kappa)).max()
    if np.isnan(speed):
        raise ValueError(_UNSTABLE)
    # A wave decays by loss omega / 2c at each node, though a huge loss stiffens the sheet instead.
    with np.errstate(divide="ignore", invalid="ignore"):
        decay_lengths = 2 * speed / omega * (1 + losses) ** 1.5 / losses
    longest = np.abs(lattice._offsets).max()

    # Above the band it decays without any loss. A rate r raises omega² by at most 2 sum|beta| (cosh r L - 1),
    # for the longest offset L, and that must bridge the distance from the top of the band.
    stiffnesses = np.abs(lattice._stiffnesses)
    between_points = stiffnesses @ (lattice._offsets**2).sum(axis=1) * (grid[1] - grid[0]) ** 2 / 2
    top = lattice.frequencies(kappa).max() ** 2 + between_points
    distance = np.maximum(omega**2 / (1 + losses**2) - top, 0)
    with np.errstate(divide="ignore", over="ignore"):
        above_the_band = longest / np.arccosh(1 + distance / (2 * stiffnesses.sum()))
    return half_width + 8 * longest + 8 * np.fmin(decay_lengths, above_the_band)


def _pair(name: str, value: object) -> tuple[float, ...]:
    pair = check.real_array(name, value, limit=1e40)
    if pair.shape != (2,):
        raise ValueError(f"{name} has shape {pair.shape}; give a pair (x, y)")
    return tuple(pair.tolist())


def _wave_vectors(kappa: ArrayLike) -> Array:
    kappa = check.real_array("kappa", kappa, limit=1e12)
    if kappa.shape[-1:] != (2,):
        raise ValueError(f"kappa has shape {kappa.shape}; give wave vectors of shape (..., 2)")
    return kappa


def _rows(offsets: Array, kappa: Array) -> tuple[Array, Array]:
    """omega² of each unit spring, (..., L), and its gradient in kappa, (..., 2, L)."""
    angle = kappa @ offsets.T / 2
    rounding = 4e-16 * np.abs(kappa) @ np.abs(offsets.T)
    sin, cos = (np.where(np.abs(part) < rounding, 0, part) for part in (np.sin(angle), np.cos(angle)))
    return 4 * sin**2, 4 * (sin * cos)[..., None, :] * offsets.T
