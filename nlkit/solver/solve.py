"""Find a lattice through the targets, or show that there is none."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._steps import Steps, finish
from .._tables import order_table
from ..assembly.lattice import Lattice
from ..assembly.links import Links
from ..assembly.models import Model
from .attempts import Attempts, strictly_positive
from .cones import equations_for
from .decidable import Decidable
from .equations import Equations
from .search import Search
from .targets import TOLERANCE, Target, checked_orders, checked_targets, conditions_of, contradiction

Status = Literal["solved", "impossible", "undecided"]

SEEDED_STARTS = 24
_HIGHER_ORDERS = 4


@dataclass(frozen=True, repr=False)
class Design:
    """The answer of `solve`.

    status: "solved" (miss <= 1e-8), "impossible" (proved) or "undecided" (neither found nor ruled out).
    lattice: the solution, else the closest lattice found.
    miss: the largest |error| / omega; for a derivative, |error| / max(|its target|, omega).
    orders: the orders that were allowed a link; by default all up to the lattice's.
    """

    status: Status
    lattice: Lattice
    miss: float
    message: str
    targets: tuple[Target, ...]
    positive: bool = True
    orders: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "orders", check.orders(self.orders or self.lattice.order))

    def advice(self) -> str:
        """A sentence on what to try next. It tries up to four longer links, but none that was left out.

        >>> nl.solve(nl.Beam(), nl.paper.DESIGNS["6"].targets).advice()
        'Use order 4, the lowest that works.'
        """
        return finish(advice_steps(self))

    def __repr__(self) -> str:
        miss = "" if self.status == "solved" else f", miss={self.miss:.2g}"
        return f"Design({self.status!r}, {self.lattice!r}{miss})"

    def _repr_html_(self) -> str:
        return order_table({"β": list(self.lattice.beta)}, self.message)


def solve(
    model: Model,
    targets: Iterable[Target],
    order: int | Sequence[int] | None = None,
    positive: bool = True,
    start: ArrayLike | Lattice | None = None,
) -> Design:
    """A `Design`: stiffnesses for this model that put its dispersion curve through the targets.

    order: P, or the orders to use, such as (1, 3). By default there is one order for each equation, and
        identical targets count once.
    positive: keep every stiffness >= 0, and above 0 where the targets allow and there is no `start`.
    start: P stiffnesses, or a lattice, to stay near.

    Springs, and beams with `positive`, can be "impossible". A failure is "undecided" for custom models, for
    beams with derivatives or with a lambda off both the unit circle and the real axis, and for springs with
    a curvature but no velocity. Targets that contradict each other are always "impossible".

    >>> nl.solve(nl.Spring(), [nl.Target(np.pi / 4, 2.0), nl.Target(np.pi / 2, 2.0)], order=(1, 3))
    Design('solved', Lattice(Spring(mass=1.0), [1, 0, 1]))
    """
    return finish(solve_steps(model, targets, order, positive, start))


def solve_steps(
    model: Model,
    targets: Iterable[Target],
    order: int | Sequence[int] | None,
    positive: bool,
    start: ArrayLike | Lattice | None,
) -> Steps[Design]:
    targets, positive = checked_targets(targets), check.flag("positive", positive)
    conditions = conditions_of(model, targets)
    orders = checked_orders(conditions, order)
    if order is None and start is not None and len(set(targets)) < len(targets):
        # Identical targets count once, but a start may have a stiffness for each of them.
        orders = checked_orders(conditions, max(len(orders), _as_beta(start).shape[-1]))
    links = model._links(orders)
    equations = equations_for(links, conditions)
    first = equations.first_guess() if start is None else _checked_start(start, links)

    attempts = Attempts(equations, positive)
    reason = contradiction(links, conditions)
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

    lattice, miss, named = Lattice(model, links.spread(beta)), equations.miss(beta), name_orders(orders)
    if miss <= TOLERANCE:
        return Design(
            "solved", lattice, miss, _solved_message(lattice, beta, named), targets, positive, orders
        )
    if reason is None and positive and search is not None and search.exhaustive:
        reason = f"no lattice of {named} with non-negative stiffnesses meets these targets"
    if reason is None and isinstance(equations, Decidable) and equations.impossible_at_any_sign():
        reason = f"no lattice of {named} meets these targets"
    status: Status = "impossible" if reason else "undecided"
    reason = reason or f"no lattice of {named} was found, but one may exist"
    message = f"{status.capitalize()}: {reason}; the closest found misses by {100 * miss:.3g}%."
    return Design(status, lattice, miss, message, targets, positive, orders)


def name_orders(orders: tuple[int, ...]) -> str:
    return f"order {orders[-1]}" if len(orders) == orders[-1] else f"orders {orders}"


def _as_beta(start: ArrayLike | Lattice) -> Array:
    beta = start.beta if isinstance(start, Lattice) else check.per_order("start", start)
    return check.real_array("start", beta, limit=1e100)


def _checked_start(start: ArrayLike | Lattice, links: Links) -> Array:
    beta = _as_beta(start)
    if beta.shape == links.chosen.shape:
        return beta[links.chosen]
    if len(beta) != len(links):
        raise ValueError(
            f"start has {len(beta)} stiffnesses but the order is {links.span}; give one for each order"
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


def _solved_message(lattice: Lattice, beta: Array, named: str) -> str:
    if (beta < 0).any():
        kind = "with negative stiffness; the lattice is " + ("stable" if lattice.stable else "unstable")
    else:
        kind = "with positive stiffnesses" if beta.all() else "with some stiffnesses at zero"
    return f"Solved at {named}, {kind}."


class Remedy(NamedTuple):
    """What would meet a design's targets: other `orders`, or else negative stiffness if `signed`."""

    sentence: str
    orders: tuple[int, ...] | None = None
    signed: bool = False


def remedy_steps(design: Design) -> Steps[Remedy]:
    model, targets, orders = design.lattice.model, design.targets, design.orders
    if design.status == "solved":
        return Remedy("Nothing to change: the targets are met")
    if reason := contradiction(design.lattice._links, conditions_of(model, targets)):
        return Remedy(f"Move or remove a target: {reason}")
    all_ruled_out = design.status == "impossible"
    for _ in range(_HIGHER_ORDERS):
        try:
            attempt = yield from solve_steps(model, targets, (*orders, orders[-1] + 1), design.positive, None)
        except ValueError:  # past the limit of the solver, or of a saved model
            break
        orders = attempt.orders
        if attempt.status == "solved":
            verdict = "that works" if all_ruled_out else "found to work"
            lowest = "the lowest" if len(orders) == orders[-1] else "the first extension of yours"
            return Remedy(f"Use {name_orders(orders)}, {lowest} {verdict}", orders)
        all_ruled_out &= attempt.status == "impossible"
    tried = f"No order up to {orders[-1]}" if len(orders) == orders[-1] else f"No mix of the orders {orders}"
    verdict = "works" if all_ruled_out else "was found to work"
    sentence = f"{tried} {verdict}: move a target towards the closest curve, or remove one"
    if not design.positive:
        return Remedy(sentence)
    signed = yield from solve_steps(model, targets, design.orders, False, None)
    return Remedy(sentence, signed=signed.status == "solved")


def advice_steps(design: Design) -> Steps[str]:
    remedy = yield from remedy_steps(design)
    return remedy.sentence + (", or allow negative stiffness (positive=False)." if remedy.signed else ".")
