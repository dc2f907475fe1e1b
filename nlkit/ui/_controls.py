"""Sliders, and the list of targets that a reader edits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from traitlets import Int, Tuple, link, observe, validate

from .. import _checks as check
from ..solver.targets import BRANCH_NAMES, Target, branch_index

_LABEL = {"description_width": "105px"}


def slider(label: str, value: float, low: float, high: float, step: float | None = None) -> widgets.Widget:
    """A slider: of whole numbers if value, low and high are all integers and there is no step."""
    common = {
        "description": label,
        "value": value,
        "min": low,
        "max": high,
        "style": _LABEL,
        "layout": {"width": "410px"},
    }
    if step is None and all(isinstance(number, int) for number in (value, low, high)):
        return widgets.IntSlider(**common)
    step = step or 0.01
    return widgets.FloatSlider(
        step=step, readout_format=f".{max(0, -int(np.floor(np.log10(step))))}f", **common
    )


def switch(label: str, value: bool) -> widgets.Widget:
    return widgets.Checkbox(
        value, description=label, indent=False, layout={"width": "auto", "margin": "2px 12px"}
    )


def choice(label: str, options: Iterable[Any] | dict[str, Any], value: Any = None) -> widgets.Widget:
    """A drop-down list of values, or of {text: value}; the first is chosen by default."""
    items = list(options.items() if isinstance(options, dict) else options)
    dropdown = widgets.Dropdown(options=items, description=label, style=_LABEL, layout={"width": "270px"})
    if value is not None:
        dropdown.value = value
    return dropdown


def snapped(control: widgets.Widget, value: float) -> float:
    """The nearest value that a slider's own handle can take."""
    steps = round((value - control.min) / control.step)
    return float(
        np.clip(
            round(control.min + steps * control.step, 10) if value < control.max else value,
            control.min,
            control.max,
        )
    )


def is_rounding(change: Mapping[str, Any]) -> bool:
    """A slider that is shown or set reports its value back, off in the last digit: that is no move."""
    return isinstance(change["new"], float) and abs(change["new"] - change["old"]) < 1e-12


def family(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    """A widget and every widget that it owns."""
    yield widget
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in [*parts, *getattr(widget, "children", ()), *getattr(widget, "_links", ())]:
        if isinstance(part, widgets.Widget):
            yield from family(part)


class Player(widgets.HBox):
    """Play buttons and a slider, whose `value` runs over the frames 0 ... frames - 1."""

    value = Int()

    def __init__(self, label: str, value: int, frames: int):
        handle = slider(label, value, 0, frames - 1)
        play = widgets.Play(value=value, max=frames - 1, interval=70, repeat=True)
        super().__init__([handle, play], value=value)
        self._links = [widgets.jslink((play, "value"), (handle, "value"))]
        link((handle, "value"), (self, "value"))


class Targets(widgets.VBox):
    """A row of sliders for each target; `value` is the tuple of targets, whose markers can also be dragged.

    top: the highest omega. With `editable`, a click adds a target to the plot, or removes one.
    """

    value = Tuple()
    children: Sequence[widgets.HBox]
    _MAX_ROWS = 12

    def __init__(self, targets: Iterable[Target], top: float, editable: bool = False):
        super().__init__(layout={"width": "100%"})
        self._top, self._editable, self._writing = top, editable, False
        self.value = tuple(targets)

    @validate("value")
    def _only_points(self, proposal: dict[str, Any]) -> tuple[Target, ...]:
        for target in proposal["value"]:
            check.instance("target", target, Target)
            if target.kappa.imag or target.velocity is not None or target.curvature is not None:
                raise ValueError(f"{target!r} is more than a point on a branch; give it sliders of its own")
        if len(proposal["value"]) > self._MAX_ROWS:
            raise ValueError(
                f"{len(proposal['value'])} targets are past the limit of {self._MAX_ROWS} rows; remove one"
            )
        return tuple(proposal["value"])

    @observe("value")
    def _write_rows(self, _: object) -> None:
        dropped = self.children[len(self.value) :]
        added = [self._row(number) for number in range(len(self.children), len(self.value))]
        self._writing = True
        try:
            for row, target in zip([*self.children, *added], self.value, strict=False):
                branch, kappa, omega = row.children
                if (index := branch_index(target.branch)) >= len(branch.options):
                    branch.options = [*BRANCH_NAMES, *range(2, index + 1)]
                omega.min, omega.max = min(omega.min, target.omega), max(omega.max, target.omega)
                branch.index, kappa.value, omega.value = index, target.kappa.real, target.omega
        finally:
            self._writing = False
        self.children = [*self.children[: len(self.value)], *added]
        for row in dropped:
            for widget in list(family(row)):
                widget.close()

    def _row(self, number: int) -> widgets.HBox:
        subscript = str(number + 1).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
        controls = [
            widgets.Dropdown(options=BRANCH_NAMES, layout={"width": "100px", "flex": "none"}),
            slider(f"κ{subscript}", 1.0, 0.0, np.pi),
            slider(f"ω{subscript}", 1.0, 0.05, self._top),
        ]

        def read_row(change: Mapping[str, Any]) -> None:
            if not (self._writing or is_rounding(change)):
                branch, kappa, omega = (control.value for control in controls)
                self._replace(number, Target(round(kappa, 12), round(omega, 12), branch))

        for control in controls:
            control.observe(read_row, "value")
        for control in controls[1:]:
            control.style.description_width, control.layout.width = "28px", "370px"
        return widgets.HBox(controls)

    def _replace(self, index: int, *targets: Target) -> None:
        self.value = (*self.value[:index], *targets, *self.value[index + 1 :])

    def _place(self, index: int, kappa: float, omega: float, branch: str | int) -> None:
        """Put target `index`, or a new last one, at a point of the plot."""
        kappa = np.pi if kappa > np.pi - 0.005 else round(max(kappa, 0), 2)
        self._replace(index, Target(kappa, round(max(omega, 0.05), 2), branch))
