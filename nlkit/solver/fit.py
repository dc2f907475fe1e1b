"""Fit one branch to many noisy points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from .. import _checks as check
from .._checks import Array
from .._tables import order_table
from ..assembly.lattice import Lattice
from ..assembly.models import Model
from .newton import nonnegative_least_squares
from .targets import model_branch

MAX_POINTS = 20_000
ZONE_MARGIN = 0.05 * np.pi
"""How far noise may push a reading of kappa outside [0, pi]."""
OMEGA_MARGIN = 0.1
"""How far it may push a reading of omega below 0, as a fraction of the highest."""


@dataclass(frozen=True, repr=False)
class Fit:
    """The fitted lattice, and the RMS error in omega over the points in the interval, outliers included."""

    lattice: Lattice
    rms: float

    def __repr__(self) -> str:
        return f"Fit({self.lattice!r}, rms={self.rms:.3g})"

    def _repr_html_(self) -> str:
        return order_table({"β": list(self.lattice.beta)}, f"RMS error in ω: {self.rms:.3g}")


def fit_curve(
    model: Model,
    kappa: ArrayLike,
    omega: ArrayLike,
    order: int | Sequence[int],
    branch: str | int = "acoustic",
    positive: bool = True,
    robust: bool = False,
    interval: tuple[float, float] | None = None,
) -> Fit:
    """The `Fit` of one branch to the points (kappa, omega): least squares on omega, from seeded starts.

    The points may come in any order, and masked ones are left out. `order` and `positive` are as for `solve`.
    robust: use a Cauchy loss scaled by the median error, so that outliers count for little.
    interval: (low, high) of kappa; points outside it are ignored.

    >>> nl.fit_curve(nl.Spring(), [1.0, 2.0, 3.0], [0.96, 1.68, 2.0], order=1).lattice.beta.round(2)
    array([1.])
    """
    check.instance("model", model, Model)
    table, index = model._links(check.orders(order)), model_branch(model, branch)
    order = len(table)
    positive, robust = check.flag("positive", positive), check.flag("robust", robust)
    kappa, omega = _checked_points(kappa, omega, interval, order)
    top = np.abs(omega).max()

    def gradient_and_square(beta: Array) -> tuple[Array, Array]:
        links, ground = table.energies(beta, kappa)
        return links[index].T / top**2, (beta @ links + ground)[index] / top**2

    # The unknowns are beta / size, and the errors are in units of the highest frequency.
    size = top**2 / (np.abs(table.energies(np.ones(order), kappa)[0][index]).sum(axis=0).max() or 1.0)

    def errors(x: Array) -> Array:
        square = gradient_and_square(size * x)[1]
        return np.sign(square) * np.sqrt(np.abs(square)) - omega / top

    def jacobian(x: Array) -> Array:
        gradient, square = gradient_and_square(size * x)
        return size * gradient / (2 * np.sqrt(np.abs(square)) + 1e-12)[:, None]

    def descend(x: Array, loss: str = "linear", f_scale: float = 1.0) -> Array:
        bounds = (0 if positive else -np.inf, np.inf)
        stop = {"ftol": 1e-10, "xtol": 1e-12, "gtol": 1e-14, "max_nfev": 60}
        return least_squares(errors, x, jacobian, bounds, loss=loss, f_scale=f_scale, **stop).x

    def linear_guess(x: Array) -> Array:
        """With the modes of x held, omega² is linear in beta."""
        gradient, square = gradient_and_square(size * x)
        weights = 1 / (np.abs(omega) / top + 0.1)
        goal = (omega / top) ** 2 - square + size * gradient @ x
        return nonnegative_least_squares(size * gradient * weights[:, None], goal * weights) + 1e-6

    def spread(x: Array) -> float:
        return max(1.4826 * float(np.median(np.abs(errors(x)))), 1e-10)  # the standard deviation, if Gaussian

    random = np.random.default_rng(0)
    # Large fits get fewer starts, so that their time stays bounded.
    count = int(np.clip(2_000_000 // (len(kappa) * order**2), 1, 5)) if model.dof > 1 else 1
    starts = [np.ones(order), *10 ** random.uniform(-2, 1, (count - 1, order))]
    starts += list(map(linear_guess, starts))
    candidates = [descend(x, "soft_l1", 0.02) if robust else descend(x) for x in starts]
    best = min(candidates, key=lambda x: np.linalg.norm(errors(x), 1 if robust else 2))
    for _ in range(3 * robust):
        best = descend(best, "cauchy", 2.385 * spread(best))  # 95% as efficient as least squares
    return Fit(Lattice(model, table.spread(size * best)), float(top * np.sqrt(np.mean(errors(best) ** 2))))


def _column(name: str, values: ArrayLike) -> Array:
    """A list, a row or a column as a flat array, with 0 for anything masked."""
    filled = values.filled(0) if isinstance(values, np.ma.MaskedArray) else values
    return np.atleast_1d(check.real_array(name, filled, limit=1e60).squeeze())


def _checked_points(
    kappa: ArrayLike, omega: ArrayLike, interval: tuple[float, float] | None, order: int
) -> tuple[Array, Array]:
    masks = [np.ma.getmask(values) for values in (kappa, omega)]
    kappa, omega = _column("kappa", kappa), _column("omega", omega)
    if kappa.ndim != 1 or kappa.shape != omega.shape:
        raise ValueError(
            f"kappa has shape {kappa.shape} and omega {omega.shape}; give two lists of one length"
        )
    kept = ~np.broadcast_to(np.ravel(masks[0]) | np.ravel(masks[1]), kappa.shape)
    kappa, omega = kappa[kept], omega[kept]
    if len(kappa) > MAX_POINTS:
        raise ValueError(f"kappa has {len(kappa)} points, past the limit of {MAX_POINTS}; thin them out")
    if (outside := np.abs(kappa - np.pi / 2) > np.pi / 2 + ZONE_MARGIN).any():
        raise ValueError(
            f"kappa = {kappa[outside][0]:g} lies outside the zone [0, pi]; give radians per cell"
        )
    if interval is not None:
        low, high = check.span("interval", interval, infinite=True)
        inside = (low <= kappa) & (kappa <= high)
        kappa, omega = kappa[inside], omega[inside]
    if len(kappa) < order:
        where = "" if interval is None else f" in interval = {interval}"
        raise ValueError(f"order = {order} needs as many points, but kappa has {len(kappa)}{where}; lower it")
    if 0 < omega.max() < 1e-60:
        raise ValueError(f"omega reaches only {omega.max():g}, below the limit of 1e-60; check its unit")
    if omega.max() <= 0 or omega.min() < -OMEGA_MARGIN * omega.max():
        raise ValueError(f"omega goes down to {omega.min():g}; give positive frequencies")
    return kappa, omega
