"""What a live figure's drawing function draws on: panels, a status line, and slow work put off until rest."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..assembly.lattice import Lattice
from ..assembly.models import Model
from ..solver.reach import reach_steps
from ..solver.solve import Design, advice_steps, solve
from ..solver.targets import Target, checked_orders, checked_targets, conditions_of
from ..transient import Packet, Response, simulate
from ._figure import Figure
from ._panel import GREEN


@dataclass
class _Job:
    steps: Iterator[Any] | None
    value: Any = None
    error: Exception | None = None

    def step(self) -> bool:
        """Go on a little; whether there is something new to draw."""
        assert self.steps is not None
        try:
            value = next(self.steps)
        except StopIteration as stop:
            self.steps, self.value = None, self.value if stop.value is None else stop.value
            return True
        except Exception as error:
            self.steps, self.error = None, error
            return True
        self.value = self.value if value is None else value
        return value is not None


@dataclass
class _Memory:
    """What `View.solve` carries from one frame to the next."""

    design: Design | None = None
    solution: Lattice | None = None
    focus: int = 0
    reach: dict[Hashable, tuple[float, list[tuple[float, float]]]] = field(default_factory=dict)


class View(Figure):
    """The first argument of a live figure's drawing function, which is run anew for every frame."""

    def __init__(self, *rows: str, height: int | Sequence[int] = 320):
        super().__init__(*rows, height=height)
        self._jobs: dict[Hashable, _Job] = {}
        self._earlier_jobs: dict[Hashable, _Job] = {}
        self._memory = _Memory()
        self._lines: list[tuple[str, str]] = []
        self._offers: dict[str, Callable[[], str]] = {}
        self._progress: float | None = None

    def say(self, *lines: str) -> None:
        """Add lines of plain text to the status."""
        self._lines += [("text", line) for line in lines]

    def warn(self, *lines: str) -> None:
        self._lines += [("warning", line) for line in lines]

    def code(self, text: str) -> None:
        """Show text that the reader can copy."""
        self._lines.append(("code", text))

    def progress(self, fraction: float) -> None:
        """Show a progress bar, until the fraction is 1."""
        self._progress = float(fraction) if fraction < 1 else None

    def offer(self, name: str, content: Callable[[], str]) -> None:
        """Show a button that downloads the text `content()` under this file name."""
        self._offers[name] = content

    def later(self, key: Hashable, steps: Callable[[], Iterator[Any]]) -> Any:
        """The result of a generator that runs once the reader rests, and is abandoned when the key changes.

        Until it returns, this is the last thing that it yielded, or None. Each news redraws the figure.
        """
        if key not in self._jobs:
            self._jobs[key] = self._earlier_jobs.get(key) or _Job(steps())
        if (error := self._jobs[key].error) is not None:
            raise error.with_traceback(None)
        return self._jobs[key].value

    def simulate(
        self, lattice: Lattice, packet: Packet, duration: float, frames: int, half_width: int
    ) -> Response | None:
        """`nl.simulate`, put off until the reader rests: None before."""
        arguments = lattice, packet, duration, frames, half_width
        return self.later(arguments, lambda: (simulate(*arguments) for _ in range(1)))

    def solve(
        self,
        model: Model,
        targets: Iterable[Target],
        order: int | None = None,
        positive: bool = True,
        focus: int | None = None,
    ) -> Design:
        """`nl.solve`, started from the last solution and reported in the status, with advice if it fails.

        Panels named "bands" or "zoom" get the reach of targets[focus]: by default, the last that moved.
        """
        targets, memory = checked_targets(targets), self._memory
        order = checked_orders(conditions_of(model, targets), order)[-1]
        problem = model, targets, order, positive
        design = memory.design
        if design is None or problem != (
            design.lattice.model,
            design.targets,
            design.lattice.order,
            design.positive,
        ):
            before = design.targets if design else targets
            moved = [i for i, target in enumerate(targets) if before[i : i + 1] != (target,)]
            memory.focus = moved[0] if len(moved) == 1 else memory.focus
            last = memory.solution
            start = last if last and (last.model, last.order) == (model, order) else None
            design = memory.design = solve(*problem, start)
            memory.solution = design.lattice if design.status == "solved" else last

        if design.status == "solved":
            self._lines.append(("solved", design.message))
        else:
            advice = self.later(("advice", *problem), lambda: advice_steps(design))
            self.warn(f"{design.message} {advice or ''}".strip())
        if positive and "bands" in self:
            self._draw_reach(design, min(memory.focus if focus is None else focus, len(targets) - 1))
        return design

    def _draw_reach(self, design: Design, index: int) -> None:
        model, order, targets = design.lattice.model, design.lattice.order, design.targets
        moving = targets[index]
        # A reach does not depend on its own target's omega, so the bar stays true throughout a drag;
        # if kappa changes, it stays where it was computed until the new one is ready.
        shape = replace(moving, kappa=1j * moving.kappa.imag, omega=1.0)
        fixed = model, order, targets[:index], shape, targets[index + 1 :]
        found = self.later(("reach", fixed, moving.kappa), lambda: reach_steps(model, targets, index, order))
        if found is not None:
            self._memory.reach = {fixed: (moving.kappa.real, found.intervals)}
        kappa, intervals = self._memory.reach.get(fixed, (0.0, []))
        ends = np.minimum([[low, high, np.nan] for low, high in intervals], 1e4 * moving.omega).ravel()
        for panel in [self[name] for name in ("bands", "zoom") if name in self]:
            panel.line(np.full(len(ends), kappa), ends, GREEN, width=9, alpha=0.4, label="reach")
            panel.points(
                np.full(len(ends), kappa), ends, GREEN, "_", 17
            )  # a short reach would hide under its marker

    def _begin(self, draft: bool) -> None:
        """Start a frame."""
        self._earlier_jobs, self._jobs = self._jobs, {}
        self._lines, self._offers, self._progress = [], {}, None
        for panel in self._panels.values():
            panel._clear()
            panel._draft, panel._outgrown = draft, False

    def _fail(self, error: Exception) -> None:
        """Say what went wrong. What this frame has drawn so far stays; nothing older does."""
        self._lines.append(
            ("error", str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}")
        )

    def _forget(self) -> None:
        """Solve the next problem afresh."""
        self._memory = _Memory()

    def _pending(self) -> _Job | None:
        return next((job for job in self._jobs.values() if job.steps is not None), None)
