"""The one record that a figure hands to its painters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ..._checks import Array
from .axis import Axis
from .colours import INK

LAYERS = {"image": 0, "fill": 1, "modulus": 2, "line": 2, "points": 3, "text": 5, "readings": 6}
"""Each kind of mark, and how high it lies. Within a layer, a later mark covers an earlier one."""


@dataclass(frozen=True, eq=False)
class Mark:
    """One thing on a panel, in the data's coordinates. NaN separates pieces, and inf is the panel's edge.

    kind is "line", "points", "fill", "text", "image", "modulus" (segments coloured by `style["values"]`) or
    "readings" (unseen points at which the pointer reads `style["columns"]`). Where readings coincide, the one
    with the most of the column `on_top` is read; with `any_height`, the pointer may be above or below them.

    Three styles make a mark move with its panel's clock t: sway=(dx, dy) adds Re(d exp(i t)),
    drift=(speed, period) moves it along x, and frames[t] replaces y.
    """

    kind: str
    x: Array
    y: Array
    color: str = INK
    label: str = ""
    style: Mapping[str, Any] = field(default_factory=dict, repr=False)


class Clock(NamedTuple):
    """t grows by `rate` each second. With `times`, it counts stored frames, and pauses on `start`."""

    rate: float
    times: Array | None = None
    start: int = 0


class Message(NamedTuple):
    """One line of the status under a live figure."""

    kind: Literal["text", "solved", "pending", "warning", "error", "code", "traceback"]
    text: str


@dataclass(frozen=True)
class PanelFrame:
    """`share` is its part of the row's width. The marks are in the order in which they were drawn."""

    name: str
    share: float
    x: Axis
    y: Axis
    equal: bool
    title: str
    note: str
    note_color: str
    clock: Clock | None
    marks: Sequence[Mark]

    @property
    def has_colour_bar(self) -> bool:
        return any(mark.kind == "modulus" for mark in self.marks)


class Row(NamedTuple):
    height: int
    panels: Sequence[PanelFrame]

    @property
    def legend(self) -> list[str]:
        """The labels, in the order of their first use. The last mark with a label is its sample."""
        return list(dict.fromkeys(mark.label for panel in self.panels for mark in panel.marks if mark.label))


class Frame(NamedTuple):
    rows: Sequence[Row]
    lines: Sequence[Message] = ()
