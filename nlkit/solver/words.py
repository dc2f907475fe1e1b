"""The sentences for a verdict and for its remedy. The rest of the solver deals only in facts."""

from math import isnan

from ..assembly.connectivity import separate_chains
from ..assembly.lattice import Lattice
from .method.miss import TOLERANCE
from .problem import Problem, Status, Verdict
from .proofs.contradictions import Cause, Contradiction
from .ranges.shortfalls import Shortfall
from .remedy import Remedy

_CAUSES: dict[Cause, str] = {
    "rigid motion": "at κ = 0 the acoustic branch is a rigid motion, with ω = 0",
    "too many waves": "more targets than branches share κ = {:.4g}",
    "one branch": "two targets contradict each other on one branch at κ = {:.4g}",
    "wrong order": "two targets put the branches in the wrong order at κ = {:.4g}",
    "floor over ceiling": "two requirements contradict each other at κ = {:.4g}",
}


def message(problem: Problem, verdict: Verdict, lattice: Lattice) -> str:
    """A design's message."""
    if verdict.status == "solved":
        return _success(problem, verdict, lattice)
    if problem.contradiction:
        why = cause_of(problem.contradiction)
    else:
        why = reason(problem, verdict.status, "these requirements" if problem.ranged else "these targets")
    where = ""
    if verdict.worst is not None:
        index = verdict.worst.owner
        where = f" on the {type(problem.targets[index]).__name__} at targets[{index}]{_place(verdict.worst)}"
    return failure(verdict.status, why, verdict.miss, where)


def failure(status: Status, why: str, miss: float, where: str = "") -> str:
    text = f"{status.capitalize()}: {why}; the closest found misses by {100 * miss:.3g}%{where}."
    if miss < 1e-4:
        text += f" That is little, but the tolerance for “solved” is {100 * TOLERANCE:g}%."
    return text


def reason(problem: Problem, status: Status, asked: str, scope: str | None = None) -> str:
    """Why it failed. `asked` names the requirements, and `scope` the stiffnesses that were allowed."""
    # Loss lets a wave decay in other ways, and the solver knows nothing of it.
    has_decay = any(condition.evanescent for condition in problem.conditions)
    lattice = f"no {'lossless lattice' if has_decay else 'lattice'} of {name_orders(problem.orders)}"
    if status == "undecided":
        return f"{lattice} was found that meets {asked}, but one may exist"
    if scope is None and problem.limits is not None:
        scope = "within the limits"
    if scope is None:
        scope = "with non-negative stiffnesses" if problem.positive else "of either sign"
    return f"{lattice} {scope} meets {asked}"


def cause_of(contradiction: Contradiction) -> str:
    return _CAUSES[contradiction.cause].format(contradiction.kappa)


def higher_orders(remedy: Remedy) -> str:
    """What came of trying longer links, as a sentence without its full stop."""
    if remedy.works:
        first = "the lowest" if _are_all(remedy.orders) else "the shortest variant of yours"
        return (
            f"Use {name_orders(remedy.orders)}, {first} {'that works' if remedy.proved else 'found to work'}"
        )
    result = "works" if remedy.proved else "was found to work"
    if _are_all(remedy.orders):
        return f"No order up to {remedy.orders[-1]} {result}"
    return f"No added order up to {remedy.orders[-1]} {result}"


def advice(remedy: Remedy) -> str:
    """For a user of `solve`."""
    if remedy.works:
        return f"{higher_orders(remedy)}."
    signed = ", or allow negative stiffness (positive=False)" if remedy.signed else ""
    return f"{higher_orders(remedy)}: move a target towards the closest curve, or remove one{signed}."


def name_orders(orders: tuple[int, ...]) -> str:
    return f"order {orders[-1]}" if _are_all(orders) else f"orders {orders}"


def _are_all(orders: tuple[int, ...]) -> bool:
    """Whether no order up to the highest is left out."""
    return len(orders) == orders[-1]


def _success(problem: Problem, verdict: Verdict, lattice: Lattice) -> str:
    if (verdict.beta < 0).any():
        kind = f"with negative stiffness; the lattice is {'stable' if lattice.stable else 'unstable'}"
    elif verdict.beta.all():
        kind = "with positive stiffnesses"
    else:
        kind = "with some stiffnesses at zero"
    solved = f"Solved at {name_orders(problem.orders)}, {kind}."
    chains = separate_chains(lattice.beta)
    if chains is None:
        return f"{solved} The lattice falls apart: some of its nodes belong to no endless chain."
    if chains > 1:
        return f"{solved} The lattice is {chains} separate chains, which no link joins."
    return solved


def _place(worst: Shortfall) -> str:
    if worst.kind == "target":
        return ""
    if worst.kind == "decay":
        return f": at ω = {worst.place:.4g} a wave decays by only {worst.found:z.3g} per cell"
    if isnan(worst.found):
        return f": at κ = {worst.place:.3g} the lattice is unstable"
    side = "below" if worst.kind == "floor" else "above"
    return f": at κ = {worst.place:.3g}, ω is {worst.found:.5g}, {side} {worst.asked:.5g}"
