"""Design nonlocal lattices from points on their dispersion curve.

A companion to L. Rouhi and C. Droz, "Tailoring dispersion and evanescent modes in multimodal nonlocal
lattices using positive-only interactions" (arXiv:2510.21629). Plots and widgets are in `nlkit.ui`.
"""

from ._lattice import Lattice
from ._models import Beam, Model, Spring
from ._solver.fit import Fit, fit_curve
from ._solver.reach import Reach, reach
from ._solver.solutions import Solutions, all_solutions
from ._solver.solve import Design, solve
from ._solver.targets import Target
