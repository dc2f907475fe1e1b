"""Pictures of a lattice in the plane."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes

from ... import _checks as check
from ... import plane
from ..._checks import Array
from ..figures.colours import GREY, INK, ORANGE, SLATE, VERMILION
from ..figures.figure import Figure
from ..figures.panel import Panel, as_panel
from ..live.view import View
from .common import Where, at_rest, named_panels, note_failure

_ZONE = np.linspace(-np.pi, np.pi, 97)
_ZONE_SPAN = -np.pi, np.pi, ((-np.pi, "−π"), (0, "0"), (np.pi, "π"))
_HALF_WIDTH = 40


def sheet(
    figure: Figure | Mapping[str, Axes],
    subject: plane.Lattice | plane.Design,
    omega: float,
    loss_factor: float = 0.05,
) -> None:
    """Fill any panels named "zone", "springs" or "field", for the frequency omega.

    "zone" has the contour of that frequency, and "field" the wave from a point force, which is drawn at rest.
    Its title gives the loss. A live figure raises that where the field could not be computed otherwise.

    >>> ui.sheet(ui.Figure("zone springs field"), nl.plane.Lattice({(1, 0): 1.0, (0, 1): 1.0}), omega=1.5)
    """
    design = subject if isinstance(subject, plane.Design) else None
    lattice = subject.lattice if isinstance(subject, plane.Design) else subject
    check.instance("subject", lattice, plane.Lattice)
    panels = named_panels(figure, ["zone", "springs", "field"])
    if "zone" in panels:
        _zone(as_panel(panels["zone"]), lattice, omega, design)
    if "springs" in panels:
        _springs(as_panel(panels["springs"]), lattice)
    if "field" in panels:
        _field(figure, as_panel(panels["field"]), lattice, omega, loss_factor)


def _zone(panel: Panel, lattice: plane.Lattice, omega: float, design: plane.Design | None) -> None:
    panel.axes(("κx", *_ZONE_SPAN), ("κy", *_ZONE_SPAN), "Blue is below ω, red above", equal=True)
    heights = lattice.frequencies(np.stack(np.meshgrid(_ZONE, _ZONE), axis=-1))
    edge = np.pi + (_ZONE[1] - _ZONE[0]) / 2
    panel.image(heights - omega, (-edge, edge, -edge, edge), 1.2 * omega, signed=True)

    curves: Any = contour_generator(_ZONE, _ZONE, heights).lines(omega)
    pieces = [np.vstack([curve, np.full(2, np.nan)]) for curve in curves]
    x, y = np.vstack([np.zeros((0, 2)), *pieces]).T
    missed = design is not None and design.status != "solved"
    panel.line(x, y, INK, "--" if missed else "-", 1.2, f"ω = {omega:g}")
    if design is not None:
        x, y = np.transpose([target.kappa for target in design.targets])
        panel.points(x, y, ORANGE, size=5, hollow=missed, label="target")
        if missed:
            note_failure(panel, design)


def _springs(panel: Panel, lattice: plane.Lattice) -> None:
    """Those of one node, each as thick as the square root of its stiffness."""
    longest = int(np.abs(list(lattice.beta)).max())
    ticks = tuple((n, str(n).replace("-", "−")) for n in range(-longest, longest + 1))
    span = -longest - 0.4, longest + 0.4, ticks
    panel.outgrown = True
    panel.axes(("x", *span), ("y", *span), "The springs of one node", equal=True)

    springs = {offset: beta for offset, beta in lattice.beta.items() if beta}
    for (x, y), beta in springs.items():
        width = 0.4 + 4 * np.sqrt(abs(beta) / max(map(abs, springs.values())))
        panel.line([-x, x], [-y, y], SLATE, "-" if beta > 0 else ":", width, alpha=0.8)
    grid_x, grid_y = np.mgrid[-longest : longest + 1, -longest : longest + 1]
    panel.points(grid_x.ravel(), grid_y.ravel(), GREY, size=2)
    offsets = np.reshape(list(springs), (-1, 2))
    ends_x, ends_y = np.vstack([offsets, -offsets]).T
    panel.points(ends_x, ends_y, INK, size=5)


def _field(figure: Where, panel: Panel, lattice: plane.Lattice, omega: float, loss_factor: float) -> None:
    def compute() -> tuple[float, Array | None]:
        loss = loss_factor
        if isinstance(figure, View):  # whose reader has no way to mend a refusal
            least = plane.least_loss(lattice, omega, _HALF_WIDTH)
            if least is None:
                return loss, None
            loss = max(loss, least)
        return loss, lattice.field(omega, loss, _HALF_WIDTH)

    edge = _HALF_WIDTH + 0.5
    panel.axes(("x", -edge, edge), ("y", -edge, edge), "The wave from a point", equal=True)
    result = at_rest(figure, ("field", lattice, omega, loss_factor), compute)
    if result is None:
        panel.wait()
        return
    loss, field = result
    if field is None:
        panel.note("the waves are too long to compute", VERMILION)
        return
    panel.heading = f"The wave from a point, at {100 * loss:g}% loss"
    # The far field is what matters, so the colours are scaled to it and the source is overexposed.
    # Where nearly all nodes are at rest, that scale would be the field's own error.
    darkest = max(np.quantile(np.abs(field), 0.97), 0.05 * np.abs(field).max())
    panel.image(field.real.T, (-edge, edge, -edge, edge), darkest, signed=True)
