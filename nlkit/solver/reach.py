"""How far one target may move in frequency while the others stay."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._steps import Steps, finish
from .._tables import html_table
from ..assembly.models import Model
from .cones import Decidable, equations_for
from .equations import Equations
from .newton import Attempts
from .search import Search
from .solve import worth_newton
from .targets import Target, checked_order, checked_targets, conditions_of, contradiction, frequencies_at

_SPAN = 1000.0
_MARGIN = 1.001  # the search leaves this much beside each known end


@dataclass(frozen=True, repr=False)
class Reach:
    """`intervals` of omega, ascending. If `complete`, everything else within the span is ruled out."""

    intervals: list[tuple[float, float]]
    complete: bool

    def __repr__(self) -> str:
        spans = ", ".join(f"({low:.4g}, {high:.4g})" for low, high in self.intervals)
        return f"Reach([{spans}], complete={self.complete})"

    def _repr_html_(self) -> str:
        caption = (
            "The target can reach exactly these:" if self.complete else "The target can reach at least these:"
        )
        return html_table(
            ["ω from", "to"], [[f"{end:.4g}" for end in ends] for ends in self.intervals], caption
        )


def reach(model: Model, targets: Iterable[Target], index: int, order: int | None = None) -> Reach:
    """The frequencies that targets[index] can take with non-negative stiffnesses, to 0.2%.

    Looks a factor of 1,000 either way; an interval that gets that far ends in 0 or inf.
    """
    return finish(reach_steps(model, targets, index, order))


def reach_steps(model: Model, targets: Iterable[Target], index: int, order: int | None) -> Steps[Reach]:
    targets = checked_targets(targets)
    moving = targets[check.integer("index", index, -len(targets), len(targets) - 1)]
    order = checked_order(conditions_of(model, targets), order)
    return _Explorer(model, moving, targets, order).explore()


class _Explorer:
    """Grows intervals from known solutions by continuation, and searches between them for more."""

    def __init__(self, model: Model, moving: Target, targets: Iterable[Target], order: int):
        self.model, self.moving, self.order = model, moving, order
        own = conditions_of(model, [moving])
        self.others = [condition for condition in conditions_of(model, targets) if condition not in own]
        self.lowest, self.highest = max(moving.omega / _SPAN, 1e-30), min(moving.omega * _SPAN, 1e30)
        self.intervals: list[tuple[float, float]] = []

    def explore(self) -> Steps[Reach]:
        own = self._equations(self.moving.omega)
        if contradiction(self.model, self.others) or contradiction(self.model, own.conditions[-1:]):
            return Reach([], True)
        yield from self._grow(self.moving.omega, own.first_guess())
        complete = isinstance(own, Decidable)
        if complete:
            searched = self.lowest
            while gap := self._next_gap(searched):
                found, exhaustive = yield from self._search(*gap)
                if not found:
                    searched, complete = gap[1], complete and exhaustive
        else:
            for omega in np.clip(
                self.moving.omega * _SPAN ** (np.linspace(-1, 1, 41) ** 3), self.lowest, self.highest
            ):
                for start in self._equations(omega).seeded_starts(3, positive=True):
                    yield from self._grow(float(omega), start)
        ends = [
            (low if low > self.lowest else 0.0, high if high < self.highest else np.inf)
            for low, high in self.intervals
        ]
        return Reach(ends, complete)

    def _equations(self, omega: float) -> Equations:
        moved = conditions_of(self.model, [replace(self.moving, omega=omega)])
        return equations_for(self.model, [*self.others, *moved], self.order)

    def _is_new(self, omega: float) -> bool:
        known = any(low / _MARGIN**0.5 <= omega <= high * _MARGIN**0.5 for low, high in self.intervals)
        return self.lowest <= omega <= self.highest and not known

    def _next_gap(self, low: float) -> tuple[float, float] | None:
        """The next unknown range from `low` up, kept to a factor of 8 so that it is well scaled."""
        for start, end in [*self.intervals, (self.highest * _MARGIN, np.inf)]:
            if low < start / _MARGIN * (1 - 1e-12):
                return low, min(start / _MARGIN, 8 * low)
            low = max(low, end * _MARGIN)
        return None

    def _search(self, low: float, high: float) -> Steps[tuple[bool, bool]]:
        """Whether a new interval was found, and whether the range was ruled out."""
        equations = self._equations(high)
        assert isinstance(equations, Decidable)
        search = Search(equations, free=(len(self.others), (low / high) ** 2))
        rest = Attempts(equations_for(self.model, self.others, self.order)) if self.others else None
        for number, relaxed in enumerate(search):
            yield None
            # Any lattice through the other targets shows a frequency that the moving one can take.
            if (
                worth_newton(number)
                and (beta := rest.solution_from(relaxed) if rest else relaxed) is not None
            ):
                for omega in self._real_frequencies(beta):
                    if (yield from self._grow(omega, beta)):
                        return True, False
        return False, search.exhaustive

    def _real_frequencies(self, beta: Array) -> Iterator[float]:
        omega = frequencies_at(self.model, beta, self.moving.kappa)
        if not self.moving.kappa.imag:
            omega = omega[[conditions_of(self.model, [self.moving])[0].branch]]
        return (float(one.real) for one in omega if abs(one.imag) < 1e-9 * one.real)

    def _grow(self, omega: float, start: Array) -> Steps[bool]:
        """Add the interval around omega, if that is new and Newton's method finds a solution there."""
        yield None
        if not self._is_new(omega) or (beta := Attempts(self._equations(omega)).solution_from(start)) is None:
            return False
        low = yield from self._continue(omega, beta, -1)
        high = yield from self._continue(omega, beta, 1)
        joined = [ends for ends in self.intervals if ends[0] <= high * _MARGIN and low <= ends[1] * _MARGIN]
        merged = min([low, *(ends[0] for ends in joined)]), max([high, *(ends[1] for ends in joined)])
        self.intervals = sorted([merged, *(ends for ends in self.intervals if ends not in joined)])
        return True

    def _continue(self, omega: float, beta: Array, direction: int) -> Steps[float]:
        """Follow a solution up or down in omega, to where it ends."""
        step, growth = 0.02, 2.0
        while step > 1e-5 and omega != (self.highest if direction > 0 else self.lowest):
            yield None
            trial = float(np.clip(omega * np.exp(direction * step), self.lowest, self.highest))
            solution = Attempts(self._equations(trial)).solution_from(beta)
            if solution is None:
                step, growth = step / 3, 1.0
            else:
                omega, beta, step, growth = trial, solution, min(step * growth, 0.1), min(growth + 0.4, 2.0)
        return omega
