"""The papers from which a specimen can be made. All of them are read off one list of boxes."""

import csv
import io
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._checks import Array
from ...structures.specimen import Specimen, checked_band, corners
from ...structures.workshop import Part, Plan, Span, plan_for
from ..figures.colours import GREEN, GREY, INK, ORANGE, PURPLE, SKY, SLATE, VERMILION
from ..figures.figure import Figure
from ..figures.panel import Panel

_CUT_LIST = [
    "part",
    "quantity",
    "material",
    "length_mm",
    "width_mm",
    "thickness_mm",
    "tolerance_mm",
    "remark",
]
_PARTS = ["part", "material", "x0_mm", "x1_mm", "y0_mm", "y1_mm", "z0_mm", "z1_mm"]
_NODE_TOLERANCE = 5e-5  # of the thickness of a bar or a jaw, in metres
_FINEST_TOLERANCE = 1e-6  # of the thickness of a strip
_COLOURS = (SLATE, SKY, ORANGE, GREEN, PURPLE)

Point = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Papers:
    """`drawing` is a `Figure`, and `pdf` the same as a file's bytes. `cut_list` and `parts` are CSV text.

    `parts` has a row for each box of material, with its corners: x along the chain, y up and z across.
    """

    drawing: Figure
    cut_list: str
    parts: str = ""

    @property
    def pdf(self) -> bytes:
        return self.drawing.pdf()

    def __repr__(self) -> str:
        return "Papers(drawing, cut_list, parts)"


class _Cut(NamedTuple):
    """A row of the cut list, with its sizes in millimetres."""

    part: str
    quantity: int
    material: str
    length: str
    width: str
    thickness: str
    tolerance: str
    remark: str

    def __str__(self) -> str:
        sizes = f"{self.length} × {self.width} × {self.thickness} ± {self.tolerance} mm"
        return f"{self.quantity} × {self.part}, {self.material}: {sizes}; {self.remark}."


def workshop(
    specimen: Specimen, nodes: int, material: str, band_hz: tuple[float, float], tolerance: float
) -> Papers:
    """The papers for a chain of so many nodes, with strips of the named material.

    band_hz is what it is to attenuate, and `tolerance` the fraction by which a thickness may be off.
    Each strip is made as two of half its width, mirrored about the centre line, so that nothing twists.
    If no node fits around the strips, or the built chain would not behave as the model says, the error
    names a change that has been checked to work. A tolerance is never finer than 0.001 mm.

    >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3])
    >>> papers = ui.workshop(strips, 13, "aluminium", (200, 400), tolerance=0.02)
    >>> papers.drawing.save(folder / "drawing.pdf")
    >>> papers.cut_list.splitlines()[1][:48]
    'strip of order 1,24,aluminium,48,7.5,1.258,0.025'
    """
    check.instance("specimen", specimen, Specimen)
    nodes = check.integer("nodes", nodes, len(specimen.thickness) + 1, 1000)
    material = str(material)
    band = checked_band(specimen, band_hz)
    corners(len(specimen.thickness), tolerance)  # refuses a tolerance that is no fraction
    plan = plan_for(specimen, band, nodes)
    tolerance = max(tolerance, _FINEST_TOLERANCE / min(plan.strips.values()))
    boxes = list(plan.boxes(nodes))
    notes = _notes(plan, nodes, material, band, tolerance)
    cuts = _cuts(plan, boxes, material, tolerance)

    note_rows = [["note", *[""] * 6, note] for note in notes]
    part_rows = [
        [box.name, _material(plan, box, material), *map(_millimetres, (*box.x, *box.y, *box.z))]
        for box in boxes
    ]
    drawing = _drawing(plan, nodes, [*map(str, cuts), "", *notes])
    return Papers(drawing, _csv([_CUT_LIST, *cuts, *note_rows]), _csv([_PARTS, *part_rows]))


def _material(plan: Plan, box: Part, of_strips: str) -> str:
    if not box.is_of_strip:
        return plan.node_material
    # A spreadsheet would run a cell that starts like a formula.
    return f"'{of_strips}" if of_strips.lstrip().startswith(tuple("=+-@")) else of_strips


def _csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cuts(plan: Plan, boxes: Sequence[Part], material: str, tolerance: float) -> list[_Cut]:
    """One row for all the boxes of each name, which are of one size."""
    counts = Counter(box.name for box in boxes)
    examples = {box.name: box for box in boxes}.values()
    kinds = ["strip", "bar", "jaw", "offcut"]
    cuts = []
    for box in sorted(examples, key=lambda box: (kinds.index(box.kind), box.order)):
        along_x, thickness, along_z = box.sides
        length, width = (along_z, along_x) if box.kind == "bar" else (along_x, along_z)
        allowed = thickness * tolerance if box.is_of_strip else _NODE_TOLERANCE
        free_length = _millimetres(length - 2 * plan.grip)
        remarks = {
            "strip": f"free length {free_length} mm and a grip of {_millimetres(plan.grip)} mm at each end",
            "bar": f"two for each node, {_millimetres(plan.slot)} mm apart",
            "jaw": "two for each grip",
            "offcut": "fills the jaws near the chain's ends that hold no strip",
        }
        micrometres = int(1e6 * allowed + 1e-6)  # rounded down, so that the notes hold
        sizes = _millimetres(length), _millimetres(width), _millimetres(thickness), f"{micrometres / 1e3:.3f}"
        cuts.append(
            _Cut(box.name, counts[box.name], _material(plan, box, material), *sizes, remarks[box.kind])
        )
    return cuts


def _notes(plan: Plan, nodes: int, material: str, band: tuple[float, float], tolerance: float) -> list[str]:
    cut = plan.specimen
    mass, inertia = plan.mass_and_inertia()
    lanes = "; ".join(f"order {p} in lane {plan.lane(p, 0) + 1} + (n mod {p + 1})" for p in plan.strips)
    with_nodes_off = min(_with_nodes_off(plan, sign).worst_db(band, tolerance) for sign in (-1, 1))
    with_strips_off = cut.worst_db(band, tolerance)
    return [
        f"The chain has {nodes} nodes, {_millimetres(cut.spacing)} mm apart. The strips are {material}, with "
        f"a modulus of {cut.youngs_modulus / 1e9:g} GPa and a density of {cut.density:g} kg/m³, and the "
        f"nodes are {plan.node_material}. Another material needs another design.",
        f"From {band[0]:g} to {band[1]:g} Hz the model gives at least {cut.worst_db(band):.3g} dB per cell, "
        f"{with_strips_off:.3g} with every strip's thickness off by {100 * tolerance:.3g}% either way, and "
        f"{min(with_nodes_off, with_strips_off):.3g} if the bars and jaws are also all too thick or all too "
        "thin. Each tolerance above is that of the thickness.",
        f"A node, with its jaws and the strip ends in them, has {1e3 * mass:.1f} g and {1e7 * inertia:.1f} "
        "g cm² about its long axis. Bond the parts, since screws would add to that.",
        f"All strips lie in one plane, in lanes {_millimetres(plan.pitch)} mm apart and numbered outwards "
        "from the centre line. Every strip has a twin in the same lane on the other side; without it the "
        "chain twists, and can amplify. A strip passes freely through the slots of the nodes between its "
        f"two ends. The strips from node n = 0, 1, ... lie as follows: {lanes}.",
        "Drive the first node up and down on the centre line, with its bars clamped along their length so "
        "that it cannot turn. Measure the last node on the centre line. Other modes, which twist the chain "
        "or bend it sideways, remain and can lie in the band: a drive or a sensor off that line finds them.",
        f"Lying flat between clamped end nodes, it sags by {1e3 * cut.sag(nodes):.3g} mm. The model takes "
        f"the joints as rigid, and the nodes too, which these are up to {int(plan.rigid_up_to_hz)} Hz. "
        "No such specimen has been built or measured.",
    ]


def _with_nodes_off(plan: Plan, sign: int) -> Specimen:
    """The specimen whose bars and jaws are all too thick, or all too thin."""
    error = sign * _NODE_TOLERANCE
    off = replace(plan, bar_thickness=plan.bar_thickness + error, slot=plan.slot + 2 * error)
    mass, inertia = off.mass_and_inertia()
    return replace(plan.specimen, mass=mass, inertia=inertia)


def _drawing(plan: Plan, nodes: int, paragraphs: Sequence[str]) -> Figure:
    lines = [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, 135) or [""]]
    drawing = Figure("plan:2 node", "text", height=[440, 16 * len(lines) + 34])
    _draw_plan(drawing["plan"], plan, nodes)
    _draw_node(drawing["node"], plan)
    text = drawing["text"]
    text.axes(
        ("", 0, 1, ()), ("", len(lines) - 0.5, -0.5, ()), "Parts (length × width × thickness), and notes"
    )
    for row, line in enumerate(lines):
        text.add("text", 0, row, text=line, align="left")
    return drawing


def _millimetres(metres: float) -> str:
    return f"{round(1e3 * metres, 4):z.10g}"


def _draw_plan(panel: Panel, plan: Plan, nodes: int) -> None:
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


def _draw_node(panel: Panel, plan: Plan) -> None:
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
    panel.text(x.mean() + 1e3 * offset[0], y.mean() + 1e3 * offset[1], _millimetres(length))
