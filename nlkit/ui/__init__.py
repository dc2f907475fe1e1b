"""Figures and controls for the notebooks. This package alone knows matplotlib and widgets."""

from ..structures.optimize import improvements
from .figures.colours import GREEN, GREY, INK, ORANGE, PURPLE, SKY
from .figures.figure import Figure
from .figures.frame import Axis, ceiling
from .figures.panel import Panel
from .live.controls import choice, slider, switch, upload
from .live.live import Live
from .live.measurements import Measurements
from .live.targets import Targets
from .live.view import View
from .plots.bands import complex_bands, dispersion, overview, reach_map, roots
from .plots.common import KAPPA, branch_colour
from .plots.export import offer_design, python_for, table
from .plots.links import stiffnesses
from .plots.motion import vibration
from .plots.sheet import sheet
from .plots.waves import crossings, peak_amplitudes, playback, snapshot, space_time
from .plots.workshop import workshop

__all__ = [
    "GREEN",
    "GREY",
    "INK",
    "KAPPA",
    "ORANGE",
    "PURPLE",
    "SKY",
    "Axis",
    "Figure",
    "Live",
    "Measurements",
    "Panel",
    "Targets",
    "View",
    "branch_colour",
    "ceiling",
    "choice",
    "complex_bands",
    "crossings",
    "dispersion",
    "improvements",
    "offer_design",
    "overview",
    "peak_amplitudes",
    "playback",
    "python_for",
    "reach_map",
    "roots",
    "sheet",
    "slider",
    "snapshot",
    "space_time",
    "stiffnesses",
    "switch",
    "table",
    "upload",
    "vibration",
    "workshop",
]
