"""The one record that a figure hands to its painters: marks on panels, and axes with their ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..._checks import Array
from .colours import INK

Ticks = tuple[tuple[float, str], ...]

_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12)
LAYERS = {"image": 0, "fill": 1, "modulus": 2, "line": 2, "points": 3, "text": 5, "readings": 6}
"""Each kind of mark, and how high it lies. Within a layer, a later mark covers an earlier one."""


class Axis(NamedTuple):
    """A label and limits; `ticks` are (position, text) pairs, and by default automatic."""

    label: str
    low: float
    high: float
    ticks: Ticks | None = None
    log: bool = False


BLANK = Axis("", 0, 1, ())


def checked_axis(axis: Sequence[Any]) -> Axis:
    label, low, high, own_ticks, log = Axis(*axis)
    if not np.isfinite([low, high]).all() or (log and min(low, high) <= 0):
        raise ValueError(
            f"the axis {label!r} runs from {low} to {high}; give finite limits, above 0 if it is log"
        )
    if own_ticks is not None:
        own_ticks = tuple((float(at), str(text)) for at, text in own_ticks)
    if high == low:
        high = low + (abs(low) or 1)
    return Axis(str(label), float(low), float(high), own_ticks, bool(log))


def ceiling(value: float) -> float:
    """The next round number at or above a value, so that axes change seldom.

    >>> ui.ceiling(13.2)
    15.0
    """
    if not 0 < value < np.inf:
        return 1.0
    decade = 10.0 ** np.floor(np.log10(value))
    return float(next(decade * step for step in _ROUND_NUMBERS if decade * step >= value))


@lru_cache(maxsize=256)
def ticks(axis: Axis) -> Ticks:
    """Those that lie on the axis: its own, or else round numbers."""
    low, high = sorted((axis.low, axis.high))
    if axis.ticks is not None:
        return tuple((at, text) for at, text in axis.ticks if low <= at <= high)
    if axis.log and high > 10 * low:
        powers = np.arange(np.ceil(np.log10(low)), np.log10(high) + 1e-9)
        positions = 10 ** powers[:: 1 + len(powers) // 7]
    else:
        positions = np.array(MaxNLocator(6, min_n_ticks=3, steps=[1, 2, 5, 10]).tick_values(low, high))
    rounding = 1e-9 * (high - low)
    inside = [float(at) for at in positions if low - rounding <= at <= high + rounding]
    for digits in range(5, 17):  # as few as tell the ticks apart
        texts = [_short_number(at, digits) for at in inside]
        if len(set(texts)) == len(texts):
            break
    return tuple(zip(inside, texts, strict=True))


def left_margin(axis: Axis) -> int:
    """The pixels that a vertical axis needs for its ticks and its label."""
    if not (axis.label or ticks(axis)):
        return 12
    return 30 + 7 * max([3, *(len(text) for _, text in ticks(axis))])


def right_margin(axis: Axis, has_colour_bar: bool) -> int:
    """The pixels beside a panel. A tick at the end of the horizontal axis reaches halfway into them."""
    if has_colour_bar:
        return 54
    return max([12, *(2 + 4 * len(text) for _, text in ticks(axis))])


def _short_number(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:z.{digits}g}".partition("e")
    text = f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return text.replace("-", "−")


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
