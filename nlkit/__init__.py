"""Design nonlocal lattices from points on their dispersion curve.

A companion to L. Rouhi and C. Droz, "Tailoring dispersion and evanescent modes in multimodal nonlocal
lattices using positive-only interactions" (arXiv:2510.21629). Plots and widgets are in `nlkit.ui`.
"""

from . import measure, paper
from ._bench.optimize import optimize_specimen
from ._bench.specimen import Specimen
from ._files.curves import Curve, read_curve
from ._files.storage import load, save
from ._lattice import Lattice
from ._models import Beam, Model, Spring
from ._solver.fit import Fit, fit_curve
from ._solver.reach import Reach, reach
from ._solver.solutions import Solutions, all_solutions
from ._solver.solve import Design, solve
from ._solver.targets import Target
from ._transient import Packet, Response, simulate

__all__ = [
    "Beam",
    "Curve",
    "Design",
    "Fit",
    "Lattice",
    "Model",
    "Packet",
    "Reach",
    "Response",
    "Solutions",
    "Specimen",
    "Spring",
    "Target",
    "all_solutions",
    "fit_curve",
    "load",
    "measure",
    "optimize_specimen",
    "paper",
    "reach",
    "read_curve",
    "save",
    "simulate",
    "solve",
]
