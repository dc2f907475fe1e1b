"""A figure that follows its controls."""

import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

from ._canvas import Canvas
from ._controls import Targets, family, is_rounding, switch
from ._figure import WIDTH
from ._pointer import Grip, Pointer
from ._view import View

Action = Callable[..., Iterator[tuple[float, Mapping[str, Any]]]]

_SLICE_SECONDS = 0.025
_GRIP_RADIUS = 14
_open_figures: dict[Hashable, tuple[object, "Live"]] = {}


class Live:
    """Calls `draw(view, **values)` with the controls' values, whenever one changes. See `View`.

    controls: {argument of draw: widget}.
    panels: one row, or several, as for `Figure`. A panel named "modulus" gets a switch.
    presets: {button: {control: value}}; controls left out return to their first values.
    grips: (kappa, omega) of markers to drag in the panel "bands", as slider names; kappa may be fixed.
    actions: {button: generator of the values} that yields (fraction done, {control: value}) until stopped.

    An exception in `draw` shows in the status. Running the cell again closes the figure that it made before.
    """

    def __init__(
        self,
        draw: Callable[..., None],
        controls: Mapping[str, widgets.Widget],
        panels: str | Sequence[str] = "bands modulus beta:0.6",
        *,
        height: int | Sequence[int] = 320,
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        grips: Sequence[Grip] = (),
        actions: Mapping[str, Action] | None = None,
    ):
        self.controls, presets = dict(controls), dict(presets or {})
        named = {name for preset in presets.values() for name in preset} | {
            c for grip in grips for c in grip if isinstance(c, str)
        }
        if unknown := named - self.controls.keys():
            raise ValueError(
                f"presets or grips name {sorted(unknown)}, which are not controls; use {list(controls)}"
            )
        self._draw, self._first_values = draw, self._values()
        self._view = View(*([panels] if isinstance(panels, str) else panels), height=height)
        self._pointer = Pointer(self._view, self.controls, grips)
        self._action: tuple[widgets.Button, str, Iterator[tuple[float, Mapping[str, Any]]]] | None = None
        self._progress: float | None = None
        self._held, self._ticket, self._scale = False, 0, 1.0

        self._canvas = Canvas()
        self._canvas.observe(self._on_pointer, "pointer")
        self._canvas.on_msg(self._on_message)
        for control in self.controls.values():
            control.observe(self._on_change, "value")
        buttons = [
            self._button(label, partial(self._preset, values))
            for label, values in {**presets, "Reset": {}}.items()
        ]
        buttons += [
            self._button(label, partial(self._toggle, action), "primary")
            for label, action in (actions or {}).items()
        ]
        if "modulus" in self._view:
            buttons.append(switch("|λ| colormap", True))
            buttons[-1].observe(self._on_switch, "value")
        wrap = {"flex_flow": "row wrap", "max_width": f"{WIDTH}px"}
        self._downloads = widgets.HBox(layout=wrap)
        rows = [
            widgets.HBox(buttons, layout=wrap),
            self._canvas,
            widgets.HBox(list(self.controls.values()), layout=wrap),
        ]
        self._box = widgets.VBox([*rows, self._downloads])
        self._replace_earlier()
        self.finish()

    @property
    def status(self) -> str:
        """The text under the picture."""
        return "\n".join(text for _, text in self._view._lines)

    def finish(self) -> None:
        """Do now all the slow work that waits for the reader to rest."""
        self._refresh(moving=False)
        while self._work(seconds=float("inf")):
            pass

    def close(self) -> None:
        """Close the widgets, except controls that another live figure uses, and free the picture."""
        if not vars(self):
            return
        for key in [key for key, (_, live) in _open_figures.items() if live is self]:
            del _open_figures[key]
        for control in self.controls.values():
            control.unobserve(self._on_change, "value")
        in_use = {widget for _, live in _open_figures.values() for widget in family(live._box)}
        for widget in set(family(self._box)) - in_use:
            widget.close()
        # A notebook's history may keep this object for ever, so it keeps nothing.
        vars(self).clear()

    def _replace_earlier(self) -> None:
        request = getattr(get_ipython(), "parent_header", {})
        cell, run = request.get("metadata", {}).get("cellId"), request.get("msg_id")
        name, serial = getattr(self._draw, "__qualname__", None), 0
        # One run of a cell may make several figures with the same function.
        while run is not None and _open_figures.get((cell, name, serial), [None])[0] == run:
            serial += 1
        earlier = _open_figures.get((cell, name, serial))
        _open_figures[cell, name, serial] = run, self
        if earlier is not None:
            earlier[1].close()

    def _values(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def _button(self, label: str, press: Callable[[widgets.Button], None], style: str = "") -> widgets.Button:
        def guarded(button: widgets.Button) -> None:
            with self._errors_shown():
                press(button)

        button = widgets.Button(description=label, button_style=style, layout={"width": "auto"})
        button.on_click(guarded)
        return button

    @contextmanager
    def _errors_shown(self) -> Iterator[None]:
        """An exception in a widget's callback would otherwise show nowhere."""
        try:
            yield
        except Exception as error:
            self._stop_action()
            self._view._fail(error)
            self._send(moving=False)

    @contextmanager
    def _without_frames(self) -> Iterator[None]:
        self._held = True
        try:
            yield
        finally:
            self._held = False

    def _on_change(self, change: Mapping[str, Any]) -> None:
        if not (self._held or is_rounding(change)):
            self._stop_action()
            with self._errors_shown():
                self._refresh(
                    moving=True, settle=not isinstance(change["owner"], widgets.FloatSlider | Targets)
                )

    def _on_switch(self, change: Mapping[str, Any]) -> None:
        self._view["modulus"]._shown = change["new"]
        with self._errors_shown():
            self._refresh(moving=True, settle=True)

    def _on_pointer(self, change: Mapping[str, Any]) -> None:
        with self._errors_shown():
            with self._without_frames():
                changed = self._pointer.act(change["new"])
            if changed:
                self._refresh(moving=True, settle=False)

    def _on_message(self, _: object, message: Mapping[str, Any], buffers: object) -> None:
        with self._errors_shown():
            if message["type"] == "rest":
                scale = min(max(round(2 * message["scale"]) / 2, 1.0), 2.0)
                if self._canvas.frame["moving"] or scale != self._scale:
                    self._scale = scale
                    self._refresh(moving=False, settle=not self._pointer.dragging)
                self._ask_for_more()
            elif message["ticket"] == self._ticket and self._work(_SLICE_SECONDS):
                self._ask_for_more()

    def _ask_for_more(self) -> None:
        """Slow work goes round through the front end, so that it runs without threads and behind any move."""
        if self._action is not None or self._view._pending() is not None:
            self._ticket += 1
            self._canvas.send({"type": "more", "ticket": self._ticket})

    def _work(self, seconds: float) -> bool:
        """One slice of slow work; whether there was any."""
        if self._action is not None:
            self._progress, values = next(self._action[2], (None, {}))
            if self._progress is None:
                self._stop_action()
            self._set(values)
        elif (job := self._view._pending()) is not None:
            deadline, news = time.perf_counter() + seconds, False
            while job.steps is not None and time.perf_counter() < deadline:
                news |= job.step()
            if not news:
                return True
        else:
            return False
        self._refresh(moving=False, settle=not self._pointer.dragging)
        return True

    def _set(self, values: Mapping[str, Any]) -> None:
        with self._without_frames():
            for name, value in values.items():
                self.controls[name].value = value

    def _preset(self, values: Mapping[str, Any], _: widgets.Button) -> None:
        self._stop_action()
        self._set({**self._first_values, **values})
        self._view._forget()
        self._refresh(moving=True, settle=True)

    def _toggle(self, action: Action, button: widgets.Button) -> None:
        was_running = self._action is not None and self._action[0] is button
        self._stop_action()
        if not was_running:
            self._action, self._progress = (button, button.description, action(**self._values())), 0.0
            button.description = "Stop"
        self._refresh(moving=False)
        self._ask_for_more()

    def _stop_action(self) -> None:
        if self._action is not None:
            self._action[0].description = self._action[1]
            self._action = self._progress = None

    def _download(self, button: widgets.Button) -> None:
        content = self._view._offers[button.description]()
        self._canvas.send({"type": "download", "name": button.description}, [content.encode()])

    def _refresh(self, moving: bool, settle: bool = True) -> None:
        """Draw a frame. While `moving`, it is a quick draft; unless `settle`, the axes stay as they are."""
        self._ticket += moving
        self._view._begin(draft=moving)
        try:
            self._draw(self._view, **self._values())
        except Exception as error:
            self._view._fail(error)
        self._view._settle(hold=not settle)
        known = [button.description for button in self._downloads.children]
        for name in [name for name in self._view._offers if name not in known]:
            self._downloads.children += (self._button(name, self._download),)
            self._downloads.children[-1].icon = "download"
        for button in self._downloads.children:
            button.disabled = button.description not in self._view._offers
        self._send(moving)

    def _send(self, moving: bool) -> None:
        view = self._view
        # A JPEG encodes several times quicker than a PNG, and nobody sees its flaws while it moves.
        scale, kind = (1.0, "jpeg") if moving else (self._scale, "png")
        self._canvas.frame = {
            "number": self._canvas.frame.get("number", 0) + 1,
            "image": view._encode(scale, kind, quality=90, subsampling=0, compress_level=1),
            "width": WIDTH,
            "height": view._height,
            "alt": ", ".join(panel._wanted.title for panel in view._panels.values() if panel._shown),
            "moving": moving,
            "lines": view._lines.copy(),
            "progress": view._progress if self._progress is None else self._progress,
            "grips": self._pointer.pixels(),
            "grip_radius": _GRIP_RADIUS,
        }
        if not moving and 1.0 not in view._backgrounds:
            view._render(1.0)  # now, so that the next drag starts at once

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        """The widget, and a picture for wherever there is no kernel."""
        if not vars(self):
            return {"text/plain": "<live figure: closed>"}, {}
        data, metadata = self._view._repr_mimebundle_()
        return {**self._box._repr_mimebundle_(), **data, "text/plain": repr(self)}, metadata

    def __repr__(self) -> str:
        return "<live figure: run this cell to use it>"
