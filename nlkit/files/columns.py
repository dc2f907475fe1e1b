"""Recognise kappa and omega, and their units, in a line of column names."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_KAPPA = r"kappa|κ|k|wave ?(?:number|vector)"
_OMEGA = r"omega|ω|w|angular ?freq(?:uency)?|pulsation"
_FREQUENCY = r"freq(?:uency)?|f"
_DIMENSIONLESS = {"", "-", "1", "dimensionless", "normalised", "normalized", "a.u."}

_KAPPA_UNITS = dict.fromkeys(_DIMENSIONLESS | {"rad", "radians", "rad/cell", "1/cell", "l", "a"}, 1.0)
_KAPPA_UNITS |= dict.fromkeys(
    ["pi", "/pi", "overpi", "xpi", "pirad", "pi/a", "pi/l", "a/pi", "l/pi", "/pi-"], np.pi
)
_KAPPA_UNITS |= {"/2pi": 2 * np.pi, "deg": np.pi / 180, "degrees": np.pi / 180}
_HERTZ = {"millihz": 2e-3 * np.pi, "hz": 2 * np.pi, "khz": 2e3 * np.pi, "mhz": 2e6 * np.pi}
_OMEGA_UNITS = dict.fromkeys(_DIMENSIONLESS | {"rad/s", "rads", "rads-1", "rad/sec", "radpers", "1/s"}, 1.0)
_OMEGA_UNITS |= dict.fromkeys([*"+0123456789", "acoustic", "optical"], 1.0)  # a branch, not a unit
_OMEGA_UNITS |= _HERTZ | {"/2pi": 2 * np.pi, "/2pihz": 2 * np.pi}


class Column(NamedTuple):
    """Where a quantity stands, and the factor that takes it to radians."""

    position: int
    factor: float


def _plain(label: str) -> str:
    label = re.sub(r"²|(\^|\*\*)\{?2", " squared", label).replace("mHz", "millihz")
    label = unicodedata.normalize("NFKC", label).casefold().replace("π", "pi").replace("−", "-")
    return " ".join(re.sub(r"[$\\{}\"']", "", label).replace("_", " ").split())


def _unit(label: str, names: str) -> str | None:
    """What follows the quantity's name in a label, squeezed; None if the label names something else."""
    match = re.fullmatch(rf"(?:reduced |normali[sz]ed )?(?:(?:{names})(?![^\W\d_]) ?){{1,2}}(.*)", label)
    if match is None:
        return None
    return re.sub(rf"\((?:{names})\)|\b(?:in|units? of)\b|[\s()\[\]*×·^,]", "", match[1])


def _factor(label: str, quantity: str) -> float | None:
    """None if the label is not this quantity; NaN if it is, in a unit that cannot be converted."""
    label = _plain(label)
    if quantity == "kappa":
        unit = _unit(re.sub(r"^(kappa|κ|k)[al]\b", r"\1", label), _KAPPA)
        return None if unit is None else _KAPPA_UNITS.get(unit, np.nan)
    unit = _unit(label, _OMEGA)
    if unit is None:
        unit = label if label in _HERTZ else _unit(label, f"{_FREQUENCY}|{_OMEGA}")
        if unit is None:
            return None
        if _OMEGA_UNITS.get(unit) == 1 and "rad" not in unit and not re.search(r"\b(omega|ω)\b", label):
            return np.nan  # a bare "frequency" may be in Hz or in rad/s
    return _OMEGA_UNITS.get(unit, _OMEGA_UNITS.get(unit.removeprefix("/"), np.nan))


def names_a_quantity(label: str) -> bool:
    return any(_factor(label, quantity) is not None for quantity in ("kappa", "omega"))


def hints_at_columns(title: str) -> bool:
    """Whether a line that is no header still suggests a unit, or that omega comes before kappa."""
    text = _plain(title)
    if re.search(r"(?<![a-z])([kmgt]?hz|pi|1/[cm]?m)(?![a-z])", text):
        return True
    swapped = re.search(r"(omega|ω|freq)(.*?)(kappa|κ|wave ?number|\bk[xa]?\b)", text)
    return swapped is not None and not re.search(r"\b(vs|versus|against|function)\b", swapped[2])


def find_columns(labels: Sequence[str]) -> tuple[Column, Column]:
    """The columns of kappa and of omega, or a ValueError that says what is unclear."""
    found = []
    hints = {"kappa": "'kappa' (radians per cell) or 'kappa/pi'", "omega": "'omega' (rad/s) or 'f (Hz)'"}
    for quantity, hint in hints.items():
        factors = {position: _factor(label, quantity) for position, label in enumerate(labels)}
        named = {position: factor for position, factor in factors.items() if factor is not None}
        usable = [position for position, factor in named.items() if np.isfinite(factor)]
        if len(usable) > 1:
            both = " and ".join(repr(labels[position][:40]) for position in usable[:2])
            raise ValueError(f"both {both} could be {quantity}; rename or remove one")
        if not usable:
            cause = (
                f"the unit of {labels[min(named)][:40]!r} is unclear"
                if named
                else f"no column is named {quantity}"
            )
            raise ValueError(f"{cause}; head its column {hint}")
        found.append(Column(usable[0], named[usable[0]]))
    return found[0], found[1]
