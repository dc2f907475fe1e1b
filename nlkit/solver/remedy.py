"""What is at fault in a problem that has failed, and what would mend it."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._steps import Steps
from .problem import Problem, Status
from .ranges.requirements import Gap
from .strategy import decide


class Remedy(NamedTuple):
    """`orders` are those that work, or else the highest that have failed."""

    orders: tuple[int, ...]
    works: bool
    proved: bool
    """Whether all the lower orders are proved to fail."""
    signed: bool = False
    """Whether negative stiffness would work, where no other order does."""

    def after(self, orders: tuple[int, ...], status: Status) -> "Remedy":
        """What is known once these longer orders have had this verdict."""
        proved = self.proved and orders[:-1] == self.orders and status != "undecided"
        return Remedy(orders, works=status == "solved", proved=proved)


def longer_orders(orders: tuple[int, ...], highest: int) -> list[tuple[int, ...]]:
    """These orders with one longer link after another, up to the highest."""
    added = range(orders[-1] + 1, highest + 1)
    return [(*orders, *added[: count + 1]) for count in range(len(added))]


def shorter_orders(problem: Problem) -> list[tuple[int, ...]]:
    """The orders without their longest links, which can help only if the limits forbid a zero."""
    may_be_zero = not problem.allowed.clip(np.zeros(len(problem.links))).any()
    return [] if may_be_zero else [problem.orders[:count] for count in range(1, len(problem.orders))]


def remedy_steps(
    problem: Problem, status: Status, candidates: Collection[tuple[int, ...]], may_be_signed: bool = True
) -> Steps[Remedy]:
    """Try fewer links, then the candidates that extend the problem's orders, in turn, and then any sign."""
    proved = status == "impossible"
    for orders in shorter_orders(problem):
        verdict = yield from decide(problem.with_orders(orders))
        if verdict.status == "solved" and orders in candidates:
            return Remedy(orders, works=True, proved=proved)
        proved = proved and verdict.status == "impossible"

    remedy = Remedy(problem.orders, works=False, proved=proved)
    for orders in candidates:
        if len(orders) <= len(problem.orders):
            continue
        try:
            longer = problem.with_orders(orders)
        except ValueError:  # past the limit of the solver, or of a saved model
            break
        verdict = yield from decide(longer)
        remedy = remedy.after(orders, verdict.status)
        if remedy.works:
            return remedy
    if not (problem.positive and may_be_signed):
        return remedy
    verdict = yield from decide(
        Problem(problem.model, problem.targets, problem.orders, False, problem.limits)
    )
    return remedy._replace(signed=verdict.status == "solved")


def clash_steps(problem: Problem, status: Status) -> Steps[tuple[list[int], bool]]:
    """The places of requirements that fail together, and whether they do so only for their decay rates.

    Each is left out in turn, and stays out if the rest still fail. A proof gives way only to another proof.
    """
    targets = tuple(replace(one, decay=0.0) if isinstance(one, Gap) else one for one in problem.targets)
    is_for_decay = False
    if targets != problem.targets:
        easier = Problem(problem.model, targets, problem.orders, problem.positive, problem.limits)
        is_for_decay = (yield from decide(easier)).status == "solved"
        problem = problem if is_for_decay else easier
    clash = list(range(len(problem.targets)))
    for index in range(len(problem.targets)):
        rest = [other for other in clash if other != index]
        requirements = [problem.targets[other] for other in rest]
        try:
            smaller = Problem(problem.model, requirements, problem.orders, problem.positive, problem.limits)
        except ValueError:  # nothing is left, or nothing that sets a scale
            continue
        verdict = yield from decide(smaller)
        if verdict.status in ("impossible", status):
            clash = rest
    return clash, is_for_decay
