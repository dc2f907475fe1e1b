"""Read a dispersion curve from a text table, as people save one."""

import codecs
import csv
import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from .._checks import Array
from ..solver.fit import MAX_POINTS, OMEGA_MARGIN, ZONE_MARGIN
from .columns import Column, find_columns, hints_at_columns, names_a_quantity
from .source import Source, read_limited

MAX_BYTES = 5_000_000
_MAX_LINE = 10_000
_DELIMITERS = ("\t", ";", "|", " ", ",")
_COMMENTS = ("#", "%", "//", "!")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Points sorted by kappa, in radians per cell and radians per unit time."""

    kappa: Array
    omega: Array

    def __repr__(self) -> str:
        return f"Curve({len(self.kappa)} points, kappa from {self.kappa[0]:.3g} to {self.kappa[-1]:.3g})"


class _Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        text = self.text.lstrip(' \t"')
        return text.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(text)

    def cells(self, delimiter: str) -> list[str]:
        text = self.text.lstrip("#%/! ") if self.is_comment else re.split(r" #", self.text)[0]
        text = " ".join(text.split()) if delimiter == " " else text
        cells = [
            cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        ]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def numbers(self, delimiter: str) -> int:
        cells = [] if self.is_comment else self.cells(delimiter)
        return 0 if "," in cells else sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number} ({self.text.strip()[:60]!r}): {cause}")


def read_curve(path: Source) -> Curve:
    """kappa and omega from a text file (a path or a binary file) of up to 5 MB and 20,000 rows.

    Columns are found by name, and a header in kappa/pi or in Hz is converted. Without a header there must be
    two: kappa, then omega. A row that cannot be read is an error that names its line; none is skipped.

    >>> nl.read_curve(io.BytesIO(b"omega;kappa\\n2,5;1\\n1;0,5")).omega
    array([1. , 2.5])
    """
    name, content = read_limited(path, MAX_BYTES)
    try:
        return _parse(_decode(content))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text or content.startswith(b"PK\3\4"):
        raise ValueError("this is not a text file; save it as CSV")
    return text.translate({0x2212: "-", 0xA0: " ", 0x202F: " ", 0xFEFF: None, 0x200B: None, 0x1A: None})


def _parse(text: str) -> Curve:
    lines = _lines(text)
    # The delimiter is the first to find two numbers in most rows; a comma comes last, as it may be decimal.
    sample = [line for line in lines if not line.is_comment][-200:]
    votes = [sum(line.numbers(delimiter) >= 2 for line in sample) for delimiter in _DELIMITERS]
    if not any(votes):
        cause = "no row holds two numbers; give kappa and omega on each"
        raise sample[-1].error(cause) if sample else ValueError(f"the file is empty: {cause}")
    delimiter = next(mark for mark, count in zip(_DELIMITERS, votes, strict=True) if 2 * count > max(votes))

    header, labels, rows = _split_at_header(lines, delimiter)
    if len(rows) > MAX_POINTS:
        raise ValueError(f"{len(rows)} rows are past the limit of {MAX_POINTS}; thin them out")
    try:
        columns = find_columns(labels)
    except ValueError as error:
        raise header.error(str(error)) from None
    texts = [_readings(row, delimiter, labels, columns) for row in rows]
    _refuse_ambiguous_marks(rows, texts)
    if (
        delimiter == ","
        and header is rows[0]
        and len(rows) > 8
        and all("".join(pair).isdigit() for pair in texts)
    ):
        raise header.error(
            "the comma may be a decimal comma in a single column; add a header, or a second column"
        )
    values = np.array([[float(text.replace(",", ".")) for text in pair] for pair in texts])
    if (huge := np.abs(values).max(axis=1) > 1e30).any():
        raise rows[huge.argmax()].error("a value is too large to be a reading; mend or remove the row")
    kappa, omega = (values * [column.factor for column in columns]).T

    if (outside := np.abs(kappa - np.pi / 2) > np.pi / 2 + ZONE_MARGIN).any():
        cause = f"kappa = {kappa[outside][0]:g} lies outside the zone [0, pi]; check its unit and column"
        raise rows[outside.argmax()].error(cause)
    if omega.max() <= 0 or omega.min() < -OMEGA_MARGIN * omega.max():
        raise rows[omega.argmin()].error(f"omega = {omega.min():g} is not a frequency; give positive values")
    ascending = np.lexsort((omega, kappa))
    return Curve(kappa[ascending], omega[ascending])


def _lines(text: str) -> list[_Line]:
    """The lines that hold anything, rules drawn with dashes apart."""
    numbered = enumerate(re.split(r"\r\n|\r|\n", text), start=1)
    lines = [_Line(number, line) for number, line in numbered if line.strip(' \t;,|"-=')]
    if len(lines) > 2 * MAX_POINTS:
        raise ValueError(f"{len(lines)} lines are past the limit of {MAX_POINTS} rows; thin them out")
    for line in lines:
        if len(line.text) > _MAX_LINE:
            raise line.error(f"longer than the limit of {_MAX_LINE} characters; put one point on each line")
    return lines


def _labels(line: _Line, delimiter: str, width: int) -> list[str]:
    """The line's column names, if it names both quantities, or one in a row of the right width; else []."""
    line = line._replace(text=re.sub(r"(?i)\b(columns?|fields) ?[:=] ?", "", line.text))
    # Between spaces, a unit in brackets or after a slash stays with its name.
    words = re.findall(
        r'"[^"]*"|[^\s(\[/]+(?: ?/ ?[^\s(\[]+)?(?: ?[(\[][^)\]]*[)\]])?', line.text.lstrip("#%/! ")
    )
    for mark in (delimiter, ",", ";", "\t", " "):
        labels = words if mark == " " else line.cells(mark)
        named, fits = sum(map(names_a_quantity, labels)), sum(map(bool, labels)) == width
        tabular = mark == delimiter != " " and not line.is_comment
        if (named >= 2 and (fits or tabular)) or (named and fits and not line.is_comment):
            return labels
    return []


def _split_at_header(lines: list[_Line], delimiter: str) -> tuple[_Line, list[str], list[_Line]]:
    """The header (else the first row), the columns' names, and the rows of data."""
    last_row = next(line for line in reversed(lines) if line.numbers(delimiter) >= 2)
    width = sum(map(bool, last_row.cells(delimiter)))
    header, labels, best = None, ["kappa", "omega"], (0, False)
    for position, line in enumerate(lines):
        # Before any header, only a line of nothing but numbers starts the data.
        needed = 2 if header is not None else max(2, sum(map(bool, line.cells(delimiter))))
        if line.numbers(delimiter) >= needed:
            break
        found = _labels(line, delimiter, width)
        rank = min(sum(map(names_a_quantity, found)), 2), not line.is_comment
        if found and rank >= best:
            header, labels, best = position, found, rank
    if header is None:
        for title in lines[:position]:
            _refuse_as_title(title, delimiter)
        return lines[position], labels, [line for line in lines[position:] if not line.is_comment]

    below = lines[header + 1 :]
    if below and _is_row_of_units(below[0], delimiter, width):
        units = below.pop(0).cells(delimiter)
        labels = [f"{label} {unit}".strip() for label, unit in zip_longest(labels, units, fillvalue="")]
    if not (rows := [line for line in below if not line.is_comment]):
        raise lines[header].error("no rows follow this header; put it above the data")
    return lines[header], labels, rows


def _is_row_of_units(line: _Line, delimiter: str, width: int) -> bool:
    if line.is_comment:
        return len(line.cells(delimiter)) == width and hints_at_columns(line.text)
    return not line.numbers(delimiter) and bool(re.search(r"(?i)hz|rad|pi|π|[(\[]", line.text))


def _refuse_as_title(line: _Line, delimiter: str) -> None:
    """Above a table without column names, a line may be skipped only if it is no row and hints at nothing."""
    if hints_at_columns(line.text):
        raise line.error("this hints at units or columns, but names none; add a header like 'kappa, f (Hz)'")
    cells = line.cells(delimiter)
    is_number = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if line.is_comment or not cells:
        return
    starts_as_kappa = re.match(r'[\s"]*([-+]?[0-3]?[.,]\d|(?i:nan)\b)', line.text) or (
        is_number[0] and len(cells) <= 2 and abs(float(cells[0].replace(",", "."))) < 4
    )
    is_numbered_title = re.fullmatch(r"[^\W\d]{3,}:?\W+\d+\W*", line.text.strip())  # "Sample 3"
    ends_as_omega = len(cells) == 2 and is_number[1] and not is_numbered_title
    if starts_as_kappa or ends_as_omega or sum(is_number) > len(cells) / 2 > 0.5:
        raise line.error("this is not two numbers; mend it, or start it with # if it is a title")


def _readings(row: _Line, delimiter: str, labels: list[str], columns: tuple[Column, Column]) -> list[str]:
    cells = row.cells(delimiter)
    filled, named = [cell for cell in cells if cell], [i for i, label in enumerate(labels) if label]
    if len(filled) == len(named) == 2 and labels[0] and (delimiter == "\t" or not cells[0]):  # padded
        by_position = dict(zip(named, filled, strict=True))
    elif len(cells) > len(labels) or (delimiter == " " and len(cells) < len(labels)):
        raise row.error(f"{len(cells)} values for {len(labels)} columns; mend it, or name every column")
    else:
        by_position = dict(enumerate(cells))
    texts = [by_position.get(column.position, "") for column in columns]
    for name, text in zip(("kappa", "omega"), texts, strict=True):
        if not _NUMBER.fullmatch(text):
            fault = f"= {text[:30]!r} is not a number" if text else "is missing"
            raise row.error(f"{name} {fault}; mend or remove the row")
    return texts


def _refuse_ambiguous_marks(rows: list[_Line], texts: list[list[str]]) -> None:
    """Where points and commas both occur, 1,234 may be a thousand times 1.234."""
    everything = "".join(map("".join, texts))
    if "," in everything and "." in everything:
        for row, pair in zip(rows, texts, strict=True):
            if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", pair[1]):
                raise row.error(
                    f"{pair[1]} is ambiguous, since the file has decimal points and commas; use one kind"
                )
