"""Two views of a specimen's boxes, with their dimensions. Plans are in metres, and panels in millimetres."""

import numpy as np

from ..._checks import Array
from ...structures.workshop import Plan, Span
from ..figures.colours import GREEN, GREY, INK, ORANGE, PURPLE, SKY, SLATE, VERMILION
from ..figures.panel import Panel

_COLOURS = (SLATE, SKY, ORANGE, GREEN, PURPLE)

Point = tuple[float, float]


def millimetres(metres: float) -> str:
    return f"{round(1e3 * metres, 4):z.10g}"


def draw_plan(panel: Panel, plan: Plan, nodes: int) -> None:
    """From above, with the upper bars seen through. A long chain is cut off after its first nodes."""
    spacing = plan.specimen.spacing
    shown = min(nodes, max(plan.strips) + 3)
    half = plan.bar_length / 2
    unit = max(shown * spacing, 3 * half) / 30  # about the height of a line of text
    right = (shown - 1) * spacing + plan.grip + 2 * unit
    lower_boxes = [box for box in plan.boxes(nodes) if box.x[0] < right and box.y[0] < 0]

    def outlines(kind: str, order: int | None = None) -> list[Array]:
        chosen = (box for box in lower_boxes if box.kind == kind and order in (None, box.order))
        return [_outline(box.x, box.z) for box in chosen]

    panel.fill(outlines("bar"), GREY, 0.25, "bars")
    height = half
    for number, p in enumerate(plan.strips):
        panel.fill(outlines("strip", p), _COLOURS[number % len(_COLOURS)], 0.75, f"order {p}")
        height = half + 1.5 * unit * (number + 0.6)
        _dimension(panel, (0, height), (p * spacing, height), (0, 0.6 * unit))
    panel.fill(outlines("jaw"), INK, 1, "grip")

    left = -plan.grip - unit
    panel.line([1e3 * left, 1e3 * right], [0, 0], VERMILION, "-.", 0.8, "centre line")
    panel.points(0, 0, VERMILION, "^", 8, label="drive")
    if shown == nodes:
        panel.points(1e3 * (nodes - 1) * spacing, 0, VERMILION, "s", 7, label="measure")
    every = int(np.ceil(0.8 * unit / plan.pitch))  # so that the numbers do not touch
    for lane in range(0, plan.lanes, every):
        for side in (-1, 1):
            panel.text(1e3 * left, 1e3 * side * plan.pitch * (lane + 0.5), str(lane + 1), GREY)
    for node in range(shown):
        panel.text(1e3 * node * spacing, -1e3 * (half + unit), f"n = {node}")
    _dimension(panel, (left - 1.4 * unit, -half), (left - 1.4 * unit, half), (-1.3 * unit, 0))
    title = "The chain" if shown == nodes else f"The first {shown} of {nodes} nodes"
    _frame(
        panel, (left - 4 * unit, right), (-half - 2 * unit, height + 1.5 * unit), f"{title} from above (mm)"
    )


def draw_node(panel: Panel, plan: Plan) -> None:
    """The first node, cut along the innermost strip that leaves it."""
    grip = plan.grip
    inner = plan.slot / 2
    outer = inner + plan.bar_thickness
    unit = max(outer, 1.5 * grip) / 6
    looks = {"bar": (GREY, 0.25, "bars"), "jaw": (GREY, 0.7, "jaws"), "strip": (_COLOURS[0], 0.75, "")}
    cut_at = plan.pitch / 2
    for box in plan.boxes(nodes=min(plan.strips) + 1):
        if box.z[0] < cut_at < box.z[1] and box.x[0] < 0:
            in_sight = box.x[0], min(box.x[1], grip + unit)
            panel.fill([_outline(in_sight, box.y)], *looks[box.kind])
    _dimension(panel, (-grip, outer + unit), (grip, outer + unit), (0, 0.7 * unit))
    _dimension(panel, (-grip, -outer - unit), (0, -outer - unit), (0, -0.7 * unit))
    _dimension(panel, (-grip - unit, inner), (-grip - unit, outer), (-1.4 * unit, 0))
    _dimension(panel, (grip + 2 * unit, -inner), (grip + 2 * unit, inner), (1.6 * unit, 0))
    across = grip + 5.5 * unit
    up = outer + 3 * unit
    _frame(panel, (-across, across), (-up, up), "A node, cut along a strip (mm)")


def _outline(across: Span, up: Span) -> Array:
    (left, right), (bottom, top) = across, up
    return 1e3 * np.array([(left, bottom), (right, bottom), (right, top), (left, top)])


def _frame(panel: Panel, across: Span, up: Span, title: str) -> None:
    x, y = (("", 1e3 * low, 1e3 * high, ()) for low, high in (across, up))
    panel.axes(x, y, title, equal=True)


def _dimension(panel: Panel, start: Point, end: Point, offset: Point) -> None:
    """A dimension line between two points, with its length written `offset` from its middle."""
    x, y = 1e3 * np.transpose([start, end])
    panel.line(x, y, INK, width=0.6)
    panel.points(x, y, INK, "|" if x[0] != x[1] else "_", 5)
    length = float(np.hypot(*np.subtract(end, start)))
    panel.text(x.mean() + 1e3 * offset[0], y.mean() + 1e3 * offset[1], millimetres(length))
