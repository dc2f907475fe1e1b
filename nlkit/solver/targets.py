"""What is asked of a lattice, and how far a lattice is from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .. import _checks as check
from .._checks import Array
from ..assembly.bands import squared_frequencies
from ..assembly.links import bloch, lattice_stencil
from ..assembly.models import Beam, Model, Spring
from ..assembly.modes import derivatives, fold

TOLERANCE = 1e-8
MAX_TARGETS = 500
BRANCH_NAMES = ("acoustic", "optical")


def branch_index(branch: str | int) -> int:
    if not isinstance(branch, str):
        return check.integer("branch", branch, 0, 999)
    if branch not in BRANCH_NAMES:
        raise ValueError(f"branch = {branch!r} is unknown; give 'acoustic', 'optical' or an index")
    return BRANCH_NAMES.index(branch)


def model_branch(model: Model, branch: str | int) -> int:
    if branch_index(branch) >= model.dof:
        raise ValueError(f"branch = {branch!r} does not exist in {model!r}; give an index below {model.dof}")
    return branch_index(branch)


def _wavenumber(kappa: object) -> complex:
    if isinstance(kappa, complex | np.complexfloating):
        real, decay = check.number("kappa", kappa.real), abs(check.number("kappa", kappa.imag))
    else:
        real, decay = check.number("kappa", kappa), 0.0
    if not -1e-12 <= real <= np.pi + 1e-12:
        folded = fold(np.array(real))[0]
        raise ValueError(
            f"kappa = {kappa} lies outside the zone [0, pi]; the same wave has kappa = {folded:.6g}"
            " (for the end of the zone, write np.pi)"
        )
    real = 0.0 if real < 1e-12 else np.pi if real > np.pi - 1e-12 else real
    return complex(real, -decay) if decay else real


@dataclass(frozen=True, repr=False)
class Target:
    """A point that a branch must pass through, with its slope and curvature there if given.

    kappa lies in [0, pi]. A complex kappa asks for an evanescent wave, on no particular branch; a growing
    one (+ik) is kept as its decaying twin. branch is "acoustic" (0), "optical" (1) or an index.
    """

    kappa: complex
    omega: float
    branch: str | int = "acoustic"
    velocity: float | None = None
    curvature: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kappa", _wavenumber(self.kappa))
        object.__setattr__(self, "omega", check.positive_number("omega", self.omega))
        if not 1e-30 <= self.omega <= 1e30:
            raise ValueError(f"omega = {self.omega:g} is outside the limits 1e-30 to 1e30; change the units")
        index = branch_index(self.branch)
        object.__setattr__(self, "branch", self.branch if isinstance(self.branch, str) else index)
        for name in ("velocity", "curvature"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check.number(name, getattr(self, name)))
                if self.kappa.imag:
                    raise ValueError(
                        f"{name} has no meaning at the complex kappa = {self.kappa}; leave it out"
                    )

    def __repr__(self) -> str:
        """Python that rebuilds the target exactly."""
        kappa = "np.pi" if self.kappa.real == np.pi else repr(self.kappa.real)
        if self.kappa.imag:
            return f"Target({kappa} - {-self.kappa.imag!r}j, {self.omega!r})"
        extras = {"velocity": self.velocity, "curvature": self.curvature}
        keywords = "".join(f", {name}={value!r}" for name, value in extras.items() if value is not None)
        return f"Target({kappa}, {self.omega!r}, {self.branch!r}{keywords})"


class Condition(NamedTuple):
    """The derivative of this order (0, 1 or 2) of omega(kappa) has this value."""

    kappa: complex
    branch: int
    omega: float
    derivative: int
    value: float

    @property
    def scale(self) -> float:
        return max(abs(self.value), self.omega)

    @property
    def equations(self) -> int:
        """One where lambda is real or on the unit circle; elsewhere, a real and an imaginary part."""
        return 1 if self.kappa.imag == 0 or self.kappa.real in (0, np.pi) else 2


def checked_targets(targets: Iterable[Target]) -> tuple[Target, ...]:
    if not isinstance(targets, Iterable):
        raise TypeError(f"targets = {targets!r} is not a list; give a list of nl.Target")
    targets = tuple(targets)
    if not 1 <= len(targets) <= MAX_TARGETS:
        raise ValueError(f"targets has {len(targets)} entries; give 1 to {MAX_TARGETS}, or use fit_curve")
    for position, target in enumerate(targets):
        check.instance(f"targets[{position}]", target, Target)
    return targets


def conditions_of(model: Model, targets: Iterable[Target]) -> list[Condition]:
    """The distinct conditions, in the order of the targets."""
    check.instance("model", model, Model)
    found = []
    for target in targets:
        branch = 0 if target.kappa.imag else model_branch(model, target.branch)
        for derivative, value in enumerate((target.omega, target.velocity, target.curvature)):
            if value is not None:
                found.append(Condition(target.kappa, branch, target.omega, derivative, value))
    return list(dict.fromkeys(found))


def checked_order(conditions: Sequence[Condition], order: int | None) -> int:
    """The order asked for, or one for each equation."""
    order = sum(condition.equations for condition in conditions) if order is None else order
    order = check.integer("order", order, 1, check.MAX_ORDER)
    decay = max(-condition.kappa.imag for condition in conditions)
    if decay * order > 100:
        raise ValueError(f"kappa decays by {decay:g} per cell at order {order}; keep their product below 100")
    return order


def contradiction(model: Model, conditions: Sequence[Condition]) -> str | None:
    """Why no lattice of any order or sign meets the conditions, where that is plain."""
    real = [condition for condition in conditions if not condition.kappa.imag]
    if isinstance(model, Beam | Spring) and any(c.kappa == 0 and c.branch == 0 for c in real):
        return "at κ = 0 the acoustic branch is a rigid motion, with ω = 0"
    for one, other in combinations(real, 2):
        if one.kappa != other.kappa or one.derivative != other.derivative:
            continue
        lower, upper = sorted((one, other))
        slack = TOLERANCE * (one.scale + other.scale)
        if lower.branch == upper.branch and abs(lower.value - upper.value) > slack:
            return f"two targets contradict each other on one branch at κ = {one.kappa:.4g}"
        if one.derivative == 0 and lower.value > upper.value + slack:
            return f"two targets put the branches in the wrong order at κ = {one.kappa:.4g}"
    return None


def frequencies_at(model: Model, beta: Array, kappa: complex) -> Array:
    """omega of every branch at one real or complex kappa, as complex numbers."""
    if kappa.imag:
        return np.sqrt(np.linalg.eigvals(bloch(lattice_stencil(model, beta), np.array([kappa]))[0]))
    return np.sqrt(squared_frequencies(model, beta, np.array([kappa]))[0] + 0j)


def miss(model: Model, beta: Array, conditions: Sequence[Condition]) -> float:
    """The largest relative error; a complex kappa uses the nearest omega."""
    errors = [
        np.abs(frequencies_at(model, beta, c.kappa) / c.omega - 1).min() for c in conditions if c.kappa.imag
    ]
    if real := [condition for condition in conditions if not condition.kappa.imag]:
        kappa = np.array([condition.kappa for condition in real])
        values = [np.sqrt(squared_frequencies(model, beta, kappa) + 0j)]
        if any(condition.derivative for condition in real):
            values += derivatives(model, beta, kappa)
        errors += [abs(values[c.derivative][i, c.branch] - c.value) / c.scale for i, c in enumerate(real)]
    # A derivative is NaN only where omega² < 0, and there the frequency's own error is above 1.
    return float(np.fmax.reduce(errors))
