"""Loss factors: one for each order, and one for the ground."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._checks import Array

LossFactor = float | Mapping[Any, float]
"""A number is for every link, and not for the ground. A mapping says which: {3: 0.05, "ground": 0.02}."""

FEEDS_THE_MOTION = "loss_factor makes a negative stiffness feed the motion; give that order less loss"
_MOST = 1e3  # far beyond it a lossy link is so stiff that it absorbs less than rounding does


class Loss(NamedTuple):
    """A lossy stiffness is its own times 1 + i eta. `of_orders` has an eta for each order p = 1 ... P."""

    of_orders: tuple[float, ...]
    of_ground: float

    def acts_on(self, beta: Array, ground: Array) -> bool:
        """Whether anything that is there has a loss, for beta (..., P). Too great a loss is refused."""
        lossy = np.abs(beta * self.of_orders)
        if lossy.max() > _MOST * np.abs(beta).max() or self.of_ground > _MOST:
            raise ValueError(f"loss_factor is past the limit of {_MOST:g} times the stiffest link; lower it")
        return bool(lossy.any() or (ground * self.of_ground).any())

    def damped(self, beta: Array, squares: Array) -> tuple[Array, Array]:
        """beta (L,) and omega² for the lossy equation, divided through by the ground's 1 + i eta."""
        of_links = 1 + 1j * np.resize(self.of_orders, len(beta))
        of_ground = 1 + 1j * self.of_ground
        return beta * of_links / of_ground, squares / of_ground


def checked_loss(loss_factor: LossFactor | Loss, order: int) -> Loss:
    if isinstance(loss_factor, Loss):
        return loss_factor
    if isinstance(loss_factor, list | tuple) or getattr(loss_factor, "ndim", 0) > 0:
        raise TypeError("loss_factor is a list; give one number, or a mapping from orders, such as {3: 0.05}")
    if not isinstance(loss_factor, Mapping):
        return Loss((check.number("loss_factor", loss_factor, at_least=0),) * order, 0.0)
    factors: dict[int | str, float] = dict.fromkeys([*range(1, order + 1), "ground"], 0.0)
    for key, value in loss_factor.items():
        if isinstance(key, bool) or key not in factors:
            raise ValueError(
                f"loss_factor names the order {key!r}, which is not there; give a whole number from 1 to "
                f"{order}, or 'ground'"
            )
        factors[key] = check.number(f"loss_factor[{key!r}]", value, at_least=0)
    *of_orders, of_ground = factors.values()
    return Loss(tuple(of_orders), of_ground)
