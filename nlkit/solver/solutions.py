"""Every non-negative solution of a square problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from .._checks import Array
from .._tables import beta_rows, order_table
from ..assembly.lattice import Lattice
from ..assembly.models import Model
from .method.attempts import Attempts
from .method.equations import Equations
from .method.newton import influence
from .method.targets import Target, checked_targets
from .problem import Problem
from .proofs.fences import fence_around
from .proofs.search import TargetSearch
from .strategy import SEEDED_STARTS


@dataclass(frozen=True, repr=False)
class Solutions:
    """`lattices` by ascending beta_1. Unless `complete`, there may be more."""

    lattices: tuple[Lattice, ...]
    complete: bool

    def __repr__(self) -> str:
        return f"Solutions({len(self.lattices)} found, complete={self.complete})"

    def _repr_html_(self) -> str:
        rows = {}
        for number, lattice in enumerate(self.lattices, start=1):
            rows.update(beta_rows(lattice.beta, f"β, solution {number}"))
        return order_table(rows, f"{'Exactly' if self.complete else 'At least'} {len(self.lattices)} found.")


def all_solutions(model: Model, targets: Iterable[Target], positive: bool = True) -> Solutions:
    """The `Solutions`: every non-negative lattice through the targets, with one order for each equation.

    The list can be proved complete wherever `solve` can say "impossible", if the solutions are isolated.
    With positive=False it also holds those with negative stiffness that seeded starts lead to, and may miss
    some.

    >>> nl.all_solutions(nl.Beam(), [nl.Target(2.0, 8.0), nl.Target(2.0, 20.0, "optical")])
    Solutions(2 found, complete=True)
    """
    problem = Problem(model, checked_targets(targets), None, positive)
    if problem.contradiction:
        return Solutions((), True)
    equations = problem.equations
    fence = fence_around(equations)
    search = None if fence is None else TargetSearch(fence)
    starts = equations.seeded_starts(4 * SEEDED_STARTS, positive=True) if search is None else search
    results = map(Attempts(equations).solution_from, starts)
    signed_starts = equations.seeded_starts(0 if positive else 8 * SEEDED_STARTS, positive=False)
    signed_results = map(Attempts(equations, positive=False).solution_from, signed_starts)

    found: list[Array] = []
    for beta in chain(results, signed_results):
        # Two results are one solution if the lattice halfway between them is a solution too.
        if beta is None or any(equations.met_by((beta + other) / 2) for other in found):
            continue
        found.append(beta)
        if search is not None:
            search.known.append(beta)
        if len(found) > 3 and not _is_isolated(equations, beta):
            break  # a continuum of solutions, of which these are samples
    lattices = tuple(problem.lattice(beta) for beta in sorted(found, key=tuple))
    return Solutions(lattices, complete=problem.positive and search is not None and search.exhaustive)


def _is_isolated(equations: Equations, beta: Array) -> bool:
    _, jacobian = equations.linearise(beta)
    return bool(np.linalg.matrix_rank(jacobian / influence(equations, beta, jacobian)) == len(beta))
