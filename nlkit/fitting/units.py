"""The units that can be read, and what a column's label says of its quantity and its unit."""

import re
import unicodedata
from typing import Literal, NamedTuple

import numpy as np

Quantity = Literal["kappa", "omega"]


class Unit(NamedTuple):
    """`factor` takes a number to radians per cell or to rad/s, or to rad/m if the unit is per length."""

    name: str
    factor: float
    is_per_length: bool = False


PER_CELL = Unit("rad per cell", 1.0)
PER_METRE = Unit("rad/m", 1.0, is_per_length=True)
PER_SECOND = Unit("rad/s", 1.0)
_TURN = 2 * np.pi
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "Å": 1e-10}
_HERTZ = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}

UNITS: dict[Quantity, dict[Unit, str]] = {
    "kappa": {
        PER_CELL: "rad radians rad/cell 1/cell l a",
        Unit("π rad per cell", np.pi): "pi /pi overpi xpi pirad /pi- pi/a pi/l a/pi l/pi aoverpi",
        Unit("cycles per cell", _TURN): "/2pi 2pi/a a/2pi cycles/cell",
        Unit("degrees per cell", np.pi / 180): "deg degrees",
        **{
            Unit(f"rad/{name}", 1 / size, True): f"1/{name} /{name} {name}-1 /{name}-1 rad{name}-1"
            for name, size in _METRES.items()
        },
        **{Unit(f"cycles/{name}", _TURN / _METRES[name], True): "" for name in ("m", "mm")},
    },
    "omega": {
        PER_SECOND: "/rad/s rads rads-1 rad/sec radpers",
        **{Unit(name, _TURN * size): f"/{name} /2pi{name}" for name, size in _HERTZ.items()},
        Unit("cm⁻¹", 1.8836515673e11): "1/cm /cm-1",
        Unit("meV", 1.5192674479e12): "/meV",
    },
}
"""Each unit, with its other spellings."""

_PER_CELL_NAMES = r"(?:kappa|κ)[al]?|k[al]"
_ANGULAR_NAMES = r"omega|ω|w|angular ?freq(?:uency)?|pulsation"
_NAMES: dict[Quantity, str] = {
    "kappa": rf"{_PER_CELL_NAMES}|k[xyz]?|wave ?(?:number|vector)",
    "omega": rf"{_ANGULAR_NAMES}|(?:eigen ?)?freq(?:uency)?|f",
}
# A sweep's parameters or a branch's name may stand before a frequency's name, or in its place.
_BEFORE = r"^(?:[^=,]+=[^,]*, ?)+|^(?:acoustic|optical)(?: branch)? ?|^(?:branch|band|mode) ?\d+ ?"
_AFTER = r"(?:\d+|acoustic|optical)\b(?! ?/| ?pi)|[-+](?= |$)"
_REDUCED = r"(reduced |normali[sz]ed )?"
_DIMENSIONLESS = {"-", "1", "dimensionless", "normalised", "normalized", "a.u."}
# Such a column has the unit of a reading, but is something else.
_DERIVED = r"\b(err|std|sigma|σ|uncert|im\b|imag|atten|decay|damp|log|squared|delta|δ|pi\b)|width"
OTHER_THAN_RAD_PER_S = (
    r"(?<![a-z])((milli|[kmgt])?(hz|hertz)|[mμk]?ev|cm ?\^?\(?-1|1/cm|rpm|\wrad/s|rad/\ws)(?![a-z])"
)


class Heading(NamedTuple):
    """A column's label, taken apart. `quantity` and `name` are only those of a name that is known."""

    label: str
    quantity: Quantity | None = None
    name: str = ""
    is_in_radians: bool = False  # as kappa and omega are, and k and f need not be
    is_numbered: bool = False  # as one branch of several
    unit: str = ""  # "-" for a pure number

    def stated_unit(self, quantity: Quantity) -> Unit | None:
        return _SPELLINGS[quantity].get(self.unit) if self.quantity in (None, quantity) else None

    def has_the_unit_of(self, quantity: Quantity) -> bool:
        """Whether its unit alone shows the quantity. An angle may be any phase, so that does not."""
        unit = self.stated_unit(quantity)
        return unit is not None and (quantity == "omega" or unit.is_per_length or "cell" in self.unit)

    @property
    def is_known(self) -> bool:
        return self.quantity is not None or any(map(self.has_the_unit_of, UNITS))


def heading_of(label: str) -> Heading:
    text, qualifiers = re.subn(_BEFORE, "", plain(label))
    if (qualifiers and text.startswith(("(", "["))) or re.fullmatch(r"(milli|[kmgt])?hz", text):
        text = f"f {text}"
    in_brackets = re.fullmatch(r"([\w .,:=-]*)[(\[]([^()\[\]]*)[)\]]", text)
    last_unit = _squeezed(in_brackets[2]) if in_brackets and not re.search(_DERIVED, in_brackets[1]) else ""

    for quantity, names in _NAMES.items():
        match = re.fullmatch(rf"{_REDUCED}(?:({names})(?![^\W\d_]) ?){{1,2}}({_AFTER})?(.*)", text)
        if match is None:
            continue
        reduced, name, number, rest = match.groups()
        unit = _squeezed(re.sub(rf"\((?:{names})\)", "", rest))
        if unit in _DIMENSIONLESS or (reduced and not unit):
            unit = "-"
        is_in_radians = bool(re.fullmatch(f"{_PER_CELL_NAMES}|{_ANGULAR_NAMES}", name))
        if is_in_radians and quantity == "omega":
            unit = {"1/s": "rad/s", "s-1": "rad/s", "/2pi": "hz"}.get(unit, unit)
        if unit in _SPELLINGS[quantity] or last_unit not in _SPELLINGS[quantity]:  # or the name goes on
            return Heading(label, quantity, name, is_in_radians, bool(qualifiers or number), unit)
    is_a_bare_name = re.fullmatch(r"[\w .-]*", text) and not re.search(r"\b(pi|deg\w*|per)\b", text)
    return Heading(label, unit=last_unit or ("" if is_a_bare_name else "unclear"))


def plain(text: str) -> str:
    """In lower case, and without the marks of LaTeX or of Unicode's typography."""
    text = re.sub(r"²|(\^|\*\*)\{?2", " squared", text).replace("mHz", "millihz")
    text = unicodedata.normalize("NFKC", text).casefold()
    text = text.replace("π", "pi").replace("−", "-").replace("_", " ")
    text = re.sub(r"\bum\b", "μm", text)
    return " ".join(re.sub(r"[$\\{}\"']", "", text).split())


def _squeezed(unit: str) -> str:
    return re.sub(r"\b(?:in|units? of)\b(?= )|[\s()\[\]*×·^,]", "", unit)


_SPELLINGS = {
    quantity: {
        _squeezed(plain(spelling)): unit
        for unit, others in units.items()
        for spelling in [unit.name, *others.split()]
    }
    for quantity, units in UNITS.items()
}
