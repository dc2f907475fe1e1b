"""The search for every minimum of a misfit.

The orders are added one at a time, and each fit starts from those of the order before. So a higher order
never fits worse than a lower one. Many more starts are random, and go downhill on a sample of the points.
"""

from dataclasses import replace

import numpy as np

from .._checks import Array
from ..assembly.models import Model
from .misfit import Misfit
from .points import Points
from .uncertainty import CAUCHY_WIDTH, residuals_at, robust_noise

_RUNGS = 12  # the orders beyond so many are added all at once
_KEPT = 6  # minima
_SAMPLE = 48  # points, at least


def minima(model: Model, orders: tuple[int, ...], whole: Misfit, robust: bool) -> tuple[Array, Misfit]:
    """The distinct minima (S, unknowns), the best first; and the misfit, with its width if it is robust."""
    has_one_minimum = model.dof == 1 and not robust  # then chi² is convex
    rungs = [] if has_one_minimum else [orders[:count] for count in range(1, min(len(orders), _RUNGS + 1))]
    found = np.empty((0, int(whole.free_mu)))
    chosen = np.zeros(whole.links.chosen.shape, bool)
    for rung in [*rungs, orders]:
        misfit = replace(whole, links=model._links(rung))
        before = chosen[..., : rung[-1]][misfit.links.chosen]
        extended = np.zeros((len(found), len(before) + whole.free_mu))
        extended[:, np.append(before, [True] * whole.free_mu).astype(bool)] = found
        chosen[..., : rung[-1]] = misfit.links.chosen

        fresh = _from_random_starts(misfit, extended, robust, 1 if has_one_minimum else _starts(misfit))
        found = np.vstack([extended[:1], fresh])
        if robust:
            misfit = _with_its_width(misfit, found)
        found = _distinct(misfit, *_polished(misfit, found))
    return found, misfit


def _polished(misfit: Misfit, x: Array) -> tuple[Array, Array]:
    """A few steps on all the points show which rows could be rivals. Those go to the bottom."""
    x, cost = misfit.descend(x, steps=6, tolerance=1e-11)
    points = misfit.points
    spare = max(len(points.kappa) - x.shape[1], 1)
    noise = 1.0 if points.sigma_is_known else cost.min() / spare
    rounding = 1e-10 * np.median(points.omega / points.sigma) ** 2
    return misfit.descend(x[cost <= 2 * cost.min() + 32 * noise + rounding], steps=200, tolerance=1e-11)


def _starts(misfit: Misfit) -> int:
    """Large fits get fewer, so that their time stays bounded."""
    most = 40 if misfit.links.kind == "beam" else 16
    return int(np.clip(4000 // len(misfit.links) ** 2, 2, most))


def _from_random_starts(misfit: Misfit, earlier: Array, robust: bool, count: int) -> Array:
    random = np.random.default_rng(0)
    points = _sample(misfit.points, max(_SAMPLE, 8 * len(misfit.links)))
    varied = replace(misfit, points=_varied(points, count, misfit.links.dof, robust, random))
    x = 10 ** random.uniform(-2.5, 0, (count, len(misfit.links)))
    x[0] = 1
    if misfit.free_mu:
        log_mu = np.linspace(np.log(0.01), np.log(0.6), count) - np.log(misfit.links.mass[1, 1])
        x = np.column_stack([x, np.clip(np.append(0, log_mu[1:]), -10, 10)])
    x = _scaled_to_the_points(varied, x)
    if robust or points.branch is None:
        x, _ = varied.descend(x, steps=15, tolerance=1e-3)

    sampled = replace(misfit, points=points)
    x = np.vstack([earlier, x])
    if robust:
        sampled = _with_its_width(sampled, x)
    return _distinct(sampled, *sampled.descend(x, steps=30, tolerance=1e-4))


def _sample(points: Points, count: int) -> Points:
    """Evenly spread in kappa, with a stride that is odd so that it meets each of two alternating curves."""
    stride = len(points.kappa) // count | 1
    kept = np.lexsort((points.kappa,) if points.branch is None else (points.kappa, points.branch))[::stride]
    branch = None if points.branch is None else points.branch[kept]
    return points._replace(
        kappa=points.kappa[kept], omega=points.omega[kept], sigma=points.sigma[kept], branch=branch
    )


def _varied(points: Points, count: int, branches: int, robust: bool, random: np.random.Generator) -> Points:
    """The points as each start first sees them: with a guess at their branches, and some of them left out."""
    size = len(points.kappa)
    if points.branch is None:
        # Divided among the branches by height, or all on one.
        by_height = np.argsort(np.argsort(points.omega)) * branches // size
        guesses = np.vstack([by_height, *(np.full(size, branch) for branch in range(branches))])
        points = points._replace(branch=guesses[np.arange(count) % len(guesses)])
    if not robust:
        return points
    # Outliers are scattered, or lie in one stretch of kappa.
    in_a_stretch = np.abs(np.linspace(0, 1, size) - np.linspace(0.1, 0.9, count)[:, None]) < 0.22
    at_random = random.random((count, size)) < 0.5
    is_left_out = np.where(np.arange(count)[:, None] % 3 == 1, at_random, in_a_stretch)
    is_left_out |= points.omega > 5 * np.quantile(points.omega, 0.75)
    return points._replace(sigma=np.where(is_left_out, np.inf, points.sigma))


def _scaled_to_the_points(misfit: Misfit, x: Array) -> Array:
    """With each row's stiffnesses multiplied so that its frequencies are about as high as the points."""
    count = len(misfit.links)
    wanted = np.quantile(misfit.points.omega**2, 0.75) or (misfit.points.omega**2).max()
    # First into the points' units: beside a ground, the modes depend on how stiff the links are.
    without_ground = replace(misfit.links, ground=0 * misfit.links.ground)
    x[:, :count] *= wanted / (np.abs(without_ground.matrix(np.ones(count), np.ones(1))).max() or 1)
    _, gradient, _ = misfit.squares(x)
    squares = np.abs(x[:, None, :count] @ gradient[:, :count])[:, 0]
    got = np.quantile(squares, 0.75, axis=1)
    x[:, :count] *= (wanted / np.where(got > 0, got, 1))[:, None]
    return x


def _with_its_width(misfit: Misfit, x: Array) -> Misfit:
    """With a Cauchy loss as wide as the noise of the best lattice. Each improves the other in turn."""
    errors, _, _ = misfit.errors(x)
    best = x[[np.median(np.abs(errors), axis=1).argmin()]]
    for _ in range(3):
        least = 1.0 if misfit.points.sigma_is_known else 1e-10 * np.median(misfit.points.omega) + 1e-70
        misfit = replace(misfit, width=CAUCHY_WIDTH * max(robust_noise(residuals_at(misfit, best[0])), least))
        best, _ = misfit.descend(best, steps=10, tolerance=1e-4)
    return misfit


def _distinct(misfit: Misfit, x: Array, cost: Array) -> Array:
    """The best few rows that differ."""
    count = len(misfit.links)
    kept: list[Array] = []
    for row in x[np.argsort(cost, kind="stable")]:
        size = np.append(np.full(count, np.abs(row[:count]).max()), np.ones(len(row) - count))
        if len(kept) < _KEPT and all((np.abs(row - other) > 0.05 * size).any() for other in kept):
            kept.append(row)
    return np.array(kept)
