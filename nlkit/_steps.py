"""Large work in small pieces: in chunks that bound the memory, or in steps that a live figure can abandon."""

from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from ._checks import Array

T = TypeVar("T")

Steps = Generator[object, None, T]


def finish(steps: Steps[T]) -> T:
    """Run to the end, and return the result."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def in_chunks(function: Callable[[Array], Array], values: Array, entries_each: int) -> Array:
    """function(values), computed on so few rows at a time that its arrays hold about a million entries."""
    size = max(1, 2**20 // entries_each)
    if len(values) <= size:
        return function(values)
    return np.concatenate([function(values[start : start + size]) for start in range(0, len(values), size)])
