"""A control for a file of measured bands, with the units that only its owner knows."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from traitlets import Instance, observe

from ..._files import read_limited
from ...fitting.columns import Choices
from ...fitting.curves import MAX_BYTES, Curve, curve_in, header_units
from ...fitting.lines import decode
from ...fitting.units import Unit
from .controls import File, choice, upload

_TURN = 2 * np.pi
_KAPPA_UNITS = {
    "rad per cell": Unit(1.0),
    "π rad per cell": Unit(np.pi),
    "cycles per cell": Unit(_TURN),
    "degrees per cell": Unit(np.pi / 180),
    **{
        f"rad/{name}": Unit(10.0**n, True)
        for name, n in {"m": 0, "cm": 2, "mm": 3, "µm": 6, "nm": 9, "Å": 10}.items()
    },
    **{f"cycles/{name}": Unit(_TURN * 10.0**n, True) for name, n in {"m": 0, "mm": 3}.items()},
}
_OMEGA_UNITS = {
    "rad/s": Unit(1.0),
    **{
        f"{name}Hz": Unit(_TURN * 10.0**n)
        for name, n in {"m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}.items()
    },
    "cm⁻¹": Unit(1.8836515673e11),
    "meV": Unit(1.5192674479e12),
}
_UNKNOWN = "choose…"
_LABELS = {
    "columns": "columns",
    "kappa": "unit of κ",
    "omega": "unit of ω",
    "spacing": "spacing (m)",
    "mass": "node mass (kg)",
}
_INTO_THE_ZONE = 2.0**-120  # a scale at which any kappa can be read, and which rounds nothing


@dataclass(frozen=True, eq=False)
class Reading:
    """What is known of a file so far. `curve` is in radians, and None until nothing is `missing`.

    `points` has the file's own numbers, or is None if it cannot be read. `units` names theirs, and `scales`
    takes them to radians; both are (kappa, omega). `spacing` and `mass` are None unless they are given.
    """

    name: str
    _file: File
    _form: dict[str, str]
    opening: str = ""
    points: Curve | None = None
    curve: Curve | None = None
    units: tuple[str, str] = ("unit unknown", "unit unknown")
    scales: tuple[float, float] = (1.0, 1.0)
    spacing: float | None = None
    mass: float | None = None
    missing: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


class Measurements(widgets.VBox):
    """A place to drop a curve file, with lists for its units and boxes for its columns, spacing and mass.

    It starts with the file `example`. The header fills in the units that it states, and a new file clears
    everything. `value` is read anew only when something changes; `help(control.value)` describes it.

    >>> _ = (folder / "bands.csv").write_text("k (rad/m),f (kHz)\\n10,1\\n60,2")
    >>> reading = ui.Measurements(folder / "bands.csv", spacing=0.05).value
    >>> reading.units, reading.curve.kappa
    (('rad/m', 'kHz'), array([0.5, 3. ]))
    """

    value = Instance(Reading)

    def __init__(self, example: str | os.PathLike[str], spacing: float | None = None):
        self._upload = upload("Drop a file here, or choose one:")
        self._boxes = {
            "kappa": choice(_LABELS["kappa"], [_UNKNOWN, *_KAPPA_UNITS]),
            "omega": choice(_LABELS["omega"], [_UNKNOWN, *_OMEGA_UNITS]),
            "spacing": _text_box(_LABELS["spacing"], "such as 0.04"),
            "mass": _text_box(_LABELS["mass"], "such as 0.1"),
            "columns": _text_box(_LABELS["columns"], "such as 0 1, 0 2"),
        }
        self._writing = False
        super().__init__(
            [self._upload, widgets.HBox(list(self._boxes.values()), layout={"flex_flow": "row wrap"})]
        )
        self.layout.width = "100%"
        _, content = read_limited(example, MAX_BYTES)
        self._open(File(Path(example).name, content), spacing="" if spacing is None else f"{spacing:g}")
        self._upload.observe(self._on_upload, "value")
        for box in self._boxes.values():
            box.observe(self._on_edit, "value")

    def _open(self, file: File, columns: str = "", spacing: str = "", mass: str = "") -> None:
        form = {"columns": columns, "spacing": spacing, "mass": mass}
        self.value = _read(file, form | _stated_units(file, columns))

    def _on_upload(self, change: Any) -> None:
        if not self._writing:
            self._open(change.new)

    def _on_edit(self, change: Any) -> None:
        if self._writing:
            return
        form = {name: box.value for name, box in self._boxes.items()}
        if change.owner is self._boxes["columns"]:  # other columns may have other units
            self._open(self.value._file, form["columns"], form["spacing"], form["mass"])
        else:
            self.value = _read(self.value._file, form)

    @observe("value")
    def _write_boxes(self, _: object) -> None:
        self._writing = True
        try:
            self._upload.value = self.value._file
            for name, text in self.value._form.items():
                self._boxes[name].value = text
        finally:
            self._writing = False


def _text_box(label: str, hint: str) -> widgets.Widget:
    looks = {"style": {"description_width": "105px"}, "layout": {"width": "270px", "max_width": "99%"}}
    return widgets.Text(description=label, placeholder=hint, continuous_update=False, **looks)


def _columns_in(text: str) -> tuple[tuple[int, ...], ...] | None:
    if not re.fullmatch(r"\s*(\d{1,4}\s+\d{1,4}\s*([,;]\s*|$))*", text, re.ASCII):
        raise ValueError(f"“{_LABELS['columns']}” holds “{text[:40]}”; type pairs such as 0 1, 0 2.")
    return tuple((int(kappa), int(omega)) for kappa, omega in re.findall(r"(\d+)\s+(\d+)", text)) or None


def _number_in(form: dict[str, str], name: str) -> float | None:
    """None for an empty box. A comma is a decimal mark, unless it could separate thousands."""
    text = form[name].strip()
    if not text:
        return None
    is_number = re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text, re.ASCII)
    if is_number and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        number = float(text.replace(",", "."))
        if 1e-40 < number < 1e40:
            return number
    raise ValueError(f"“{_LABELS[name]}” holds “{text[:40]}”; type one number above zero, such as 0.05.")


def _stated_units(file: File, columns: str) -> dict[str, str]:
    def name_of(unit: Unit | None, table: dict[str, Unit]) -> str:
        return next(
            (name for name, one in table.items() if unit and np.allclose(one, unit, 1e-9, 0)), _UNKNOWN
        )

    try:
        kappa, omega = header_units(file.content, _columns_in(columns))
    except ValueError:  # reading the file will say why
        kappa = omega = None
    return {"kappa": name_of(kappa, _KAPPA_UNITS), "omega": name_of(omega, _OMEGA_UNITS)}


def _read(file: File, form: dict[str, str]) -> Reading:
    """As far as it gets. What stops it is said in `missing`."""
    reading = Reading(file.name, file, form)
    try:
        reading = replace(
            reading, opening="\n".join(line[:100] for line in decode(file.content).splitlines()[:5])
        )
        columns = _columns_in(form["columns"])
        reading = replace(reading, spacing=_number_in(form, "spacing"), mass=_number_in(form, "mass"))
        return _with_points(reading, columns)
    except ValueError as error:
        return replace(reading, missing=(str(error),))


def _with_points(reading: Reading, columns: Any) -> Reading:
    form = reading._form
    missing = [f"Choose the {_LABELS[name]}." for name in ("kappa", "omega") if form[name] == _UNKNOWN]
    kappa = _KAPPA_UNITS.get(form["kappa"], Unit(1.0))
    if kappa.is_per_length and reading.spacing is None:
        missing.append(f"κ is per length, so type the “{_LABELS['spacing']}” of the nodes.")
    # The spacing rescales only a kappa that is per length.
    spacing = reading.spacing if kappa.is_per_length else None
    kappa_scale = _INTO_THE_ZONE if missing else kappa.factor * (spacing or 1.0)
    omega_scale = _OMEGA_UNITS.get(form["omega"], Unit(1.0)).factor

    # Where the reader agrees with the header, each column keeps its own unit.
    agrees = (
        form["omega"] != _UNKNOWN and form["omega"] == _stated_units(reading._file, form["columns"])["omega"]
    )
    choices = Choices(columns, spacing, kappa_scale, None if agrees else omega_scale)
    curve, doubts = curve_in(reading._file.content, choices)
    points = Curve(curve.kappa / kappa_scale, curve.omega / omega_scale, curve.branch)
    if missing:
        return replace(reading, points=points, missing=tuple(missing))
    if np.ptp(curve.kappa) < np.pi / 3:
        doubts.append("κ covers less than a third of the zone. Are its unit and the spacing right?")
    units = form["kappa"], form["omega"]
    return replace(
        reading,
        points=points,
        curve=curve,
        units=units,
        scales=(kappa_scale, omega_scale),
        doubts=tuple(doubts),
    )
