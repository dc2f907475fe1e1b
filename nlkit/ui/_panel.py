"""One pair of axes, redrawn from nothing for each frame but with its matplotlib artists kept for speed."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Bbox, Transform
from numpy.typing import ArrayLike

from .._checks import Array

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#808080"
_TEXT = {"fontsize": 9, "ha": "center", "zorder": 5, "parse_math": False}
MODULUS_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.93, 0, 32)))


class Axis(NamedTuple):
    """A label and limits; `ticks` are (position, text) pairs, and by default automatic."""

    label: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...] | None = None
    log: bool = False


class _Frame(NamedTuple):
    """Everything about a panel that lives in the background."""

    x: Axis = Axis("", 0, 1, ())
    y: Axis = Axis("", 0, 1, ())
    title: str = ""
    equal: bool = False
    colourbar: bool = False


class _Note(Text):
    """Text on an opaque box. Glyphs are dearer than anything else in a frame, so it keeps its pixels."""

    _pixels: tuple[object, Any] = (None, None)

    def draw(self, renderer: Any) -> None:
        if not (isinstance(renderer, RendererAgg) and self.get_visible()):
            return super().draw(renderer)
        key = renderer, self.get_text()
        if self._pixels[0] == key:
            return renderer.restore_region(self._pixels[1])
        super().draw(renderer)
        self._pixels = (
            key,
            renderer.copy_from_bbox(self.get_window_extent(renderer).padded(renderer.points_to_pixels(3.5))),
        )


def ceiling(value: float) -> float:
    """The next round number above a value, so that axes change seldom."""
    if not 0 < value < np.inf:
        return 1.0
    decade = 10.0 ** np.floor(np.log10(value))
    return float(
        decade * next(step for step in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if step * decade >= value)
    )


class Panel:
    """Draw with these methods, in the data's coordinates. A `label` goes to the legend above the row."""

    def __init__(self, ax: Axes):
        self._ax = ax
        self._wanted, self._applied = _Frame(), _Frame(title="not yet applied")
        self._artists: list[tuple[Hashable, Any]] = []
        self._spare: dict[Hashable, list[Any]] = {}
        self._legend: dict[str, tuple[type, dict[str, Any]]] = {}
        self._colourbar: Axes | None = None
        self._shown, self._draft, self._outgrown = True, False, False
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9, length=3, pad=2)
        ax.set_autoscale_on(False)

    def axes(self, x: Sequence[Any], y: Sequence[Any], title: str | None = None, equal: bool = False) -> None:
        """Set the axes, each an `Axis` or (label, low, high). During a drag they wait for it to end."""
        self._wanted = self._wanted._replace(x=Axis(*x), y=Axis(*y), equal=equal)
        if title is not None:
            self.title(title)

    def title(self, text: str) -> None:
        self._wanted = self._wanted._replace(title=text)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str = INK,
        style: str = "-",
        width: float = 1.8,
        label: str = "",
        alpha: float = 1.0,
    ) -> None:
        """A curve; NaN breaks it."""
        self._line(
            x, y, label, color=color, linestyle=style, linewidth=width, alpha=alpha, solid_capstyle="butt"
        )

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str = INK,
        marker: str = "o",
        size: float = 6,
        hollow: bool = False,
        label: str = "",
    ) -> None:
        fill = "white" if hollow else color
        self._line(
            x,
            y,
            label,
            color=color,
            linestyle="",
            marker=marker,
            markersize=size,
            markerfacecolor=fill,
            markeredgewidth=1.4,
            zorder=3,
        )

    def level(self, y: float, color: str = GREY, style: str = ":", label: str = "") -> None:
        """A horizontal line across the panel."""
        self._line(
            [0, 1], [y, y], label, self._ax.get_yaxis_transform(), color=color, linestyle=style, linewidth=1.1
        )

    def fill(
        self, polygons: Sequence[ArrayLike] | Array, color: str = GREY, alpha: float = 0.2, label: str = ""
    ) -> None:
        """Polygons, each an (n, 2) array of corners."""
        self._fill(polygons, self._ax.transData, color, alpha, label)

    def shade(
        self,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
        color: str = GREY,
        alpha: float = 0.16,
        label: str = "",
    ) -> None:
        """A strip across the panel, over a range of x or of y."""
        (left, right), (bottom, top) = x or (0, 1), y or (0, 1)
        transform = self._ax.get_xaxis_transform() if x else self._ax.get_yaxis_transform()
        self._fill(
            [[(left, bottom), (right, bottom), (right, top), (left, top)]], transform, color, alpha, label
        )

    def text(self, x: float, y: float, text: str, color: str = INK) -> None:
        style: dict[str, Any] = {**_TEXT, "color": color, "va": "center", "clip_on": True}
        self._artist(("text", color), lambda: Text(**style)).set(position=(x, y), text=text)

    def note(self, text: str, color: str = GREY) -> None:
        """A remark at the top of the panel."""
        box = {"facecolor": "white", "edgecolor": color, "pad": 3}
        style: dict[str, Any] = {
            **_TEXT,
            "color": color,
            "va": "top",
            "bbox": box,
            "zorder": 2.5,
            "clip_on": False,
            "transform": self._ax.transAxes,
        }
        self._artist(("note", color), lambda: _Note(0.5, 0.96, **style)).set_text(text)

    def image(self, values: Array, extent: tuple[float, float, float, float], darkest: float) -> None:
        """values[y, x] over (left, right, bottom, top), from white at 0 to black at `darkest`."""
        style: dict[str, Any] = {"cmap": "Greys", "origin": "lower", "interpolation": "bilinear", "zorder": 0}
        image = self._artist("image", lambda: AxesImage(self._ax, **style))
        image.set(data=values, extent=extent, clim=(0, darkest))

    def _modulus_lines(self, x: Array, y: Array, modulus: Array) -> None:
        """Segments (n, 2) coloured by |lambda|. One path for each colour keeps it quick."""
        self._wanted = self._wanted._replace(colourbar=True)
        shade = np.minimum(modulus * MODULUS_COLOURS.N, MODULUS_COLOURS.N - 1).astype(int)
        used, vertices = np.unique(shade), np.stack([x, y], axis=-1)
        codes = np.tile([Path.MOVETO, Path.LINETO], len(shade))
        groups = [vertices[shade == index].reshape(-1, 2) for index in used]
        lines = self._artist("modulus", lambda: PathCollection([], facecolors="none", linewidths=1.9))
        lines.set(
            paths=[Path(group, codes[: len(group)]) for group in groups], edgecolor=MODULUS_COLOURS(used)
        )
        lines.set_capstyle("butt" if self._draft else "round")

    def _line(
        self, x: ArrayLike, y: ArrayLike, label: str, transform: Transform | None = None, **style: Any
    ) -> None:
        transform = transform or self._ax.transData
        if np.size(x):
            line = self._artist(
                (id(transform), *style.items()), lambda: Line2D([], [], transform=transform, **style)
            )
            line.set_data(np.atleast_1d(x), np.atleast_1d(y))
        self._legend.setdefault(label, (Line2D, {"xdata": [], "ydata": [], **style}))

    def _fill(self, polygons: Any, transform: Transform, color: str, alpha: float, label: str) -> None:
        style: dict[str, Any] = {"facecolor": color, "alpha": alpha, "edgecolor": color}
        style["linewidth"] = 0.5 if alpha == 1 else 0  # an edge closes the seams between opaque neighbours
        self._artist(
            (id(transform), color, alpha), lambda: PolyCollection([], transform=transform, **style)
        ).set_verts(polygons)
        self._legend.setdefault(label, (Patch, style))

    def _artist(self, key: Hashable, create: Callable[[], Artist]) -> Any:
        """An artist of this kind from the last frame, or a new one."""
        artist = self._spare[key].pop(0) if self._spare.get(key) else self._ax.add_artist(create())
        self._artists.append((key, artist))
        return artist

    def _clear(self) -> None:
        for key, artist in self._artists:
            self._spare.setdefault(key, []).append(artist)
        self._artists, self._legend = [], {}

    def _foreground(self) -> list[Artist]:
        """This frame's artists, back to front. Those that it did not reuse are dropped."""
        while self._spare:
            for artist in self._spare.popitem()[1]:
                artist.remove()
        return sorted((artist for _, artist in self._artists), key=Artist.get_zorder) if self._shown else []

    def _apply(self, box: tuple[float, float, float, float], pixel: float) -> None:
        """Take a place (left, bottom, width, height) in the figure, and the axes asked for."""
        ax, frame = self._ax, self._wanted
        self._applied = frame
        left, bottom, width, height = box
        if frame.colourbar:
            width -= 44 * pixel
            if self._colourbar is None:
                self._colourbar = ax.inset_axes((0, 0, 1, 1))
                ax.figure.colorbar(
                    ScalarMappable(Normalize(0, 1), MODULUS_COLOURS), self._colourbar, ticks=[0, 0.5, 1]
                )
                self._colourbar.set_title("|λ|", fontsize=10, y=1)
                self._colourbar.tick_params(labelsize=9, length=2, pad=2)
            self._colourbar.set_axes_locator(
                lambda *_: Bbox.from_bounds(left + width + 8 * pixel, bottom, 9 * pixel, height)
            )
        ax.set_position((left, bottom, width, height))
        ax.set_title(frame.title, fontsize=10, loc="left", y=1, parse_math=False)
        ax.set(xscale="linear", yscale="linear", xlim=frame.x[1:3], ylim=frame.y[1:3])
        ax.set(xscale="log" if frame.x.log else "linear", yscale="log" if frame.y.log else "linear")
        for axis, spine, wanted in ((ax.xaxis, "bottom", frame.x), (ax.yaxis, "left", frame.y)):
            axis.set_label_text(wanted.label, fontsize=10, parse_math=False)
            axis.labelpad = 2
            ax.spines[spine].set_visible(wanted.ticks != ())
            if wanted.ticks is not None:
                axis.set_ticks([tick[0] for tick in wanted.ticks], [tick[1] for tick in wanted.ticks])
            elif not wanted.log:
                axis.set_major_locator(MaxNLocator("auto", min_n_ticks=3, steps=[1, 2, 5, 10]))
            # Plain numbers: mathtext is slow, and unsafe while another cell draws.
            if wanted.ticks is None:
                axis.set_major_formatter(lambda value, _: f"{value:zg}".replace("-", "−"))
            axis.set_minor_locator(NullLocator())
        ax.set_aspect("equal" if frame.equal else "auto")
