"""A row of nodes and their links in motion, drawn in the way that the model's kind asks for.

Every point of the drawing is linear in the nodes' complex amplitudes, so each is sent once with its own.
Along a link, s runs from 0 to 1.
"""

from functools import lru_cache

import numpy as np

from ..._checks import Array
from ...assembly.models import Kind, Model, describe
from ..figures.colours import GREY
from ..figures.panel import Panel
from .common import LINK_COLOURS

Sway = tuple[Array | float, Array | float]


class _Graphs:
    """A custom model's geometry is unknown, so each of its degrees of freedom is graphed in a row."""

    def __init__(self, dof: int):
        self.dof = dof
        self.swing = 0.8 / dof  # the largest motion on the screen

    def samples(self, p: int) -> int:
        return 5 + 4 * min(p, 4)

    def height(self, s: Array, p: int, longest: int) -> Array:
        """Of a link at rest."""
        return np.full_like(s, self._row(0))

    def shapes(self, s: Array, p: int) -> list[Array]:
        """How a link moves for a unit motion of each of its ends' first degrees of freedom."""
        return [1 - s, s]

    def sway(self, motion: Array) -> Sway:
        return 0, motion

    def displacements(self, amplitudes: Array) -> Array:
        """Those of the nodes' amplitudes that are drawn as lengths."""
        return amplitudes

    def draw_nodes(self, panel: Panel, places: Array, amplitudes: Array, size: float) -> None:
        for dof, motion in enumerate(amplitudes.T):
            panel.add("points", places, self._row(dof), size=size, hollow=dof > 0, sway=(0, motion))

    def draw_extras(self, panel: Panel, amplitudes: Array) -> None:
        """Anything that helps to read the motion."""

    def _row(self, dof: int) -> float:
        return 1 - (2 * dof + 1) / self.dof


class _Springs(_Graphs):
    """Coils, which arch over the nodes that they pass. The motion is along the chain."""

    _HEIGHT = -0.45

    def __init__(self, dof: int):
        super().__init__(dof)
        self.swing = 0.33

    def samples(self, p: int) -> int:
        return 1 + 14 * min(p, 4)

    def height(self, s: Array, p: int, longest: int) -> Array:
        coils = np.where(np.abs(s - 0.5) < 0.28 / min(p, 4), 0.08 * (-1) ** np.arange(len(s)), 0)
        arch = 0 if p == 1 else (-1) ** (p + 1) * 0.66 * (p / longest) ** 0.5
        return self._HEIGHT + arch * np.sin(np.pi * s) + coils

    def sway(self, motion: Array) -> Sway:
        return motion, 0

    def draw_nodes(self, panel: Panel, places: Array, amplitudes: Array, size: float) -> None:
        panel.add("points", places, self._HEIGHT, size=size, sway=(amplitudes[:, 0], 0))

    def draw_extras(self, panel: Panel, amplitudes: Array) -> None:
        """Motion along the chain is hard to read, so it is graphed too."""
        if amplitudes.any():
            places = np.arange(len(amplitudes))
            panel.add("line", places, 0.72, GREY, "displacement", sway=(0, 0.9 * amplitudes[:, 0]))


class _Beams(_Graphs):
    """Bent beams, and for each node a block along their tangent, which shows its rotation."""

    def __init__(self, dof: int):
        super().__init__(dof)
        self.swing = 0.9

    def height(self, s: Array, p: int, longest: int) -> Array:
        return np.zeros_like(s)

    def shapes(self, s: Array, p: int) -> list[Array]:
        """Hermite's cubics, which are the exact shape of a massless beam."""
        r = 1 - s
        return [(1 + 2 * s) * r * r, p * s * r * r, (1 + 2 * r) * s * s, -p * r * s * s]

    def displacements(self, amplitudes: Array) -> Array:
        """A rotation counts too, or a node that mostly turns would be stretched into a bar."""
        return amplitudes * [1, 0.7]

    def draw_nodes(self, panel: Panel, places: Array, amplitudes: Array, size: float) -> None:
        ends = 0.022 * size * np.array([-1, 1, np.nan])
        deflection, rotation = amplitudes.T
        motion = np.nan_to_num(deflection[:, None] + ends * rotation[:, None])
        panel.add("line", (places[:, None] + ends).ravel(), 0, width=0.7 * size, sway=(0, motion.ravel()))


_STYLES: dict[Kind, type[_Graphs]] = {"spring": _Springs, "beam": _Beams, "custom": _Graphs}


def draw_chain(panel: Panel, model: Model, beta: Array, masses: Array, amplitudes: Array, shown: int) -> None:
    """The first `shown` nodes, with beta (nodes, P), masses (nodes,) and amplitudes (nodes, d)."""
    panel.axes(("", -0.6, shown - 0.4, ()), ("", -1.5, 1.6, ()))
    kind = describe(model).kind
    style = _STYLES[kind](model.dof)
    strengths = np.abs(beta).max(axis=0)
    stiffest = np.argsort(-strengths, kind="stable")[: len(LINK_COLOURS)]
    orders = [int(index) + 1 for index in sorted(stiffest) if strengths[index]]
    links = {p: _links_of(kind, p, max(orders), beta, amplitudes) for p in orders}

    in_sight = [style.displacements(amplitudes[:shown]), *(sway[x < shown] for x, _, sway in links.values())]
    scale = style.swing / max(np.abs(motion).max(initial=1e-300) for motion in in_sight)

    for number, (p, (x, y, motion)) in enumerate(links.items()):
        colour = LINK_COLOURS[p - 1 if max(orders) <= len(LINK_COLOURS) else number]
        dashes = "-" if beta[:, p - 1].min() >= 0 else ":"
        width = 0.7 + 0.9 * np.sqrt(strengths[p - 1] / strengths.max())
        sway = style.sway(scale * motion)
        panel.add("line", x, y, colour, f"order {p}", dashes=dashes, width=width, alpha=0.85, sway=sway)
    # A node's area shows its mass, in a few sizes.
    sizes = np.clip(260 / shown, 3, 10) * np.round(np.sqrt(masses / masses.max()).clip(0.4), 1)
    for size in np.unique(sizes):
        places = np.flatnonzero(sizes == size)
        style.draw_nodes(panel, places, scale * amplitudes[places], size)
    style.draw_extras(panel, scale * amplitudes)


def _links_of(kind: Kind, p: int, longest: int, beta: Array, amplitudes: Array) -> tuple[Array, Array, Array]:
    """x and y at rest, and the motion, of all the links of one order. A NaN in x follows each."""
    along, height, shapes = _one_link(kind, amplitudes.shape[1], p, longest)
    starts = np.flatnonzero(beta[:-p, p - 1])
    followed = len(shapes) // 2  # the degrees of freedom of each end: a beam follows the rotation too
    ends = np.hstack([amplitudes[starts, :followed], amplitudes[starts + p, :followed]])
    return (starts[:, None] + along).ravel(), np.tile(height, len(starts)), (ends @ shapes).ravel()


@lru_cache
def _one_link(kind: Kind, dof: int, p: int, longest: int) -> tuple[Array, Array, Array]:
    """x and y at rest, and the shapes. Each has one more entry, for the break after the link."""
    style = _STYLES[kind](dof)
    s = np.linspace(0, 1, style.samples(p))
    height = np.append(style.height(s, p, longest), 0)
    return np.append(p * s, np.nan), height, np.pad(style.shapes(s, p), [(0, 0), (0, 1)])
