"""Targets that no lattice meets, whatever its order and the signs of its stiffnesses."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from ...assembly.links import Links
from ..method.equations import TOLERANCE
from ..method.targets import Condition

Cause = Literal["rigid motion", "too many waves", "one branch", "wrong order", "floor over ceiling"]


class Contradiction(NamedTuple):
    """`culprits` are the places of those at fault, in the list that was examined."""

    cause: Cause
    kappa: complex
    culprits: tuple[int, ...]


def contradiction(links: Links, conditions: Sequence[Condition]) -> Contradiction | None:
    """The first that is plain to see, if there is any."""
    travelling = {index: one for index, one in enumerate(conditions) if not one.evanescent}
    evanescent = {index: one for index, one in enumerate(conditions) if one.evanescent}

    for index, condition in travelling.items():
        if links.floats and condition.kappa == 0 and condition.branch == 0:
            return Contradiction("rigid motion", 0.0, (index,))

    # At any kappa there are only d frequencies.
    for kappa in dict.fromkeys(condition.kappa for condition in evanescent.values()):
        sharing = tuple(index for index, condition in evanescent.items() if condition.kappa == kappa)
        omega = np.sort([conditions[index].omega for index in sharing])
        distinct = 1 + np.count_nonzero(np.diff(omega) > 3 * TOLERANCE * omega[1:])
        if distinct > links.dof:
            return Contradiction("too many waves", kappa, sharing)

    for first, second in combinations(travelling, 2):
        if cause := _between(conditions[first], conditions[second]):
            return Contradiction(cause, conditions[first].kappa, (first, second))
    return None


def _between(one: Condition, other: Condition) -> Cause | None:
    if one.kappa != other.kappa or one.derivative != other.derivative:
        return None
    slack = TOLERANCE * (one.scale + other.scale)
    if one.branch == other.branch:
        return "one branch" if abs(one.value - other.value) > slack else None
    lower, upper = (one, other) if one.branch < other.branch else (other, one)
    if one.derivative == 0 and lower.value > upper.value + slack:
        return "wrong order"
    return None
