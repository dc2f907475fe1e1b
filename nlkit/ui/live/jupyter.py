"""Every workaround for Jupyter and its widgets on the kernel's side. The browser's are in jupyter.js."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from anywidget import AnyWidget
from IPython.core.getipython import get_ipython
from IPython.display import display
from traitlets import CFloat, CInt, Unicode, observe, validate

# Follows the still picture, which follows the widget. Until the widget's script finds a kernel, this hides
# the widget, which is then an error message or a set of dead sliders. After that, the picture and this go.
_HINT = """<div class="nlkit-hint">
<i>This is a still picture. To bring it to life, run this cell and those above it in Jupyter.</i>
<style>
.jp-OutputArea-child:has(+ * + * > * > .nlkit-hint) > .jp-OutputArea-output.jupyter-widgets { display: none }
.nlkit-figure:not(.nlkit-running) { height: 0; overflow: hidden; visibility: hidden }
</style></div>"""


def source(*names: str) -> str:
    """The scripts or style sheets of these names, as one text."""
    return "\n".join((Path(__file__).parent / name).read_text(encoding="utf-8") for name in names)


class Scripted(AnyWidget):
    """A widget whose script talks to the kernel through a plain widget, its `channel`.

    anywidget 0.11 drops every message to a widget whose script took over two seconds to load.
    """

    channel_id = Unicode().tag(sync=True)

    def __init__(self, channel: widgets.Widget, **traits: Any):
        super().__init__(channel_id=channel.model_id, **traits)
        self.channel = channel
        self._owned = [channel]


def family(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    """A widget and every widget that it owns. Closing a widget closes none of those."""
    yield widget
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in [*parts, *getattr(widget, "children", ()), *getattr(widget, "_owned", ())]:
        if isinstance(part, widgets.Widget):
            yield from family(part)


def close(widget: widgets.Widget) -> None:
    for member in list(family(widget)):
        member.close()


def current_run() -> tuple[Hashable, str]:
    """The cell that is running, and which run of it this is. The cell is None in a script or a callback."""
    request = getattr(get_ipython(), "parent_header", {})
    code = request.get("content", {}).get("code")
    # Not every front end names its cells. Then the same cell is one with the same code.
    cell = None if code is None else request.get("metadata", {}).get("cellId", code)
    return cell, request.get("msg_id", "")


def widget_output(widget: widgets.Widget) -> dict[str, Any]:
    return {kind: data for kind, data in widget._repr_mimebundle_().items() if "widget" in kind}


def show(widget: widgets.Widget, picture: dict[str, Any], metadata: dict[str, Any]) -> Callable[[], None]:
    """Display a widget, its picture and a hint. Returns a function that takes the last two away again.

    They are three outputs, since JupyterLab shows no picture in place of a widget that has lost its kernel.
    """
    display(widget_output(widget), raw=True)
    handles = [
        display(picture, raw=True, metadata=metadata, display_id=True),
        display({"text/html": _HINT}, raw=True, display_id=True),
    ]

    def take_away() -> None:
        for handle in handles:
            handle.update({"text/html": ""}, raw=True)

    return take_away


def snapped(control: widgets.Widget, value: float) -> float:
    """The nearest value that a slider's own handle can take."""
    if value >= control.max:
        return float(control.max)
    steps = round((value - control.min) / control.step)
    on_a_step = float(f"{control.min + steps * control.step:.12g}")
    return float(np.clip(on_a_step, control.min, control.max))


class FloatSlider(widgets.FloatSlider):
    """If its end cannot be typed, a value that reads as the end is the end: 3.14 is always pi."""

    value = CFloat().tag(sync=True, echo_update=False)

    @validate("value")
    def _validate_value(self, proposal: Mapping[str, Any]) -> float:
        value = min(max(proposal["value"], self.min), self.max)
        is_untypable = abs(float(f"{self.max:.10g}") - self.max) > 1e-14 * abs(self.max)
        return self.max if is_untypable and self.max - value < self.step / 2 else value

    def set_state(self, sync_data: dict[str, Any]) -> None:
        # On being shown, a slider reports the step nearest to its value: that is no move.
        if abs(sync_data.get("value", np.inf) - snapped(self, self.value)) < 1e-6 * self.step:
            sync_data = {name: value for name, value in sync_data.items() if name != "value"}
        super().set_state(sync_data)

    def _should_send_property(self, key: str, value: object) -> bool:
        # A correction sent back to the browser would undo whatever the reader has done since.
        return key not in self._property_lock and super()._should_send_property(key, value)


class IntSlider(widgets.IntSlider):
    """An echo of a value would undo whatever the reader has done since."""

    value = CInt().tag(sync=True, echo_update=False)


class Dropdown(widgets.Dropdown):
    """None is a value like any other here. To ipywidgets it means that nothing is chosen."""

    @observe("value")
    def _propagate_value(self, change: Any) -> None:
        is_none = [option is None for option in self._options_values]
        if change.new is None and any(is_none):
            self.index = is_none.index(True)
        else:
            super()._propagate_value(change)


def choices_of(control: widgets.Widget | None) -> list[Any]:
    """The values that a control can take, if they can be listed."""
    if isinstance(control, widgets.IntSlider):
        return list(range(control.min, control.max + 1, control.step))
    if isinstance(control, widgets.Checkbox | widgets.ToggleButton):
        return [False, True]
    return list(getattr(control, "_options_values", ()))


def state_of(control: widgets.Widget) -> dict[str, Any]:
    """Its value, and whatever limits that."""
    return {
        name: getattr(control, name) for name in ("options", "min", "max", "value") if control.has_trait(name)
    }


def restore(control: widgets.Widget, state: Mapping[str, Any]) -> None:
    if "options" in state and control.options != state["options"]:
        control.options = state["options"]
    with control.hold_trait_notifications():  # since a new least value may lie above the old greatest
        for name in state.keys() - {"options"}:
            setattr(control, name, state[name])
