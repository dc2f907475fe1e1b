"""A way to build a specimen: where its strips lie, and a node that has its mass and inertia.

x runs along the chain, y is the deflection, and z lies along the strips' width. A node is two bars along z,
with a slot between them. All strips pass through the slots in one plane, each in a lane of its own. A strip
is bonded between jaws just beyond the centres of its two nodes, so its free length is exactly that of the
model.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import fsolve

from .specimen import Specimen

NODE_DENSITIES = {"aluminium": 2700.0, "steel": 7850.0, "acrylic": 1190.0}
CLEARANCE = 2e-3  # between lanes, and between a passing strip and a bar
_THINNEST_BAR = 1.5e-3


@dataclass(frozen=True)
class Plan:
    """Lengths are in metres. `specimen` has its thicknesses rounded to the 0.01 mm that will be cut."""

    specimen: Specimen
    grip: float
    node_material: str
    bar_length: float
    bar_thickness: float
    slot: float

    @property
    def strips(self) -> dict[int, float]:
        return {p: float(h) for p, h in enumerate(self.specimen.thickness, start=1) if h}

    def lane(self, p: int, node: int) -> int:
        """Strips of order p overlap p others, grips included, so they take p + 1 lanes in turn."""
        return sum(q + 1 for q in self.strips if q < p) + node % (p + 1)

    @property
    def lanes(self) -> int:
        return sum(p + 1 for p in self.strips)

    def mass_and_inertia(self) -> tuple[float, float]:
        """Of one node about its z axis: two bars, and for each order four jaws and two gripped ends."""
        density, width, grip = NODE_DENSITIES[self.node_material], self.specimen.width, self.grip
        # Each is (density times length along z, from y, to y), and reaches from x = 0 to the grip. It has
        # four images.
        blocks = [(density * self.bar_length, self.slot / 2, self.slot / 2 + self.bar_thickness)]
        for h in self.strips.values():
            blocks += [(density * width, h / 2, self.slot / 2), (self.specimen.density * width, 0, h / 2)]
        mass = sum(4 * weight * grip * (high - low) for weight, low, high in blocks)
        second_moment = sum(4 * weight * grip * (high**3 - low**3) / 3 for weight, low, high in blocks)
        return mass, second_moment + mass * grip**2 / 3


def plan_for(specimen: Specimen) -> Plan:
    """The plan with the shortest bars that gives a node the right mass and inertia."""
    cut = replace(specimen, thickness=np.round(specimen.thickness, 5).tolist())
    blank = Plan(cut, max(round(cut.spacing / 5, 3), 1e-3), "aluminium", 0, 0, 0)
    shortest, radius = blank.lanes * (cut.width + CLEARANCE), (cut.inertia / cut.mass) ** 0.5

    def sized(plan: Plan, sizes: np.ndarray) -> Plan:
        return replace(plan, bar_thickness=float(radius * sizes[0]), slot=float(radius * sizes[1]))

    def errors(sizes: np.ndarray, plan: Plan) -> np.ndarray:
        return np.divide(sized(plan, sizes).mass_and_inertia(), (cut.mass, cut.inertia)) - 1

    for stretch in (1, 1.25, 1.5, 2, 3):
        for material in NODE_DENSITIES:
            plan = replace(
                blank, node_material=material, bar_length=float(np.ceil(1e3 * shortest * stretch) / 1e3)
            )
            sizes, _, converged, _ = fsolve(errors, [0.5, 1.0], (plan,), full_output=True)
            plan = sized(plan, np.round(radius * sizes, 5) / radius)
            if (
                converged == 1
                and plan.bar_thickness >= _THINNEST_BAR
                and plan.slot >= max(cut.thickness) + 2 * CLEARANCE
            ):
                return plan
    raise ValueError(
        f"no node of two bars has {1e3 * cut.mass:g} g and {1e7 * cut.inertia:.4g} g cm² around these "
        "strips; change the mass, widen the spacing or narrow the strips"
    )
