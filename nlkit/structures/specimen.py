"""A chain of masses joined by metal strips, in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._checks import Array
from .._tables import order_table, short_list
from ..assembly.lattice import Lattice
from ..assembly.models import Beam
from .strip_chain import StripChain

DB_PER_NEPER = 20 / np.log(10)
_MAX_BAND = 20_000_000  # nodes times the width of their band: a few seconds
_MAX_WORK = 1e9  # that, times the number of frequencies: about a minute
_MAX_BRANCHES = 200  # within a band

# No strips have values in these ranges, so they are a slip of units.
_SUSPECT = {
    "youngs_modulus": (0, 5e5, "GPa or MPa", "Pa"),
    "density": (0.5, 25, "g/cm³", "kg/m³"),
    "width": (1, np.inf, "millimetres", "metres"),
    "spacing": (2, np.inf, "millimetres", "metres"),
    "thickness": (0.1, np.inf, "millimetres", "metres"),
}


def check_unit(name: str, value: float) -> None:
    low, high, likely, wanted = _SUSPECT[name]
    if low <= value < high:
        raise ValueError(f"{name} = {value:g} looks like {likely}; give {wanted}")


@dataclass(frozen=True, repr=False)
class Specimen(check.ReadOnlyArrays):
    """Nodes (`mass`, rotational `inertia`) a `spacing` apart, with a strip from each to its p-th neighbour.

    thickness[p - 1] is that strip's, and 0 means no strip. The strips have their own mass, and the
    modulus E (1 + i loss_factor). Joints are rigid, and nothing twists.

    >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3], 0.002)
    >>> print(f"{strips.decay_db(300):.3f} dB per cell, {strips.transmission_db(300):.2f} dB in all")
    3.665 dB per cell, -73.50 dB in all
    """

    youngs_modulus: float
    density: float
    width: float
    spacing: float
    mass: float
    inertia: float
    thickness: Sequence[float]
    loss_factor: float = 0.0

    def __post_init__(self) -> None:
        for name in ("youngs_modulus", "width", "spacing", "mass", "inertia"):
            check.assign(self, **{name: check.positive_number(name, getattr(self, name))})
        check.assign(
            self,
            density=check.number("density", self.density, at_least=0),
            loss_factor=check.number("loss_factor", self.loss_factor, at_least=0),
            thickness=check.per_order("thickness", self.thickness, at_least=0),
        )
        if not any(self.thickness):
            raise ValueError("thickness is 0 for every order, so nothing joins the nodes; give one above 0")
        for name in _SUSPECT:
            check_unit(name, np.max(getattr(self, name)))

    @classmethod
    def from_lattice(
        cls,
        lattice: Lattice,
        rad_per_s: float,
        youngs_modulus: float,
        density: float,
        width: float,
        spacing: float,
        mass: float,
        loss_factor: float = 0.0,
    ) -> "Specimen":
        """The strips and inertia that would be this beam lattice if strips had no mass.

        rad_per_s is the angular frequency of omega = 1: EI_p = beta_p m l³ rad_per_s², and J = mu m l².
        The other arguments are as for `Specimen`. Real strips have mass, which lowers the bands and can close
        a gap, so look at the result's `decay_db`.

        >>> nl.Specimen.from_lattice(nl.paper.DESIGNS["5b"].lattice, 209.4, 70e9, 2700, 0.015, 0.04, 0.1)
        Specimen(thickness=[1.33, 1.397, 1.138] mm, spacing=0.04 m)
        """
        check.instance("lattice", lattice, Lattice)
        model = lattice.model.description
        if model.kind != "beam" or model.node is not lattice.model:
            raise TypeError(
                f"lattice has the model {lattice.model!r}, but strips bend; give a plain Beam lattice"
            )
        if lattice.beta.min() < 0:
            raise ValueError(
                f"lattice has the negative stiffness {lattice.beta.min():g}; solve with positive=True"
            )
        youngs_modulus = check.positive_number("youngs_modulus", youngs_modulus)
        width = check.positive_number("width", width)
        spacing = check.positive_number("spacing", spacing)
        mass = check.positive_number("mass", mass)
        rad_per_s = check.positive_number("rad_per_s", rad_per_s)
        rigidity = lattice.beta * mass * spacing**3 * rad_per_s**2
        thickness = np.cbrt(12 * rigidity / (youngs_modulus * width)).tolist()
        inertia = lattice.model.mass[1, 1] * mass * spacing**2
        return cls(youngs_modulus, density, width, spacing, mass, inertia, thickness, loss_factor)

    def to_lattice(self, rad_per_s: float) -> Lattice:
        """The lumped lattice, without the strips' mass or loss: the inverse of `from_lattice`.

        >>> nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.33e-3]).to_lattice(209.4).beta.round(2)
        array([0.73])
        """
        unit = self.mass * self.spacing**3 * check.positive_number("rad_per_s", rad_per_s) ** 2
        beta = self._chain().lossless.rigidity / unit
        return Lattice(Beam(self.inertia / (self.mass * self.spacing**2)), beta)

    @property
    def lengths(self) -> Array:
        """The free length of each order's strip, shape (P,)."""
        return self.spacing * np.arange(1, len(self.thickness) + 1)

    def resonances_hz(self, modes: int = 1) -> Array:
        """The strips' own frequencies between fixed nodes, (P, modes); inf without strip or mass.

        >>> nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.33e-3]).resonances_hz().round()
        array([[4351.]])
        """
        return self._chain().resonances(check.integer("modes", modes, 1, 100))

    def decay_db(self, hz: ArrayLike) -> Array:
        """The attenuation of the slowest wave in the endless chain, in dB per cell, shaped like hz."""
        hz = _checked_hz(hz)
        return DB_PER_NEPER * self._chain().decay(hz.ravel()).reshape(hz.shape)

    def transmission_db(self, hz: ArrayLike, nodes: int = 13) -> Array:
        """The last node's deflection over the first's, in dB, shaped like hz; -inf if no strips join them.

        The first node is moved without rotation, and the far end is free.
        """
        hz = _checked_hz(hz)
        band_width = 8 * len(self.thickness) + 6
        nodes = check.integer("nodes", nodes, 2, _MAX_BAND // band_width)
        most_frequencies = int(_MAX_WORK / (band_width * nodes))
        if hz.size > most_frequencies:
            raise ValueError(
                f"hz has {hz.size:,} frequencies, past the limit of {most_frequencies:,} for {nodes:,} "
                "nodes; give fewer of either, or use decay_db"
            )
        return DB_PER_NEPER * self._chain().log_transmission(hz.ravel(), nodes).reshape(hz.shape)

    def worst_db(self, band_hz: tuple[float, float], tolerance: float = 0.0) -> float:
        """The least dB per cell anywhere in a band, as drawn or with each thickness off by ±tolerance.

        >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.258e-3, 2.108e-3, 2.387e-3], 0.002)
        >>> round(strips.worst_db((200, 400)), 1)
        2.3
        """
        _, rate = weakest_within(self, checked_band(self, band_hz), corners(len(self.thickness), tolerance))
        return float(DB_PER_NEPER * rate)

    def end_states_hz(self, band_hz: tuple[float, float], nodes: int = 13) -> Array:
        """The natural frequencies in a band at which no wave travels, with the ends of `transmission_db`.

        Each is a vibration that clings to one end. Loss is left out, and the chain may have up to 200 nodes.

        >>> strips = nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [1.33e-3, 1.397e-3, 1.138e-3])
        >>> len(strips.end_states_hz((200, 340))) > 0
        True
        """
        nodes = check.integer("nodes", nodes, 2, 200)
        low, high = checked_band(self, band_hz)
        return np.fromiter(self._chain().lossless.end_states(low, high, nodes), float)

    def sag(self, nodes: int = 13) -> float:
        """The largest deflection of a node under gravity, in metres, between two clamped end nodes.

        >>> round(1e3 * nl.Specimen(70e9, 2700, 0.015, 0.04, 0.1, 9.6e-6, [2e-3]).sag(nodes=13), 1)
        5.0
        """
        return self._chain().lossless.sag(check.integer("nodes", nodes, 3, 10_000))

    def _chain(self, thickness: Array | None = None) -> StripChain:
        """Its equations, or those that it would have with other thicknesses (..., P)."""
        thickness = np.asarray(self.thickness if thickness is None else thickness)
        rigidity = self.youngs_modulus * self.width * thickness**3 / 12
        if self.loss_factor:
            rigidity = rigidity * (1 + 1j * self.loss_factor)
        line_mass = self.density * self.width * thickness
        return StripChain(rigidity, line_mass, self.spacing, self.mass, self.inertia)

    def _values(self) -> tuple[float, ...]:
        return tuple(np.hstack([getattr(self, field.name) for field in fields(self)]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Specimen) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        millimetres = short_list(1e3 * np.asarray(self.thickness))
        return f"Specimen(thickness={millimetres} mm, spacing={self.spacing:g} m)"

    def _repr_html_(self) -> str:
        rows = {
            "free length (mm)": list(1e3 * self.lengths),
            "thickness (mm)": list(np.round(1e3 * np.asarray(self.thickness), 3)),
            "first resonance (Hz)": list(self.resonances_hz()[:, 0].round()),
        }
        return order_table(rows, f"Strips {1e3 * self.width:g} mm wide, on nodes of {self.mass:g} kg")


def weakest_within(specimen: Specimen, band: tuple[float, float], corners: Array) -> tuple[float, float]:
    """The frequency and the rate of the slowest decay in a band, as drawn or at any of the corners."""
    factors = np.unique([np.ones(len(specimen.thickness)), *corners], axis=0)
    thicknesses = np.asarray(specimen.thickness) * factors
    middle = np.array([np.mean(band)])

    def branches_below(thickness: Array) -> Array:
        return specimen._chain(thickness).branches_below(middle, np.zeros(1))[..., 0, 0]

    # A narrow pass band may lie below the band at one corner, and above it at another. Then bisect between
    # the two, for the thicknesses at which it passes through the middle.
    counts = branches_below(thicknesses)
    if counts.min() < counts.max():
        ends = thicknesses[[counts.argmin(), counts.argmax()]]
        for _ in range(30):
            between = ends.mean(axis=0)
            ends[int(branches_below(between) > counts.min())] = between
        thicknesses = np.vstack([thicknesses, between])
    return min((specimen._chain(one).weakest(*band) for one in thicknesses), key=lambda found: found[1])


def checked_band(specimen: Specimen, band_hz: object) -> tuple[float, float]:
    band = _checked_hz(check.span("band_hz", band_hz))
    below_low, below_high = specimen._chain().branches_below(band, np.zeros(1)).ravel()
    if below_high - below_low > _MAX_BRANCHES:
        raise ValueError(
            f"band_hz holds {below_high - below_low:,} branches, past the limit of {_MAX_BRANCHES}; narrow it"
        )
    return float(band[0]), float(band[1])


def corners(order: int, tolerance: float) -> Array:
    """The factors on the thicknesses, (2^P, P): each one off by the tolerance, up or down."""
    if check.number("tolerance", tolerance, at_least=0) >= 1:
        raise ValueError(f"tolerance = {tolerance:g} is not a fraction; give 0.02 for 2%")
    if tolerance and order > 8:
        raise ValueError(
            f"specimen has order {order}, past the limit of 8 with a tolerance; use fewer strips"
        )
    directions = [-1, 1] if tolerance else [0]
    return 1 + tolerance * np.array(list(product(directions, repeat=order)))


def _checked_hz(hz: ArrayLike) -> Array:
    hz = check.real_array("hz", hz, at_least=0)
    if hz.size and hz.max() > 1e9:
        raise ValueError(f"hz = {hz.max():g} is far beyond beam theory; give at most 1e9")
    return hz
