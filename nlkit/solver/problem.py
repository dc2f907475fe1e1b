"""A design problem: its checked arguments, and the verdict on a lattice for it."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from ..assembly.lattice import Lattice
from ..assembly.models import Model
from .method.equations import TOLERANCE, Equations, miss
from .method.springs_and_beams import equations_for
from .method.targets import Target, checked_orders, checked_targets, conditions_of
from .proofs.contradictions import Contradiction, contradiction
from .ranges.requirements import (
    Allowed,
    Bound,
    Gap,
    Requirement,
    allowed_by,
    checked_limits,
    conflict,
    extended,
    shortfalls,
    sides_of,
)

Status = Literal["solved", "impossible", "undecided"]


class Verdict(NamedTuple):
    """The facts of an answer. beta is a solution, or else the closest that was found."""

    status: Status
    beta: Array
    miss: float


class Problem:
    """The arguments of `solve`, but for its start.

    `targets` holds every requirement, and `conditions` and `sides` what they put on the branches.
    """

    def __init__(
        self,
        model: Model,
        targets: Iterable[Requirement],
        order: int | Sequence[int] | None,
        positive: bool = True,
        limits: object = None,
    ):
        self.model = model
        self.targets = checked_targets(targets, also=(Bound, Gap))
        self._points = {index: one for index, one in enumerate(self.targets) if isinstance(one, Target)}
        self.conditions = conditions_of(model, self._points.values())
        self.positive = check.flag("positive", positive)
        self.sides = sides_of(model, self.targets) if len(self._points) < len(self.targets) else []
        sides_above_zero = sum(side.omega > 0 for side in self.sides)
        self.orders = checked_orders(model, self.conditions, order, sides_above_zero)
        self.links = model._links(self.orders)
        self.limits = None if limits is None else checked_limits(limits, self.orders, self.positive)

    @cached_property
    def equations(self) -> Equations:
        return equations_for(self.links, self.conditions)

    @cached_property
    def allowed(self) -> Allowed:
        return allowed_by(self.limits, self.links, self.positive)

    @property
    def ranged(self) -> bool:
        """Whether it has inequalities, which Newton's method cannot take."""
        is_limited = self.limits is not None and any(np.isfinite(limit).any() for limit in self.limits)
        return is_limited or len(self._points) < len(self.targets)

    def with_orders(self, orders: tuple[int, ...]) -> "Problem":
        """The same problem with longer links added, or with its longest taken away."""
        return Problem(self.model, self.targets, orders, self.positive, extended(self.limits, orders[-1]))

    def lattice(self, beta: Array) -> Lattice:
        return Lattice(self.model, self.links.spread(beta))

    def checked_start(self, start: ArrayLike | Lattice) -> Array:
        """One stiffness for each link, from one for each order or for each chosen order."""
        given = start.beta if isinstance(start, Lattice) else start
        beta = check.per_order("start", given, rows=self.model._beta_rows)
        beta = check.real_array("start", beta, limit=1e100)
        if beta.shape == self.links.chosen.shape:
            return beta[self.links.chosen]
        if beta.size != len(self.links):
            raise ValueError(
                f"start has {beta.shape[-1]} stiffnesses but the order is {self.orders[-1]}; give one for "
                "each order"
            )
        return beta.ravel()

    def judge(self, beta: Array, ruled_out: bool = False) -> Verdict:
        """The verdict, given the best lattice that was found and whether a search has ruled out all."""
        of_targets = miss(self.links, beta, self.conditions) if self.conditions else 0.0
        of_ranges = shortfalls(self.model, self.links, beta, self.targets) if self.sides else []
        largest = max([of_targets, *(one.excess for one in of_ranges)])
        if largest <= TOLERANCE:
            return Verdict("solved", beta, largest)
        return Verdict("impossible" if ruled_out or self.contradiction else "undecided", beta, largest)

    @cached_property
    def contradiction(self) -> Contradiction | None:
        """With the places of the requirements at fault as its culprits."""
        found = contradiction(self.links, self.conditions)
        if found is None:
            return conflict(self.model, self.links, self.targets) if self.sides else None
        at_fault = {self.conditions[index] for index in found.culprits}
        culprits = [
            index
            for index, target in self._points.items()
            if at_fault.intersection(conditions_of(self.model, [target]))
        ]
        return found._replace(culprits=tuple(culprits))
