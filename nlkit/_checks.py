"""Input checks. Every error names the argument, its value and the mend."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MAX_ORDER = 100
MAX_VALUES = 50_000_000  # in one result: 400 MB
HUGE = 1e150  # the square of anything larger would come close to overflowing


def real_array(name: str, value: object, *, at_least: float | None = None, limit: float = np.inf) -> Array:
    """`value` as a new array of finite floats, of any shape, none of them larger in size than `limit`."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; leave them out with .compressed(), or fill them")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} = {reprlib.repr(value)} is ragged; give rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} = {reprlib.repr(value)} is not numeric and real; give real numbers")
    array = array.astype(float)
    largest = np.abs(array).max(initial=0)
    if not largest < np.inf:
        raise ValueError(f"{name} holds {array[~np.isfinite(array)][0]}; give finite numbers")
    if largest > limit:
        raise ValueError(f"{name} reaches {largest:g}, past the limit of {limit:g}; check its unit")
    if at_least is not None and (array < at_least).any():
        raise ValueError(f"{name} = {array.min():g} is too low; give {at_least:g} or more")
    return array


def number(name: str, value: object, *, at_least: float | None = None, limit: float = HUGE) -> float:
    if isinstance(value, float) and abs(value) <= limit and (at_least is None or value >= at_least):
        return float(value)  # the usual case, without the cost of an array
    array = real_array(name, value, at_least=at_least, limit=limit)
    if array.ndim:
        raise TypeError(f"{name} = {reprlib.repr(value)} is a sequence; give one number")
    return float(array)


def positive_number(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} = {result:g} is not positive; give a value above 0")
    if result < 1 / HUGE:
        raise ValueError(f"{name} = {result:g} is below the limit of {1 / HUGE:g}; check its unit")
    return result


def integer(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} = {reprlib.repr(value)} is not an integer; give a whole number")
    if not low <= value <= high:
        raise ValueError(f"{name} = {value} is outside its limits; give {low} to {high}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} = {reprlib.repr(value)} is not a flag; give True or False")
    return bool(value)


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        # Results hold the thing that is wanted: a design has a lattice, and a lattice has a model.
        part = kind.__name__.lower()
        mend = f"its .{part}" if isinstance(getattr(value, part, None), kind) else f"a {kind.__name__}"
        found = f"{name} = {reprlib.repr(value)} is of type {type(value).__name__}"
        raise TypeError(f"{found}, not a {kind.__name__}; give {mend}")


def span(name: str, value: object, *, infinite: bool = False) -> tuple[float, float]:
    """A pair (low, high) with low <= high. With `infinite`, either end may be."""
    if infinite and isinstance(value, list | tuple | np.ndarray) and np.ndim(value):
        value = [np.clip(end, -HUGE, HUGE) if isinstance(end, float) else end for end in value]
    pair = real_array(name, value, limit=HUGE)
    if pair.shape != (2,) or pair[0] > pair[1]:
        raise ValueError(f"{name} = {reprlib.repr(value)} is not a range; give (low, high)")
    return float(pair[0]), float(pair[1])


def orders(value: object) -> tuple[int, ...]:
    """The orders that may have links, ascending: 1 ... P for a number P, or else those listed."""
    if not isinstance(value, list | tuple | range | set | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return tuple(range(1, integer("order", value, 1, MAX_ORDER) + 1))
    listed = sorted(integer("order", p, 1, MAX_ORDER) for p in value)
    if not listed or len(set(listed)) < len(listed):
        raise ValueError(
            f"order = {reprlib.repr(value)} is empty or repeats an order; list each once, as (1, 3)"
        )
    return tuple(listed)


def per_order(
    name: str, value: object, *, at_least: float | None = None, rows: tuple[int, ...] = ()
) -> Array:
    """A read-only vector with one entry for each order p = 1 ... P, or so many rows of them."""
    vector = real_array(name, value, at_least=at_least, limit=1e250)
    if vector.shape[:-1] != rows or not (vector.ndim and vector.size):
        wanted = f"{rows[0]} rows, one for each node of the cell" if rows else "a flat list"
        raise ValueError(f"{name} has shape {vector.shape}; give {wanted}, with one value for each order")
    if vector.shape[-1] > MAX_ORDER:
        raise ValueError(f"{name} has {vector.size} values, past the limit of order {MAX_ORDER}; give fewer")
    return read_only(vector)


def assign(frozen: object, **values: object) -> None:
    """Give a frozen dataclass its checked values."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


class ReadOnlyArrays:
    """For objects that must not change. A copy or an unpickled array would otherwise be writeable."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            for item in value.values() if isinstance(value, dict) else [value]:
                if isinstance(item, np.ndarray):
                    read_only(item)
        vars(self).update(state)
