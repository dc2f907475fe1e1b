"""Conditions as equations in beta, for any model."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._checks import Array
from ..assembly.bands import link_energies
from ..assembly.links import bloch, lattice_stencil
from ..assembly.models import Model
from ..assembly.modes import root_derivatives, taylor_series
from .targets import TOLERANCE, Condition, miss


class Equations:
    """Residuals in beta that vanish on the conditions. Each is about twice a relative error."""

    linear = False

    def __init__(self, model: Model, conditions: Sequence[Condition], order: int):
        self.model, self.conditions, self.order = model, conditions, order
        self.kappa = np.array([condition.kappa for condition in conditions])
        self.omega = np.array([condition.omega for condition in conditions])
        self.branch = np.array([condition.branch for condition in conditions])

    def miss(self, beta: Array) -> float:
        return miss(self.model, beta, self.conditions)

    def met_by(self, beta: Array) -> bool:
        return self.miss(beta) <= TOLERANCE

    def linearise(self, beta: Array) -> tuple[Array, Array]:
        """The residuals (m,) and their Jacobian (m, P)."""
        kinds = (self._frequency_rows, self._derivative_rows, self._evanescent_rows)
        parts = [kind(beta, rows) for kind, rows in zip(kinds, self._rows_by_kind, strict=True) if rows.size]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    @cached_property
    def typical(self) -> float:
        """A natural size for beta: about the uniform stiffness that reaches the hardest target."""
        spectrum = np.sort(np.abs(np.linalg.eigvals(self._bloch[0].sum(axis=0))), axis=1)
        own = spectrum[np.arange(len(spectrum)), self.branch]
        # A branch that links alone leave at rest (a resonator's, say) is judged by the stiffest one.
        stiffness = np.where(own > 1e-15 * spectrum[:, -1], own, spectrum[:, -1])
        usable = stiffness > 1e-25
        return float(np.max(self.omega[usable] ** 2 / stiffness[usable])) if usable.any() else 1.0

    @cached_property
    def size(self) -> Array:
        """A natural size for each beta_p."""
        return np.full(self.order, self.typical)

    def first_guess(self) -> Array:
        return np.full(self.order, self.typical)

    def seeded_starts(self, count: int, positive: bool) -> Iterator[Array]:
        random = np.random.default_rng(0)
        for _ in range(count):
            sign = 1 if positive else random.choice([-1, 1, 1], self.order)
            yield sign * self.size * 10 ** (random.uniform(-1.5, 1.5) + random.uniform(-1.5, 0.5, self.order))

    @cached_property
    def _rows_by_kind(self) -> list[Array]:
        kind = np.array([2 if c.kappa.imag else min(c.derivative, 1) for c in self.conditions])
        return [np.flatnonzero(kind == number) for number in range(3)]

    @cached_property
    def _stencils(self) -> tuple[Array, Array]:
        """Of each unit link, (P, 2P + 1, d, d), and of the ground."""
        ground = lattice_stencil(self.model, np.zeros(self.order))
        return lattice_stencil(self.model, np.eye(self.order)) - ground, ground

    @cached_property
    def _bloch(self) -> list[Array]:
        """K at the targets, of each unit link, (P, m, d, d), and of the ground."""
        return [bloch(blocks, self.kappa) for blocks in self._stencils]

    def _frequency_rows(self, beta: Array, rows: Array) -> tuple[Array, Array]:
        links, ground = link_energies(self.model, beta, self.kappa[rows].real)
        branch, column, square = self.branch[rows], np.arange(len(rows)), self.omega[rows] ** 2
        return (beta @ links + ground)[branch, column] / square - 1, links[branch, :, column] / square[
            :, None
        ]

    def _derivative_rows(self, beta: Array, rows: Array) -> tuple[Array, Array]:
        # The residual is exact; its Jacobian is a forward difference, with all the betas in one batch.
        step = 1e-7 * (np.abs(beta) + 1e-2 * self.size)
        links, ground = self._stencils
        blocks = np.tensordot(np.vstack([beta, beta + np.diag(step)]), links, 1) + ground
        series = taylor_series(blocks, self.kappa[rows].real, 2)
        _, c1, c2 = (term[:, np.arange(len(rows)), self.branch[rows]] for term in series)
        # The target's omega stands in for the lattice's: the same at a solution, and nearly linear in beta.
        slopes = root_derivatives(self.omega[rows], c1, c2)
        asked = [self.conditions[row] for row in rows]
        errors = np.array(
            [2 * (slopes[c.derivative - 1][:, i] - c.value) / c.scale for i, c in enumerate(asked)]
        )
        return errors[:, 0], (errors[:, 1:] - errors[:, :1]) / step

    def _evanescent_rows(self, beta: Array, rows: Array) -> tuple[Array, Array]:
        # K / omega² - 1 must be singular. Its least singular value stays smooth where omega² turns complex.
        links, ground = (part[..., rows, :, :] / self.omega[rows, None, None] ** 2 for part in self._bloch)
        left, singular, right = np.linalg.svd(np.tensordot(beta, links, 1) + ground - np.eye(self.model.dof))
        slope = np.einsum("mi,pmij,mj->mp", left[:, :, -1].conj(), links, right[:, -1].conj())
        imaginary = slope.imag[[self.conditions[row].equations == 2 for row in rows]]
        return np.r_[singular[:, -1], np.zeros(len(imaginary))], np.vstack([slope.real, imaginary])
