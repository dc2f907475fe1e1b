"""Find a lattice through the targets, or show that there is none."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Literal

from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._steps import Steps, finish
from .._tables import order_table
from ..assembly.lattice import Lattice
from ..assembly.models import Model
from .cones import Decidable, SpringEquations, equations_for
from .equations import Equations
from .newton import Attempts, strictly_positive
from .search import Search, inconsistent
from .targets import TOLERANCE, Target, checked_order, checked_targets, conditions_of, contradiction

Status = Literal["solved", "impossible", "undecided"]

SEEDED_STARTS = 24
_HIGHER_ORDERS = 4


@dataclass(frozen=True, repr=False)
class Design:
    """The answer of `solve`.

    status: "solved" (miss <= 1e-8), "impossible" (proved) or "undecided" (neither found nor ruled out).
    lattice: the solution, else the closest lattice found.
    miss: the largest |error| / omega; for a derivative, |error| / max(|its target|, omega).
    """

    status: Status
    lattice: Lattice
    miss: float
    message: str
    targets: tuple[Target, ...]
    positive: bool = True

    def advice(self) -> str:
        """What to try next. Looks for the lowest order that works, among the next four."""
        return finish(advice_steps(self))

    def __repr__(self) -> str:
        miss = "" if self.status == "solved" else f", miss={self.miss:.2g}"
        return f"Design({self.status!r}, {self.lattice!r}{miss})"

    def _repr_html_(self) -> str:
        return order_table({"β": list(self.lattice.beta)}, self.message)


def solve(
    model: Model,
    targets: Iterable[Target],
    order: int | None = None,
    positive: bool = True,
    start: ArrayLike | Lattice | None = None,
) -> Design:
    """Stiffnesses that put the dispersion curve through the targets.

    order: P; by default one for each equation. Identical targets count once.
    positive: keep every stiffness >= 0, and above 0 where the targets allow and there is no `start`.
    start: P stiffnesses, or a lattice, to stay near.

    Beams (with `positive`) and springs can be "impossible". Derivatives, a lambda off both the unit circle
    and the real axis, and custom models end "solved" or "undecided", unless targets contradict each other.
    """
    return finish(solve_steps(model, targets, order, positive, start))


def solve_steps(
    model: Model,
    targets: Iterable[Target],
    order: int | None,
    positive: bool,
    start: ArrayLike | Lattice | None,
) -> Steps[Design]:
    targets, positive = checked_targets(targets), check.flag("positive", positive)
    conditions = conditions_of(model, targets)
    order = checked_order(conditions, order)
    equations = equations_for(model, conditions, order)
    first = equations.first_guess() if start is None else _checked_start(start, order)

    attempts = Attempts(equations, positive)
    reason = contradiction(model, conditions)
    search = Search(equations) if isinstance(equations, Decidable) else None
    own = [(first, False)] if start is None else [(first, True), (first, False)]
    beta = None
    for guess, damped in chain(own, () if reason else _more_starts(equations, first, search, positive)):
        if (beta := attempts.solution_from(guess, damped)) is not None:
            break
        yield None
    if beta is None:
        beta = attempts.closest()
    elif positive and start is None:
        beta = strictly_positive(equations, beta)

    lattice, miss = Lattice(model, beta), equations.miss(beta)
    if miss <= TOLERANCE:
        return Design("solved", lattice, miss, _solved_message(lattice), targets, positive)
    if reason is None and positive and search is not None and search.exhaustive:
        reason = f"no lattice of order {order} with non-negative stiffnesses meets these targets"
    if (
        reason is None
        and isinstance(equations, SpringEquations)
        and inconsistent(equations.matrix * equations.size)
    ):
        reason = f"no spring chain of order {order} meets these targets"
    status: Status = "impossible" if reason else "undecided"
    reason = reason or f"no lattice of order {order} was found, but one may exist"
    message = f"{status.capitalize()}: {reason}; the closest found misses by {100 * miss:.3g}%."
    return Design(status, lattice, miss, message, targets, positive)


def _checked_start(start: ArrayLike | Lattice, order: int) -> Array:
    beta = check.per_order("start", start.beta if isinstance(start, Lattice) else start)
    if len(beta) != order:
        raise ValueError(
            f"start has {len(beta)} stiffnesses but the order is {order}; give one for each order"
        )
    return beta


def _more_starts(
    equations: Equations, first: Array, search: Search | None, positive: bool
) -> Iterator[tuple[Array, bool]]:
    """Where to start Newton's method next, and whether to damp it."""
    if search is not None:
        for number, relaxed in enumerate(search):
            if worth_newton(number):
                yield relaxed, False
            if number % 64 == 8:  # ill-conditioned problems need damping more than they need boxes
                yield first if number == 8 else relaxed, True
        if positive and search.exhaustive:
            return
    yield first, True
    for number, guess in enumerate(equations.seeded_starts(SEEDED_STARTS, positive)):
        yield guess, number % 2 == 1


def worth_newton(box_number: int) -> bool:
    """Newton's method costs several boxes, and a long search is usually one that ends with none left."""
    return box_number < 8 or box_number % 4 == 0


def _solved_message(lattice: Lattice) -> str:
    if (lattice.beta < 0).any():
        kind = "with negative stiffness; the lattice is " + ("stable" if lattice.stable else "unstable")
    else:
        kind = "with positive stiffnesses" if lattice.beta.all() else "with some stiffnesses at zero"
    return f"Solved at order {lattice.order}, {kind}."


def advice_steps(design: Design) -> Steps[str]:
    model, order = design.lattice.model, design.lattice.order
    if design.status == "solved":
        return "Nothing to change: the targets are met."
    if reason := contradiction(model, conditions_of(model, design.targets)):
        return f"Move or remove a target: {reason}."
    highest, all_ruled_out = order, design.status == "impossible"
    for higher in range(order + 1, order + _HIGHER_ORDERS + 1):
        try:
            attempt = yield from solve_steps(model, design.targets, higher, design.positive, None)
        except ValueError:  # past the limit of the solver, or of a saved model
            break
        if attempt.status == "solved":
            return f"Use order {higher}, the lowest {'that works' if all_ruled_out else 'found to work'}."
        highest, all_ruled_out = higher, all_ruled_out and attempt.status == "impossible"
    verdict = "works" if all_ruled_out else "was found to work"
    advice = f"No order up to {highest} {verdict}: move a target towards the closest curve, or remove one"
    if (
        design.positive
        and (yield from solve_steps(model, design.targets, order, False, None)).status == "solved"
    ):
        return advice + ", or allow negative stiffness (positive=False)."
    return advice + "."
