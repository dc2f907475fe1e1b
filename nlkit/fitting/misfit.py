"""How far lattices are from measured points, and the descent towards those points.

A fit has many minima, so everything here works on a whole stack of lattices at once: x is (S, unknowns).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import Array
from ..assembly.closed_forms import BeamLinks
from ..assembly.links import Links
from .points import Points

MOST_LOG_MU = 12.0
_CHUNK = 2_000_000  # strains that are computed at once


@dataclass(frozen=True, eq=False)
class Misfit:
    """The errors (fitted - measured omega) / sigma. The points' sigma and branch may be (S, N).

    The unknowns x are the stiffnesses and then, if mu is free, the logarithm of its ratio to the links' mu.
    With a finite `width`, the cost is Cauchy's, in which errors far beyond that width count for little.
    """

    links: Links
    points: Points
    positive: bool
    free_mu: bool
    width: float = np.inf

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        count = len(self.links)
        least = [0.0 if self.positive else -np.inf] * count + [-MOST_LOG_MU] * self.free_mu
        return np.array(least), np.array([np.inf] * count + [MOST_LOG_MU] * self.free_mu)

    def errors(self, x: Array) -> tuple[Array, Array, Array]:
        """The errors (S, N), their Jacobian (S, unknowns, N), and the branch that each point was given to."""
        squares, gradient, branch = self.squares(x)
        # An unstable wave counts as a negative omega, so that the error still slopes towards stability.
        omega = np.sqrt(np.abs(squares))
        errors = (np.sign(squares) * omega - self.points.omega) / self.points.sigma
        slope = 1 / (self.points.sigma * (2 * omega + 1e-12 * self.points.omega.max()))
        return errors, slope[:, None] * gradient, branch

    def cost(self, errors: Array) -> Array:
        """chi², (S,), or what stands for it in a robust fit."""
        if self.width == np.inf:
            return (errors**2).sum(axis=-1)
        return self.width**2 * np.log1p((errors / self.width) ** 2).sum(axis=-1)

    def descend(
        self, x: Array, steps: int, tolerance: float, held: Array | bool = False
    ) -> tuple[Array, Array]:
        """Levenberg and Marquardt's descent from each row of x, and the costs, which never rise.

        It stops when no cost can fall by the fraction `tolerance`. The unknowns that are `held` stay put.
        """
        least, greatest = self.bounds
        errors, jacobian, _ = self.errors(x)
        cost = self.cost(errors)
        caution = np.full(len(x), 1e-4)
        for _ in range(steps):
            weighted = jacobian / (1 + (errors / self.width) ** 2)[:, None]
            uphill = (weighted @ errors[..., None])[..., 0]
            is_free = ~(held | ((x <= least) & (uphill > 0)) | ((x >= greatest) & (uphill < 0)))
            step = _damped_step(weighted @ jacobian.mT, uphill, is_free, caution)
            if (-(step * uphill).sum(axis=1) <= tolerance * cost).all():
                break
            if self.free_mu:  # it changes by a factor of e at most
                step /= np.maximum(np.abs(step[:, -1:]), 1)
            trial = np.clip(x + step, least, greatest)
            trial_errors, trial_jacobian, _ = self.errors(trial)
            trial_cost = self.cost(trial_errors)
            is_better = trial_cost < cost
            x = np.where(is_better[:, None], trial, x)
            errors[is_better] = trial_errors[is_better]
            jacobian[is_better] = trial_jacobian[is_better]
            cost[is_better] = trial_cost[is_better]
            caution = np.clip(np.where(is_better, caution / 8, caution * 12), 1e-14, 1e20)
        return x, cost

    def squares(self, x: Array) -> tuple[Array, Array, Array]:
        """omega² at each point, its gradient in x, and the branches; shaped as for `errors`."""
        if isinstance(self.links, BeamLinks):
            return self._squares_of_beams(x)
        count = len(self.points.kappa)
        chunks = np.array_split(np.arange(count), 1 + count * x.size * self.links.dof // _CHUNK)
        parts = [self._squares_of_any(x, chunk) for chunk in chunks]
        squares, gradient, branch = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        return squares, gradient, branch

    def _squares_of_any(self, beta: Array, chunk: Array) -> tuple[Array, Array, Array]:
        kappa = self.points.kappa[chunk]
        eigenvalues, modes = np.linalg.eigh(self.links.matrix(beta, kappa))
        branch = self._branches(eigenvalues, chunk)
        own_modes = np.take_along_axis(modes, branch[..., None, None], axis=-1)[..., 0]
        of_links, of_ground = self.links.between(kappa, None, own_modes.transpose(1, 2, 0))
        return (beta[:, None] @ of_links.real)[:, 0] + of_ground.real, of_links.real, branch

    def _squares_of_beams(self, x: Array) -> tuple[Array, Array, Array]:
        """As `BeamLinks.energies`, with a mu for each lattice. The optical mode lies at a right angle."""
        u, v, e = self._beam_factors
        beta = x[:, : len(u)]
        lightness = np.exp(-x[:, -1:] / 2) if self.free_mu else 1.0
        deflection = beta @ (u * u)
        rotation = lightness**2 * (beta @ (v * v + e * e))
        coupling = lightness * (beta @ (u * v))
        spread = np.hypot(2 * coupling, rotation - deflection)[..., None]
        branch = self._branches(((deflection + rotation)[..., None] + spread * [-1, 1]) / 2, slice(None))
        angle = (np.arctan2(2 * coupling, rotation - deflection) + np.pi * branch) / 2
        sin, cos = np.sin(angle), np.cos(angle)
        turn = (lightness * sin)[:, None]
        gradient = (u * cos[:, None] - v * turn) ** 2 + (e * turn) ** 2
        squares = (beta[:, None] @ gradient)[:, 0]
        if self.free_mu:  # by Rayleigh's principle; sin² is the rotation's part of the kinetic energy
            gradient = np.concatenate([gradient, -(squares * sin**2)[:, None]], axis=1)
        return squares, gradient, branch

    @cached_property
    def _beam_factors(self) -> tuple[Array, Array, Array]:
        assert isinstance(self.links, BeamLinks)
        return self.links.factors(self.points.kappa)

    def _branches(self, squares: Array, chunk: Array | slice) -> Array:
        """(S, N), from omega² of every branch, (S, N, d): the points' own, or else the nearest."""
        if self.points.branch is not None:
            return np.broadcast_to(self.points.branch[..., chunk], squares.shape[:2])
        return np.abs(np.sqrt(np.abs(squares)) - self.points.omega[chunk, None]).argmin(axis=-1)


def _damped_step(curvature: Array, uphill: Array, is_free: Array, caution: Array) -> Array:
    """Solves (curvature + caution diag(curvature)) step = -uphill, in the unknowns that are free."""
    diagonal = np.diagonal(curvature, axis1=1, axis2=2)
    scale = is_free / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    matrix = scale[:, :, None] * curvature * scale[:, None] + caution[:, None, None] * np.eye(len(scale.T))
    return -scale * np.linalg.solve(matrix, (scale * uphill)[..., None])[..., 0]
