"""Tables to read, and text to take away."""

from collections.abc import Iterable, Sequence

import numpy as np
from IPython.display import HTML

from ... import _checks as check
from ... import plane
from ..._tables import decimal, html_table
from ...assembly.lattice import Lattice
from ...fitting.fit import Fit
from ...solver.solve import Design
from ...storage import to_json
from ..live.view import View
from .common import GRID


def table(header: Sequence[object], rows: Iterable[Sequence[object]], digits: int = 4) -> HTML:
    """A table with floats, and lists of them, rounded to `digits` decimals. Text stays text.

    A number of which that would leave under two figures, or which is huge, gets three figures instead.

    >>> "0.33, 0.67" in ui.table(["β"], [[[1 / 3, 2 / 3]]], digits=2).data
    True
    """

    def cell(value: object) -> str:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return ", ".join(map(cell, value))
        return decimal(value, digits) if isinstance(value, float) else str(value)

    return HTML(html_table(header, [[cell(value) for value in row] for row in rows]))


def python_for(design: Design | plane.Design) -> str:
    """Lines that rebuild a design and its lattice. A custom model is expected under the name `model`.

    >>> print(ui.python_for(nl.solve(nl.Spring(), [nl.Target(np.pi, 2.0)])).splitlines()[-1])
    design = nl.solve(model, targets, order=1, positive=True, start=lattice)
    """
    if isinstance(design, plane.Design):
        return _python_for_a_sheet(design)
    check.instance("design", design, Design)
    lattice = design.lattice
    lines = ["import numpy as np", "import nlkit as nl"]
    if model := lattice.model.description.python:
        lines.append(f"model = {model}")
    lines += ["targets = [", *(f"    nl.{target!r}," for target in design.targets), "]"]
    lines.append(f"lattice = nl.Lattice(model, {lattice.beta.tolist()})")
    limits = "" if design.limits is None else f", limits={design.limits}".replace("inf", "np.inf")
    if design.status == "solved":
        order = lattice.order if len(design.orders) == lattice.order else design.orders
        options = f"order={order}, positive={design.positive}, start=lattice{limits}"
        lines.append(f"design = nl.solve(model, targets, {options})")
    else:  # solving again could end at another of the closest lattices
        asked = f"tuple(targets), {design.positive}, {design.orders}{limits}"
        lines.append(f"verdict = {design.status!r}, lattice, {design.miss!r}, {design.message!r}")
        lines.append(f"design = nl.Design(*verdict, {asked})")
    return "\n".join(lines)


def _python_for_a_sheet(design: plane.Design) -> str:
    lines = ["from nlkit import plane"]
    lines += ["targets = [", *(f"    plane.{target!r}," for target in design.targets), "]"]
    lines += [
        "springs = {",
        *(f"    {offset}: {beta!r}," for offset, beta in design.lattice.beta.items()),
        "}",
    ]
    lines.append("lattice = plane.Lattice(springs)")
    lines.append(f"design = plane.solve(targets, order={design.order})")
    return "\n".join(lines)


def offer_design(view: View, design: Design | Fit | plane.Design) -> None:
    """Buttons that download a design or a fit (for `nl.load`), its bands (CSV) and the figure.

    A design in the plane comes as its springs (CSV) and as Python instead.

    >>> design = nl.solve(nl.Spring(), [nl.Target(np.pi, 2.0)])
    >>> ui.Live(lambda view: ui.offer_design(view, design), {}, "a").close()
    """
    if isinstance(design, plane.Design):
        springs = [(x, y, beta) for (x, y), beta in design.lattice.beta.items()]
        view.offer("springs.csv", lambda: _csv(["x", "y", "beta"], springs))
        view.offer("design.py", lambda: _python_for_a_sheet(design) + "\n")
    else:
        view.offer("design.json", lambda: to_json(design))
        view.offer("bands.csv", lambda: _bands(design.lattice))
    view.offer("figure.svg", view.svg)
    view.offer("figure.pdf", view.pdf)


def _bands(lattice: Lattice) -> str:
    branches = lattice.model.dof
    names = ["omega"] if branches == 1 else [f"omega_{branch}" for branch in range(branches)]
    return _csv(["kappa", *names], np.column_stack([GRID, lattice.frequencies(GRID)]))


def _csv(header: Sequence[str], rows: Iterable[Iterable[float]]) -> str:
    lines = [",".join(header), *(",".join(f"{value:.10g}" for value in row) for row in rows)]
    return "\n".join(lines) + "\n"
