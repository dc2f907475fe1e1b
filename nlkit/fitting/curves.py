"""Read dispersion curves from a text table, as people and programs save one."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._files import Source, read_limited
from .branches import branches_of, labelled
from .columns import CHOOSE_ROWS, Choices, Column, Found, branch_column, find_columns
from .lines import NUMBER, Line, value_of
from .points import MAX_POINTS, OMEGA_MARGIN, is_outside_the_zone
from .shapes import doubt_of_shape
from .table import Table, read_table
from .units import Unit, names_a_spectroscopic_unit, stated_unit

MAX_BYTES = 5_000_000
_GAPS = {"", "nan", "na", "n/a", "#n/a", "-", "--", "null", "none"}


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Points sorted by kappa, in radians per cell and radians per unit time.

    `branch` numbers each point's branch from 0 for the lowest; it is None where the file does not show it.
    """

    kappa: Array
    omega: Array
    branch: Array | None = None

    def __repr__(self) -> str:
        branches = "" if self.branch is None else f" on {self.branch.max() + 1} branches"
        span = f"kappa from {self.kappa[0]:.3g} to {self.kappa[-1]:.3g}"
        return f"Curve({len(self.kappa)} points{branches}, {span})"


def read_curve(
    path: Source,
    columns: Sequence[tuple[str | int, str | int]] | None = None,
    spacing: float | None = None,
    kappa_scale: float | None = None,
    omega_scale: float | None = None,
) -> Curve:
    """The `Curve` in a text file (a path or a binary file) of up to 5 MB and 20,000 points.

    Columns and units are taken from the header. Without one there must be two columns: kappa, then omega.
    columns: [(kappa column, omega column), ...], by name or by index from 0.
    spacing: the length of a cell in metres, for a kappa per length.
    kappa_scale, omega_scale: take the file's numbers to radians per cell and to rad/s, whatever its header
    says.

    What cannot be read is an error that names its line. What may have been misread gets a warning.

    >>> nl.read_curve(io.BytesIO(b"omega;kappa\\n2,5;3\\n1;0,5")).omega
    array([1. , 2.5])
    """
    choices = Choices(
        _checked_columns(columns),
        _optional("spacing", spacing),
        _optional("kappa_scale", kappa_scale),
        _optional("omega_scale", omega_scale),
    )
    name, content = read_limited(path, MAX_BYTES)
    try:
        curve, doubts = curve_in(content, choices)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt}", stacklevel=2)
    return curve


def curve_in(content: bytes, choices: Choices) -> tuple[Curve, list[str]]:
    """The curve, and the reasons to doubt that it was read rightly."""
    table, above = read_table(content, choices)
    found = _columns_of(table, choices)
    cells = [table.cells(row, choices) for row in table.rows]
    is_wide = len(found.pairs) > 1 or (choices.columns is not None and len(table.labels) > 2)
    texts = [
        [_texts(own, row, pair, is_wide) for own, row in zip(cells, table.rows, strict=True)]
        for pair in found.pairs
    ]
    doubts = _doubtful_marks(table, texts)
    for label in found.passed_over:
        doubts.append(f"the column {label[:40]!r} was left out; if it is a branch, give columns=")

    series = _distinct([_values(table.rows, own, pair) for own, pair in zip(texts, found.pairs, strict=True)])
    if len(series) > 1 and not found.are_branches:
        both = " and ".join(repr(table.labels[omega.position][:40]) for _, omega in found.pairs[:2])
        raise table.header.error(f"both {both} could be omega; choose with columns=")
    group, places = np.nonzero(np.isfinite(series).all(axis=2))
    kappa, omega = np.array(series)[group, places].T
    rows = [table.rows[place] for place in places]
    _check_ranges(kappa, omega, rows, choices)

    named = branch_column(table.labels) if len(series) == 1 else None
    if named is not None:
        group = labelled([cells[place].get(named, "") for place in places])
    after_break = np.diff([row.number for row in rows], prepend=0) > 1
    branch, doubt = branches_of(kappa, omega, group, after_break)
    ascending = np.lexsort((omega, kappa))
    curve = Curve(kappa[ascending], omega[ascending], None if branch is None else branch[ascending])
    doubt = doubt or doubt_of_shape(curve.kappa, curve.omega, curve.branch)
    if doubt:
        doubts.append(doubt)

    if np.ptp(kappa) < np.pi / 3 and not choices.kappa_scale:
        doubts.append(
            f"kappa covers only {kappa.min():.3g} to {kappa.max():.3g} of the zone [0, pi], so it may be in "
            "another unit; give spacing= or kappa_scale=, which is 1 if this is right"
        )
    if not choices.omega_scale:
        doubts += _doubtful_frequencies(table, above, found.pairs[0], texts[0])
    return curve, doubts


def header_units(content: bytes, columns: Any) -> tuple[Unit | None, Unit | None]:
    """The units of kappa and omega in the first pair of columns, each only if the header states it."""
    choices = Choices(columns, spacing=1.0, kappa_scale=1.0, omega_scale=1.0)
    table, _ = read_table(content, choices)
    if not table.has_header:
        return None, None
    kappa, omega = _columns_of(table, choices).pairs[0]
    return stated_unit(table.labels[kappa.position], "kappa"), stated_unit(
        table.labels[omega.position], "omega"
    )


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else check.positive_number(name, value)


def _checked_columns(columns: object) -> tuple[tuple[str | int, ...], ...] | None:
    def is_pair(pair: object) -> bool:
        return (
            isinstance(pair, list | tuple)
            and len(pair) == 2
            and all(isinstance(column, str | int | np.integer) for column in pair)
        )

    if columns is None:
        return None
    pairs = [columns] if is_pair(columns) else columns
    if not (isinstance(pairs, list | tuple) and pairs and all(map(is_pair, pairs))):
        raise TypeError(
            f"columns = {columns!r} is not a list of pairs; give [(kappa column, omega column), ...]"
        )
    return tuple(map(tuple, pairs))


def _columns_of(table: Table, choices: Choices) -> Found:
    try:
        return find_columns(table.labels, choices, table.has_header)
    except ValueError as error:
        raise table.header.error(str(error)) from None


def _texts(cells: dict[int, str], row: Line, pair: tuple[Column, Column], is_wide: bool) -> tuple[str, str]:
    """The row's kappa and omega, or two empty strings for a gap in a wide table."""
    kappa, omega = (cells.get(column.position, "") for column in pair)
    kappa_is_real = bool(NUMBER.fullmatch(kappa)) and kappa[-1] not in "ij)"
    if is_wide and omega.casefold() in _GAPS and (kappa_is_real or kappa.casefold() in _GAPS):
        return "", ""
    for name, text in [("kappa", kappa), ("omega", omega)]:
        if not text:
            raise row.error(f"{name} is missing; mend or remove the row")
        if not NUMBER.fullmatch(text):
            raise row.error(f"{name} = {text[:30]!r} is not a number; mend or remove the row")
    if not kappa_is_real:
        raise row.error(f"kappa = {kappa[:30]!r} is not a real number; mend or remove the row")
    return kappa, omega


def _values(rows: Sequence[Line], texts: list[tuple[str, str]], pair: tuple[Column, Column]) -> Array:
    """(rows, 2), in radians. A complex frequency gives its real part."""
    values = np.array([[value_of(text or "nan").real for text in both] for both in texts])
    is_huge = (np.abs(values) > 1e30).any(axis=1)
    if is_huge.any():
        raise rows[is_huge.argmax()].error("a value is too large to be a reading; mend or remove the row")
    return values * [column.factor for column in pair]


def _distinct(series: list[Array]) -> list[Array]:
    """Columns that hold the same values, to the digits that tables are printed with, are one branch."""

    def are_same(one: Array, other: Array) -> bool:
        return np.allclose(one, other, 1e-4, 1e-6 * np.nanmax(np.abs(one), axis=0), equal_nan=True)

    kept: list[Array] = []
    for one in [one for one in series if np.isfinite(one).any()] or series:
        if not any(are_same(one, other) for other in kept):
            kept.append(one)
    return kept


def _check_ranges(kappa: Array, omega: Array, rows: list[Line], choices: Choices) -> None:
    if not 0 < len(kappa) <= MAX_POINTS:
        raise ValueError(f"the columns hold {len(kappa)} points; give 1 to {MAX_POINTS}")
    outside = is_outside_the_zone(kappa)
    if outside.any():
        cause = f"kappa = {kappa[outside][0]:g} lies outside the zone [0, pi]"
        if choices.kappa_scale or choices.spacing:
            mend = f"if its unit is right, the rows go beyond one zone, so {CHOOSE_ROWS}"
        else:
            mend = "check columns=, or give spacing= or kappa_scale="
        raise rows[outside.argmax()].error(f"{cause}; {mend}")
    if omega.max() <= 0 or omega.min() < -OMEGA_MARGIN * omega.max():
        raise rows[omega.argmin()].error(f"omega = {omega.min():g} is not a frequency; give positive values")


def _doubtful_frequencies(
    table: Table, above: list[Line], pair: tuple[Column, Column], texts: list[tuple[str, str]]
) -> list[str]:
    """Signs that frequencies which were taken for rad/s are in another unit."""
    kappa, omega = pair
    label = table.labels[omega.position] if table.has_header else ""
    titles = [line for line in above if line != table.header or not kappa.is_per_length]
    is_spectroscopic = any(names_a_spectroscopic_unit(line.text) for line in titles)
    if is_spectroscopic and omega.factor == 1 and "rad" not in label:
        return ["cm⁻¹ or meV is named above the rows; give omega_scale=, which is 1.88365e11 or 1.51927e12"]
    if stated_unit(label, "omega") is not None:
        return []
    if any(text.endswith(("i", "j")) for _, text in texts):
        return ["no header gives the unit of these complex frequencies; give omega_scale=, 2 pi for Hz"]
    if kappa.is_per_length:
        return ["kappa is per length, but nothing gives omega a unit; give omega_scale=, 2 pi for Hz or 1"]
    return []


def _doubtful_marks(table: Table, texts: list[list[tuple[str, str]]]) -> list[str]:
    """Whether a comma may separate thousands, and whether the first row may be no data."""
    numbers = [
        (row, text) for own in texts for row, both in zip(table.rows, own, strict=True) for text in both
    ]
    frequencies = numbers[1::2]
    with_comma = [text for _, text in numbers if "," in text]
    doubts = []
    if with_comma and any("." in text for _, text in numbers):
        for row, text in frequencies:
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
                raise row.error(
                    f"{text} is ambiguous, since the file has decimal points and commas; use one kind"
                )
    if with_comma and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) for text in with_comma):
        doubts.append(
            f"{with_comma[0]} was read with a decimal comma; if it separates thousands, save without it"
        )
    if table.has_header:
        return doubts

    are_whole = len(table.rows) > 8 and len(table.labels) == 2 and all(text.isdigit() for _, text in numbers)
    if are_whole and table.delimiter == ",":
        raise table.header.error(
            "the comma may be a decimal comma in a single column; add a header, or a second column"
        )
    first = [cell for cell in table.rows[0].cells(table.delimiter) if cell]
    if first == [str(number) for number in range(len(first))]:
        doubts.append(
            "the first row was read as a point, but may be pandas' header; if so, give columns=[('0', '1')]"
        )
    return doubts
