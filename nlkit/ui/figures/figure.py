"""A figure without controls."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._files import write_whole
from . import still
from .colours import INK
from .frame import Frame, PanelFrame, Row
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
        words = [[word.partition(":") for word in row.split()] for row in rows]
        names = [name for row in words for name, _, _ in row]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"rows = {rows!r} do not name distinct panels; give something like 'bands beta'")
        if np.size(height) not in (1, len(rows)):
            raise ValueError(f"height has {np.size(height)} values; give one, or one for each of the rows")
        self.panels = {name: Panel() for name in names}
        self.shares = [{name: float(share or 1) for name, _, share in row} for row in words]
        self.heights = [int(one) for one in np.broadcast_to(height, len(rows))]

    def __getitem__(self, name: str) -> Panel:
        if name not in self.panels:
            raise KeyError(f"there is no panel {name!r}; the figure has {', '.join(self.panels)}")
        return self.panels[name]

    def __contains__(self, name: str) -> bool:
        return name in self.panels and self.panels[name].visible

    def add_row(self, name: str, height: int) -> None:
        self.panels[name] = Panel()
        self.shares.append({name: 1.0})
        self.heights.append(height)

    def frame(self, hold: bool = False) -> Frame:
        """What is drawn now. With `hold`, the axes stay as they were wherever they can."""
        rows = []
        for shares, height in zip(self.shares, self.heights, strict=True):
            panels = [self[name].frame(name, share, hold) for name, share in shares.items() if name in self]
            if panels:
                rows.append(Row(height, _with_neutral_samples(panels)))
        return Frame(rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure to a .pdf, .svg or .png file. In the first two, text stays text."""
        kind = Path(path).suffix.lower()[1:]
        if kind not in ("pdf", "svg", "png"):
            raise ValueError(f"path = {str(path)!r} names no known format; end it in .pdf, .svg or .png")
        write_whole(path, still.encode(self.frame(), kind, scale=3))

    def svg(self) -> str:
        """The figure as the text of an SVG file."""
        return still.encode(self.frame(), "svg").decode()

    def pdf(self) -> bytes:
        return still.encode(self.frame(), "pdf")

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        return still.as_output(self.frame(), repr(self))

    def __repr__(self) -> str:
        return f"<figure: {', '.join(self.panels)}>"


def _with_neutral_samples(panels: list[PanelFrame]) -> list[PanelFrame]:
    """A label that is drawn in several colours gets a sample in ink, from an empty mark that comes last."""
    marks = [mark for panel in panels for mark in panel.marks if mark.label]
    last = {mark.label: mark for mark in marks}
    mixed = {mark.label for mark in marks if mark.color != last[mark.label].color}
    nowhere = np.zeros(0)
    samples = [
        replace(mark, x=nowhere, y=nowhere, color=INK)
        for label, mark in last.items()
        if label in mixed and mark.kind == "points" and not {"sway", "drift"} & mark.style.keys()
    ]
    return [*panels[:-1], replace(panels[-1], marks=(*panels[-1].marks, *samples))]
