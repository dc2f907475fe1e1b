"""Tables to read, and text to take away."""

from collections.abc import Iterable, Sequence

import numpy as np
from IPython.display import HTML

from .. import _checks as check
from .._tables import html_table
from ..assembly.models import Beam, Spring
from ..files.storage import to_json
from ..solver.solve import Design
from ..structures.specimen import Specimen
from ._view import View


def table(header: Sequence[object], rows: Iterable[Sequence[object]], digits: int = 4) -> HTML:
    """A table with floats, and lists of them, rounded to `digits` decimals. Text stays text."""

    def cell(value: object) -> str:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return ", ".join(map(cell, value))
        return f"{value:z.{digits}f}" if isinstance(value, float) else str(value)

    return HTML(html_table(header, [[cell(value) for value in row] for row in rows]))


def python_for(design: Design) -> str:
    """Lines that rebuild a design. A custom model is expected under the name `model`."""
    model, lattice = design.lattice.model, design.lattice
    lines = ["import numpy as np", "import nlkit as nl"]
    if isinstance(model, Beam | Spring):
        lines.append(f"model = nl.{model!r}")
    lines += ["targets = [", *(f"    nl.{target!r}," for target in design.targets), "]"]
    lines.append(f"start = [{', '.join(f'{beta:.12g}' for beta in lattice.beta)}]")
    lines.append(
        f"design = nl.solve(model, targets, order={lattice.order}, positive={design.positive}, start=start)"
    )
    return "\n".join(lines)


def _csv(header: Sequence[str], rows: Iterable[Iterable[float]]) -> str:
    return "".join(
        ",".join(row) + "\n" for row in [header, *([f"{value:.10g}" for value in row] for row in rows)]
    )


def offer_design(view: View, design: Design) -> None:
    """Buttons that download the design (JSON, for `nl.load`), its bands (CSV) and the figure (SVG)."""
    kappa, d = np.linspace(0, np.pi, 401), design.lattice.model.dof
    header = ["kappa", *(["omega"] if d == 1 else [f"omega_{branch}" for branch in range(d)])]
    view.offer("design.json", lambda: to_json(design))
    view.offer("bands.csv", lambda: _csv(header, np.column_stack([kappa, design.lattice.frequencies(kappa)])))
    view.offer("figure.svg", view.svg)


def cut_list(specimen: Specimen, nodes: int) -> str:
    """The strips of a chain as CSV, in millimetres. Add what the joints grip to the free lengths."""
    nodes = check.integer("nodes", nodes, 2, 1_000_000)
    strips = enumerate(zip(specimen.lengths, specimen.thickness, strict=True), start=1)
    rows = [
        (p, nodes - p, 1e3 * length, 1e3 * specimen.width, round(1e3 * t, 3))
        for p, (length, t) in strips
        if t and p < nodes
    ]
    return _csv(["order", "quantity", "free_length_mm", "width_mm", "thickness_mm"], rows)
