"""Large work in small pieces: chunks that bound the memory, steps that can be abandoned, and zooming in."""

import warnings
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

import numpy as np

from ._checks import Array

T = TypeVar("T")
N = TypeVar("N")

Steps = Generator[object, None, T]
"""Work that pauses at each `yield`, and returns a T in the end."""


def finish(steps: Steps[T]) -> T:
    """Run to the end, and return the result."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def yielding(news: N, steps: Steps[T]) -> Generator[N, None, T]:
    """The same work, but yielding `news` at every pause."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value
        yield news


def best_of(
    improvements: Iterable[tuple[float, T]], progress: Callable[[float], object] | None, apology: str
) -> T:
    """The last of an optimiser's (fraction done, best so far), with `progress` told of each fraction.

    An interrupt warns with the apology, and returns the best so far.
    """
    if progress is not None and not callable(progress):
        raise TypeError(f"progress = {progress!r} cannot be called; give a function of the fraction done")
    best = None
    try:
        for fraction, improved in improvements:
            best = improved
            if progress is not None:
                progress(fraction)
    except KeyboardInterrupt:
        if best is None:
            raise
        warnings.warn(apology, stacklevel=3)
    assert best is not None
    return best


def in_chunks(function: Callable[[Array], Array], values: Array, entries_each: int) -> Array:
    """function(values), computed on so few rows at a time that its arrays hold about a million entries."""
    size = max(1, 2**20 // entries_each)
    if len(values) <= size:
        return function(values)
    chunks = (values[start : start + size] for start in range(0, len(values), size))
    return np.concatenate([function(chunk) for chunk in chunks])


def samples_between(edges: Array, count: int) -> Array:
    """Ascending frequencies that miss no dip of a decay rate, where waves travel only at the `edges`.

    A rate is a smooth function away from the bands, so a dip is no narrower than about its distance from the
    nearest one. Besides `count` even samples, they therefore crowd geometrically towards each edge.
    """
    edges = np.unique(edges)
    fractions = np.geomspace(1e-6, 0.25, 10)
    steps = np.outer(np.diff(edges), fractions)
    crowded = [edges[:-1, None] + steps, edges[1:, None] - steps]
    even = np.linspace(edges[0], edges[-1], count)
    return np.unique(np.concatenate([edges, even, np.ravel(crowded)]))


def dips(rates_at: Callable[[Array], Array], samples: Array) -> tuple[Array, Array]:
    """The frequency and the value of each local minimum of a decay rate that the samples show."""
    rates = rates_at(samples)
    padded = np.pad(rates, 1, constant_values=np.inf)
    lowest = np.flatnonzero((rates < padded[:-2]) & (rates <= padded[2:]))
    rows = np.arange(len(lowest))
    low = samples[np.maximum(lowest - 1, 0)]
    high = samples[np.minimum(lowest + 1, len(samples) - 1)]
    # Zoom in on all the minima at once, eightfold each time.
    for _ in range(4):
        around = np.linspace(low, high, 17, axis=1)
        closer = rates_at(around.ravel()).reshape(around.shape)
        best = closer.argmin(axis=1)
        low = around[rows, np.maximum(best - 1, 0)]
        high = around[rows, np.minimum(best + 1, 16)]
    is_lower = closer[rows, best] < rates[lowest]
    places = np.where(is_lower, around[rows, best], samples[lowest])
    return places, np.minimum(closer[rows, best], rates[lowest])
