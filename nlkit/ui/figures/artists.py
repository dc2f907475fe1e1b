"""Marks as matplotlib's artists, on our own Axes or on the user's."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.ticker import NullLocator
from matplotlib.transforms import blended_transform_factory

from ..._checks import Array
from .colours import INK, PALETTES
from .frame import LAYERS, Axis, Mark

_COLOURMAPS = {name: ListedColormap(light) for name, (light, _) in PALETTES.items()}


def set_axes(ax: Axes, x: Axis, y: Axis, equal: bool) -> None:
    for name, axis, wanted in (("x", ax.xaxis, x), ("y", ax.yaxis, y)):
        if wanted.log != (axis.get_scale() == "log"):  # any other scale is the user's, and stays
            ax.set(**{f"{name}scale": "log" if wanted.log else "linear"})
        axis.set_label_text(wanted.label, parse_math=False)
        if wanted.ticks is not None:
            positions = [at for at, _ in wanted.ticks]
            texts = [text for _, text in wanted.ticks]
            axis.set_ticks(positions, texts, parse_math=False)
            axis.set_minor_locator(NullLocator())
    ax.set(xlim=(x.low, x.high), ylim=(y.low, y.high), aspect="equal" if equal else "auto")


def adapted(ax: Axes, wanted: Sequence[Axis], widen: bool) -> list[Axis]:
    """A plot's axes for the user's Axes: with their log scales, and with `widen` holding what is on them."""
    sharing = ax.get_shared_x_axes(), ax.get_shared_y_axes()
    result = []
    for axis, group, own in zip((ax.xaxis, ax.yaxis), sharing, wanted, strict=True):
        low, high = sorted(axis.get_view_interval())
        if widen and any(other.has_data() for other in group.get_siblings(ax)):
            own = own._replace(low=min(own.low, low), high=max(own.high, high))
        if axis.get_scale() == "log" and not own.log and own.high > 0:
            if own.low <= 0:  # which a log scale cannot reach
                is_chosen = not axis.axes.get_autoscale_on() and low < own.high
                own = own._replace(low=low if is_chosen else own.high / 1000)
            own = own._replace(ticks=None, log=True)
        result.append(own)
    return result


def paint(ax: Axes, mark: Mark, users: bool = False) -> Any:
    """Add a mark, at t = 0 if it moves. On the user's Axes, sizes and ink follow their rcParams."""
    brush = _Brush(ax, mark, users)
    return getattr(brush, mark.kind)()


class _Brush:
    """Has a method for each kind of mark, which paints it and returns its artist."""

    def __init__(self, ax: Axes, mark: Mark, users: bool):
        self.ax = ax
        self.style = mark.style
        self.color = mpl.rcParams["text.color"] if users and mark.color == INK else mark.color
        self.thickness = mpl.rcParams["lines.linewidth"] / 1.8 if users else 1
        self.size = mpl.rcParams["lines.markersize"] / 6 if users else 1

        sway_x, sway_y = self.style.get("sway", (0, 0))
        self.x: Array = mark.x + np.real(sway_x)
        self.y: Array = mark.y + np.real(sway_y)
        # A mark that runs across the panel is placed in the panel's own coordinates, from 0 to 1.
        across = self.style.get("across", "")
        if "x" in across:
            self.x = np.clip(self.x, 0, 1)
        if "y" in across:
            self.y = np.clip(self.y, 0, 1)
        transforms = (ax.transAxes if name in across else ax.transData for name in "xy")

        _, labels = ax.get_legend_handles_labels()
        self.common: dict[str, Any] = {
            "zorder": LAYERS[mark.kind],
            "label": "" if mark.label in labels else mark.label,
            "transform": blended_transform_factory(*transforms) if across else ax.transData,
        }

    def line(self) -> Any:
        (line,) = self.ax.plot(
            self.x,
            self.y,
            color=self.color,
            linestyle=self.style["dashes"],
            linewidth=self.thickness * self.style["width"],
            alpha=self.style["alpha"],
            solid_capstyle="butt",
            **self.common,
        )
        return line

    def points(self) -> Any:
        inside = self.ax.get_facecolor() if self.style["hollow"] else self.color
        (points,) = self.ax.plot(
            self.x,
            self.y,
            color=self.color,
            linestyle="",
            marker=self.style["marker"],
            markersize=self.size * self.style["size"],
            markerfacecolor="none" if self.style.get("ring") else inside,
            markeredgewidth=1.4 * self.thickness,
            **self.common,
        )
        return points

    def fill(self) -> Any:
        corners = np.column_stack([self.x, self.y])
        *pieces, _ = np.split(corners, np.flatnonzero(np.isnan(self.x)) + 1)  # each ends in a NaN
        polygons = PolyCollection(
            [piece[:-1] for piece in pieces],
            color=self.color,
            alpha=self.style["alpha"],
            linewidth=0.5 if self.style["alpha"] == 1 else 0,  # closes the seams between opaque neighbours
            **self.common,
        )
        return self.ax.add_collection(polygons, autolim=False)

    def text(self) -> Any:
        return self.ax.text(
            self.x[0],
            self.y[0],
            self.style["text"],
            color=self.color,
            ha=self.style.get("align", "center"),
            va="center",
            parse_math=False,
            clip_on=True,
            **self.common,
        )

    def image(self) -> Any:
        return self.ax.imshow(
            self.style["values"],
            extent=(self.x[0], self.x[1], self.y[0], self.y[1]),
            origin="lower",
            aspect=self.ax.get_aspect(),
            cmap=_COLOURMAPS[self.style["palette"]],
            clim=self.style["limits"],
            interpolation="bilinear",
            **self.common,
        )

    def modulus(self) -> Any:
        lines = LineCollection(
            list(np.column_stack([self.x, self.y]).reshape(-1, 2, 2)),
            array=self.style["values"],
            cmap=_COLOURMAPS["modulus"],
            clim=(0, 1),
            linewidth=1.8 * self.thickness,
            capstyle="round",
            **self.common,
        )
        self.ax.add_collection(lines, autolim=False)
        inset = self.ax.inset_axes((1.035, 0, 0.035, 1))
        self.ax.figure.colorbar(lines, inset, ticks=[0, 0.5, 1], format="{x:g}")
        inset.set_title("|λ|", fontsize=mpl.rcParams["axes.labelsize"], y=1)
        inset.get_visible = partial(_has_colour_bar_in, lines, inset)  # type: ignore[method-assign]
        return lines


def _has_colour_bar_in(lines: LineCollection, inset: Axes) -> bool:
    """Our colour bar gives way to one that the user makes from the artist."""
    return lines.colorbar is not None and lines.colorbar.ax is inset
