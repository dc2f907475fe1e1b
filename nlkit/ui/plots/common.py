"""What the plots share: where they draw, and what they are given."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ... import _checks as check
from ... import plane
from ..._steps import finish
from ...assembly.lattice import Lattice
from ...solver.method.targets import Target, branch_index
from ...solver.ranges.requirements import Bound, Gap
from ...solver.solve import Design
from ..figures.colours import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from ..figures.figure import Figure
from ..figures.frame import Axis
from ..figures.panel import Panel, as_panel
from ..live.following import Pending
from ..live.view import View

KAPPA = Axis("wavenumber κ", -0.06, np.pi + 0.09, ((0, "0"), (1, "1"), (2, "2"), (np.pi, "π")))
GRID = np.linspace(0, np.pi, 401)
LINK_COLOURS = (INK, SKY, ORANGE, GREEN, PURPLE, GREY)
_BRANCH_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)

Where = Figure | Mapping[str, Axes] | Panel | Axes


def branch_colour(branch: str | int) -> str:
    """The colour in which a branch is drawn.

    >>> ui.branch_colour("optical")
    '#D55E00'
    """
    return _BRANCH_COLOURS[branch_index(branch) % len(_BRANCH_COLOURS)]


class Subject(NamedTuple):
    """A lattice, with what was asked of it if it comes from a design."""

    lattice: Lattice
    targets: tuple[Target, ...] = ()
    ranges: tuple[Bound | Gap, ...] = ()
    missed: bool = False


def subject_of(subject: Lattice | Design) -> Subject:
    if not isinstance(subject, Design):
        check.instance("subject", subject, Lattice)
        return Subject(subject)
    targets = tuple(one for one in subject.targets if isinstance(one, Target))
    ranges = tuple(one for one in subject.targets if isinstance(one, Bound | Gap))
    return Subject(subject.lattice, targets, ranges, missed=subject.status != "solved")


def note_failure(panel: Panel, design: Design | plane.Design) -> None:
    if isinstance(design, Pending):
        panel.note("pending")
    else:
        panel.note(f"{design.status}: closest shown", VERMILION)


def named_panels(figure: Where, names: Collection[str]) -> dict[str, Panel | Axes]:
    """Those of the figure's panels that have these names. A single panel gets the first name."""
    if isinstance(figure, Panel | Axes):
        return {next(iter(names)): figure}
    if not isinstance(figure, Figure | Mapping):
        raise TypeError(
            f"figure is of type {type(figure).__name__}; give a Figure, one Axes, or Axes by name "
            f"({', '.join(names)}) as subplot_mosaic does"
        )
    found = {name: figure[name] for name in names if name in figure}
    if not found and isinstance(figure, Mapping):
        raise ValueError(
            f"figure has the Axes {list(figure)}; name one of them {' or '.join(map(repr, names))}"
        )
    return found


def one_panel(figure: Where, name: str) -> Panel:
    return as_panel(figure[name] if isinstance(figure, Figure) else named_panels(figure, [name])[name])


def at_rest(figure: Where, key: Hashable, work: Callable[[], Any]) -> Any:
    """In a live figure, `view.later`. Anywhere else, the result at once."""
    if isinstance(figure, View):
        return figure.later(key, work)
    result = work()
    return finish(result) if isinstance(result, Iterator) else result  # type: ignore[arg-type]
