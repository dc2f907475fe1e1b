"""Rows of panels on one kept matplotlib figure, rendered over a cached background."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from PIL import Image

from ._panel import Panel

WIDTH = 900
_DPI = 92
_LEFT, _RIGHT, _BOTTOM, _TITLE, _LEGEND = 62, 16, 40, 22, 24  # margins, in pixels
_LEGEND_STYLE: dict[str, Any] = {"loc": "upper left", "frameon": False, "fontsize": 9, "borderaxespad": 0.2}
_LEGEND_STYLE |= {"borderpad": 0.2, "columnspacing": 1.4, "handletextpad": 0.5}


class Figure:
    """Named panels: Figure("bands:2 beta", "wave") has two rows, with "bands" twice as wide as "beta".

    figure["bands"] is a `Panel`. `height` is in pixels, for all rows or for each. As the last line of a cell,
    a figure shows itself.
    """

    def __init__(self, *rows: str, height: int | Sequence[int] = 320):
        self._rows = [
            {name: float(share or 1) for name, _, share in (word.partition(":") for word in row.split())}
            for row in rows
        ]
        names = [word.partition(":")[0] for row in rows for word in row.split()]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"rows = {rows!r} do not name distinct panels; give something like 'bands beta'")
        self._heights = np.broadcast_to(height, len(rows))
        self._height = int(self._heights.sum())
        self._figure = matplotlib.figure.Figure((WIDTH / _DPI, self._height / _DPI), _DPI, facecolor="white")
        FigureCanvasAgg(self._figure)
        self._panels = {name: Panel(self._figure.add_axes((0, 0, 1, 1))) for name in names}
        self._settled: object = None
        self._backgrounds: dict[float, tuple[RendererAgg, Any]] = {}

    def __getitem__(self, name: str) -> Panel:
        if name not in self._panels:
            raise KeyError(f"there is no panel {name!r}; the figure has {', '.join(self._panels)}")
        return self._panels[name]

    def __contains__(self, name: str) -> bool:
        return name in self._panels and self._panels[name]._shown

    def svg(self) -> str:
        self._settle()
        for panel in self._panels.values():
            panel._foreground()
        buffer = io.StringIO()
        self._figure.savefig(buffer, format="svg")
        return buffer.getvalue()

    def _settle(self, hold: bool = False) -> None:
        """Give the panels the axes and legends that they ask for. Any change costs a new background.

        With `hold`, axes change only where the data has outgrown them.
        """
        if hold:
            if not any(panel._outgrown for panel in self._panels.values()):
                return
            for panel in self._panels.values():
                panel._wanted = panel._wanted if panel._outgrown else panel._applied
        wanted = [(panel._wanted, panel._shown, _labelled(panel)) for panel in self._panels.values()]
        if wanted == self._settled:
            return
        self._settled, self._backgrounds = wanted, {}
        self._figure.legends.clear()
        top = self._height
        for row, height in zip(self._rows, self._heights, strict=True):
            shown = {name: share for name, share in row.items() if name in self}
            entries = {label: entry for name in shown for label, entry in _labelled(self[name]).items()}
            if entries:
                self._add_legend(entries, top)
            left, inner = 0.0, height - _BOTTOM - _TITLE - (_LEGEND if entries else 4)
            for name in row:
                self[name]._ax.set_visible(name in shown)
            for name, share in shown.items():
                width = WIDTH * share / sum(shown.values())
                box = (
                    (left + _LEFT) / WIDTH,
                    (top - height + _BOTTOM) / self._height,
                    (width - _LEFT - _RIGHT) / WIDTH,
                    inner / self._height,
                )
                self[name]._apply(box, 1 / WIDTH)
                left += width
            top -= height

    def _add_legend(self, entries: dict[str, tuple[type, dict[str, Any]]], top: float) -> None:
        """One line of legend, `top` pixels above the figure's lower edge."""
        handles = [kind(**style) for kind, style in entries.values()]
        legend = self._figure.legend(handles, entries, ncols=len(handles), **_LEGEND_STYLE)
        legend.set_bbox_to_anchor((_LEFT / WIDTH, top / self._height))
        for text in legend.get_texts():
            text.set_parse_math(False)

    def _render(self, scale: float) -> Image.Image:
        """The picture at `scale` device pixels for each pixel: the background, then this frame's artists."""
        artists = [artist for panel in self._panels.values() for artist in panel._foreground()]
        self._figure.set_dpi(_DPI * scale)
        try:
            if scale not in self._backgrounds:
                renderer = RendererAgg(round(WIDTH * scale), round(self._height * scale), _DPI * scale)
                for artist in artists:
                    artist.set_visible(False)
                self._figure.draw(renderer)
                for artist in artists:
                    artist.set_visible(True)
                self._backgrounds = {key: value for key, value in self._backgrounds.items() if key == 1}
                self._backgrounds[scale] = renderer, renderer.copy_from_bbox(self._figure.bbox)
            renderer, background = self._backgrounds[scale]
            renderer.restore_region(background)
            for artist in artists:
                artist.draw(renderer)
        finally:
            self._figure.set_dpi(_DPI)
        return Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB")

    def _encode(self, scale: float, kind: str, **options: int) -> bytes:
        buffer = io.BytesIO()
        self._render(scale).save(buffer, kind, **options)
        return buffer.getvalue()

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        self._settle()
        png = self._encode(1.5, "png")
        del self._backgrounds[1.5]  # a notebook keeps every figure that it has shown
        return {"image/png": png, "text/plain": repr(self)}, {"image/png": {"width": WIDTH}}

    def __repr__(self) -> str:
        return f"<figure: {', '.join(self._panels)}>"


def _labelled(panel: Panel) -> dict[str, tuple[type, dict[str, Any]]]:
    return {label: entry for label, entry in panel._legend.items() if label}
