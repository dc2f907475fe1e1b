"""A figure without controls."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._files import write_whole
from . import still
from .layout import Layout
from .panel import Panel


class Figure:
    """Named panels: Figure("bands:2 beta", "wave") has two rows, with "bands" twice as wide as "beta".

    figure["bands"] is a `Panel`. `height` is in pixels, for all rows or for each. As the last line of a cell,
    a figure shows itself.

    >>> figure = ui.Figure("bands beta")
    >>> ui.overview(figure, nl.Lattice(nl.Spring(), [1.0, 0.5]))
    >>> figure.save(folder / "bands.pdf")
    """

    def __init__(self, *rows: str, height: int | Sequence[int] = 320):
        self._layout = Layout(rows, height)

    def __getitem__(self, name: str) -> Panel:
        if name not in self._layout.panels:
            raise KeyError(f"there is no panel {name!r}; the figure has {', '.join(self._layout.panels)}")
        return self._layout.panels[name]

    def __contains__(self, name: str) -> bool:
        return name in self._layout.states and self._layout.states[name].visible

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure to a .pdf, .svg or .png file. In the first two, text stays text."""
        kind = Path(path).suffix.lower()[1:]
        if kind not in ("pdf", "svg", "png"):
            raise ValueError(f"path = {str(path)!r} names no known format; end it in .pdf, .svg or .png")
        write_whole(path, still.encode(self._layout.frame(), kind, scale=3))

    def svg(self) -> str:
        """The figure as the text of an SVG file."""
        return still.encode(self._layout.frame(), "svg").decode()

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        return still.as_output(self._layout.frame(), repr(self))

    def __repr__(self) -> str:
        return f"<figure: {', '.join(self._layout.panels)}>"


def layout_of(figure: Figure) -> Layout:
    return figure._layout


def pdf_of(figure: Figure) -> bytes:
    return still.encode(layout_of(figure).frame(), "pdf")
