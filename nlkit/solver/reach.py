"""How far one target may move in frequency while the others stay."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._steps import Steps, finish
from .._tables import html_table
from ..assembly.bands import squared_frequencies
from ..assembly.models import Model
from .method.attempts import Attempts
from .method.equations import Equations, frequencies_at
from .method.springs_and_beams import equations_for
from .method.targets import (
    HIGHEST_OMEGA,
    LOWEST_OMEGA,
    Target,
    branch_index,
    checked_orders,
    checked_targets,
    conditions_of,
)
from .proofs.contradictions import contradiction
from .proofs.fences import fence_around
from .proofs.search import ReachSearch, worth_newton

_NEAR = 1000.0  # within this factor of the target's own omega, steps and ranges are kept short
_MARGIN = 1.001  # the search leaves this much beside each known end


@dataclass(frozen=True, repr=False)
class Reach:
    """`intervals` of omega, ascending. If `complete`, every other frequency is ruled out."""

    intervals: list[tuple[float, float]]
    complete: bool

    def __repr__(self) -> str:
        spans = ", ".join(f"({low:.4g}, {high:.4g})" for low, high in self.intervals)
        return f"Reach([{spans}], complete={self.complete})"

    def _repr_html_(self) -> str:
        caption = f"The target can reach {'exactly' if self.complete else 'at least'} these:"
        rows = [[f"{low:.4g}", f"{high:.4g}"] for low, high in self.intervals]
        return html_table(["ω from", "to"], rows, caption)


def reach(
    model: Model, targets: Iterable[Target], index: int, order: int | Sequence[int] | None = None
) -> Reach:
    """The `Reach`: the frequencies that targets[index] can take with non-negative stiffnesses, to 0.2%.

    `order` is as for `solve`. An interval ends in 0 or inf if it was followed for a factor of 1,000 or more
    from the target, and no end could be proved.

    >>> nl.reach(nl.Spring(), [nl.Target(np.pi, 2.0), nl.Target(np.pi / 2, 2.0)], index=1)
    Reach([(1.414, inf)], complete=True)
    """
    return finish(reach_steps(model, targets, index, order))


def reach_steps(
    model: Model, targets: Iterable[Target], index: int, order: int | Sequence[int] | None
) -> Steps[Reach]:
    others = list(checked_targets(targets))
    index = check.integer("index", index, -len(others), len(others) - 1)
    orders = checked_orders(model, conditions_of(model, others), order)
    moving = others.pop(index)
    return _Explorer(model, orders, moving, others).explore()


def region_steps(
    model: Model, fixed: Sequence[Target], branch: int, order: int | Sequence[int], kappa: Array
) -> Steps[list[Array]]:
    """Where one more target can go: overlapping bands, each the lowest and highest omega at kappa, (2, N).

    A reach follows a connected family of lattices through the fixed targets. Whatever lies between two of
    their curves, at any wavenumber, is passed on the way from one to the other.
    """
    fixed = checked_targets(fixed)
    orders = checked_orders(model, conditions_of(model, fixed), order)
    height = max(target.omega for target in fixed)
    bands = []
    for column in np.linspace(0.2, np.pi, 9):
        explorer = _Explorer(model, orders, Target(column, height, branch), fixed)
        yield from explorer.explore()
        for family in explorer.families:
            squares = [squared_frequencies(explorer.links, beta, kappa)[:, branch] for beta in family]
            bands.append(np.sqrt([np.min(squares, axis=0), np.max(squares, axis=0)]))
    return bands


class _Explorer:
    """Grows intervals from known solutions by continuation, and searches between them for more."""

    def __init__(self, model: Model, orders: tuple[int, ...], moving: Target, others: Sequence[Target]):
        self.model = model
        self.links = model._links(orders)
        self.moving = moving
        self.others = conditions_of(model, others)
        self.centre = moving.omega or max(other.omega for other in others)
        self.near_low = max(self.centre / _NEAR, LOWEST_OMEGA)
        self.near_high = min(self.centre * _NEAR, HIGHEST_OMEGA)
        self.intervals: list[tuple[float, float]] = []
        self.families: list[list[Array]] = []  # for each interval that was grown, the solutions along it
        self.unsettled: list[tuple[float, float]] = []  # ranges that were neither reached nor ruled out

    def explore(self) -> Steps[Reach]:
        own = self._equations(self.centre)
        if contradiction(self.links, self.others) or contradiction(self.links, own.conditions[-1:]):
            return Reach([], True)
        yield from self._grow(self.centre, own.first_guess())
        # A target that shares its wavenumber with another may be held to exactly that one's frequency.
        for other in self.others:
            if other.kappa == self.moving.kappa and other.omega:
                yield from self._grow(other.omega, self._equations(other.omega).first_guess())

        # The search can free one condition, so it cannot move a target that has derivatives.
        searchable = fence_around(own) is not None and len(own.conditions) == len(self.others) + 1
        yield from self._search_everywhere() if searchable else self._sample_nearby()
        self._open_unproved_ends()
        complete = searchable and not any(self._is_new((low * high) ** 0.5) for low, high in self.unsettled)
        intervals = [
            (low if low > LOWEST_OMEGA else 0.0, high if high < HIGHEST_OMEGA else np.inf)
            for low, high in self.intervals
        ]
        return Reach(intervals, complete)

    def _search_everywhere(self) -> Steps[None]:
        searched_up_to = LOWEST_OMEGA
        while unknown := self._next_unknown(searched_up_to):
            found = yield from self._search(*unknown)
            if not found:
                searched_up_to = unknown[1]

    def _sample_nearby(self) -> Steps[None]:
        """Without a relaxation, try seeded starts at frequencies that crowd round the target's own."""
        self.unsettled = [(LOWEST_OMEGA, HIGHEST_OMEGA)]
        samples = self.centre * _NEAR ** (np.linspace(-1, 1, 41) ** 3)
        for omega in np.clip(samples, self.near_low, self.near_high):
            for start in self._equations(omega).seeded_starts(3, positive=True):
                yield from self._grow(float(omega), start)

    def _open_unproved_ends(self) -> None:
        """Far from the target, rounding can stop an interval that has no end. Only a proof gives it one."""
        for low, high in self.intervals.copy():
            if low <= self.near_low < high and any(start < low for start, _ in self.unsettled):
                self._add(LOWEST_OMEGA, high)
            if low < self.near_high <= high and any(end > high for _, end in self.unsettled):
                self._add(low, HIGHEST_OMEGA)

    def _equations(self, omega: float) -> Equations:
        """With the moving target last, and at this frequency."""
        moved = conditions_of(self.model, [replace(self.moving, omega=omega)])
        return equations_for(self.links, [*self.others, *moved])

    def _is_new(self, omega: float) -> bool:
        known = any(low / _MARGIN**0.5 <= omega <= high * _MARGIN**0.5 for low, high in self.intervals)
        return LOWEST_OMEGA <= omega <= HIGHEST_OMEGA and not known

    def _next_unknown(self, low: float) -> tuple[float, float] | None:
        """The next range, from `low` up, that lies outside the intervals."""
        for start, end in [*self.intervals, (HIGHEST_OMEGA * _MARGIN, np.inf)]:
            high = start / _MARGIN
            if low >= high * (1 - 1e-12):
                low = max(low, end * _MARGIN)
            elif low < self.near_low:
                return low, min(high, self.near_low)
            elif low < self.near_high:  # here it spans at most a factor of 8, to be well scaled
                return low, min(high, 8 * low)
            else:
                return low, high
        return None

    def _search(self, low: float, high: float) -> Steps[bool]:
        """Look for a new interval in this range, or rule it out. Returns whether one was found."""
        unit = low if low >= self.near_high else high
        fence = fence_around(self._equations(min(unit, HIGHEST_OMEGA)))
        assert fence is not None
        search = ReachSearch(fence, (low / unit) ** 2, (high / unit) ** 2)
        is_far = high <= self.near_low or low >= self.near_high
        reaches_far = any(
            start <= edge <= end for start, end in self.intervals for edge in (self.near_low, self.near_high)
        )
        if self.unsettled or (is_far and reaches_far):
            search.budget = min(search.budget, 150)  # a long search is unlikely to change the answer

        through_others = None
        if any(other.omega for other in self.others):
            through_others = Attempts(equations_for(self.links, self.others))
        for number, relaxed in enumerate(search):
            yield None
            if not worth_newton(number):
                continue
            # Any lattice through the other targets shows a frequency that the moving one can take.
            beta = relaxed if through_others is None else through_others.solution_from(relaxed)
            if beta is None:
                continue
            for omega in self._real_frequencies(beta):
                if (yield from self._grow(omega, beta)):
                    return True
        if not search.exhaustive:
            self.unsettled.append((low, high))
        return False

    def _real_frequencies(self, beta: Array) -> Iterator[float]:
        """Those at which this lattice would meet the moving target."""
        omega = frequencies_at(self.links, beta, self.moving.kappa)
        if not self.moving.kappa.imag:
            omega = omega[[branch_index(self.moving.branch)]]
        return (float(one.real) for one in omega if abs(one.imag) < 1e-9 * one.real)

    def _grow(self, omega: float, start: Array) -> Steps[bool]:
        """Add the interval around omega, if that is new and Newton's method finds a solution there."""
        yield None
        if not self._is_new(omega):
            return False
        beta = Attempts(self._equations(omega)).solution_from(start)
        if beta is None:
            return False
        self.families.append([beta])
        low = yield from self._continue(omega, beta, direction=-1)
        high = yield from self._continue(omega, beta, direction=1)
        self._add(low, high)
        return True

    def _add(self, low: float, high: float) -> None:
        """One more interval, joined with those that it touches."""
        touched = [
            (start, end) for start, end in self.intervals if start <= high * _MARGIN and low <= end * _MARGIN
        ]
        ends = [low, high, *(end for interval in touched for end in interval)]
        apart = [interval for interval in self.intervals if interval not in touched]
        self.intervals = sorted([(min(ends), max(ends)), *apart])

    def _continue(self, omega: float, beta: Array, direction: int) -> Steps[float]:
        """Follow a solution up (1) or down (-1) in omega, to where it ends. Steps are in ln omega."""
        last_omega = HIGHEST_OMEGA if direction > 0 else LOWEST_OMEGA
        step = 0.02
        growth = 2.0
        for _ in range(400):
            if step < 1e-5 or omega == last_omega:
                break
            yield None
            trial = float(np.clip(omega * np.exp(direction * step), LOWEST_OMEGA, HIGHEST_OMEGA))
            solution = Attempts(self._equations(trial)).solution_from(beta)
            if solution is None:
                step /= 3
                growth = 1.0
                continue
            omega = trial
            beta = solution
            self.families[-1].append(beta)
            longest_step = max(0.1, abs(np.log(omega / self.centre)) - np.log(_NEAR))
            step = min(step * growth, longest_step)
            growth = min(growth + 0.4, 2.0)
        return omega
