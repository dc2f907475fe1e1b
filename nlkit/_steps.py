"""Long computations are generators, so that a live figure can run them in slices and abandon them."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

Steps = Generator[object, None, T]


def finish(steps: Steps[T]) -> T:
    """Run to the end, and return the result."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value
