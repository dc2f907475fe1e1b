"""Save a notebook's figures as the site's pages. This runs in the notebook's own kernel."""

from dataclasses import replace
from pathlib import Path

import ipywidgets as widgets

from nlkit import ui
from tests.inside import Front, name_of, page_of, page_of_a_still


def save_output(outputs, path, sweep=None, stops=None):
    """The figure that the last cell showed. `outputs` is the kernel's `Out`."""
    figure = outputs[max(outputs)]
    text = page_of(figure, sweep, stops) if isinstance(figure, ui.Live) else page_of_a_still(figure)
    Path(path).write_text(text, encoding="utf-8")


def save_copy(outputs, path, figure, sweep, preset="Reset", state=None, stops=None):
    """A live figure, named by its function, in the state that an exercise needs.

    A choice is given by its label, and targets by their frequencies. Their stops are those of the first.
    """
    live = next(one for one in outputs.values() if isinstance(one, ui.Live) and name_of(one) == figure)
    Front(live).press("Reset")
    Front(live).press(preset)
    for name, value in (state or {}).items():
        control = live.controls[name]
        if isinstance(control, ui.Targets):
            value = [replace(target, omega=omega) for target, omega in zip(control.value, value, strict=True)]
        setattr(control, "label" if isinstance(control, widgets.Dropdown) else "value", value)
    if stops and isinstance(live.controls[sweep], ui.Targets):
        first, *others = live.controls[sweep].value
        stops = [(replace(first, omega=omega), *others) for omega in stops]
    Path(path).write_text(page_of(live, sweep, stops, presets=False), encoding="utf-8")
