"""Presses on the panel "bands", turned into changes of the controls."""

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np

from ..solver.targets import BRANCH_NAMES
from ._controls import Targets, snapped
from ._view import View

Grip = tuple[str | float, str]


class Pointer:
    """Grips are the markers of a `Targets` control, or else (kappa, omega) pairs of slider names."""

    def __init__(self, view: View, controls: Mapping[str, widgets.Widget], grips: Sequence[Grip]):
        self.view, self.controls, self.grips = view, controls, grips
        self.editor = next((control for control in controls.values() if isinstance(control, Targets)), None)
        self.dragging = False

    def pixels(self) -> list[list[float]]:
        """Where the grips are in the picture."""
        if self.editor is not None:
            points = [(target.kappa.real, target.omega) for target in self.editor.value]
        else:
            points = [
                tuple(self.controls[c].value if isinstance(c, str) else c for c in grip)
                for grip in self.grips
            ]
        return (
            self.view["bands"]._ax.transData.transform(points).tolist()
            if points and "bands" in self.view
            else []
        )

    def act(self, press: Mapping[str, Any]) -> bool:
        """Whether the press calls for a new frame."""
        index, clicked = press["grip"], not (press["down"] or press["moved"])
        self.dragging = press["down"] and index is not None
        if "bands" not in self.view or (index is not None and index >= len(self.pixels())):
            return False
        ax = self.view["bands"]._ax
        # A drag keeps to the axes, so that the marker stays in sight.
        kappa, omega = (
            ax.transData.inverted().transform(np.clip(press["at"], ax.bbox.min, ax.bbox.max)).tolist()
        )
        editor = self.editor if self.editor is not None and self.editor._editable else None
        if index is None:
            if editor is None or not clicked or not ax.bbox.contains(*press["at"]):
                return False
            editor._place(len(editor.value), kappa, omega, self._nearest_branch(kappa, omega))
            return True

        self.view._memory.focus = index
        if clicked and editor is not None:
            editor._replace(index)
        elif press["moved"] and self.editor is not None:
            self.editor._place(index, kappa, omega, self.editor.value[index].branch)
        elif press["moved"]:
            for name, value in zip(self.grips[index], (kappa, omega), strict=True):
                if isinstance(name, str):
                    self.controls[name].value = snapped(self.controls[name], value)
        return True

    def _nearest_branch(self, kappa: float, omega: float) -> str | int:
        design = self.view._memory.design
        if design is None or self.editor is None or not self.editor.value:
            return "acoustic"
        index = int(np.nan_to_num(np.abs(design.lattice.frequencies(kappa) - omega), nan=np.inf).argmin())
        return BRANCH_NAMES[index] if index < len(BRANCH_NAMES) else index
