"""Limits on the stiffnesses themselves."""

from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...assembly.links import Links

Limit = float | tuple[float, ...]
"""One number for all the orders, or one for each from 1 to P. No limit is an infinite one."""


class Allowed(NamedTuple):
    """The least and the greatest value of each stiffness in a link table."""

    least: Array
    greatest: Array

    def clip(self, beta: Array) -> Array:
        return np.clip(beta, self.least, self.greatest)


def checked_limits(limits: object, orders: tuple[int, ...]) -> tuple[Limit, Limit] | None:
    """The limits as a `Design` keeps them."""
    if limits is None:
        return None
    if not isinstance(limits, tuple | list | np.ndarray) or not np.iterable(limits) or len(limits) != 2:
        raise TypeError(f"limits = {limits!r} is not a pair; give (least, greatest)")
    return _checked_limit(limits[0], orders, none=-np.inf), _checked_limit(limits[1], orders, none=np.inf)


def allowed_by(limits: tuple[Limit, Limit] | None, links: Links, positive: bool) -> Allowed:
    least, greatest = (
        np.broadcast_to(limit, links.chosen.shape)[links.chosen] for limit in limits or (-np.inf, np.inf)
    )
    if positive:
        least = np.maximum(least, 0)
    crossed = least > greatest
    if crossed.any():
        raise ValueError(
            f"limits are crossed, with {least[crossed][0]:g} above {greatest[crossed][0]:g}; swap them"
        )
    return Allowed(least, greatest)


def extended(limits: tuple[Limit, Limit] | None, order: int) -> tuple[Limit, Limit] | None:
    """For another order: each longer link takes the limits of the longest so far."""

    def padded(limit: Limit) -> Limit:
        if isinstance(limit, tuple):
            return limit[:order] + limit[-1:] * (order - len(limit))
        return limit

    return None if limits is None else (padded(limits[0]), padded(limits[1]))


def _checked_limit(limit: object, orders: tuple[int, ...], none: float) -> Limit:
    values = np.array(none if limit is None else limit)
    are_numbers = values.dtype.kind in "iuf" and not np.ma.is_masked(limit) and not np.isnan(values).any()
    if not are_numbers or (values == -none).any():
        raise ValueError(f"limits holds {limit!r}; give numbers")
    if values.shape == ():
        return float(values)
    if values.shape == (orders[-1],):
        return tuple(map(float, values))
    if values.shape != (len(orders),):
        raise ValueError(f"limits has shape {values.shape}; give one number, or one for each order")
    of_chosen = dict(zip(orders, map(float, values), strict=True))
    return tuple(of_chosen.get(p, 0.0) for p in range(1, orders[-1] + 1))
