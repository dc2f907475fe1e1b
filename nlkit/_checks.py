"""Input checks. Every error names the argument, its value and the mend."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MAX_ORDER = 100


def real_array(name: str, value: object, *, at_least: float | None = None) -> Array:
    """`value` as a new array of finite floats, of any shape."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} = {reprlib.repr(value)} is ragged; give rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} = {reprlib.repr(value)} is not numeric and real; give real numbers")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds {array[~np.isfinite(array)][0]}; give finite numbers")
    if at_least is not None and (array < at_least).any():
        raise ValueError(f"{name} = {array.min():g} is too low; give {at_least:g} or more")
    return array.astype(float)


def number(name: str, value: object, *, at_least: float | None = None) -> float:
    array = real_array(name, value, at_least=at_least)
    if array.ndim:
        raise TypeError(f"{name} = {reprlib.repr(value)} is a sequence; give one number")
    return float(array)


def positive_number(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} = {result:g} is not positive; give a value above 0")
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
        raise TypeError(
            f"{name} = {reprlib.repr(value)} is not a {kind.__name__}; give an nl.{kind.__name__}"
        )


def span(name: str, value: object) -> tuple[float, float]:
    """A pair (low, high) with low <= high."""
    pair = real_array(name, value)
    if pair.shape != (2,) or pair[0] > pair[1]:
        raise ValueError(f"{name} = {reprlib.repr(value)} is not a range; give (low, high)")
    return float(pair[0]), float(pair[1])


def per_order(name: str, value: object, *, at_least: float | None = None) -> Array:
    """A read-only vector with one entry for each order p = 1 ... P."""
    vector = real_array(name, value, at_least=at_least)
    if vector.ndim != 1 or not vector.size:
        raise ValueError(f"{name} = {reprlib.repr(value)} is not a flat list; give one value for each order")
    if vector.size > MAX_ORDER:
        raise ValueError(f"{name} has {vector.size} values, past the limit of order {MAX_ORDER}; give fewer")
    return read_only(vector)


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
