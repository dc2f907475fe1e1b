"""Where a lattice is furthest from its requirements.

The *excess* of a place is the relative error by which it lies on the wrong side. It is negative where the
requirement is met with room to spare.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..._checks import Array
from ...assembly.bands import squared_frequencies, turning_points
from ...assembly.links import Links
from ...assembly.models import Model
from ...assembly.waves import dips, samples_between, wavenumbers
from .requirements import FLOOR, Gap, Requirement, Side, sides_of


class Shortfall(NamedTuple):
    """A requirement at its worst place.

    For a floor or a ceiling, the place is a kappa, and `found` and `asked` are frequencies. For a decay, the
    place is a frequency, and they are rates. An unstable wave is found at NaN.
    """

    excess: float
    owner: int  # the place of the requirement in the list
    kind: Literal["floor", "ceiling", "decay", "target"]
    place: float = np.nan
    found: float = np.nan
    asked: float = np.nan


class Places(NamedTuple):
    """Wavenumbers in the range of a side, and omega² of its branch there."""

    kappa: Array
    squares: Array


def excess_at(side: Side, squares: Array) -> Array:
    """The excess where omega² has these values. An unstable wave meets no side."""
    ratio = np.sqrt(np.abs(squares)) / side.omega if side.omega else 1.0
    return np.where(squares < 0, 1.0, side.sign * (1 - ratio))


def critical_places(links: Links, beta: Array, sides: Sequence[Side]) -> list[Places]:
    """For each side, all the places at which it can be at its worst: its two ends, and then its turns."""
    if not sides:
        return []
    turns = turning_points(links, beta)
    ends = np.array([(side.first, side.last) for side in sides])
    at_ends = squared_frequencies(links, beta, ends.ravel()).reshape(len(sides), 2, -1)
    places = []
    for side, own_ends, at_own_ends in zip(sides, ends, at_ends, strict=True):
        kappa, squares = turns[side.branch]
        inside = (side.first < kappa) & (kappa < side.last)
        kappa = np.append(own_ends, kappa[inside])
        squares = np.append(at_own_ends[:, side.branch], squares[inside])
        places.append(Places(kappa, squares))
    return places


def worst_of(side: Side, places: Places) -> Shortfall:
    excess = excess_at(side, places.squares)
    worst = excess.argmax()
    kind: Literal["floor", "ceiling"] = "floor" if side.sign == FLOOR else "ceiling"
    square = places.squares[worst]
    omega = square**0.5 if square >= 0 else np.nan
    return Shortfall(float(excess[worst]), side.owner, kind, places.kappa[worst], omega, side.omega)


def slowest_decays(links: Links, beta: Array, gap: Gap) -> tuple[Array, Array]:
    """The frequencies in a gap at which the slowest decay rate has a local minimum, and that rate."""

    def rates_at(omega: Array) -> Array:
        slowest = wavenumbers(links, beta, omega)[:, 0]
        return np.minimum(-slowest.imag, 1e3)

    # The gap's own sides see to it that no band lies inside.
    return dips(rates_at, samples_between(np.array([gap.low, gap.high]), count=65))


def shortfalls(
    model: Model, links: Links, beta: Array, requirements: Sequence[Requirement]
) -> list[Shortfall]:
    """The worst place of each side and of each decay rate."""
    sides = sides_of(model, requirements)
    found = list(map(worst_of, sides, critical_places(links, beta, sides)))
    for owner, gap in enumerate(requirements):
        if isinstance(gap, Gap) and gap.decay:
            omega, rates = slowest_decays(links, beta, gap)
            slowest = rates.argmin()
            excess = float(1 - rates[slowest] / gap.decay)
            found.append(Shortfall(excess, owner, "decay", omega[slowest], rates[slowest], gap.decay))
    return found
