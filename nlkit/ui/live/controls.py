"""Sliders and the other plain controls."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import ipywidgets as widgets
import numpy as np
from traitlets import Instance, Int, Unicode, observe

from ... import _checks as check
from ...fitting.curves import MAX_BYTES
from . import jupyter

_LABEL = {"description_width": "105px"}


def slider(label: str, value: float, low: float, high: float, step: float | None = None) -> widgets.Widget:
    """A slider: of whole numbers if value, low and high are all integers and there is no step.

    The default step is the power of ten that gives between 100 and 1,000 steps.

    >>> control = ui.slider("thickness", 1.2e-3, 0.5e-3, 3e-3)
    >>> control.step, control.readout_format
    (1e-05, '.5f')
    """
    width = np.ptp(check.span("(low, high)", (low, high)))
    common = {
        "description": label,
        "value": value,
        "min": low,
        "max": high,
        "style": _LABEL,
        "layout": {"width": "410px", "max_width": "99%"},
        "_dom_classes": ("nlkit-slider",),
    }
    power = int(np.floor(np.log10(width / 100) + 1e-9)) if width else -2
    if step is None and all(isinstance(number, int) for number in (value, low, high)):
        return jupyter.IntSlider(step=10**power if width > 1000 else 1, **common)
    step = check.positive_number("step", step or float(f"1e{power}"))
    return jupyter.FloatSlider(step=step, readout_format=_readout(step, low, high), **common)


def _readout(step: float, low: float, high: float) -> str:
    """A format that shows every step, and ends such as 10.4: plain, unless that would be long."""
    mantissa, exponent = f"{step:.2e}".split("e")
    decimals = len(mantissa.rstrip("0")) - 2 - int(exponent)
    if any(round(end, decimals) != end == round(end, decimals + 1) for end in (low, high)):
        decimals += 1
    magnitude = int(np.floor(np.log10(max(abs(low), abs(high), step))))
    if decimals <= 5 and magnitude < 6:
        return f".{max(decimals, 0)}f"
    return f".{max(magnitude + decimals, 0)}e"


def switch(label: str, value: bool) -> widgets.Widget:
    """A box to tick, whose value is True or False.

    >>> ui.switch("positive stiffnesses only", True).value
    True
    """
    return widgets.Checkbox(
        value, description=label, indent=False, layout={"width": "auto", "margin": "2px 12px"}
    )


def choice(label: str, options: Iterable[Any] | dict[str, Any], value: Any = None) -> widgets.Widget:
    """A drop-down list of values, or of {text: value}; the first is chosen by default.

    >>> ui.choice("order", {"one per target": None, "three": 3}).label
    'one per target'
    """
    items = list(options.items() if isinstance(options, dict) else options)
    dropdown = jupyter.Dropdown(
        options=items, description=label, style=_LABEL, layout={"width": "270px", "max_width": "99%"}
    )
    dropdown.set_trait("index", 0 if items else None)
    if value is not None:
        dropdown.value = value
    return dropdown


def text_box(label: str, hint: str) -> widgets.Widget:
    layout = {"width": "270px", "max_width": "99%"}
    return widgets.Text(
        description=label, placeholder=hint, continuous_update=False, style=_LABEL, layout=layout
    )


class File(NamedTuple):
    name: str
    content: bytes

    def read(self, size: int | None = None) -> bytes:
        return self.content[:size]


class _FileName(widgets.Widget):
    name = Unicode().tag(sync=True)


class _Upload(jupyter.Scripted):
    _esm = jupyter.source("jupyter.js", "upload.js")
    description = Unicode().tag(sync=True)
    limit = Int(MAX_BYTES).tag(sync=True)
    value = Instance(File, allow_none=True)

    def __init__(self, description: str):
        super().__init__(_FileName(), description=description)
        self.channel.on_msg(self._receive)

    def _receive(self, _: object, message: Mapping[str, Any], buffers: list[memoryview]) -> None:
        self.value = File(message["name"], bytes(buffers[0]))

    @observe("value")
    def _show_name(self, _: object) -> None:
        self.channel.name = self.value.name if self.value else ""


def upload(label: str) -> widgets.Widget:
    """A place to choose or drop a file of up to 5 MB. Its value is None, or a file for `nl.read_curve`.

    >>> ui.upload("Your curve:").value is None
    True
    """
    return _Upload(label)
