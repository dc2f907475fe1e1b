"""Figures and controls for the notebooks. This package alone knows matplotlib and widgets."""

from ..structures.optimize import improvements
from ._band_plots import (
    KAPPA,
    branch_colour,
    complex_bands,
    dispersion,
    overview,
    reach_map,
    roots,
    stiffnesses,
)
from ._controls import Player, choice, slider, switch, upload
from ._export import cut_list, offer_design, python_for, table
from ._figure import Figure
from ._live import Live
from ._marks import GREEN, GREY, INK, ORANGE, PURPLE, SKY, Axis, ceiling
from ._motion import vibration
from ._panel import Panel
from ._plane_plots import sheet
from ._specimen_plots import sketch
from ._targets import Targets
from ._view import View
from ._wave_plots import crossings, peak_amplitudes, playback, snapshot, space_time
from ._workshop import workshop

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
    "Panel",
    "Player",
    "Targets",
    "View",
    "branch_colour",
    "ceiling",
    "choice",
    "complex_bands",
    "crossings",
    "cut_list",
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
    "sketch",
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
