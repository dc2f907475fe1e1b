"""A way to build a specimen, as one list of boxes of material. Lengths are in metres.

x runs along the chain, y is the deflection, and z lies along the strips' width. A node is two bars along z,
with a slot between them. All strips pass through the slots in one plane, each in a lane of its own. A strip
is bonded between jaws just beyond the centres of its two nodes, so its free length is that of the model.

A strip off the centre line would twist the nodes as it bends them. So each is cut into two of half the
width, which lie at z and at -z.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._checks import Array
from .specimen import DB_PER_NEPER, Specimen

NODE_DENSITIES = {"aluminium": 2700.0, "steel": 7850.0}
_NODE_MODULI = {"aluminium": 70e9, "steel": 210e9}
CLEARANCE = 2e-3  # between lanes, and between a passing strip and a bar
_THINNEST_BAR = 1.5e-3
_THINNEST_STRIP = 5e-5
_MOST_RISE_DB = 2.0
_GRIPS = (1 / 5, 1 / 7, 1 / 10)  # of the spacing
_SHORT_GRIPS = (1 / 14, 1 / 20)  # make a lighter node but a weaker joint, so they come second
_SHORTEST_GRIP = 3e-3
_STRETCHES = (1, 1.25, 1.5, 2, 3)  # of the bars, beyond what the lanes need

# The sizes that are tried in place of those that cannot be built.
_WIDTHS_MM = (5, 7, 10, 12, 15, 20, 30)
_SPACINGS_MM = (20, 25, 30, 35, 40, 50, 60, 70, 80)
_MASSES_G = (20, 30, 50, 70, 100, 150, 200, 300, 400)
_STURDY = [(100, 40, 15), (200, 60, 15), (400, 80, 20), (100, 40, 7), (200, 60, 7), (100, 50, 5)]  # g, mm, mm

Span = tuple[float, float]


class Part(NamedTuple):
    """One part. An offcut is a piece of strip that fills jaws whose strip would run past the chain's end."""

    kind: Literal["strip", "bar", "jaw", "offcut"]
    order: int  # 0 for a bar
    x: Span
    y: Span
    z: Span

    @property
    def name(self) -> str:
        if self.kind == "bar":
            return "bar"
        return f"{self.kind} {'for' if self.kind == 'jaw' else 'of'} order {self.order}"

    @property
    def is_of_strip(self) -> bool:
        return self.kind in ("strip", "offcut")

    @property
    def sides(self) -> tuple[float, float, float]:
        return self.x[1] - self.x[0], self.y[1] - self.y[0], self.z[1] - self.z[0]


@dataclass(frozen=True)
class Plan:
    """`specimen` has its thicknesses rounded to the 0.001 mm that will be cut.

    `grip` is the length of a jaw, and half the width of a bar.
    """

    specimen: Specimen
    node_material: str
    grip: float
    bar_length: float
    bar_thickness: float
    slot: float

    @property
    def strips(self) -> dict[int, float]:
        """{order: thickness}"""
        return {p: float(h) for p, h in enumerate(self.specimen.thickness, start=1) if h}

    @property
    def lanes(self) -> int:
        """On each side of the centre line."""
        return sum(p + 1 for p in self.strips)

    @property
    def pitch(self) -> float:
        """From one lane to the next."""
        return self.specimen.width / 2 + CLEARANCE

    @property
    def rigid_up_to_hz(self) -> float:
        """Above this frequency the bars bend, although the model takes a node as rigid.

        It is that of the node's mass on four cantilevers, which are the halves of both bars, each as long as
        the lanes of the longest strips are wide. The manual compares the rule with solids.
        """
        rigidity = _NODE_MODULI[self.node_material] * 2 * self.grip * self.bar_thickness**3 / 12
        length = (max(self.strips) + 1) * self.pitch
        stiffness = 4 * 6 * rigidity / length**3
        return np.sqrt(stiffness / self.specimen.mass) / (2 * np.pi)

    def rise_db(self, band: Span, nodes: int) -> float:
        """How far the built chain's worst transmission may lie above the model's, over up to 13 nodes.

        A short, wide strip bends as a plate, which is up to 12% stiffer, and its jaws yield a little. Both
        corrections are fitted to solids. The second is known only to a factor of two, so both ends are tried.
        """
        cut = replace(self.specimen, loss_factor=max(self.specimen.loss_factor, 1e-3))
        as_a_plate = 1 + 0.122 * np.tanh(1.15 * cut.width / cut.lengths)
        softness_of_jaws = np.sqrt(cut.youngs_modulus / _NODE_MODULI[self.node_material])
        yielding = softness_of_jaws * np.asarray(cut.thickness) / cut.lengths
        model = cut._chain()

        # A resonance is as wide as the loss factor, so these steps miss none.
        low, high = max(band[0], band[1] / 100), band[1]
        hz = np.geomspace(low, high, 100 + int(2 * np.log(high / low) / cut.loss_factor))
        links = max((min(nodes, 13) - 1) // model.separate_chains, 1)
        nodes = 1 + links * model.separate_chains  # so that strips join the last node to the first

        def worst(factor: Array | float) -> float:
            return model._replace(rigidity=factor * model.rigidity).log_transmission(hz, nodes).max()

        built = max(worst(as_a_plate / (1 + share * yielding)) for share in (0.5, 1.0))
        return float(DB_PER_NEPER * (built - worst(1.0)))

    def lane(self, p: int, node: int) -> int:
        """Counted from the centre line. A strip of order p overlaps p others, so they take p + 1 in turn."""
        return sum(q + 1 for q in self.strips if q < p) + node % (p + 1)

    def boxes(self, nodes: int) -> Iterator[Part]:
        """Every part of a chain. No two overlap, and those that touch are bonded."""
        inner = self.slot / 2
        outer = inner + self.bar_thickness
        along_the_bar = -self.bar_length / 2, self.bar_length / 2
        for node in range(nodes):
            centre = node * self.specimen.spacing
            for y in _mirrored(inner, outer):
                yield Part("bar", 0, (centre - self.grip, centre + self.grip), y, along_the_bar)
        for p in self.strips:
            # Those that would begin before the first node, or end after the last, leave only offcuts.
            for first in range(-p, nodes):
                yield from self._link(p, first, nodes)

    def _link(self, p: int, first: int, nodes: int) -> Iterator[Part]:
        """Both halves of the strip from node `first`, and their jaws."""
        start = first * self.specimen.spacing
        end = (first + p) * self.specimen.spacing
        at_each_end = {first: (start - self.grip, start), first + p: (end, end + self.grip)}
        grips = [x for node, x in at_each_end.items() if 0 <= node < nodes]
        half = self.strips[p] / 2
        near_edge = CLEARANCE / 2 + self.lane(p, first) * self.pitch
        for z in _mirrored(near_edge, near_edge + self.specimen.width / 2):
            if len(grips) == 2:
                yield Part("strip", p, (start - self.grip, end + self.grip), (-half, half), z)
            for x in grips:
                if len(grips) == 1:
                    yield Part("offcut", p, x, (-half, half), z)
                for y in _mirrored(half, self.slot / 2):
                    yield Part("jaw", p, x, y, z)

    def mass_and_inertia(self) -> tuple[float, float]:
        """Of a node about its z axis, with its jaws and the strip ends in them: a chain of one node."""
        mass = 0.0
        inertia = 0.0
        for box in self.boxes(nodes=1):
            density = self.specimen.density if box.is_of_strip else NODE_DENSITIES[self.node_material]
            length, height, width = box.sides
            own_mass = density * length * height * width
            squared_distance = (sum(box.x) / 2) ** 2 + (sum(box.y) / 2) ** 2
            mass += own_mass
            inertia += own_mass * ((length**2 + height**2) / 12 + squared_distance)
        return mass, inertia


def plan_for(specimen: Specimen, band: Span, nodes: int) -> Plan:
    """The stiffest plan that gives a node the right mass and inertia. It must behave as the model does."""
    thinnest = min(h for h in specimen.thickness if h)
    if thinnest < _THINNEST_STRIP:
        raise ValueError(
            f"a strip of {1e3 * thinnest:.3g} mm is thinner than the limit of {1e3 * _THINNEST_STRIP:g} mm; "
            "leave it out, or design for narrower strips"
        )
    plan = _best_plan(specimen, band)
    fault = _fault(plan, band, nodes)
    if plan is not None and not fault:
        return plan
    changes = _other_sizes_that_work(specimen, band, nodes) + _narrower_band_that_works(plan, band, nodes)
    if not changes:
        raise ValueError(f"{fault}; no usual mass, spacing and width mend that at the same μ")
    raise ValueError(f"{fault}; at the same μ it can be built with {', or '.join(changes)}")


def _fault(plan: Plan | None, band: Span, nodes: int) -> str:
    """Why a plan gets no papers. It is empty if the plan is sound."""
    if plan is None:
        return "no node of two bars has this mass and inertia around these strips"
    if plan.rigid_up_to_hz < band[1]:
        rigid_hz = int(plan.rigid_up_to_hz)
        return f"the stiffest node of two bars bends above {rigid_hz} Hz, and the band goes up to {band[1]:g}"
    rise = plan.rise_db(band, nodes)
    if rise > _MOST_RISE_DB:
        return f"real strips and jaws of these sizes may transmit {rise:.1f} dB more than the model says"
    return ""


def _mirrored(near: float, far: float) -> list[Span]:
    return [(-far, -near), (near, far)]


def _best_plan(specimen: Specimen, band: Span) -> Plan | None:
    plan = _stiffest_plan(specimen, _GRIPS)
    if plan is not None and plan.rigid_up_to_hz >= band[1]:
        return plan
    return _stiffest_plan(specimen, _GRIPS + _SHORT_GRIPS)


def _stiffest_plan(specimen: Specimen, grips: tuple[float, ...]) -> Plan | None:
    cut = replace(specimen, thickness=np.round(specimen.thickness, 6).tolist())
    blank = Plan(cut, "", 0, 0, 0, 0)
    plans = []
    for share, material in product(grips, NODE_DENSITIES):
        grip = max(round(cut.spacing * share, 3), _SHORTEST_GRIP)
        for stretch in _STRETCHES:
            bar_length = float(np.ceil(2e3 * blank.lanes * blank.pitch * stretch - 1e-6) / 1e3)
            plan = _sized(replace(blank, node_material=material, grip=grip, bar_length=bar_length))
            if plan is not None:
                plans.append(plan)
                break  # longer bars would only be thinner
    return max(plans, key=lambda plan: plan.rigid_up_to_hz, default=None)


def _sized(plan: Plan) -> Plan | None:
    """With the slot and the bars' thickness that give the mass and the inertia, if there are any."""
    specimen = plan.specimen
    mass_per_thickness = 4 * plan.grip * plan.bar_length * NODE_DENSITIES[plan.node_material]

    def with_the_mass(slot: float) -> Plan:
        """The bars make up what the jaws lack."""
        jaws_alone = replace(plan, slot=slot, bar_thickness=0)
        mass, _ = jaws_alone.mass_and_inertia()
        return replace(jaws_alone, bar_thickness=(specimen.mass - mass) / mass_per_thickness)

    def excess_inertia(slot: float) -> float:
        _, inertia = with_the_mass(slot).mass_and_inertia()
        return inertia / specimen.inertia - 1

    # A wider slot has heavier jaws, and so the bars get thinner in proportion.
    narrowest = max(specimen.thickness) + 2 * CLEARANCE
    thickest = with_the_mass(narrowest).bar_thickness
    thinning = thickest - with_the_mass(narrowest + 1).bar_thickness
    widest = narrowest + (thickest - _THINNEST_BAR) / thinning
    if widest <= narrowest or excess_inertia(narrowest) > 0 or excess_inertia(widest) < 0:
        return None
    sized = with_the_mass(round(brentq(excess_inertia, narrowest, widest, xtol=1e-7), 5))
    return replace(sized, bar_thickness=round(sized.bar_thickness, 5))


def _other_sizes_that_work(specimen: Specimen, band: Span, nodes: int) -> list[str]:
    """The nearest mass, spacing and width that can be built, each changed alone. Failing that, all three."""
    mu = specimen.inertia / (specimen.mass * specimen.spacing**2)
    own = {"mass": 1e3 * specimen.mass, "spacing": 1e3 * specimen.spacing, "width": 1e3 * specimen.width}
    ladders = {"mass": _MASSES_G, "spacing": _SPACINGS_MM, "width": _WIDTHS_MM}
    words = {"mass": "nodes of {} g", "spacing": "a spacing of {} mm", "width": "a width of {} mm"}

    def works(changed: dict[str, int]) -> bool:
        sizes = {name: value / 1e3 for name, value in (own | changed).items()}
        inertia = mu * sizes["mass"] * sizes["spacing"] ** 2
        trial = replace(specimen, mass=sizes["mass"], spacing=sizes["spacing"], width=sizes["width"])
        return not _fault(_best_plan(replace(trial, inertia=inertia), band), band, nodes)

    def distance(changed: dict[str, int]) -> float:
        return sum(abs(np.log(value / own[name])) for name, value in changed.items())

    def nearest_that_works(changes: list[dict[str, int]]) -> list[str]:
        changed = next(filter(works, sorted(changes, key=distance)), {})
        return [" and ".join(words[name].format(value) for name, value in changed.items())] if changed else []

    alone = [[{name: value} for value in ladder] for name, ladder in ladders.items()]
    found = [change for changes in alone for change in nearest_that_works(changes)]
    return found or nearest_that_works([dict(zip(ladders, sizes, strict=True)) for sizes in _STURDY])


def _narrower_band_that_works(plan: Plan | None, band: Span, nodes: int) -> list[str]:
    if plan is None:
        return []
    low, high = band[0], min(band[1], plan.rigid_up_to_hz)
    for share in (0, 0.05, 0.1, 0.2):
        margin = share * (high - low)
        narrower = np.ceil(low + margin), np.floor(high - margin)
        if narrower[0] < narrower[1] and not _fault(plan, narrower, nodes):
            return [f"a band from {narrower[0]:g} to {narrower[1]:g} Hz"]
    return []
