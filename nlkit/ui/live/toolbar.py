"""The buttons of a live figure."""

from collections.abc import Callable, Collection, Iterable

import ipywidgets as widgets

from . import jupyter

Press = Callable[[str], None]
"""What a button does, given its label."""


class Toolbar:
    """`row` stands above the sliders, and `downloads` below them."""

    def __init__(self, fixed: Iterable[widgets.Widget]) -> None:
        self._advice = widgets.HBox()
        self.row = widgets.HBox([*fixed, self._advice], layout={"flex_flow": "row wrap"})
        self.downloads = widgets.HBox(layout={"flex_flow": "row wrap"})

    def show_advice(self, labels: Iterable[str], press: Press) -> None:
        stale = self._advice.children
        if [one.tooltip for one in stale] != list(labels):
            self._advice.children = [button(label, press, style="warning") for label in labels]
            for one in stale:
                jupyter.close(one)

    def show_downloads(self, names: Collection[str], may_come: bool, press: Press) -> None:
        """A button that is no longer on offer is greyed out, so that the others stay where they are.

        While more work `may_come`, none is, since a click waits for that work.
        """
        known = [one.tooltip for one in self.downloads.children]
        if new := [button(name, press, icon="download") for name in names if name not in known]:
            self.downloads.children = [*self.downloads.children, *new]
        for one in self.downloads.children:
            one.disabled = one.tooltip not in names and (one.disabled or not may_come)

    def show_running(self, label: str | None) -> None:
        """The button whose work is running offers to stop it."""
        for one in [*self.row.children, *self.downloads.children]:
            if isinstance(one, widgets.Button):
                one.description = "Stop" if one.tooltip == label else one.tooltip


def button(label: str, press: Press, style: str = "", icon: str = "") -> widgets.Button:
    """Its tooltip keeps its label."""
    made = widgets.Button(description=label, tooltip=label, button_style=style, icon=icon)
    made.layout.width = "auto"
    made.on_click(lambda _: press(label))
    return made
