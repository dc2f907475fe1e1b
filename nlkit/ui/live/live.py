"""A figure that follows its controls."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as widgets
from IPython.display import display

from ..._files import write_whole
from ..figures import still
from ..figures.panel import Panel
from . import jupyter
from .pointer import Grip
from .scheduler import Action
from .session import Session
from .view import View


class Live:
    """Calls `draw(view, **values)` with the controls' values, whenever one changes. See `View`.

    controls: {argument of draw: widget}.
    panels: one row, or several, as for `Figure`. A panel named "modulus" gets a switch.
    presets: {button: {control: value}}; controls left out return to their first values, except those in
        `keep`.
    grips: (x, y) of markers to drag in "bands" (or else the first panel), as slider names or fixed numbers.
    actions: {button: generator of the values} that yields (fraction done, {control: value}) until stopped.

    live["bands"] is a panel as last drawn. An exception in `draw` shows in the status. Running the cell again
    closes the figure that it made before.

    >>> live = ui.Live(lambda view, x: view.say(f"x is {x}"), {"x": ui.slider("x", 1, 0, 5)}, "bands")
    >>> live.controls["x"].value = 4
    >>> live.status
    'x is 4'
    """

    _open: ClassVar[list["Live"]] = []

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
        keep: Iterable[str] = (),
    ):
        self.controls = dict(controls)
        presets = dict(presets or {})
        keep = set(keep)
        named = keep.union(*presets.values())
        named.update(part for grip in grips for part in grip if isinstance(part, str))
        if unknown := named - self.controls.keys():
            raise ValueError(
                f"presets, grips or keep name {sorted(unknown)}, which are not controls; use {list(controls)}"
            )
        view = View(*([panels] if isinstance(panels, str) else panels), height=height)
        self._session = Session(draw, view, self.controls, presets, keep, grips, actions or {})
        self._run = jupyter.current_run()
        self._replace_earlier()
        self.finish()

    @property
    def status(self) -> str:
        """The text under the picture."""
        return "\n".join(line.text for line in self._session.frame.lines)

    def __getitem__(self, name: str) -> Panel:
        return self._session.view[name]

    def finish(self) -> None:
        """Do now all the slow work that waits for the reader to rest."""
        self._session.finish()

    def save(self, path: str | os.PathLike[str], sweep: str | None = None) -> None:
        """Finish the figure as it stands, and write it to a .pdf, .svg, .png or .html file.

        A page (.html) needs neither Python nor a network, and has at most 5 MB. It moves, its presets work,
        and so does the control that `sweep` names: a slider, a choice, or `Targets` for its first omega. By
        default that is the first such control.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in (".pdf", ".svg", ".png", ".html"):
            raise ValueError(
                f"path = {str(path)!r} names no known format; end it in .pdf, .svg, .png or .html"
            )
        if sweep is not None and suffix != ".html":
            raise ValueError(f"sweep = {sweep!r} cannot move in a {suffix} file; end the path in .html")
        with self._session.scheduler.lock:
            if suffix == ".html":
                write_whole(path, self._session.page(sweep).encode())
            else:
                self.finish()
                self._session.view.save(path)

    def close(self) -> None:
        """Close the widgets, except controls that another live figure uses, and free the picture."""
        if self not in self._open:
            return
        self._open.remove(self)
        in_use: set[widgets.Widget] = set()
        for other in self._open:
            in_use.update(jupyter.family(other._session.box))
        self._session.close(spare=in_use)
        vars(self).clear()  # a notebook's history may keep this object for ever, so it keeps nothing

    def _replace_earlier(self) -> None:
        """Close what an earlier run of this cell made. One run may make several figures."""
        self._open.append(self)
        if self._run is None:
            return
        for other in self._open.copy():
            run = other._run
            if run is not None and run.cell == self._run.cell and run != self._run:
                other.close()

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        """The widget, and a picture for wherever there is no kernel."""
        if self not in self._open:
            return {"text/plain": repr(self)}, {}
        picture, metadata = still.as_output(self._session.frame, repr(self))
        return {**jupyter.widget_output(self._session.box), **picture}, metadata

    def _ipython_display_(self) -> None:
        if self not in self._open:
            display({"text/plain": repr(self)}, raw=True)
            return
        picture, metadata = still.as_output(self._session.frame, repr(self))
        self._session.stills.append(jupyter.show(self._session.box, picture, metadata))

    def __repr__(self) -> str:
        return "<live figure: run this cell to use it>" if self in self._open else "<live figure: closed>"
